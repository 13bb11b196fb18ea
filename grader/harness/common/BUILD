load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")

cc_library(
    name = "common",
    hdrs = glob(["*.h"]),
    visibility = ["//grader:__subpackages__"],
)

cc_test(
    name = "common_test",
    size = "small",
    srcs = glob(["*_test.cc"]),
    deps = [
        ":common",
        "//tools:doctest_main",
    ],
)
