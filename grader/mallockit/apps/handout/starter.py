"""The files that a student works in, for the assignment in force."""

import re
from pathlib import Path

from mallockit.apps.handout.examples import examples
from mallockit.apps.handout.templates import environment
from mallockit.base.atomic import write_atomically
from mallockit.base.errors import UsageError
from mallockit.build.supplies import supplied_files
from mallockit.model.assignment import CLASSIC, CSAPP, Assignment
from mallockit.model.rubric import Rubric

# The examples and the workload programs need the C library's own.
_TAKEN_NAMES = frozenset({"malloc", "free", "realloc", "calloc"})
_NOT_FOR_THE_GRADER = "The grader does not\n# use this file: it has flags of its own."
# The handout's files that name the source.
_NAMING_THE_SOURCE = (
    "Makefile",
    "BUILD",
    ".gitignore",
    "test_main.cc",
    ".mallockit/kit.mk",
    ".mallockit/pack.py",
)


def write_starter(folder: Path, rubric: Rubric, source: str) -> None:
    """Into a folder that already has the kit's files for the classic assignment."""
    assignment, templates = rubric.assignment, environment(rubric, source)
    if taken := sorted(_TAKEN_NAMES & assignment.allocating):
        raise UsageError(
            f"a handout's examples need the C library's own {taken[0]}; give "
            f"'{taken[0]}' in [functions] another name, such as my_{taken[0]}"
        )
    for name, text in supplied_files(assignment).items():
        write_atomically(folder / name, text)
    for name, template in {
        source: "source.cc",
        assignment.header: "header.h",
        "traces/two_policies.trace": "two_policies.trace",
        "alloc_policy_tests/function_names.h": "function_names.h",
    }.items():
        text = templates.get_template(f"{template}.jinja").render()
        write_atomically(folder / name, text)
    write_atomically(folder / f"{assignment.source}_test.cc", examples(rubric))
    for name, pattern, text in _settings(assignment):
        file = folder / name
        file.write_text(re.sub(pattern, text, file.read_text(), flags=re.MULTILINE))


def _settings(assignment: Assignment) -> list[tuple[str, str, str]]:
    """For each change to a build file: the file, a pattern, and what replaces it."""
    policies = assignment.policies
    versions = " ".join(policies).upper()
    programs = "alloc_policy_tests/Makefile"
    changes = [
        *((name, CLASSIC.source, assignment.source) for name in _NAMING_THE_SOURCE),
        (programs, r"^VERSIONS = .*", f"VERSIONS = {versions}"),
        (
            "BUILD",
            r"^POLICIES = \[[^]]*]",
            f"POLICIES = {list(policies)}".replace("'", '"'),
        ),
        ("BUILD", r"(?<=_allocs_)bf", policies[-1]),
        (".mallockit/kit.mk", r"\bff\b", policies[0]),
    ]
    if supplied := [name for name in supplied_files(assignment) if name.endswith(".c")]:
        changes += [
            ("Makefile", r"^SOURCES = .*", rf"\g<0> {' '.join(supplied)}"),
            ("Makefile", r"s\?brk|(?<=calls )sbrk", assignment.functions.sbrk),
        ]
    if supplied or assignment.bits == 32:
        changes.append(("Makefile", r"The grader builds\n.*", _NOT_FOR_THE_GRADER))
    if assignment.profile == CSAPP.profile:  # as the grader builds it
        changes.append(("Makefile", r"FLAGS = .*", r"\g<0> -fno-strict-aliasing"))
    if assignment.bits == 32:
        changes += [
            (name, r"^(?=OPT = |WDIR = )", "CC += -m32\nCXX += -m32\n")
            for name in ("Makefile", programs)
        ]
        changes.append((".devcontainer/Dockerfile", r"g\+\+ ", "g++ g++-multilib "))
    return changes
