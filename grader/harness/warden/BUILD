load("@rules_cc//cc:defs.bzl", "cc_library")

cc_library(
    name = "warden",
    hdrs = glob(["*.h"]),
    visibility = ["//grader:__subpackages__"],
)
