"""Follows a recording call by call, and gathers its clues."""

from collections.abc import Iterator
from dataclasses import dataclass

from mallockit.explain.inside.accesses import Accesses, notable
from mallockit.explain.inside.clue import Clue, Key
from mallockit.explain.inside.heap import Heap, Survey
from mallockit.explain.inside.structure import Structure
from mallockit.run.watch_runner import BLOCK, Recording, Step

EXAMINED_CALLS = 40  # of a long trace, the last


@dataclass(frozen=True)
class Moment:
    """Just after a call. The heap is shared, and changes with the next one."""

    step: Step
    heap: Heap
    before: Survey
    after: Survey
    clues: list[Clue]


def moments(recording: Recording, heap: Heap) -> Iterator[Moment]:
    run, survey = recording.run, Survey()
    first = len(recording.steps) - 1 - EXAMINED_CALLS
    for step in recording.steps:
        heap.begin(step)
        accesses = []
        for event in (*step.events, *step.asking):
            if event.kind != BLOCK:
                if step.index >= first and (access := notable(event, heap)):
                    accesses.append(access)
                heap.apply(event, step.index)
        heap.finish(step)
        if step.index >= first - 1:
            before, survey = survey, heap.survey()
            finder = Accesses(heap, before, survey, step)
            clues = list(finder.clues(accesses))
            if step.returned:
                clues += Structure(heap, survey, step, run.terms).clues()
            if step is recording.steps[-1] and run.stop:
                if run.stop.cause in ("SIGSEGV", "SIGBUS"):
                    clues += filter(
                        None, [finder.bad_address(step.asking or step.events)]
                    )
            if step.index >= first:
                yield Moment(step, heap, before, survey, clues)
        heap.hand_over(step)


def first_calls(recording: Recording, heap: Heap) -> dict[Key, int]:
    """For each kind of clue, the call in which it first shows."""
    found: dict[Key, int] = {}
    for moment in moments(recording, heap):
        for clue in moment.clues:
            found.setdefault(clue.key, clue.call)
    return found
