load("@rules_cc//cc:defs.bzl", "cc_binary")

# What `./mallockit benchmark allocators` runs.
filegroup(
    name = "allocators",
    srcs = [
        ":allocators_driver",
        ":liballocators_sbrk.so",
        "//reference:libmymalloc.so",
        "//reference/textbook:libmymalloc.so",
    ],
)

cc_binary(
    name = "allocators_driver",
    srcs = ["allocators_driver.cc"],
    linkopts = ["-ldl"],
    deps = ["//alloc_policy_tests:workloads"],
)

cc_binary(
    name = "liballocators_sbrk.so",
    srcs = ["allocators_sbrk.cc"],
    linkshared = True,
)

filegroup(
    name = "files",
    srcs = glob(["**"]),
    visibility = [
        "//:__pkg__",
        "//grader:__pkg__",
    ],
)
