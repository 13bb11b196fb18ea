load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")

cc_library(
    name = "watch",
    hdrs = glob(["*.h"]),
    visibility = ["//grader:__subpackages__"],
)

cc_test(
    name = "watch_test",
    size = "small",
    srcs = glob(["*_test.cc"]),
    deps = [
        ":watch",
        "//tools:doctest_main",
    ],
)
