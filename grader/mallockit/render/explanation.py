"""One failed check, in full."""

import textwrap

from mallockit.base.text import printable
from mallockit.files.trace_lines import BadLine, parse_line, split_words
from mallockit.model.assignment import Assignment, Functions
from mallockit.model.checks import SHOWN_AFTER
from mallockit.model.result import CheckResult, Crash, Misstep, Suspect
from mallockit.model.trace import NULL_ID
from mallockit.render import heap
from mallockit.render.document import Block, Indented, Paragraph, Preformatted, Tight
from mallockit.render.grid import WIDTH

_MOST_CALLS = 24
_MOST_LOG_LINES = 30
_WIDTH = WIDTH - 4


def block(check: CheckResult, assignment: Assignment) -> Block:
    parts: list[Block] = [Paragraph(check.message)]
    parts += [Preformatted(text, title) for title, text in sections(check, assignment)]
    if first := check.first_wrong:
        text = Paragraph(f"The first thing that went wrong: {first.text}")
        parts.append(Tight([text, Indented([Preformatted(_quoted(first))])]))
    if crash := check.crash:
        is_quoted = first and (first.file, first.line) == (crash.file, crash.line)
        line = Indented([Preformatted("" if is_quoted else _quoted(crash))])
        stack = Paragraph(callers(crash), hanging=True)
        parts.append(Tight([Paragraph(crash_place(crash)), line, stack]))
    if check.suspects:
        lines = [
            _quoted(each)
            + "\n"
            + _wrapped(f"In {each.function}: {each.reason}.", "    ")
            for each in check.suspects
        ]
        parts.append(Preformatted("\n".join(lines), "Suspect lines, likeliest first"))
    if check.own_heap:
        picture = heap.side_by_side(check.own_heap, check.heap, heap_titles(check))
        parts.append(Preformatted(picture, "The heaps (@ marks an offset)"))
    elif check.heap:
        parts.append(Preformatted(heap.as_text(check.heap), heap_title(check)))
    return Indented([*parts, Paragraph(fallback(check))])


def sections(check: CheckResult, assignment: Assignment) -> list[tuple[str, str]]:
    """The titled pieces of fixed-width text that every format shows."""
    log = check.log.strip().splitlines() if check.status != "pass" else []
    if len(log) > _MOST_LOG_LINES:
        log[_MOST_LOG_LINES:] = [f"[and {len(log) - _MOST_LOG_LINES} more lines]"]
    output = check.crash.output if check.crash else ""
    last_call = "".join(each.text for each in check.prints[-1:])
    is_shown = output[-40:].split("\n")[-1] in last_call
    found = [
        ("The compiler said", "\n".join(log)),
        ("The calls", "\n".join(_calls(check, assignment.names(check.policy)))),
        ("The last thing it printed", "" if is_shown else output),
    ]
    return [(title, printable(text)) for title, text in found if text]


def heap_title(check: CheckResult) -> str:
    when = "after" if check.id in SHOWN_AFTER else "at"
    return f"The heap {when} the failing call, as the rules expect it"


def heap_titles(check: CheckResult) -> tuple[str, str]:
    """Of the allocator's own heap, and of the one beside it."""
    assert check.own_heap
    own = check.own_heap
    by = f"struct {own.struct}" if own.struct else "bare words"
    when = "after" if check.id in SHOWN_AFTER else "before"
    is_alike = own.moment.startswith(when) or own.moment == "before any call"
    expected = "Expected" if is_alike else f"Expected, {when} it"
    return f"Yours, {own.moment} ({by})", expected


def crash_place(crash: Crash) -> str:
    place = f" in {crash.function}" if crash.function else ""
    if crash.line:
        place += f", at {crash.file}:{crash.line}"
    return (
        f"Stopped by: {crash.cause}{place}{': ' * bool(crash.address)}{crash.address}."
    )


def callers(crash: Crash) -> str:
    frames = crash.backtrace[1:]
    return f"Called from {'; from '.join(frames)}." if frames else ""


def fallback(check: CheckResult) -> str:
    if not check.unwatched:
        return ""
    return f"{check.unwatched} So this shows only what could be seen from outside."


def _quoted(place: Misstep | Suspect | Crash) -> str:
    if not place.source:
        return ""
    return _wrapped(f"{place.file}:{place.line}: {place.source}", "")


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent or " " * 8,
        break_on_hyphens=False,
    )


def _calls(check: CheckResult, names: Functions) -> list[str]:
    printed = {each.call: each.text for each in check.prints}
    entries = []
    for number, line in enumerate(check.trace, start=1):
        lines = [f"{number:>3}  {_as_c(line, names)}"]
        lines += [
            f"       prints: {text}"[:_WIDTH]
            for text in printed.get(number, "").expandtabs(4).splitlines()
        ]
        entries.append("\n".join(lines))
    if len(entries) > _MOST_CALLS:
        half = _MOST_CALLS // 2
        entries[half:-half] = [f"     [{len(entries) - _MOST_CALLS} more calls]"]
    return entries


def _as_c(text: str, names: Functions) -> str:
    """A saved result may hold any text here. What is not a call is shown as it is."""
    try:
        calls = [parse_line(row) for row in split_words(text)]
    except BadLine:
        return text
    if len(calls) != 1:
        return text
    call = calls[0]
    if call.op == "r" and not names.realloc or call.op == "c" and not names.calloc:
        return text
    pointer = "NULL" if call.id == NULL_ID else f"block {call.id}"
    return {
        "a": f"{pointer} = {names.malloc}({call.size})",
        "f": f"{names.free}({pointer})",
        "r": f"{pointer} = {names.realloc}({pointer}, {call.size})",
        "c": f"{pointer} = {names.calloc}, of {call.size} bytes in all",
        "sbrk": f"someone else calls sbrk({call.size})",
        "limit": f"from here on, sbrk grants only {call.size} more bytes",
    }.get(call.op, text)
