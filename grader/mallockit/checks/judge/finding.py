"""One piece of evidence against an allocator."""

from dataclasses import dataclass
from typing import NamedTuple

Span = tuple[int, int]  # from, to


class Mark(NamedTuple):
    """A stretch of the heap that the picture should point at."""

    span: Span
    note: str


class Bounds(NamedTuple):
    """What a statistic should have said, or how far it should have moved."""

    statistic: int  # 0 or 1
    low: int
    high: int
    of_change: bool = False


@dataclass(frozen=True)
class Finding:
    check: str
    kind: str  # which way the check's rule was broken
    index: int  # of the failing call; -1 is before the first
    message: str
    marks: tuple[Mark, ...] = ()
    # The steps whose failure would explain this finding away: "split" once a hole
    # has been split, "close fit" once one has been all but filled, and "merge" once
    # two have touched.
    leans_on: frozenset[str] = frozenset()
    choices: tuple[int, ...] = ()  # the calls whose placements are at fault
    bounds: Bounds | None = None
