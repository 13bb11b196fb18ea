"""Lays out a handout: the student's files on top, the kit's in .mallockit/."""

import shutil
import tempfile
from pathlib import Path

from mallockit.apps.checker import copy_checker
from mallockit.apps.handout.assignment import assignment_text
from mallockit.apps.report.document import DEFAULT_TEMPLATE, blank_report
from mallockit.base import kit
from mallockit.base.errors import GraderError, UsageError
from mallockit.files.rubric_writer import public_text
from mallockit.model.rubric import Rubric

SOURCES = {"c++": "my_malloc.cc", "c": "my_malloc.c"}

_HIDDEN = ".mallockit"
_EXAMPLES = "my_malloc_test.cc"
# Only what is named here or in copy_checker can reach a student.
_COPIED = {
    "starter/my_malloc.h": "my_malloc.h",
    "starter/test_main.cc": "test_main.cc",
    "starter/Makefile": "Makefile",
    "starter/traces": "traces",
    "starter/kit/mallockit.sh": "mallockit",
    "starter/kit/gitignore": ".gitignore",
    "starter/kit/BUILD.handout": "BUILD",
    "starter/kit/WORKSPACE.handout": "WORKSPACE",
    "starter/kit/MODULE.handout": "MODULE.bazel",
    "third_party/stand_ins.bzl": f"{_HIDDEN}/third_party/stand_ins.bzl",
    "starter/kit/kit.mk": f"{_HIDDEN}/kit.mk",
    "starter/kit/get_libraries.py": f"{_HIDDEN}/get_libraries.py",
    "starter/kit/pack.py": f"{_HIDDEN}/pack.py",
    "alloc_policy_tests": "alloc_policy_tests",
    ".bazelrc": ".bazelrc",
    ".bazeliskrc": ".bazeliskrc",
}
_DOCTEST = {
    "/usr/include/doctest/doctest.h": "doctest.h",
    "/usr/share/doc/doctest-dev/copyright": "LICENSE",
}


def write_handout(
    destination: Path, rubric: Rubric, language: str, template: Path | None
) -> None:
    if destination.exists() and (destination.is_file() or any(destination.iterdir())):
        raise UsageError(
            f"{destination} is not an empty folder, and may hold someone's work; "
            "name a new one"
        )
    # Made aside first, so that a failure leaves no half of a handout.
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "handout")
        _write_kit(folder, rubric)
        _write_bazel_workspace(folder)
        _write_assignment(folder, rubric, language)
        _write_report(folder, template or DEFAULT_TEMPLATE)
        shutil.copytree(folder, destination, dirs_exist_ok=True)


def _write_kit(folder: Path, rubric: Rubric) -> None:
    for source, name in _COPIED.items():
        kit.copy(kit.ROOT / source, folder / name)
    # Not by kit.copy, which leaves tests out.
    shutil.copyfile(kit.ROOT / "starter" / _EXAMPLES, folder / _EXAMPLES)
    (folder / "mallockit").chmod(0o755)
    copy_checker(folder / _HIDDEN, "handout")
    (folder / _HIDDEN / "rubric.ini").write_text(public_text(rubric))
    for source, name in _DOCTEST.items():
        if not Path(source).is_file():
            raise GraderError(
                f"a handout carries doctest, but {source} is missing; run: "
                "sudo apt-get install --reinstall doctest-dev"
            )
        kit.copy(Path(source), folder / _HIDDEN / "include" / "doctest" / name)


def _write_bazel_workspace(folder: Path) -> None:
    (folder / _HIDDEN / "third_party" / "BUILD").touch()  # Bazel loads from packages
    (folder / ".bazelignore").write_text(f"{_HIDDEN}/venv\n")


def _write_assignment(folder: Path, rubric: Rubric, language: str) -> None:
    skeleton = (kit.ROOT / "starter" / "my_malloc.cc").read_text("utf-8")
    if language == "c":  # the skeleton is otherwise valid C
        skeleton = skeleton.replace("nullptr", "NULL")
    (folder / SOURCES[language]).write_text(skeleton, "utf-8")
    text = assignment_text(rubric, SOURCES[language])
    (folder / "ASSIGNMENT.md").write_text(text, "utf-8")


def _write_report(folder: Path, template: Path) -> None:
    (folder / "report").mkdir()
    (folder / "report" / "report.md").write_text(blank_report(template), "utf-8")
    shutil.copyfile(template, folder / _HIDDEN / DEFAULT_TEMPLATE.relative_to(kit.ROOT))
