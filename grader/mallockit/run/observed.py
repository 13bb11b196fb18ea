"""What happened when a trace ran. Addresses count from the start of the heap."""

import signal
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from mallockit.model.design import Terms
from mallockit.model.trace import Call, Trace
from mallockit.run.judgement import (
    Finding,
    Judgement,
    Phase,
    Span,
    Stop,
    judgement_from,
)

# As in harness/trace/private_heap.h and log.h.
_HEAP_STARTS = {64: (0x1040000000, 0x10C0000000), 32: (0x60000000, 0xA0000000)}
_PHASES: tuple[Phase, ...] = ("loading", "call", "statistics", "between calls")
_DAMAGE = {1: "damage", 2: "not copied", 3: "not zero"}


@dataclass(frozen=True)
class Run:
    """`addresses` has an entry for each call that returned.

    `breaks` has one more, first, for the time before any call.
    """

    trace: Trace
    terms: Terms
    addresses: list[int | None]
    breaks: list[int]
    judgement: Judgement
    with_statistics: bool = False
    stop: Stop | None = None
    holes: list[Span] = field(default_factory=list)  # at the end, if asked for
    reading: list[int] = field(default_factory=list)  # the statistics, likewise

    @property
    def findings(self) -> list[Finding]:
        return self.judgement.findings

    @property
    def corruption(self) -> Finding | None:
        """The finding against `blocks`, which ends a run."""
        return next((each for each in self.findings if each.check == "blocks"), None)


class Suspect(NamedTuple):
    trace: Trace
    with_statistics: bool


class Search(NamedTuple):
    """What came of many random traces."""

    suspects: list[Suspect]  # some that seemed to go wrong
    shown: frozenset[str]  # by the others


def heap_start(trace: Trace, bits: int = 64) -> int:
    return _HEAP_STARTS[bits][trace[:1] == (Call("high"),)]


def run_from(answer: dict[str, Any], trace: Trace, terms: Terms, asked: bool) -> Run:
    breaks: list[int] = []
    for size, steps in answer["breaks"]:
        breaks += [size] * steps
    judgement, stop = judgement_from(answer), _stop_from(answer)
    run = Run(trace, terms, answer["addresses"], breaks, judgement, asked, stop)
    run.holes.extend((start, end) for start, end in answer["holes"])
    run.reading.extend(answer.get("reading", ()))
    if run.corruption:
        return run
    ending = _damage(answer, run) or stop and _stopped(run, stop, answer["steps"] > 0)
    if ending:
        situations = frozenset(answer["situations"])
        run.findings.append(replace(ending, situations=situations))
    return run


def lost_run(trace: Trace, terms: Terms, stop: Stop) -> Run:
    """A run of which nothing is known, since it took the runner with it."""
    run = Run(trace, terms, [], [0], Judgement([], frozenset(), frozenset()), stop=stop)
    run.findings.append(_stopped(run, stop, began=True))
    return run


def _damage(answer: dict[str, Any], run: Run) -> Finding | None:
    made_by, index = answer["damaged_call"], len(run.addresses) - 1
    if answer["damage"] not in _DAMAGE or not 0 <= made_by <= index:
        return None
    block = run.trace[made_by]
    facts = {
        "other_id": -2 if block.op == "sbrk" else block.id,
        "other_start": run.addresses[made_by] or 0,
        "other_size": block.size,
        "offset": answer["damaged_offset"],
    }
    return Finding("blocks", _DAMAGE[answer["damage"]], index, run.trace[index], facts)


def _stopped(run: Run, stop: Stop, began: bool) -> Finding:
    index = min(len(run.addresses), len(run.trace) - 1) if began else -1
    check = "accounting" if stop.phase == "statistics" else "blocks"
    call = run.trace[index] if index >= 0 else Call("init")
    return Finding(check, stop.kind, index, call, stop=stop)


def _stop_from(answer: dict[str, Any]) -> Stop | None:
    if answer["phase"] == len(_PHASES):  # finished
        return None
    if answer["hung"]:
        stop = Stop("hang", "hang")
    elif answer["signal"]:
        names = {known.value: known.name for known in signal.Signals}
        stop = Stop("signal", names.get(answer["signal"], "a signal"))
    else:
        stop = Stop("exit", f"exit({answer['exit']})")
    return replace(
        stop,
        phase=_PHASES[answer["phase"] % len(_PHASES)],
        frames=tuple(answer["frames"]),
        output=bytes(answer["output"]).decode(errors="replace"),
    )
