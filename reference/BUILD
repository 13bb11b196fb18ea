load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library", "cc_test")

# The starter must never depend on a solution.
package(default_visibility = [
    "//alloc_policy_tests:__subpackages__",
    "//benchmarks:__pkg__",
    "//grader:__subpackages__",
    "//reference:__subpackages__",
])

cc_binary(
    name = "libmymalloc.so",
    srcs = ["my_malloc.cc"] + glob(["*.h"]),
    # As the Makefile builds it.
    copts = [
        "-fomit-frame-pointer",
        "-fvisibility-inlines-hidden",
    ],
    linkshared = True,
)

cc_library(
    name = "test_support",
    testonly = True,
    hdrs = glob([
        "*.h",
        "tests/*.h",
    ]),
    textual_hdrs = [
        "//reference/textbook:my_malloc.cc",
        "//reference/textbook:my_malloc.h",
    ],
    visibility = ["//visibility:private"],
    deps = [
        "//alloc_policy_tests:workloads",
        "//tools:doctest_main",
    ],
)

cc_test(
    name = "allocators_test",
    srcs = ["tests/allocators_test.cc"],
    deps = [":test_support"],
)

# Without __SSE2__, this one also covers the code that arm64 runs.
cc_test(
    name = "allocators_ubsan_test",
    srcs = ["tests/allocators_test.cc"],
    copts = [
        "-O1",
        "-U__SSE2__",
        "-fsanitize=undefined",
        "-fno-sanitize-recover=all",
    ],
    linkopts = ["-fsanitize=undefined"],
    deps = [":test_support"],
)

filegroup(
    name = "files",
    srcs = glob(["**"]) + [
        "//reference/designs:files",
        "//reference/textbook:files",
    ],
    visibility = [
        "//:__pkg__",
        "//grader:__pkg__",
    ],
)
