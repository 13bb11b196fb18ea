load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_test")

# Each program is one .cc, and its libraries are only headers, so that kit.py
# can compile it with one call of g++ where there is no Bazel.
PROGRAMS = {
    "trace_runner": ["//grader/harness/trace"],
    "warden": ["//grader/harness/warden"],
    "workload_runner": ["//grader/harness/workload"],
}

[
    cc_binary(
        name = program,
        srcs = [program + ".cc"],
        # -rdynamic lets a loaded library find the runner's own sbrk.
        linkopts = [
            "-ldl",
            "-rdynamic",
        ],
        deps = libraries,
    )
    for program, libraries in PROGRAMS.items()
]

filegroup(
    name = "programs",
    srcs = PROGRAMS.keys(),
    visibility = ["//grader:__subpackages__"],
)

cc_test(
    name = "warden_test",
    size = "small",
    srcs = ["//grader/harness/warden:tests"],
    deps = [
        "//grader/harness/warden",
        "//tools:doctest_main",
    ],
)
