"""The command lines of the linters, the formatters and the type checker."""

import os
import re
import sys
from pathlib import Path

from project import ROOT, is_test

Commands = dict[str, list[list[str]]]  # tool -> the runs it takes

_PYTHON_MODULE = (sys.executable, "-m")
_C = (".c", ".cc", ".h")


def linters(files: list[Path]) -> Commands:
    python = _ending(files, ".py")
    return {
        "black": _over(python, *_PYTHON_MODULE, "black", "-q", "--check", "--diff"),
        "flake8": _over(python, *_PYTHON_MODULE, "flake8"),
        "shellcheck": _over(_shell(files), "shellcheck", "--external-sources"),
        "buildifier": _over(_bazel(files), _buildifier(), "-mode=check", "-lint=warn"),
        "clang-format": _over(_ending(files, *_C), "clang-format", "-n", "-Werror"),
        # Headers are checked through the files that include them.
        "clang-tidy": [_clang_tidy(file) for file in _ending(files, ".c", ".cc")],
    }


def formatters(files: list[Path]) -> Commands:
    return {
        "black": _over(_ending(files, ".py"), *_PYTHON_MODULE, "black", "-q"),
        "buildifier": _over(_bazel(files), _buildifier()),
        "clang-format": _over(_ending(files, *_C), "clang-format", "-i"),
    }


def type_checker(files: list[Path]) -> Commands:
    source = [file for file in _ending(files, ".py") if not is_test(file)]
    return {"mypy": _over(source, *_PYTHON_MODULE, "mypy", "--strict")}


def _over(files: list[Path], *command: str) -> list[list[str]]:
    names = [os.path.relpath(file, ROOT) for file in files]
    return [[*command, *names]] if names else []


def _ending(files: list[Path], *suffixes: str) -> list[Path]:
    return [file for file in files if file.suffix in suffixes]


def _shell(files: list[Path]) -> list[Path]:
    return [
        file
        for file in files
        if file.suffix == ".sh" or re.match(rb"#!.*\b(ba)?sh\b", file.read_bytes())
    ]


def _bazel(files: list[Path]) -> list[Path]:
    return [
        file
        for file in files
        if file.stem in ("BUILD", "WORKSPACE", "MODULE") or file.suffix == ".bzl"
    ]


def _buildifier() -> str:
    return os.environ.get("MALLOCKIT_BUILDIFIER", "buildifier")


def _clang_tidy(file: Path) -> list[str]:
    standard = "-std=gnu11" if file.suffix == ".c" else "-std=c++20"
    folders = (".", "starter", "grader/mallockit/build/supplied")
    includes = [f"-I{ROOT / folder}" for folder in folders]
    flags = (standard, "-Wall", "-Wextra", "-DFF", *includes)
    return ["clang-tidy", "--quiet", str(file), "--", *flags]
