load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")

cc_library(
    name = "judge",
    hdrs = glob(
        ["**/*.h"],
        exclude = ["tests/**"],
    ),
    visibility = ["//grader:__subpackages__"],
)

cc_test(
    name = "judge_test",
    size = "small",
    srcs = glob(["tests/*"]),
    deps = [
        ":judge",
        "//tools:doctest_main",
    ],
)
