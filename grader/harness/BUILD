# Each program is one .cc and its headers, so that kit.py can also compile it
# where there is no Bazel.
PROGRAMS = [source[:-len(".cc")] for source in glob(["*.cc"])]

[
    cc_binary(
        name = program,
        srcs = [program + ".cc"] + glob([program + "_*.h"]),
        # -rdynamic lets a loaded library find the runner's own sbrk.
        linkopts = [
            "-ldl",
            "-rdynamic",
        ],
        deps = ["//alloc_policy_tests:workloads"],
    )
    for program in PROGRAMS
]

filegroup(
    name = "programs",
    srcs = PROGRAMS,
    visibility = ["//grader:__pkg__"],
)
