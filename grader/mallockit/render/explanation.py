"""One failed check, in full, as plain text."""

import re
import textwrap

from mallockit.base.text import printable
from mallockit.model.checks import SHOWN_AFTER
from mallockit.model.result import CheckResult, Crash
from mallockit.render import heap
from mallockit.render.grid import WIDTH

_MOST_CALLS = 24
_MOST_LOG_LINES = 30


def paragraph(text: str, indent: str = "", hanging: str = "") -> str:
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=indent,
        subsequent_indent=hanging or indent,
        break_on_hyphens=False,
    )


def as_text(check: CheckResult) -> str:
    parts = [paragraph(check.message, "  ")]
    if check.crash:
        parts.append(paragraph(crash_place(check.crash), "  "))
    for title, text in sections(check):
        parts.append(f"  {title}:\n{textwrap.indent(printable(text), '    ')}")
    if check.heap:
        parts.append(f"  {heap_title(check)}:\n{_indented(heap.as_text(check.heap))}")
    return "\n\n".join(parts)


def sections(check: CheckResult) -> list[tuple[str, str]]:
    """The titled pieces of fixed-width text that every format shows."""
    crash = check.crash or Crash("")
    log = check.log.strip().splitlines() if check.status != "pass" else []
    if len(log) > _MOST_LOG_LINES:
        log[_MOST_LOG_LINES:] = [f"[and {len(log) - _MOST_LOG_LINES} more lines]"]
    found = [
        ("That line", crash.source),
        ("The last thing it printed", crash.output),
        ("The compiler said", "\n".join(log)),
        ("The calls", "\n".join(_calls(check))),
    ]
    return [(title, printable(text)) for title, text in found if text]


def heap_title(check: CheckResult) -> str:
    return f"The heap {'after' if check.id in SHOWN_AFTER else 'at'} the failing call"


def crash_place(crash: Crash) -> str:
    place = f" in {crash.function}" if crash.function else ""
    if crash.line:
        place += f", at {crash.file}:{crash.line}"
    return f"Stopped by: {crash.cause}{place}."


def _indented(text: str) -> str:
    return textwrap.indent(text, "    ")


def _calls(check: CheckResult) -> list[str]:
    lines = [
        f"{number:>3}  {_as_c(line, check.policy)}"
        for number, line in enumerate(check.trace, start=1)
    ]
    if len(lines) > _MOST_CALLS:
        half = _MOST_CALLS // 2
        lines[half:-half] = [f"     [{len(lines) - _MOST_CALLS} more calls]"]
    return lines


def _as_c(line: str, policy: str) -> str:
    for pattern, call in (
        (r"a (\d+) (\d+)", rf"block \1 = {policy}_malloc(\2)"),
        (r"f -1", f"{policy}_free(NULL)"),
        (r"f (\d+)", rf"{policy}_free(block \1)"),
        (r"sbrk (\d+)", r"someone else calls sbrk(\1)"),
        (r"limit (\d+)", r"from here on, sbrk grants only \1 more bytes"),
    ):
        if match := re.fullmatch(pattern, line):
            return match.expand(call)
    return line
