"""The allocator's own heap after every store, for the viewer to step through."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from mallockit.base.text import printable
from mallockit.build import Library
from mallockit.build.instrumented import Unwatchable
from mallockit.explain.debug_info.program import Program
from mallockit.explain.debug_info.types import Field
from mallockit.explain.inside.drawing import draw
from mallockit.explain.inside.heap import NEAR, Heap, Survey
from mallockit.explain.inspection import MOST_CALLS, Inspector
from mallockit.model.result import OwnHeap
from mallockit.model.rubric import Rubric
from mallockit.run.observed import Run
from mallockit.run.watch_runner import BREAK, STORE, Event, Recording, Step

_FILMED_CALLS = 100
_MOST_STORES = 40  # of one call
_MOST_SOURCE_LINES = 3000

Frame = dict[str, Any]


def film(
    library: Library, run: Run, failed_at: int | None, rubric: Rubric
) -> dict[str, Any]:
    """The first calls, or those that lead to the failure; or why there are none."""
    if not rubric.second_build:
        return {"absent": "The rubric turns the second build off."}
    end = _FILMED_CALLS
    if failed_at is not None and failed_at < MOST_CALLS:
        end = max(end, failed_at + 1)
    trace = run.trace[:end]
    try:
        inspector = Inspector(library, rubric, rubric.build_seconds)
        with inspector.runner(run.terms) as runner:
            recording = runner.watch(trace, run.terms, fresh=True, detail_from=end)
            if not recording.is_whole:
                raise Unwatchable("did more than can be recorded")
            if recording.run.addresses != run.addresses[:end]:
                raise Unwatchable("behaves differently")
            layout, _ = inspector.sample(runner, recording)
    except Unwatchable as reason:
        return {"absent": f"The unoptimised second build {reason}."}
    program, first = inspector.program, end - _FILMED_CALLS
    camera = _Camera(program, recording, Heap(recording, layout, program.types.globals))
    calls = list(camera.calls(first))
    files = {frame["file"] for call in calls for frame in call["frames"]} - {""}
    return {
        "first": first if first else -1,
        "struct": layout.name,
        "calls": calls,
        "rows": camera.rows,
        "files": {f: program.source(f)[:_MOST_SOURCE_LINES] for f in sorted(files)},
    }


class _Camera:
    def __init__(self, program: Program, recording: Recording, heap: Heap) -> None:
        self._program, self._recording, self._heap = program, recording, heap
        self.rows: list[dict[str, Any]] = []  # most frames share most of theirs
        self._numbers: dict[str, int] = {}

    def calls(self, first: int) -> Iterator[dict[str, Any]]:
        heap = self._heap
        for step in self._recording.steps:
            if step.index < first and first:
                heap.play(step)
            else:
                frames = list(self._frames(step))
                yield {"frames": frames, "printed": printable(step.printed)}
            heap.hand_over(step)

    def _frames(self, step: Step) -> Iterator[Frame]:
        """One for each store and each move of the break; then one for the end."""
        heap, before = self._heap, self._heap.survey()
        ahead = heap.copy()
        ahead.play(step)
        after, headers, shown = ahead.survey(), set(before.spans), 0
        heap.begin(step)
        for event in step.events:
            old = heap.word(event.address, event.size) if event.kind == STORE else None
            heap.apply(event, step.index)
            is_change = event.kind == STORE or event.kind == BREAK and event.change
            if is_change and event.code and shown < _MOST_STORES:
                owner = heap.owner(event.address, before, after)
                headers |= {owner[0]} if owner and event.kind == STORE else set()
                survey = heap.survey(tuple(headers))
                shown += 1
                yield self._store(event, old, owner, survey)
        heap.finish(step)
        marked = ((step.pointer or 0) - heap.layout.header,) if step.pointer else ()
        text = "" if step.returned else "The call never returned."
        yield self._frame(draw(heap, after, "", marked), text)

    def _store(
        self,
        event: Event,
        old: int | None,
        owner: tuple[int, Field] | None,
        survey: Survey,
    ) -> Frame:
        heap = self._heap
        changed: dict[str, object] = {}
        if event.kind == BREAK:
            text = f"sbrk({event.change}) " + (
                f"moves the break to {heap.at(heap.end)}"
                if event.size
                else "is refused"
            )
            changed = {"break": True}
        else:
            variable = heap.variables.get(event.address)
            member = variable or (owner[1] if owner else Field("", 0, event.size))
            was = heap.shown(
                member, member.within(old) if old else 0 if variable else old
            )
            now = heap.shown(member, member.within(event.value))
            name = heap.name_of(event.address, survey).replace("`", "")
            text = f"{name}: {was} \N{RIGHTWARDS ARROW} {now}"
            if variable:
                changed = {"variable": variable.name}
            elif owner and heap.layout.name:
                changed = {"start": owner[0] - heap.start, "field": member.name}
            elif abs(event.address - heap.start) < NEAR:
                changed = {"field": f"[{event.address - heap.start}]"}
        own = draw(heap, survey, "", (owner[0],) if owner else ())
        place = self._program.place_of(event)
        where = {"file": place.file, "line": place.line} if place else {}
        return self._frame(own, text) | where | {"changed": changed}

    def _frame(self, own: OwnHeap, text: str) -> Frame:
        numbers = []
        for row in own.rows:
            row = replace(row, marked=False)
            number = self._numbers.setdefault(repr(row), len(self.rows))
            if number == len(self.rows):
                self.rows.append(asdict(row))
            numbers.append(number)
        frame = {"text": text, "rows": numbers, "variables": own.variables}
        return frame | {"file": "", "line": 0, "changed": {}}
