load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")

cc_library(
    name = "trace",
    hdrs = glob(["*.h"]),
    linkopts = ["-ldl"],
    visibility = ["//grader:__subpackages__"],
    deps = [
        "//grader/harness/common",
        "//grader/harness/judging",
        "//grader/harness/watch",
        "//grader/judge",
    ],
)

cc_test(
    name = "trace_test",
    size = "small",
    srcs = glob(["*_test.cc"]),
    deps = [
        ":trace",
        "//tools:doctest_main",
    ],
)
