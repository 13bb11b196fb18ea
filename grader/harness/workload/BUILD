load("@rules_cc//cc:defs.bzl", "cc_library")

cc_library(
    name = "workload",
    hdrs = glob(["*.h"]),
    visibility = ["//grader:__subpackages__"],
    deps = ["//alloc_policy_tests:workloads"],
)
