"""Infers an allocator's design from where it puts blocks of each size."""

from dataclasses import replace

from mallockit.checks.script import Script
from mallockit.model.design import MOST_OVERHEAD, MOST_ROUNDING, UNKNOWN_DESIGN, Design
from mallockit.model.trace import Trace
from mallockit.run.observed import Run

# Past any smallest payload, and then a whole period of any rounding.
_TABLE_SIZES = range(1, 3 * MOST_ROUNDING + 9)
_LARGE_SIZES = (301, 555, 777, 1001)
# Of four blocks in a row, two are plain neighbours even if a chunk ends among
# them and one takes its surplus.
_COPIES = 4
# Blocks that lie this much further apart in new memory than in a hole are
# followed by a leftover, not by metadata.
_LEAST_LEFTOVER = 96


def probe(*, from_hole: bool) -> Trace:
    """Blocks of each size in a row: from new memory, or cut from one hole."""
    script = Script()
    if from_hole:
        hole = script.allocate(256 * 1024)
        script.allocate(256)  # a guard, of a size that is not measured
        script.free(hole)
    for size in (*_TABLE_SIZES, *_LARGE_SIZES):
        for _ in range(_COPIES):
            script.allocate(size)
    return script.trace


def infer_design(grown: Run, cut: Run) -> Design:
    """From the runs of the two probes. Either may have failed part-way."""
    measured = [_distances(run) for run in (grown, cut)]
    if any(leftovers(grown, _exact_design(measured[1]) or UNKNOWN_DESIGN)):
        del measured[0]
    # A wild distance is a fault for the checks to find, not part of the design.
    believable = [found for found in measured if _is_believable(found)]
    exact = {_exact_design(found) for found in believable or measured}
    if not believable:
        exact.discard(None)
    only = exact.pop() if len(exact) == 1 else None
    design = only or _blurred_design(believable or measured)
    first_offset = next(iter(grown.addresses), None) or 0
    return replace(design, first_offset=first_offset, chunk=_chunk(grown, design))


def leftovers(grown: Run, design: Design) -> list[tuple[int, int]]:
    """The sizes for which growing takes far more than a block, and what it takes."""
    return [
        (size, distance)
        for size, distance in _distances(grown).items()
        if distance - design.most(size) >= _LEAST_LEFTOVER
    ]


def _distances(run: Run) -> dict[int, int]:
    """For each size, the least distance between two blocks of that size."""
    fault = run.corruption
    good = run.addresses[: fault.index if fault else None]
    by_size: dict[int, list[int]] = {}
    for call, address in zip(run.trace, good):
        if address is not None:
            by_size.setdefault(call.size, []).append(address)
    return {
        size: min(abs(a - b) for a, b in zip(addresses, addresses[1:]))
        for size, addresses in by_size.items()
        if len(addresses) == _COPIES and (size in _TABLE_SIZES or size in _LARGE_SIZES)
    }


def _is_believable(distances: dict[int, int]) -> bool:
    return all(size in distances for size in _LARGE_SIZES) and any(
        distances[size] - size <= MOST_OVERHEAD for size in _LARGE_SIZES
    )


def _exact_design(distances: dict[int, int]) -> Design | None:
    if not all(size in distances for size in _TABLE_SIZES):
        return None
    table = tuple(distances[size] for size in _TABLE_SIZES)
    steps = sorted(set(table))
    if len(steps) < 2 or list(table) != sorted(table):
        return None
    design = Design(table, rounding=steps[-1] - steps[-2])
    if design.rounding > MOST_ROUNDING:
        return None
    explains_all = all(design.least(size) == found for size, found in distances.items())
    return design if explains_all else None


def _blurred_design(measured: list[dict[int, int]]) -> Design:
    """Bounds that cover every believable distance, and any legal rounding."""
    overheads = [
        distance - size
        for distances in measured
        for size, distance in distances.items()
        if distance - size <= MOST_OVERHEAD
    ]
    if not overheads:
        return UNKNOWN_DESIGN
    least = min(overheads)
    return Design((1 + least,), blur=max(max(overheads) - least, MOST_ROUNDING - 1))


def _chunk(grown: Run, design: Design) -> int:
    """The commonest growth step, if steps are larger than the requests."""
    steps = [
        (after - before, call.size)
        for call, before, after in zip(grown.trace, grown.breaks, grown.breaks[1:])
        if after > before
    ]
    spare = [step for step, size in steps if step > design.most(size) + MOST_ROUNDING]
    if 2 * len(spare) <= len(steps):
        return 0
    return max(sorted(set(spare)), key=spare.count)
