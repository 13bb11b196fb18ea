load("//tools:pytest.bzl", "pytest_files")

alias(
    name = "programs",
    actual = "//grader/harness:programs",
)

# The Python code reads the starter, the templates and the allocators from the
# checkout that these sources link to, so those are not listed as data.
py_library(
    name = "library",
    srcs = glob(["mallockit/**/*.py"]),
    data = [":programs"],
    imports = ["."],
)

py_binary(
    name = "grader",
    srcs = ["main.py"],
    main = "main.py",
    deps = [":library"],
)

pytest_files(
    name = "python_tests",
    srcs = glob(["tests/**/test_*.py"]),
    data = [":programs"],
)
