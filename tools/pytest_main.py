"""Runs pytest for Bazel, in a copy of the files that the test declared.

Bazel gives them as links. Python and the grader follow links, and would so reach
files of the checkout whose changes Bazel does not connect with this test.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

if __name__ == "__main__":
    scratch = tempfile.mkdtemp(dir=os.environ["TEST_TMPDIR"])
    copy = Path(scratch, "checkout")
    shutil.copytree(".", copy, ignore=shutil.ignore_patterns("__pycache__"))
    os.environ["MALLOCKIT_PROGRAMS"] = str(copy / "grader" / "bin")
    os.environ["PYTHONPATH"] = str(copy / "grader")
    os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] = scratch
    pytest = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider"]
    report = f"--junitxml={os.environ['XML_OUTPUT_FILE']}"
    os.chdir(copy)
    os.execv(sys.executable, [*pytest, report, *sys.argv[1:]])
