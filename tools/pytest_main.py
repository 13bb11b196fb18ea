"""Runs pytest for Bazel, in the checkout and with the programs Bazel built."""

import os
import sys
from pathlib import Path

if __name__ == "__main__":
    checkout = Path(__file__).resolve().parents[1]
    os.environ["MALLOCKIT_PROGRAMS"] = os.path.abspath("grader/harness")
    os.environ["PYTHONPATH"] = str(checkout / "grader")
    os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] = os.environ["TEST_TMPDIR"]
    pytest = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider"]
    report = f"--junitxml={os.environ['XML_OUTPUT_FILE']}"
    os.chdir(checkout)
    os.execv(sys.executable, [*pytest, report, *sys.argv[1:]])
