"""Causes that the build or the finding itself gives away, with no look inside."""

import re

from mallockit.build import Library
from mallockit.build.advice import printing_function
from mallockit.build.recipe import recipe_for
from mallockit.checks.examine import Evidence
from mallockit.find.contents import defined_functions
from mallockit.run.judgement import Finding
from mallockit.run.observed import Run, heap_start

# These hide whatever is not in the language's standard, such as sbrk.
_STRICT_FLAG = re.compile(r"-std=(?:c\d\w|iso9899:\d+)\b|-ansi\b")


def known_cause(evidence: Evidence, library: Library) -> str:
    """It ends a message, in place of the general hint. Empty if there is none."""
    finding, run = evidence.finding, evidence.run
    if finding.check == "shared-break":
        return _shared_break(finding, library)
    if finding.check == "accounting":
        return _address_for_a_size(finding, run, library.bits)
    if finding.check != "blocks":
        return ""
    return _own_break(run, library) or _undeclared_sbrk(library)


def _shared_break(finding: Finding, library: Library) -> str:
    mover = "In a real program the C library's malloc moves the break"
    if name := printing_function(library.imports):
        mover = (
            f"Your own {name} does this in a real program: its first use calls the C "
            "library's malloc, which moves the break"
        )
    if finding.kind == "counts foreign":
        return f"add up what you take from sbrk instead. {mover}"
    return f"do not assume that your blocks touch each other or the break. {mover}"


def _address_for_a_size(finding: Finding, run: Run, bits: int) -> str:
    offset = finding.facts.get("value", 0) - heap_start(run.trace, bits)
    if not 0 <= offset <= max(run.breaks):
        return ""
    what = "the break's" if offset == run.breaks[finding.index + 1] else "a block's"
    when = "yet" if finding.index < 0 else "when it is asked"
    return (
        f"that is {what} address, not a size: the start that you subtract from it "
        f"is not set {when}"
    )


def _own_break(run: Run, library: Library) -> str:
    if any(run.breaks):
        return ""
    paths = [library.source_folder / name for name in recipe_for(library).sources]
    text = "\n".join(path.read_text("utf-8") for path in paths if path.is_file())
    defined = library.exports | defined_functions(text)
    if not (own := defined & {library.assignment.functions.sbrk, "sbrk"}):
        return ""
    return (
        f"the hand-in defines an {min(own)} of its own, so it never calls the one that "
        "the grader watches: delete that definition"
    )


def _undeclared_sbrk(library: Library) -> str:
    sbrk = library.assignment.functions.sbrk
    if library.bits < 64 or not re.search(
        rf"implicit declaration of function\W+{sbrk}\b", library.log
    ):
        return ""
    cut = f"the compiler warned that {sbrk} is not declared, "
    cut += "which cuts its result to 32 bits"
    if sbrk != "sbrk":
        return f"{cut}: include the header that declares it"
    if strict := _STRICT_FLAG.search(library.info.flags):
        return (
            f"{cut}. The Makefile's {strict[0]} hides sbrk, even in <unistd.h>: use a "
            "GNU standard such as -std=gnu11, or add -D_DEFAULT_SOURCE"
        )
    if re.search(r"-D ?_(POSIX_C|XOPEN)_SOURCE", library.info.flags):
        return f"{cut}. Asking for POSIX alone hides it: add -D_DEFAULT_SOURCE"
    return f"{cut}: include <unistd.h>, and define no macro that asks for POSIX alone"
