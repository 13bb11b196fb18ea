"""Draws the heap in a terminal. Shapes carry the meaning, so it needs no colour."""

import math
import textwrap
from collections.abc import Sequence

from mallockit.base.text import printable
from mallockit.model.result import Region
from mallockit.render.grid import WIDTH

_FILL = {"block": "#", "hole": ".", "spare": "~", "foreign": "x", "omitted": ":"}
_BAR_WIDTH = 16


def weight(region: Region) -> float:
    """How wide to draw it: to scale, a guard would vanish beside a large block."""
    return math.sqrt(max(region.size, 1))


def as_text(regions: Sequence[Region]) -> str:
    """One line for each region, the lowest address first."""
    if not regions:
        return "(the heap is empty)"
    widest = max(map(weight, regions))
    digits = max(6, len(str(regions[-1].start)), *(len(str(r.size)) for r in regions))
    lines = [f"{'offset':>{digits}} {'bytes':>{digits}}"]
    for region in regions:
        bar = _FILL[region.kind] * max(1, round(_BAR_WIDTH * weight(region) / widest))
        start = f"{region.start:{digits}} {region.size:{digits}} |{bar:{_BAR_WIDTH}}| "
        text = region.label + (f"  <- {region.note}" if region.note else "")
        lines += textwrap.wrap(
            printable(text),
            WIDTH - 4,
            initial_indent=start,
            subsequent_indent=" " * (len(start) + 2),
        )
    return "\n".join(lines)
