"""`reuse`, `split` and `merge`: the heap grew although a hole fitted.

How that hole came to be says which of the three rules is broken.
"""

from mallockit.checks.judge.blocks import describe
from mallockit.checks.judge.finding import Finding, Mark
from mallockit.checks.judge.heap import Heap, Hole, Origin
from mallockit.run.observed import Run

CHECKS = ("reuse", "split", "merge")

# The simplest story first: its check, the hole in words, and where to look.
_STORIES: dict[Origin, tuple[str, str, str]] = {
    "freed": (
        "reuse",
        "the freed block",
        "look at whether free keeps every block findable, at its full size, and "
        "whether your search reaches every hole and accepts a close or exact fit",
    ),
    "leftover": (
        "reuse",
        "the unused memory that you had already taken from sbrk",
        "look at how often you call sbrk, and at what becomes of the surplus",
    ),
    "remainder": (
        "split",
        "what an earlier request left of the hole",
        "look at when you split a hole, and whether the rest is listed with the "
        "right size",
    ),
    "merged": (
        "merge",
        "the adjacent free blocks",
        "look at how a freed block joins each of its neighbours, and at the size "
        "and links of the result",
    ),
}
ORIGINS = tuple(_STORIES)


def needless_growth(run: Run, index: int, heap: Heap, fitting: list[Hole]) -> Finding:
    hole = min(fitting, key=lambda each: ORIGINS.index(each.origin))
    check, place, hint = _STORIES[hole.origin]
    growth = run.breaks[index + 1] - run.breaks[index]
    subject = describe(run.trace, index).capitalize()
    message = (
        f"{subject} should fit in {place} ({hole.size} bytes at offset {hole.start}), "
        f"but the heap grew by {growth} bytes; {hint}."
    )
    # New memory is cut up by the same code that splits a hole.
    leans_on = heap.exercised | ({"split"} if hole.origin == "leftover" else set())
    mark = Mark((hole.start, hole.end), "fits, but is not used")
    return Finding(check, hole.origin, index, message, (mark,), leans_on)


def shown_to_work(heap: Heap, request: int, start: int) -> str | None:
    """The check whose rule this placement keeps, if it puts one to the test."""
    for hole in heap.holes_in((start, start + 1)):
        if hole.origin != "merged" or request > hole.held > 0:
            return _STORIES[hole.origin][0]
    return None
