"""Reads a trace that a student typed, or a .rep file. See docs/traces.md."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator

from mallockit.base.errors import UsageError
from mallockit.base.text import decode
from mallockit.files.rep_file import read_rep
from mallockit.files.trace_lines import BadLine, Line, parse_line, split_words
from mallockit.model.trace import NULL_ID, Call

MAX_CALLS = 500_000
MAX_BYTES = 16 << 20

_MISPLACED = {
    "high": "`high` says where the heap starts, so it must be the first line",
    "init": "`init` calls the start-up function, and this assignment has none",
}
_HEADER = re.compile(r"[0-9]+")


@dataclass
class TraceFile:
    name: str
    dialect: str = ""  # of a .rep file
    calls: list[Call] = field(default_factory=list)
    origins: list[Line] = field(default_factory=list)  # the line behind each call
    peak_bytes: int = 0  # the most requested bytes that are live at once
    notes: list[str] = field(default_factory=list)


def read_trace(path: Path) -> TraceFile:
    """The calls in the file. Its contents, not its name, decide its kind."""
    if path.is_dir():
        raise UsageError(f"{path} is a folder; give the trace first, then the hand-in")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise UsageError(f"{path} is over the limit of {MAX_BYTES >> 20} MiB")
    try:
        trace = parse_trace(decode(data), path.name)
    except BadLine as error:
        raise UsageError(f"{path}, line {error.number}: {error}") from None
    if not trace.calls:
        raise UsageError(f"{path} holds no calls; write one a line, such as: a 0 100")
    return trace


def parse_trace(text: str, name: str) -> TraceFile:
    trace = TraceFile(name)
    rows = split_words(text)
    first = next(split_words(text), None)
    if first and _HEADER.fullmatch(first.words[0]):
        trace.dialect, lines = read_rep(rows, trace.notes)
    else:
        lines = map(parse_line, rows)
    _translate(_within_limit(lines), trace)
    return trace


def _within_limit(lines: Iterator[Line]) -> list[Line]:
    kept, calls = [], 0
    for line in lines:
        calls += 2 if line.op == "r" else 1
        if calls > MAX_CALLS:
            raise BadLine(line.number, f"a trace may have at most {MAX_CALLS} calls")
        kept.append(line)
    return kept


def _translate(lines: list[Line], trace: TraceFile) -> None:
    """Turns lines into calls. A realloc is: allocate, copy, free."""
    # The block that each id of the file stands for; None is a null pointer.
    blocks: dict[int, Call | None] = {NULL_ID: None}
    taken: set[int] = set()
    spare_id = max((line.id for line in lines), default=0)
    live_bytes = 0
    for line in lines:
        calls = []
        if line.op == "init" or line.op == "high" and trace.calls:
            raise BadLine(line.number, _MISPLACED[line.op])
        if line.op in ("sbrk", "limit", "dirty", "high"):
            calls.append(Call(line.op, size=line.size))
        else:
            _check_id(line, blocks, may_leak=bool(trace.dialect))
            old = blocks.get(line.id) if line.op in ("f", "r") else None
            if line.op == "f" and line.id != NULL_ID:
                del blocks[line.id]
            elif line.size == 0:  # an allocator never sees a request for nothing
                blocks[line.id] = None
            else:
                block_id = line.id
                if block_id in taken:  # the old block lives until it is copied
                    block_id = spare_id = spare_id + 1
                taken.add(block_id)
                calls.append(Call("a", block_id, line.size))
                blocks[line.id] = calls[0]
                live_bytes += line.size
            if old:
                calls.append(Call("f", old.id))
                taken.remove(old.id)
                live_bytes -= old.size
            elif line.id == NULL_ID:
                calls.append(Call("f", NULL_ID))
        trace.calls += calls
        trace.origins += [line] * len(calls)
        trace.peak_bytes = max(trace.peak_bytes, live_bytes)


def _check_id(line: Line, blocks: dict[int, Call | None], may_leak: bool) -> None:
    if line.op == "f" and line.id not in blocks:
        raise BadLine(
            line.number,
            f"block {line.id} is not live: it was never allocated, or is freed already",
        )
    if line.op in ("a", "c") and blocks.get(line.id) and not may_leak:
        raise BadLine(
            line.number, f"block {line.id} is still live; free it, or use another id"
        )
