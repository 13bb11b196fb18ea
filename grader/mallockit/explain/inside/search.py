"""Clues in how a call searched or counted a heap that is itself in order."""

from collections.abc import Iterable

from mallockit.explain.debug_info.program import Program
from mallockit.explain.inside.clue import Clue
from mallockit.explain.inside.history import Moment
from mallockit.explain.messages import used_the_hole
from mallockit.run.judgement import Finding
from mallockit.run.watch_runner import BREAK, LOAD, STORE, Event


def search_clue(moment: Moment, finding: Finding) -> Clue | None:
    step, heap = moment.step, moment.heap
    if step.index != finding.index:
        return None
    if finding.is_needless_growth and used_the_hole(finding):
        for event in step.events:
            if event.kind == BREAK and event.change > 0:
                text = (
                    f"sbrk is asked for {event.change} bytes, although the block "
                    "comes from a hole"
                )
                return Clue(("grew as well",), step.index, text, event)
    header = (step.pointer or 0) - heap.layout.header
    if step.call.op == "a" and header in moment.before.spans and step.pointer:
        block, span = moment.before.live.get(header), moment.before.spans[header]
        fault = f"is block {block.id}, and in use" if block else ""
        if not block and span and span < heap.layout.header + step.call.size:
            has_grown = any(e.kind == BREAK and e.change for e in step.events)
            is_same = moment.after.spans.get(header) == span and not has_grown
            fault = f"has only {span} bytes" if is_same else ""
        if fault:
            text = f"the search takes {heap.at(header)}, which {fault}"
            last = next(reversed(looks_at([header], moment)), None)
            return Clue(("takes wrong",), step.index, text, last, (), (header,))
    holes = missed_holes(moment, finding)
    # First fit may have any of several orders, so no one hole is the right one.
    if not holes or len(finding.choices) > 1:
        return None
    hole = f"the hole at {heap.at(holes[0])}, of {moment.before.spans[holes[0]]} bytes"
    if looks := looks_at(holes[:1], moment):
        text = f"the search looks at {hole}, and does not take it"
        return Clue(("passed over",), step.index, text, looks[-1], (), (holes[0],))
    text = f"the search never comes to {hole}"
    return Clue(("not reached",), step.index, text, None, (), (holes[0],))


def drift_clue(moments: Iterable[Moment], counter: int, statistic: int) -> Clue | None:
    """The first call that moves a statistic's one counter out of step with the heap."""
    last: tuple[int, int] | None = None
    for moment in moments:
        heap, after = moment.heap, moment.after
        if not heap.layout.size:
            return None
        holes = [span or 0 for at, span in after.spans.items() if at not in after.live]
        truth = sum(holes) if statistic else heap.end - heap.start
        count = heap.variable(heap.variables[counter])
        count -= count >> 63 << 64
        if last and count - last[0] != truth - last[1]:
            what = "the free blocks' bytes" if statistic else "the heap's size"
            text = (
                f"`{heap.variables[counter].name}` has changed by {count - last[0]:+}, "
                f"but {what} by {truth - last[1]:+}"
            )
            return Clue(("drift",), moment.step.index, text, None, (counter,))
        last = count, truth
    return None


def statistic_events(
    events: list[Event], number: int | None, program: Program
) -> list[Event]:
    """Those of one statistic; with none named, of the one that did not return."""
    answers: list[list[Event]] = []
    function = None
    for event in events:
        place = program.place(event.code)
        if place and not event.caller and place.function != function:
            function = place.function
            answers.append([])
        if answers:
            answers[-1].append(event)
    if number is None or number >= len(answers):
        return answers[-1] if answers else []
    return answers[number]


def missed_holes(moment: Moment, finding: Finding) -> list[int]:
    """The headers that the call could have taken, by the rules and by their sizes."""
    heap, before, facts = moment.heap, moment.before, finding.facts
    spans = [choice.passed_over for choice in finding.choices]
    if finding.is_needless_growth:
        spans = [(facts["hole_start"], facts["hole_start"] + facts["hole_size"])]
    need = heap.layout.header + moment.step.call.size
    return [
        header
        for header, span in before.spans.items()
        if header not in before.live and span and span >= need
        for low, high in spans
        if low - span < header + heap.layout.header - heap.start < high
    ]


def search_of(moment: Moment) -> list[Event]:
    """The loads of a call, up to its first change to the heap."""
    loads = []
    for event in moment.step.events:
        in_heap = not moment.heap.is_global(event.address)
        if event.kind == BREAK and event.change or event.kind == STORE and in_heap:
            break
        if event.kind == LOAD:
            loads.append(event)
    return loads


def looks_at(holes: list[int], moment: Moment) -> list[Event]:
    """The search's loads of their sizes and flags."""
    numbers = [each for each in moment.heap.layout.fields if each.kind != "pointer"]
    cells = {header + each.offset for header in holes for each in numbers}
    return [each for each in search_of(moment) if each.address in cells]
