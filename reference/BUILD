# The starter must never depend on a solution.
package(default_visibility = [
    "//alloc_policy_tests:__subpackages__",
    "//benchmarks:__pkg__",
    "//grader:__subpackages__",
    "//reference:__subpackages__",
])

filegroup(
    name = "files",
    srcs = glob([
        "*.cc",
        "*.h",
        "Makefile",
    ]) + ["//reference/textbook:files"],
)

cc_binary(
    name = "libmymalloc.so",
    srcs = ["my_malloc.cc"] + glob(["*.h"]),
    linkshared = True,
)
