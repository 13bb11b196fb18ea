"""Python folders as libraries, and pytest files as tests."""

load("@rules_python//python:defs.bzl", "py_library", "py_test")

_CACHES = ["**/__pycache__/**"]

def py_folder(name, deps = [], data = [], exclude = []):
    """Makes a library of the folder mallockit/NAME, with every file in it.

    Args:
      name: the folder, and the library's name.
      deps: the libraries that it imports.
      data: the programs and files that it uses from outside the folder.
      exclude: patterns of files that belong to another library.
    """
    files = native.glob(["mallockit/%s/**" % name], exclude = _CACHES + exclude)
    py_library(
        name = name,
        srcs = [file for file in files if file.endswith(".py")],
        data = [file for file in files if not file.endswith(".py")] + data,
        deps = deps,
    )

def pytest_files(name, needs):
    """Makes a test of each tests/**/test_*.py, named like it, and a suite of all.

    A test sees only what it needs, the other files of its folder, and tests/*.py.

    Args:
      name: the suite's name.
      needs: a test file or a folder -> the libraries, programs and files that it
        needs. A test gets its own entry, or else that of the nearest folder.
    """
    tests = []
    for src in native.glob(["tests/**/test_*.py"]):
        folder, _, file = src.rpartition("/")
        entries = [path for path in needs if (src + "/").startswith(path + "/")]
        helpers = native.glob(["tests/*.py", folder + "/**"], exclude = _CACHES + ["**/test_*.py"])
        tests.append(file[:-len(".py")])
        py_test(
            name = tests[-1],
            srcs = ["//tools:pytest_main.py"],
            main = "//tools:pytest_main.py",
            args = [native.package_name() + "/" + src],
            data = [src, "//:pyproject.toml", "@machine//:packages"] + helpers + needs[max(entries)],
            timeout = "long",
            tags = ["no-sandbox"],  # pytest_main.py keeps it to its inputs
        )
    native.test_suite(name = name, tests = tests)
