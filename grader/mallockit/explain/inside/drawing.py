"""The allocator's own heap as rows, for the renderers to draw."""

from collections.abc import Iterator

from mallockit.explain.debug_info.types import Field
from mallockit.explain.inside.heap import NEAR, Heap, Survey
from mallockit.model.result import OwnHeap, OwnRow

_MOST_ROWS = 12
_MOST_NODES = 8
_MOST_VARIABLES = 8
_MOST_WORDS = 6


def draw(heap: Heap, survey: Survey, moment: str, marked: tuple[int, ...]) -> OwnHeap:
    """`marked` are the headers that must not be left out."""
    rows = sorted(_rows(heap, survey), key=lambda row: (row.start, row.kind != "break"))
    for row in rows:
        row.marked = row.kind in ("block", "hole") and heap.start + row.start in marked
    return OwnHeap(
        moment,
        heap.layout.name,
        _abridged(rows),
        [*_lists(heap, survey), *_variables(heap)],
    )


def _rows(heap: Heap, survey: Survey) -> Iterator[OwnRow]:
    reached = heap.start
    for header, span in survey.spans.items():
        block = survey.live.get(header)
        if abs(header - heap.start) >= NEAR:
            continue
        if not heap.layout.size and block:
            span = heap.layout.header + block.size
        yield from _gap(heap, reached, min(header, heap.end))
        note = ""
        if header < heap.start or header >= heap.end:
            note = "outside the heap"
        elif header < reached:
            note = "overlaps the block above"
        elif span and header + span > heap.end:
            note = "runs past the break"
        lists = [h.name for h, chain in survey.chains.items() if header in chain.nodes]
        label = "free" if lists or not survey.chains else "free, on no list"
        if block:
            ids = [b.id for b in heap.live.values() if b.pointer == block.pointer]
            label = " and ".join(f"block {id_}" for id_ in ids[:3])
            note = "one place, given out twice" if len(ids) > 1 else note
        yield OwnRow(
            header - heap.start,
            span if span and span < NEAR else None,
            "block" if block else "hole",
            label,
            _fields(heap, header, span or 0, in_use=bool(block)),
            note,
        )
        reached = max(reached, header + (span if span and span < NEAR else 0))
    yield from _gap(heap, reached, heap.end)
    yield OwnRow(heap.end - heap.start, None, "break", "the break")


def _gap(heap: Heap, start: int, end: int) -> Iterator[OwnRow]:
    if start < end:
        label = "no header covers this" if heap.layout.size else "not in use"
        words = _words(heap, start, end)
        yield OwnRow(start - heap.start, end - start, "gap", label, words)


def _fields(heap: Heap, header: int, span: int, in_use: bool) -> list[str]:
    layout = heap.layout
    if not layout.name:
        # Of the stale words within a hole, only those at its ends mean anything.
        end = header + span
        edge = min(header + layout.header + (0 if in_use else 16), end)
        return _words(heap, header, edge) + _words(heap, max(edge, end - 8), end)
    return [
        f"{each.name}={heap.shown(each, heap.get(header, each))}"
        for each in layout.fields
        if each.offset < layout.header or not in_use
    ]


def _words(heap: Heap, start: int, end: int) -> list[str]:
    """What was written there, where no struct names it."""
    near = range(start, end) if end - start <= 64 else sorted(heap.written)
    stores = [
        written.event
        for address in near
        if start <= address < end and (written := heap.written.get(address))
        if written.event.address == address
    ]
    return [
        f"[{each.address - heap.start}]="
        + heap.shown(Field("", 0, each.size), heap.word(each.address, each.size))
        for each in stores[:_MOST_WORDS]
    ]


def _lists(heap: Heap, survey: Survey) -> Iterator[str]:
    chains = [(head, chain) for head, chain in survey.chains.items()]
    for head, chain in [c for c in chains if c[1].nodes or len(chains) < 4][:6]:
        nodes = [heap.at(node) for node in chain.nodes]
        if len(nodes) > _MOST_NODES:
            nodes[_MOST_NODES - 2 : -1] = ["..."]
        last = heap.at(heap.word(chain.cells[-1], head.size) or 0)
        yield " -> ".join(
            [head.name, *nodes, last + " again" * (chain.ending == "cycle")]
        )


def _variables(heap: Heap) -> list[str]:
    changed = [
        f"{each.name}={heap.shown(each, heap.variable(each))}"
        for address, each in heap.variables.items()
        if each not in heap.layout.lists
        if (written := heap.written.get(address)) and written.event.code
    ]
    return [" ".join(changed[:_MOST_VARIABLES])] if changed else []


def _abridged(rows: list[OwnRow]) -> list[OwnRow]:
    if len(rows) <= _MOST_ROWS:
        return rows
    anchors = [i for i, row in enumerate(rows) if row.marked or row.note][:3]
    ends = (0, len(rows) - 1)
    nearest = sorted(
        range(len(rows)), key=lambda i: min(abs(i - at) for at in (*anchors, *ends))
    )
    kept, shown, count = set(nearest[: _MOST_ROWS - 2]), [], 0
    for index, row in enumerate(rows):
        count = 0 if index in kept else count + 1
        if count == 0:
            shown.append(row)
            continue
        if count == 1:
            shown.append(OwnRow(row.start, None, "omitted", ""))
        shown[-1].size = rows[index + 1].start - shown[-1].start
        shown[-1].label = f"{count} more"
    return shown
