"""What any legal allocator's heap must look like, given what it has returned.

A block is drawn from its pointer to its pointer plus its footprint. That shifts
every block by the same header size, so neighbours still touch and the header's
size need not be known.

Holes are only the space that is *surely* free. Space that may be a sentinel or
an unsplit surplus belongs to no hole: the allocator may use it, or not.
"""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Literal

from mallockit.checks.design import MOST_METADATA, MOST_ROUNDING, Design, Rules
from mallockit.checks.judge.finding import Span

# At each end of new memory, this much may be a sentinel, a header or padding.
_EDGE = MOST_METADATA + MOST_ROUNDING

Origin = Literal["freed", "remainder", "merged", "leftover"]


class Contradiction(Exception):
    """Two blocks are closer than the inferred design allows."""


@dataclass(slots=True, eq=False)
class Block:
    id: int
    size: int
    start: int
    end: int  # of its footprint
    reach: int  # up to here is its surplus, or a hole too small to insist on


@dataclass(slots=True, eq=False)
class Hole:
    start: int
    end: int
    origin: Origin
    # A list by age may count it as freed at any time between these two calls.
    oldest: float
    newest: float
    held: int = 0  # a request that this very space has served
    pieces: int = 1  # how many it may still be in, if the allocator merges late

    @property
    def size(self) -> int:
        return self.end - self.start


_start = attrgetter("start")
_end = attrgetter("end")


class Heap:
    def __init__(self, design: Design, rules: Rules, size: int = 0) -> None:
        self.design = design
        self.size = size
        self.blocks: list[Block] = []  # both lists are in address order
        self.holes: list[Hole] = []
        self.live: dict[int, Block] = {}
        self.exercised: frozenset[str] = frozenset()  # see Finding.leans_on
        self._floor = 0  # no hole lies below this
        # A smaller remainder need not be split off.
        self.threshold = max(rules.split_threshold, design.most(1) + 1)

    @property
    def is_bare(self) -> bool:
        return not self.blocks and not self.holes

    def fitting(self, request: int) -> list[Hole]:
        need = self.design.most(request)
        return [h for h in self.holes if h.end - h.start >= need or h.held >= request]

    def gap_at(self, address: int) -> Span:
        """The most that a hole at this address can cover."""
        place = bisect_right(self.blocks, address, key=_start)
        low = self.blocks[place - 1].end if place else self._floor
        if place == len(self.blocks):
            return low, self.size + self.design.most_header
        return low, self.blocks[place].start

    def holes_in(self, span: Span) -> list[Hole]:
        first = bisect_right(self.holes, span[0], key=_end)
        return self.holes[first : bisect_left(self.holes, span[1], key=_start)]

    def move_break(self, size: int) -> None:
        if size > self.size:
            self._grow(size)
        elif size < self.size:
            self._trim(size)
        self.size = size

    def allocate(self, index: int, id_: int, request: int, start: int) -> Block:
        end = start + self.design.least(request)
        low, high = gap = self.gap_at(start)
        place = bisect_right(self.blocks, start, key=_start)
        if self.blocks and start < low or end > high:
            raise Contradiction
        for hole in self.holes_in(gap):
            hole.newest = max(hole.newest, index)
        block = Block(id_, request, start, end, end)
        if place:
            self._follow(self.blocks[place - 1], block)
        used = self.holes_in((start, end))
        for hole in used:
            self._cut(hole, block)
        # Past space that is not known may lie more of the hole that was used.
        unsplit = end + self.design.blur + self.threshold
        for hole in self.holes_in((end, high)):
            if hole.end < unsplit:
                self.holes.remove(hole)
            elif any(each.origin != "leftover" for each in used):
                self.exercised |= {"split"}
        self.blocks.insert(place, block)
        self.live[id_] = block
        return block

    def free(self, index: int, id_: int) -> None:
        block = self.live.pop(id_)
        del self.blocks[bisect_left(self.blocks, block.start, key=_start)]
        hole = Hole(block.start, block.reach, "freed", index, index, block.size)
        gap = self.gap_at(block.start)
        for neighbour in self.holes_in(gap):
            self.exercised |= {"merge"}  # or it may have, across space not known
            if neighbour.end == hole.start or neighbour.start == hole.end:
                self.holes.remove(neighbour)
                hole = _merged(hole, neighbour)
        self.holes.insert(bisect_left(self.holes, hole.start, key=_start), hole)
        if self._may_be_split(block):
            self.exercised |= {"merge"}
        if gap != (hole.start, hole.end) or block.reach > block.end:
            # It may have merged with something unseen, of any age.
            for each in self.holes_in(gap):
                each.oldest, each.newest = -math.inf, math.inf
            hole.pieces += 1

    def _may_be_split(self, block: Block) -> bool:
        """Whether its surplus has room for a header of its own."""
        surplus = block.reach - block.end - self.design.blur
        return surplus >= max(self.design.metadata, 1)

    def _follow(self, left: Block, block: Block) -> None:
        """Settles how far the block to the left of a new one reaches."""
        block.reach = max(block.reach, left.reach)
        if block.start <= max(left.reach, left.end + self.design.blur):
            left.reach = block.start

    def _cut(self, hole: Hole, block: Block) -> None:
        rest = block.end + self.design.blur
        origin: Origin = "remainder" if hole.origin == "freed" else hole.origin
        parts = []
        if hole.start < block.start:
            parts.append(replace(hole, end=block.start, origin=origin, held=0))
        if hole.end - rest >= self.threshold:
            parts.append(replace(hole, start=rest, origin=origin, held=0))
            block.reach = rest
        else:
            block.reach = max(block.reach, hole.end)
        if hole.origin != "leftover" and (parts or self._may_be_split(block)):
            self.exercised |= {"split"}
        elif hole.origin != "leftover" and block.reach > rest:
            self.exercised |= {"close fit"}
        place = bisect_left(self.holes, hole.start, key=_start)
        self.holes[place : place + 1] = parts

    def _grow(self, size: int) -> None:
        for hole in self.holes_in(self.top_gap()):
            hole.oldest, hole.newest = -math.inf, math.inf
        # The allocator found that nothing fits, so it has merged all it can.
        for hole in self.holes:
            hole.pieces = 1
        start, end = self.size + _EDGE + MOST_METADATA, size - _EDGE
        if end - start >= self.threshold and not self.design.loses_leftover:
            self.holes.append(Hole(start, end, "leftover", -math.inf, math.inf))

    def forget_below(self, address: int) -> None:
        """What lies below the very first block may be start-up overhead."""
        self.holes = [hole for hole in self.holes if hole.start >= address]
        self._floor = address if address <= _EDGE and not self.design.chunk else 0

    def top_gap(self) -> Span:
        return self.gap_at(self.size + self.design.most_header)

    def _trim(self, size: int) -> None:
        sure_end = size - _EDGE
        for hole in self.holes_in(self.top_gap()):
            if hole.end > sure_end:
                hole.end, hole.held, hole.newest = sure_end, 0, math.inf
        self.holes = [hole for hole in self.holes if hole.size > 0]
        if self.blocks:
            top = self.blocks[-1]
            top.reach = max(top.end, min(top.reach, sure_end))


def _merged(one: Hole, other: Hole) -> Hole:
    return Hole(
        min(one.start, other.start),
        max(one.end, other.end),
        "merged",
        min(one.oldest, other.oldest),
        math.inf,  # an allocator that merges late may count it as new only then
        max(one.held, other.held),
        one.pieces + other.pieces,
    )
