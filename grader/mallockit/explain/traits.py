"""The inferred design in words, such as "24-byte header, address order, ..."."""

from mallockit.checks.examine import Examiner
from mallockit.checks.scenarios.scenario import ALONE, FIRST

# The orders in judge/policies/first_fit.h.
_ORDER_NAMES = {
    "rising address": "address order",
    "falling address": "falling address order",
    "newest first": "newest first",
    "oldest first": "oldest first",
}


def describe_design(examiner: Examiner, misplaces: bool = False) -> str:
    if not any(examiner.probes[0].addresses):
        return ""
    traits = _layout(examiner)
    orders = _ORDER_NAMES.keys() - examiner.orders_ruled_out
    if len(orders) == 1 and not misplaces:
        traits.append(_ORDER_NAMES[orders.pop()])
    return ", ".join([*traits, *_splitting(examiner), *_growth(examiner)])


def _layout(examiner: Examiner) -> list[str]:
    design = examiner.design
    metadata = design.metadata
    if not metadata and not design.blur:
        return ["no metadata in the heap"]
    if design.blur:
        return [f"{metadata} to {metadata + design.blur} bytes of overhead a block"]
    is_header = design.first_offset == metadata
    traits = [f"{metadata}-byte header" if is_header else f"{metadata}-byte metadata"]
    if design.rounding > 1:
        traits.append(f"rounds to {design.rounding}")
    if design.least(1) > metadata + design.rounding:
        traits.append(f"smallest payload {design.least(1) - metadata}")
    return traits


def _splitting(examiner: Examiner) -> list[str]:
    trace = examiner.plugged(FIRST.plain_hole(2048, 512))
    run = examiner.run(trace)
    if run.corruption or "split" not in examiner.shown:
        return []
    offset = (run.addresses[-1] or 0) - (run.addresses[0] or 0)
    if not 0 <= offset < 2048:
        return []
    return [f"splits from the {'back' if offset else 'front'}"]


def _growth(examiner: Examiner) -> list[str]:
    design = examiner.design
    traits = [f"grows by {design.chunk} bytes"] if design.chunk else []
    size = 1 << 20
    run = examiner.run(ALONE.plain_hole(size, 2 * size))
    if run.corruption:
        return traits
    _, grown, freed, regrown = run.breaks
    if freed < grown:
        traits.append("gives the top back")
    elif 0 < regrown - freed < 2 * size:
        traits.append("extends a free top block")
    return traits
