"""The `placement` rule: was another hole that surely fits a surely better choice?"""

import math
from dataclasses import dataclass
from typing import Callable

from mallockit.checks.judge.blocks import describe
from mallockit.checks.judge.finding import Finding, Mark, Span
from mallockit.checks.judge.heap import Heap, Hole
from mallockit.run.observed import Run


@dataclass(slots=True)
class Choice:
    """Where a request went, given the benefit of every doubt."""

    gap: Span
    least_size: int
    oldest: float
    newest: float
    merged: bool
    rivals: list[Hole]  # the other holes that fit


# For each legal order of first fit: whether a hole surely comes before the choice.
ORDERS: dict[str, Callable[[Hole, Choice], bool]] = {
    "rising address": lambda hole, choice: hole.start < choice.gap[0],
    "falling address": lambda hole, choice: hole.start > choice.gap[0],
    "newest first": lambda hole, choice: hole.oldest > choice.newest,
    "oldest first": lambda hole, choice: hole.newest < choice.oldest,
}


def choice_of(heap: Heap, fitting: list[Hole], request: int, start: int) -> Choice:
    low, high = gap = heap.gap_at(start)
    end = start + heap.design.least(request)
    used = heap.holes_in((start, end))
    known = len(used) == 1 and (used[0].start, used[0].end) == gap
    rivals = (hole for hole in fitting if not low <= hole.start < high)
    # A chunk's leftover, and what has merged with it, may be kept for last.
    top = heap.top_gap()[0] if heap.design.chunk else math.inf
    return Choice(
        gap,
        max([end, *(h.end for h in used)]) - min([start, *(h.start for h in used)]),
        used[0].oldest if known else -math.inf,
        used[0].newest if known else math.inf,
        any(hole.origin == "merged" for hole in used),
        [hole for hole in rivals if hole.origin != "leftover" and hole.start < top],
    )


def judge_best_fit(run: Run, index: int, heap: Heap, choice: Choice) -> Finding | None:
    smaller = [
        hole
        for hole in choice.rivals
        if hole.end - hole.start < choice.least_size
        and _width(heap.gap_at(hole.start)) < choice.least_size
    ]
    if not smaller:
        return None
    best = min(smaller, key=lambda hole: (hole.origin == "merged", hole.size))
    what = (
        f"{describe(run.trace, index).capitalize()} should take a smallest hole that "
        f"fits, but took one of {choice.least_size} bytes and passed over one of "
        f"{best.size} at offset {best.start}"
    )
    hint = "look at what your search compares, and whether it visits every hole"
    marks = (Mark(choice.gap, "chosen"), Mark((best.start, best.end), "smaller, fits"))
    merged = choice.merged or best.origin == "merged"
    return _finding(what, hint, marks, (index,), heap, merged)


class FirstFitJudge:
    """Fails once the choices so far have ruled out all four orders."""

    def __init__(self) -> None:
        self.ruled_out: dict[str, int] = {}  # order -> the call that did it
        self._by_merged_hole = False

    def judge(self, run: Run, index: int, heap: Heap, choice: Choice) -> Finding | None:
        marks = [Mark(choice.gap, "chosen")]
        for order, comes_before in ORDERS.items():
            if order in self.ruled_out:
                continue
            earlier = [hole for hole in choice.rivals if comes_before(hole, choice)]
            if earlier:
                hole = min(earlier, key=lambda each: each.origin == "merged")
                self.ruled_out[order] = index
                self._by_merged_hole |= choice.merged or hole.origin == "merged"
                marks.append(Mark((hole.start, hole.end), f"earlier by {order}"))
        if len(self.ruled_out) < len(ORDERS):
            return None
        calls = tuple(sorted(set(self.ruled_out.values())))
        subject = f"{describe(run.trace, index)} chose a hole that is not the first"
        if len(calls) > 1:
            numbers = " and ".join(str(call + 1) for call in calls)
            subject = f"calls {numbers} chose holes that cannot all be the first"
        what = (
            f"First fit should take the first hole that fits, but {subject} in any "
            "one order (rising or falling address, newest or oldest first)"
        )
        hint = (
            "look at where your search starts and stops, and how your list is ordered"
        )
        return _finding(what, hint, tuple(marks), calls, heap, self._by_merged_hole)


def _width(span: Span) -> int:
    return span[1] - span[0]


def _finding(
    what: str,
    hint: str,
    marks: tuple[Mark, ...],
    calls: tuple[int, ...],
    heap: Heap,
    merged: bool,
) -> Finding:
    check, leans_on = "placement", heap.exercised
    if merged:
        # Where the search is right on plain holes, it is the merging that is wrong.
        check, leans_on = "merge", leans_on | {"placement"}
        hint = "look at whether adjacent free blocks are one hole, in its right place"
    return Finding(
        check, "choice", calls[-1], f"{what}; {hint}.", marks, leans_on, calls
    )
