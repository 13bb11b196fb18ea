"""The heap as a list of regions, for the renderers to draw."""

from mallockit.checks.design import MOST_METADATA, Design, Rules
from mallockit.checks.judge import judge, space
from mallockit.checks.judge.finding import Finding, Mark
from mallockit.model.checks import SHOWN_AFTER
from mallockit.model.result import Region
from mallockit.run.observed import Run

_MOST_REGIONS = 24
_CONTEXT = 2  # regions kept at each end, and on each side of a marked one


def picture(
    run: Run, design: Design, rules: Rules, finding: Finding | None = None
) -> list[Region]:
    """The heap that the failing call met; after it, for a statistic; or at the end."""
    count = len(run.addresses)
    if finding:
        count = min(count, max(finding.index + (finding.check in SHOWN_AFTER), 0))
    regions = _regions(run, design, rules, count)
    marks = list(finding.marks) if finding else []
    if finding and finding.kind in space.ORIGINS:
        start = run.addresses[finding.index] or 0
        call = run.trace[finding.index]
        end = regions[-1].start + regions[-1].size
        size = run.breaks[finding.index + 1] - run.breaks[finding.index]
        regions.append(Region(end, size, "spare", "new memory"))
        marks.append(Mark((max(start, end), end + size), f"taken for block {call.id}"))
    for (start, end), note in marks:
        for region in regions:
            if region.start < end and start < region.start + region.size:
                region.note = "; ".join(filter(None, (region.note, note)))
    return _abridged(regions)


def _regions(run: Run, design: Design, rules: Rules, count: int) -> list[Region]:
    """Blocks come from the calls themselves; the model says which gaps are holes."""
    live: dict[tuple[str, int], Region] = {}
    freed: list[tuple[int, int]] = []
    for index, (call, at) in enumerate(zip(run.trace[:count], run.addresses)):
        if call.op == "f" and (gone := live.pop(("a", call.id), None)):
            freed.append((gone.start, call.id))
        elif call.op == "sbrk" and at is not None:
            live["sbrk", index] = Region(at, call.size, "foreign", "someone else's")
        elif call.op == "a" and at is not None:
            label = f"block {call.id} ({call.size})"
            live["a", call.id] = Region(at, design.least(call.size), "block", label)
            freed = [(p, id_) for p, id_ in freed if not at <= p < at + call.size]
    known = list(live.values())
    heap = judge(run, design, rules, until=count).heap
    for hole in heap.holes:
        if not any(r.start < hole.end and hole.start < r.start + r.size for r in known):
            were = [
                str(id_) for at, id_ in sorted(freed) if hole.start <= at < hole.end
            ]
            label = f"free (was {' + '.join(were)})" if 0 < len(were) < 5 else "free"
            known.append(Region(hole.start, hole.size, "hole", label))
    known.sort(key=lambda region: region.start)
    return _with_gaps_filled(known, run.breaks[count])


def _with_gaps_filled(known: list[Region], heap_end: int) -> list[Region]:
    regions: list[Region] = []
    for region in [*known, Region(heap_end, 0, "spare", "")]:
        end = regions[-1].start + regions[-1].size if regions else 0
        # Below the first pointer lies its header, which is nothing to point out.
        if region.start - end > (0 if regions else MOST_METADATA):
            regions.append(Region(end, region.start - end, "spare", "spare"))
        elif regions and region.label and region.start < end:
            regions[-1].size = region.start - regions[-1].start
        if region.label:
            regions.append(region)
    return regions


def _abridged(regions: list[Region]) -> list[Region]:
    if len(regions) <= _MOST_REGIONS:
        return regions
    anchors = [0, len(regions) - 1, *(i for i, r in enumerate(regions) if r.note)]
    kept = {i + step for i in anchors for step in range(-_CONTEXT, _CONTEXT + 1)}
    shown: list[Region] = []
    count = 0
    for index, region in enumerate(regions):
        if index in kept:
            shown.append(region)
            count = 0
            continue
        if not count:
            shown.append(Region(region.start, 0, "omitted", ""))
        count += 1
        shown[-1].size += region.size
        shown[-1].label = f"{count} more blocks and holes"
    return shown
