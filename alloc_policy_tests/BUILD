cc_library(
    name = "workloads",
    hdrs = [
        "glibc_rand.h",
        "sole_break.h",
        "workloads.h",
    ],
    visibility = ["//visibility:public"],
)

filegroup(
    name = "files",
    srcs = glob(
        [
            "*.cc",
            "*.h",
        ],
        exclude = ["*_test.cc"],
    ) + ["Makefile"],
    visibility = ["//grader:__subpackages__"],
)
