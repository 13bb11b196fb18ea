load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")

cc_library(
    name = "judging",
    hdrs = glob(["*.h"]),
    visibility = ["//grader:__subpackages__"],
    deps = [
        "//grader/harness/common",
        "//grader/judge",
    ],
)

cc_test(
    name = "judging_test",
    size = "small",
    srcs = glob(["*_test.cc"]),
    deps = [
        ":judging",
        "//tools:doctest_main",
    ],
)
