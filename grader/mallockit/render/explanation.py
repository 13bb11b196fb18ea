"""One failed check, in full."""

from mallockit.base.text import printable
from mallockit.files.trace_lines import BadLine, parse_line, split_words
from mallockit.model.assignment import Assignment, Functions
from mallockit.model.checks import SHOWN_AFTER
from mallockit.model.result import CheckResult, Crash
from mallockit.model.trace import NULL_ID
from mallockit.render import heap
from mallockit.render.document import Block, Indented, Paragraph, Preformatted

_MOST_CALLS = 24
_MOST_LOG_LINES = 30


def block(check: CheckResult, assignment: Assignment) -> Block:
    parts: list[Block] = [Paragraph(check.message)]
    if check.crash:
        parts.append(Paragraph(crash_place(check.crash)))
    parts += [Preformatted(text, title) for title, text in sections(check, assignment)]
    if check.heap:
        parts.append(Preformatted(heap.as_text(check.heap), heap_title(check)))
    return Indented(parts)


def sections(check: CheckResult, assignment: Assignment) -> list[tuple[str, str]]:
    """The titled pieces of fixed-width text that every format shows."""
    crash = check.crash or Crash("")
    log = check.log.strip().splitlines() if check.status != "pass" else []
    if len(log) > _MOST_LOG_LINES:
        log[_MOST_LOG_LINES:] = [f"[and {len(log) - _MOST_LOG_LINES} more lines]"]
    found = [
        ("That line", crash.source),
        ("The last thing it printed", crash.output),
        ("The compiler said", "\n".join(log)),
        ("The calls", "\n".join(_calls(check, assignment.names(check.policy)))),
    ]
    return [(title, printable(text)) for title, text in found if text]


def heap_title(check: CheckResult) -> str:
    return f"The heap {'after' if check.id in SHOWN_AFTER else 'at'} the failing call"


def crash_place(crash: Crash) -> str:
    place = f" in {crash.function}" if crash.function else ""
    if crash.line:
        place += f", at {crash.file}:{crash.line}"
    return f"Stopped by: {crash.cause}{place}."


def _calls(check: CheckResult, names: Functions) -> list[str]:
    lines = [
        f"{number:>3}  {_as_c(line, names)}"
        for number, line in enumerate(check.trace, start=1)
    ]
    if len(lines) > _MOST_CALLS:
        half = _MOST_CALLS // 2
        lines[half:-half] = [f"     [{len(lines) - _MOST_CALLS} more calls]"]
    return lines


def _as_c(text: str, names: Functions) -> str:
    """A saved result may hold any text here. What is not a call is shown as it is."""
    try:
        calls = [parse_line(row) for row in split_words(text)]
    except BadLine:
        return text
    if len(calls) != 1:
        return text
    call = calls[0]
    pointer = "NULL" if call.id == NULL_ID else f"block {call.id}"
    return {
        "a": f"{pointer} = {names.malloc}({call.size})",
        "f": f"{names.free}({pointer})",
        "sbrk": f"someone else calls sbrk({call.size})",
        "limit": f"from here on, sbrk grants only {call.size} more bytes",
    }.get(call.op, text)
