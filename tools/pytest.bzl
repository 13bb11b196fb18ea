"""Runs pytest files as Bazel tests."""

def pytest_files(name, srcs, data):
    """Makes a test of each file, named like the file, and a suite of them all.

    Args:
      name: the suite's name.
      srcs: the test files.
      data: the programs that they run.
    """
    tests = []
    for src in srcs:
        tests.append(src.split("/")[-1][:-len(".py")])
        native.py_test(
            name = tests[-1],
            srcs = ["//tools:pytest_main.py"],
            main = "//tools:pytest_main.py",
            args = [native.package_name() + "/" + src],
            data = data,
            timeout = "long",
            # They use the whole checkout and the machine's compilers, which
            # Bazel does not track, so it must not cache their results.
            tags = ["external", "local"],
        )
    native.test_suite(name = name, tests = tests)
