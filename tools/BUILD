load("@rules_cc//cc:defs.bzl", "cc_library")
load("@rules_python//python:defs.bzl", "py_runtime", "py_runtime_pair")

# The first python3 on PATH may not see Debian's modules.
py_runtime(
    name = "python3",
    interpreter_path = "/usr/bin/python3",
    python_version = "PY3",
    stub_shebang = "#!/usr/bin/python3",  # Debian has no plain `python`
)

py_runtime_pair(
    name = "runtimes",
    py3_runtime = ":python3",
)

toolchain(
    name = "system_python",
    toolchain = ":runtimes",
    toolchain_type = "@bazel_tools//tools/python:toolchain_type",
)

cc_library(
    name = "doctest_main",
    testonly = True,
    srcs = ["doctest_main.cc"],
    copts = ["-O0"],  # compiles in half the time
    visibility = ["//visibility:public"],
)

exports_files(["pytest_main.py"])

filegroup(
    name = "files",
    srcs = glob(["**"]),
    visibility = [
        "//:__pkg__",
        "//grader:__pkg__",
    ],
)
