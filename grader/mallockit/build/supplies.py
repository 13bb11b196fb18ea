"""What the grader adds to a build, where the assignment has more than sbrk."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from mallockit.find import Submission
from mallockit.model.assignment import CSAPP, Assignment

FOLDER = Path(__file__).with_name("supplied")  # mm.h, memlib.h and memlib.c

_OPTIMISATION = re.compile(r"^\s*C(?:FLAGS|OPT)\b.*?(?<!\S)(-O[0-3gs]?)(?!\S)", re.M)
_INT_STEP = re.compile(r"\bmem_sbrk\s*\(\s*int\b")
_BOOL_INIT = re.compile(r"\bbool\s+mm_init\b")


@dataclass(frozen=True)
class Supplies:
    bits: int = 64
    flags: list[str] = field(default_factory=list)  # after the usual ones
    files: dict[str, str] = field(default_factory=dict)  # name -> text


def supplies_for(
    submission: Submission, assignment: Assignment, makefile: Path | None
) -> Supplies:
    bits, flags = assignment.bits or 64, []
    if assignment.profile == CSAPP.profile:
        rules = re.sub(r"#.*", "", makefile.read_text("utf-8")) if makefile else ""
        bits = assignment.bits or (32 if re.search(r"-m32\b", rules) else 64)
        flags = _lab_flags(submission, rules)
    flags = ["-m32", *flags] if bits == 32 else flags
    return Supplies(bits, flags, supplied_files(assignment))


def supplied_files(assignment: Assignment) -> dict[str, str]:
    files = {}
    if assignment.profile == CSAPP.profile:
        files = {path.name: path.read_text("utf-8") for path in FOLDER.iterdir()}
    name = assignment.functions.sbrk
    if name != "sbrk" and not (files and name == CSAPP.functions.sbrk):
        files["renamed_sbrk.c"] = (
            "#include <unistd.h>\n"
            f"__attribute__((weak)) void *{name}(intptr_t n) {{ return sbrk(n); }}\n"
        )
    return files


def _lab_flags(submission: Submission, rules: str) -> list[str]:
    """As near to the lab's own build as a library can be."""
    # Its students read headers through casts, and tried only their own -O level.
    level = _OPTIMISATION.search(rules)
    flags = [level[1] if level else "-O2", "-fno-strict-aliasing"]
    flags += ["-fno-semantic-interposition", "-DDRIVER"]
    if _BOOL_INIT.search(submission.source.read_text("utf-8")):
        flags.append("-DMM_INIT_RETURNS_BOOL")
    header = submission.source.with_name("memlib.h")
    if header.is_file() and _INT_STEP.search(header.read_text("utf-8")):
        flags.append("-DMEM_SBRK_STEP=int")
    return flags
