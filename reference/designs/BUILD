load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")

# The starter must never depend on a solution.
package(default_visibility = [
    "//alloc_policy_tests:__pkg__",
    "//benchmarks:__pkg__",
    "//grader:__subpackages__",
    "//reference:__pkg__",
])

cc_library(
    name = "parts",
    hdrs = glob(["*.h"]),
)

cc_binary(
    name = "libsingly-linked.so",
    srcs = [
        "//reference/textbook:my_malloc.cc",
        "//reference/textbook:my_malloc.h",
    ],
    linkshared = True,
)

[
    cc_binary(
        name = "lib%s.so" % design,
        srcs = [design.replace("-", "_") + ".cc"],
        linkshared = True,
        deps = [":parts"],
    )
    for design in [
        "all-blocks",
        "append-order",
        "doubly-linked",
        "fixed-segment",
        "two-lists",
        "two-sbrk",
    ]
]

filegroup(
    name = "files",
    srcs = glob(["**"]),
)
