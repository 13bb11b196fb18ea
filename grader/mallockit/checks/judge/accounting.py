"""The `accounting` rule: the statistics against the heap that the calls imply.

A statistic may be off by a constant, so what is judged exactly is how it changes.
"""

from mallockit.checks.design import MOST_METADATA, Rules
from mallockit.checks.judge.blocks import describe
from mallockit.checks.judge.finding import Bounds, Finding
from mallockit.checks.judge.heap import Block, Heap
from mallockit.model.interface import STATISTICS
from mallockit.run.observed import Run

OFFSET = 128  # the constant by which a statistic may be off

_HINTS = {
    "get_data_segment_size": "it counts every byte held from sbrk, metadata included",
    "get_data_segment_free_space_size": "it counts each hole once, metadata "
    "included, so look at every place where a hole appears, shrinks, merges or goes",
    "get_largest_free_data_segment_size": "it looks at every hole and at no live block",
    "get_total_free_size": "it counts each hole once, so look at every place where "
    "a hole appears, shrinks, merges or goes",
}


class Accountant:
    """Told of each call in turn, after the heap has been."""

    def __init__(self, run: Run, heap: Heap, rules: Rules) -> None:
        self._run = run
        self._readings = run.statistics or []
        self._heap = heap
        self._edition = rules.edition
        self._start_up = 0  # overhead, which either statistic may count or not
        self._was_bare = True
        # For each live block, the least and most that it took from free space.
        self._charged: dict[int, tuple[int, int]] = {}

    def judge(self, index: int, block: Block | None) -> Finding | None:
        """`block` is the one that the call made or freed."""
        if index + 1 >= len(self._readings):
            return None
        heap, reading = self._heap, self._readings[index + 1]
        if self._was_bare:
            first = heap.blocks[0].start if heap.blocks else heap.size
            self._start_up = max(self._start_up, first)
        for statistic in (0, 1):
            if reading[statistic] != reading[statistic + 2]:
                return self._unsteady(index, statistic)
        if self._edition == "classic":
            demands = [self._segment(index, block), self._free(index, block)]
        else:
            demands = [self._largest(), self._total_free()]
        self._was_bare = heap.is_bare
        for bounds in demands:
            found = self._found(index, bounds)
            if not bounds.low <= found <= bounds.high:
                return self._wrong(index, bounds, found)
        return None

    def _found(self, index: int, bounds: Bounds) -> int:
        before = self._readings[index][bounds.statistic] if bounds.of_change else 0
        return self._readings[index + 1][bounds.statistic] - before

    def _growth(self, index: int) -> int:
        return self._run.breaks[index + 1] - self._run.breaks[index]

    def _can_compare(self, index: int, statistic: int) -> bool:
        """Not across start-up; nor across 0, at which a negative offset stops."""
        if self._was_bare or self._heap.is_bare:
            return False
        return all(self._readings[at][statistic] for at in (index, index + 1))

    def _segment(self, index: int, block: Block | None) -> Bounds:
        heap = self._heap
        if self._can_compare(index, 0):
            least = growth = self._growth(index)
            if heap.design.loses_leftover and block and growth > 0:
                least = min(growth, block.end - block.start)  # `reuse` pays for that
            return Bounds(0, least, growth, of_change=True)
        lost = heap.size // 2 if heap.design.loses_leftover else 0
        low = heap.size - OFFSET - self._start_up - lost
        return Bounds(0, low, heap.size + OFFSET)

    def _free(self, index: int, block: Block | None) -> Bounds:
        if block is None:
            return self._total_free()
        growth = self._growth(index)
        comparable = self._can_compare(index, 1)
        least, most = block.end - block.start, self._room(block, max(-growth, 0))
        # A chunk may come and go with a sentinel of its own.
        sentinel = OFFSET if growth and abs(growth) != least else 0
        if self._heap.design.loses_leftover:
            sentinel = max(sentinel, growth)
        if self._run.trace[index].op == "a":
            if comparable:
                taken = growth - self._found(index, Bounds(1, 0, 0, of_change=True))
                self._charged[block.id] = (least if sentinel else taken), taken
            change = growth - most - sentinel, growth - least
        else:
            low, high = self._charged.pop(block.id, (least, most))
            change = growth + low, growth + min(high, most) + sentinel
        return Bounds(1, *change, True) if comparable else self._total_free()

    def _room(self, block: Block, trimmed: int) -> int:
        """The most that a block can take up, with a surplus too small to split off."""
        heap = self._heap
        limit = heap.gap_at(block.start)[1] + trimmed
        if not heap.design.loses_leftover:
            surplus = heap.design.blur + heap.threshold + MOST_METADATA
            limit = min(limit, block.end + surplus)
        return limit - block.start

    def _total_free(self) -> Bounds:
        heap = self._heap
        low = sum(hole.size for hole in heap.holes)
        if self._edition != "classic":
            low -= self._metadata() * sum(hole.pieces for hole in heap.holes)
        high = heap.size - sum(block.end - block.start for block in heap.blocks)
        return Bounds(1, low - OFFSET, high + OFFSET)

    def _metadata(self) -> int:
        return self._heap.design.metadata + self._heap.design.blur

    def _largest(self) -> Bounds:
        heap = self._heap
        piece = max((hole.size // hole.pieces for hole in heap.holes), default=0)
        low = piece - self._metadata()
        ends = [0, *(block.end for block in heap.blocks)]
        starts = [*(block.start for block in heap.blocks), heap.size + MOST_METADATA]
        high = max(start - end for start, end in zip(starts, ends))
        return Bounds(0, low - OFFSET, high + OFFSET)

    def _when(self, index: int) -> str:
        if index < 0:
            return "Before any call,"
        return f"After {describe(self._run.trace, index)}"

    def _unsteady(self, index: int, statistic: int) -> Finding:
        first, second = self._readings[index + 1][statistic::2]
        message = (
            f"{self._when(index)} {STATISTICS[self._edition][statistic]} should give "
            f"the same answer twice, but gave {first} and then {second}; look for a "
            "sum that is not reset, or a list that asking changes."
        )
        return Finding("accounting", "unsteady", index, message)

    def _wrong(self, index: int, bounds: Bounds, found: int) -> Finding:
        name = STATISTICS[self._edition][bounds.statistic]
        low, high = bounds.low, bounds.high
        if not bounds.of_change:
            about = _between(max(low + OFFSET, 0), max(high - OFFSET, 0))
            what = (
                f"should give {about} (give or take {OFFSET}), "
                f"but gave {found % 2**64}"
            )
        else:
            verb = "fallen" if high < 0 else "risen" if low > 0 else "changed"
            sign = -1 if verb == "fallen" else 1
            amount = _between(*sorted((sign * low, sign * high)))
            before, after = (
                self._readings[at][bounds.statistic] % 2**64
                for at in (index, index + 1)
            )
            what = f"should have {verb} by {amount}, but went from {before} to {after}"
        message = f"{self._when(index)} {name} {what}; {_HINTS[name]}."
        leans_on = self._heap.exercised
        return Finding("accounting", name, index, message, (), leans_on, (), bounds)


def _between(low: int, high: int) -> str:
    return str(low) if low >= high else f"{low} to {high}"
