load("@rules_cc//cc:defs.bzl", "cc_binary")

# The starter must never depend on a solution.
package(default_visibility = [
    "//alloc_policy_tests:__subpackages__",
    "//benchmarks:__pkg__",
    "//grader:__subpackages__",
    "//reference:__subpackages__",
])

exports_files([
    "my_malloc.cc",
    "my_malloc.h",
])

cc_binary(
    name = "libmymalloc.so",
    srcs = [
        "my_malloc.cc",
        "my_malloc.h",
    ],
    linkshared = True,
)

filegroup(
    name = "files",
    srcs = glob(["**"]),
)
