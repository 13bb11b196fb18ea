"""The assignment's diagrams. They show what happens to a heap, and never how."""

from mallockit.apps.handout.drawing import ROW, WIDTH, Cell, Drawing
from mallockit.model.policies import POLICY_NAMES

_HEADER = 12  # its width in a drawing
_WORKED_HEADER = 16  # bytes, in the worked trace
# traces/two_policies.trace, from its three frees on. A number alone is a hole, and
# "6:256" is block 6. Each is the bytes of a payload.
_WORKED_START = "1024 1:64 256 3:64 512 5:64"
WORKED_TRACE = {
    "ff": {
        "a 6 256": "6:256 752 1:64 256 3:64 512 5:64",
        "a 7 512": "6:256 7:512 224 1:64 256 3:64 512 5:64",
        "a 8 1024": "6:256 7:512 224 1:64 256 3:64 512 5:64 8:1024",
    },
    "bf": {
        "a 6 256": "1024 1:64 6:256 3:64 512 5:64",
        "a 7 512": "1024 1:64 6:256 3:64 7:512 5:64",
        "a 8 1024": "8:1024 1:64 6:256 3:64 7:512 5:64",
    },
}


def diagrams() -> dict[str, str]:
    """Each diagram's name, and its SVG."""
    drawings = {
        "block": _block(),
        "free_list": _free_list(),
        "split": _split(),
        "merges": _merges(),
        "fragmentation": _fragmentation(),
        "worked_trace": _worked_trace(),
    }
    return {name: drawing.svg() for name, drawing in drawings.items()}


def _blocks(*blocks: tuple[str, float, str]) -> list[Cell]:
    """Each block, as its header and its payload. Its width includes the header."""
    return [
        cell
        for kind, width, label in blocks
        for cell in (Cell("header", _HEADER), Cell(kind, width - _HEADER, label))
    ]


def _block() -> Drawing:
    drawing = Drawing(96)
    cells = [
        Cell("header", 130, "header"),
        Cell("live", 400, "payload: the bytes that were asked for"),
        Cell("padding", 90, "padding"),
    ]
    edges = drawing.row(30, 34, cells)
    drawing.span(edges[0], edges[-1], 34, "one block")
    drawing.pointer(edges[1], 34 + ROW, "malloc returns this address, and free gets it")
    return drawing


def _free_list() -> Drawing:
    drawing, top = Drawing(104), 42
    cells = _blocks(
        ("live", 80, "live"),
        ("hole", 130, "hole"),
        ("live", 70, "live"),
        ("live", 90, "live"),
        ("hole", 70, "hole"),
        ("live", 80, "live"),
        ("hole", 100, "hole"),
    )
    edges = drawing.row(30, top, cells)
    holes = [edges[i - 1] for i, cell in enumerate(cells) if cell.kind == "hole"]
    drawing.text(30, top - 26, "the list starts at a global variable")
    drawing.link(36, holes[0] + 2, top)
    for hole, following in zip(holes, holes[1:]):
        drawing.link(hole + _HEADER - 2, following + 2, top)
    drawing.pointer(edges[0], top + ROW, "the start of the heap")
    drawing.pointer(edges[-1], top + ROW, "the break", "end")
    return drawing


def _split() -> Drawing:
    drawing = Drawing(88)
    below, above = ("live", 60, "live"), ("live", 60, "live")
    drawing.text(0, 24, "before")
    drawing.row(110, 5, _blocks(below, ("hole", 440, "a hole of 1000"), above))
    drawing.text(0, 70, "malloc(400)")
    rest = ("hole", 256, "a hole of 600, less one header")
    drawing.row(110, 51, _blocks(below, ("changed", 184, "400"), rest, above))
    return drawing


def _merges() -> Drawing:
    live, hole, freed = ("live", 85, "live"), ("hole", 85, "hole"), ("changed", 85, "p")
    cases = {
        "no merge": ([live, freed, live], [live, hole, live]),
        "left": ([hole, freed, live], [("hole", 170, "one hole"), live]),
        "right": ([live, freed, hole], [live, ("hole", 170, "one hole")]),
        "both sides": ([hole, freed, hole], [("hole", 255, "one hole")]),
    }
    drawing = Drawing(24 + 40 * len(cases))
    drawing.text(237, 14, "before free(p)", "middle")
    drawing.text(542, 14, "after", "middle")
    for index, (name, (before, after)) in enumerate(cases.items()):
        y = 24 + 40 * index
        drawing.text(0, y + 19, name)
        drawing.row(110, y, _blocks(*before))
        drawing.becomes(378, y)
        drawing.row(415, y, _blocks(*after))
    return drawing


def _fragmentation() -> Drawing:
    drawing = Drawing(124)
    drawing.text(0, 49, "internal")
    cells = [
        Cell("header", 70, "header"),
        Cell("live", 330, "100 bytes asked for"),
        Cell("padding", 160, "padding, unsplit rest"),
    ]
    edges = drawing.row(110, 30, cells)
    drawing.span(edges[0], edges[1], 30, "waste")
    drawing.span(edges[2], edges[3], 30, "waste")
    drawing.text(0, 93, "external")
    pair = ("hole", 115, "hole of 200"), ("live", 71.7, "live")
    drawing.row(110, 74, _blocks(*pair * 3))
    drawing.text(110, 120, "600 bytes are free, yet malloc(300) has to grow the heap.")
    return drawing


def _worked_trace() -> Drawing:
    step, gap = ROW + 6, 26
    rows = sum(len(calls) for calls in WORKED_TRACE.values())
    drawing = Drawing(step * (rows + 1) + gap * len(WORKED_TRACE) + 2)
    y = 2
    drawing.text(0, y + 19, "three holes")
    drawing.row(110, y, _worked_row(_WORKED_START, ""))
    for policy, calls in WORKED_TRACE.items():
        y += gap
        drawing.text(110, y + step - 7, POLICY_NAMES[policy].capitalize())
        for call, heap in calls.items():
            y += step
            _, new_block, size = call.split()
            drawing.text(0, y + 19, f"malloc({size})")
            drawing.row(110, y, _worked_row(heap, new_block))
    return drawing


def _worked_row(heap: str, new_block: str) -> list[Cell]:
    def size_of(word: str) -> int:
        return int(word.rpartition(":")[2])

    heaps = [heap for calls in WORKED_TRACE.values() for heap in calls.values()]
    longest = max(sum(size_of(w) + _WORKED_HEADER for w in h.split()) for h in heaps)
    scale = (WIDTH - 120) / longest
    cells = []
    for word in heap.split():
        block, size = word.rpartition(":")[0], size_of(word)
        kind = "hole" if not block else "changed" if block == new_block else "live"
        label = str(size) if size * scale > 28 else ""
        cells.append(Cell("header", _WORKED_HEADER * scale))
        cells.append(Cell(kind, size * scale, label))
    return cells
