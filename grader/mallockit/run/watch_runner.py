"""Plays traces against an instrumented library, and records what it does."""

from dataclasses import dataclass, field
from typing import NamedTuple

from mallockit.model.design import Terms
from mallockit.model.trace import Call, Trace
from mallockit.run.judgement import Stop
from mallockit.run.observed import Run, heap_start
from mallockit.run.trace_runner import Runner, words_of

# As in harness/watch/journal.h and harness/trace/log.h.
PHASE, BLOCK, LOAD, STORE, BREAK = range(5)
_IN_CALL, _IN_STATISTICS = 1, 2
_MOST_EVENTS = 200_000
_LARGEST_ACCESS = 8

# The recorder ends an endless loop by counting; this is for a call that sleeps.
_LIMIT_MS = 150


class Event(NamedTuple):
    kind: int
    code: int  # an offset in the library
    caller: int
    address: int
    size: int
    value: int

    @property
    def change(self) -> int:
        """What a move of the break asked for."""
        return self.address - (self.address >> 63 << 64)


@dataclass
class Step:
    """One call. Addresses are the process's own."""

    index: int  # -1 is the time before the first call
    call: Call
    events: list[Event] = field(default_factory=list)
    asking: list[Event] = field(default_factory=list)  # the statistics, afterwards
    printed: str = ""
    returned: bool = False
    pointer: int | None = None


@dataclass(frozen=True)
class Recording:
    run: Run
    steps: list[Step]  # up to the last call that was begun
    heap_start: int = 0
    library_base: int = 0
    is_whole: bool = False


class WatchRunner(Runner):
    def try_out(self, trace: Trace, terms: Terms) -> Run:
        """With its holes, and no recording."""
        request = f"count 0 0 {_LIMIT_MS} 1 {len(trace)} {words_of(trace)}"
        return self._run_of(self._answer(request, terms), trace, terms, False)

    def watch(
        self,
        trace: Trace,
        terms: Terms,
        *,
        statistics: bool = False,
        fresh: bool = False,
        detail_from: int = -1,
    ) -> Recording:
        """Before call `detail_from`, only stores and moves of the break are kept.

        Only a fresh process keeps its prints and its stack.
        """
        answer = self._answer(
            f"watch {detail_from + 1} {statistics:d} {fresh:d} {_LIMIT_MS} 1 "
            f"{len(trace)} {words_of(trace)}",
            terms,
        )
        run = self._run_of(answer, trace, terms, statistics)
        if isinstance(answer, Stop):
            return Recording(run, [])
        start = heap_start(trace, self._library.bits)
        steps = _steps(run, answer["events"], start)
        for number, text in answer.get("prints", ()):
            if number < len(steps):
                steps[number].printed += bytes(text).decode(errors="replace")
        is_whole = len(answer["events"]) < len(Event._fields) * _MOST_EVENTS
        return Recording(run, steps, start, answer["base"], is_whole)


def _steps(run: Run, numbers: list[int], start: int) -> list[Step]:
    steps = [Step(-1, Call("init"), returned=True)]
    events = steps[0].events
    for event in map(Event._make, zip(*[iter(numbers)] * len(Event._fields))):
        if event.kind != PHASE:
            if event.size <= _LARGEST_ACCESS:  # or the library has scribbled on it
                events.append(event)
            continue
        is_inside = event.size in (_IN_CALL, _IN_STATISTICS)
        while is_inside and len(steps) <= min(event.address, len(run.trace)):
            steps.append(Step(len(steps) - 1, run.trace[len(steps) - 1]))
        events = steps[-1].asking if event.size == _IN_STATISTICS else steps[-1].events
    for step, offset in zip(steps[1:], run.addresses):
        step.returned = True
        step.pointer = None if offset is None else (start + offset) % 2**64
    return steps
