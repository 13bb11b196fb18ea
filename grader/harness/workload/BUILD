load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")

cc_library(
    name = "workload",
    hdrs = glob(["*.h"]),
    linkopts = ["-ldl"],
    visibility = ["//grader:__subpackages__"],
    deps = [
        "//alloc_policy_tests:workloads",
        "//grader/harness/common",
        "//grader/harness/judging",
        "//grader/judge",
    ],
)

cc_test(
    name = "workload_test",
    size = "small",
    srcs = glob(["*_test.cc"]),
    deps = [
        ":workload",
        "//tools:doctest_main",
    ],
)
