"""Runs the grader from a checkout, a handout or `bazel run //grader`."""

import os
from pathlib import Path

from mallockit.cli.main import main

if __name__ == "__main__":
    # Among Bazel's runfiles this file is a link, next to the built programs.
    here = Path(__file__).absolute()
    if here.is_symlink():
        os.environ["MALLOCKIT_PROGRAMS"] = str(here.parent / "bin")
    main()
