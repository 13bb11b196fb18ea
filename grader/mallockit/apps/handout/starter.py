"""The files that a student works in, for the assignment in force."""

import json
import re
from pathlib import Path

from mallockit.apps.handout.examples import examples
from mallockit.apps.handout.templates import environment, programs
from mallockit.base.atomic import write_atomically
from mallockit.base.errors import UsageError
from mallockit.build.supplies import supplied_files
from mallockit.model.assignment import CLASSIC, CSAPP
from mallockit.model.rubric import Rubric
from mallockit.model.workloads import is_classic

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
    _write_workloads(folder, rubric)
    for name, pattern, text in _settings(rubric):
        file = folder / name
        file.write_text(re.sub(pattern, text, file.read_text(), flags=re.MULTILINE))


def _write_workloads(folder: Path, rubric: Rubric) -> None:
    """A program for each, in place of the classic ones that do not apply."""
    home, names = folder / "alloc_policy_tests", programs(rubric)
    for path in home.glob("*_allocs.cc"):
        if path.stem not in names.values():
            path.unlink()
    template = environment(rubric, "").get_template("workload.cc.jinja")
    for id_, workload in rubric.workloads.items():
        if not is_classic(workload):
            write_atomically(
                home / f"{names[id_]}.cc", template.render(workload=workload)
            )
        if workload.trace:
            write_atomically(folder / "traces" / f"{id_}.trace", workload.trace_text)


def _settings(rubric: Rubric) -> list[tuple[str, str, str]]:
    """For each change to a build file: the file, a pattern, and what replaces it."""
    assignment, workloads = rubric.assignment, [*programs(rubric).values()]
    policies = assignment.policies
    versions = " ".join(policies).upper()
    makefile = "alloc_policy_tests/Makefile"
    changes = [
        *((name, CLASSIC.source, assignment.source) for name in _NAMING_THE_SOURCE),
        (makefile, r"^PROGRAMS = .*", f"PROGRAMS = {' '.join(workloads)}"),
        (makefile, r"^VERSIONS = .*", f"VERSIONS = {versions}"),
        ("BUILD", r"^POLICIES = [^]]*]", f"POLICIES = {json.dumps(policies)}"),
        ("BUILD", r"^WORKLOADS = [^]]*]", f"WORKLOADS = {json.dumps(workloads)}"),
        ("BUILD", r"(?<=run //:).*", f"{workloads[0]}_{policies[-1]}"),
        (".mallockit/kit.mk", r"\bff\b", policies[0]),
        (".mallockit/pack.py", r"(?<=_IS_DUE = ).*", str(rubric.report_points > 0)),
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
            for name in ("Makefile", makefile)
        ]
        changes.append((".devcontainer/Dockerfile", r"g\+\+ ", "g++ g++-multilib "))
    return changes
