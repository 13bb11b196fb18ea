load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")

cc_library(
    name = "warden",
    hdrs = glob(["*.h"]),
    visibility = ["//grader:__subpackages__"],
    deps = ["//grader/harness/common"],
)

cc_test(
    name = "warden_test",
    size = "small",
    srcs = glob(["*_test.cc"]),
    deps = [
        ":warden",
        "//tools:doctest_main",
    ],
)
