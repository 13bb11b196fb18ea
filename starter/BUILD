load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")

cc_library(
    name = "my_malloc",
    srcs = ["my_malloc.cc"],
    hdrs = ["my_malloc.h"],
    alwayslink = True,
)

cc_binary(
    name = "libmymalloc.so",
    linkshared = True,
    deps = [":my_malloc"],
)

# A program, not a test: the examples fail until a student has done the work.
cc_binary(
    name = "my_malloc_test",
    srcs = [
        "my_malloc_test.cc",
        "test_heap.h",
        "test_main.cc",
    ],
    copts = ["-O0"],
    deps = [":my_malloc"],
)

filegroup(
    name = "files",
    srcs = glob(["**"]),
    visibility = [
        "//:__pkg__",
        "//grader:__pkg__",
    ],
)
