"""Requests that take up a heap's holes, to use them up or to see that they exist."""

from mallockit.checks.scenarios.scenario import LOOSELY
from mallockit.run.observed import Run

CHUNK_EDGES = 192  # of each chunk, this much is not surely free
_LARGEST_CLAIM = 1 << 27  # an allocator may refuse much more


def claims(run: Run, request: int) -> list[int]:
    """Sizes that all but fill each hole in which the request fits, largest first."""
    design = run.terms.design
    spaces = [end - start for start, end in run.holes]
    spaces = [space for space in spaces if space >= design.least(request)]
    # The first chunk's leftover, if it lies below the blocks, is in no hole.
    starts = [at for at in run.addresses if at is not None]
    lowest = min([*starts, *(start for start, _ in run.holes)], default=0)
    if design.chunk and lowest > 2 * CHUNK_EDGES:
        spaces.append(lowest - CHUNK_EDGES)
    pieces = []
    for space in spaces:
        whole, rest = divmod(space, _LARGEST_CLAIM)
        pieces += [_LARGEST_CLAIM] * min(whole, 32) + [rest]
    sizes = sorted(map(design.capacity, pieces), reverse=True)
    # What a loose fit leaves must be too small to stand in for another hole.
    spare = LOOSELY if sizes and sizes[-1] > 2 * LOOSELY else 0
    return [max(size - spare, request) for size in sizes]
