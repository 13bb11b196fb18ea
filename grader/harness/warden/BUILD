load("@rules_cc//cc:defs.bzl", "cc_library")

cc_library(
    name = "warden",
    hdrs = glob(["*.h"]),
    visibility = ["//grader:__subpackages__"],
    deps = ["//grader/harness/common"],
)

# The test is built one folder up, where the program has this folder's name.
filegroup(
    name = "tests",
    srcs = glob(["*_test.cc"]),
    visibility = ["//grader/harness:__pkg__"],
)
