"""Turns what a run reported into a row of the table, with its survey."""

import signal
from collections.abc import Iterator
from dataclasses import replace

from mallockit.build import Library
from mallockit.confine.limits import LIMIT_NAMES
from mallockit.explain.messages import message
from mallockit.grading.workload_faults import is_lasting
from mallockit.model.policies import Policy
from mallockit.model.result import (
    Sample,
    Survey,
    WorkloadFault,
    WorkloadResult,
    WorkloadStatus,
)
from mallockit.model.rubric import Rubric
from mallockit.run.workload_runner import Reading, WorkloadEnding, WorkloadRequest

_BAD_BLOCKS = {
    "null": "returned null",
    "overlap": "returned blocks that overlap",
    "cut off": "lowered the break into a block that was in use",
    "outside": "returned a block outside the memory taken from sbrk",
}


def row_of(
    request: WorkloadRequest, ending: WorkloadEnding, library: Library, rubric: Rubric
) -> WorkloadResult:
    row = request.row(*_verdict(request, ending, rubric))
    row.iterations = int(ending.iterations)
    if row.status != "crash":  # on a corrupt heap the other rules say nothing
        row.faults = list(_faults(request, ending, library))
    if row.status not in ("ok", "timeout"):
        return row
    if not library.assignment.functions.statistics:
        ending = replace(ending, readings=list(map(_as_measured, ending.readings)))
    row.seconds = ending.seconds
    if row.status == "ok":
        row.survey = _survey(request, ending, library)
        row.utilisation = round(ending.peak_live_bytes / ending.peak_heap_bytes, 6)
        calls = request.workload.calls_per_iteration * request.iterations
        row.calls_per_second = round(calls / row.seconds) if row.seconds else None
    for reading in (each for each in ending.readings if each.for_table):
        row.measured_fragmentation = _complement(reading.live_bytes, reading.heap_bytes)
        row.fragmentation = _fragmentation(reading, library)
        fault = _statistics_fault(reading, library, request.policy)
        row.message = f"{row.message} {fault}".strip()
        if reading.answer == "given" and library.edition == "classic":
            row.segment_bytes, row.free_bytes = reading.values
        elif reading.answer == "given":
            row.largest_free_bytes, row.free_bytes = reading.values
    return row


def _faults(
    request: WorkloadRequest, ending: WorkloadEnding, library: Library
) -> Iterator[WorkloadFault]:
    if request.terms is None:
        return

    def found(iterations: float, text: str) -> str:
        latest = min(int(iterations) + 1, request.iterations)
        return (
            f"{text} Only the {request.workload.id} workload showed this, by iteration "
            f"{latest} of {request.iterations}, so test a fix with `grade`."
        )

    judgement = ending.judgement
    earlier: list[str] = []
    for finding, iterations in zip(judgement.findings, judgement.found_after):
        if finding.check != "blocks":  # here, that is memory running out
            text = found(iterations, message(finding, request.terms))
            lasting = is_lasting(finding.check, earlier, judgement.still_working)
            yield WorkloadFault(finding.check, text, lasting)
            earlier.append(finding.check)
    for reading in ending.readings:
        # One that was slow, or that something else killed, is no fault.
        died = reading.answer in ("signal", "exit") and reading.code != signal.SIGKILL
        if reading.for_table and died:
            name = library.names(request.policy).statistics[reading.called]
            text = f"{name} {_death(reading.answer, reading.code)}."
            yield WorkloadFault("accounting", found(reading.iterations, text))


def _as_measured(reading: Reading) -> Reading:
    """With the grader's own figures, for an assignment that has no statistics."""
    heap = reading.heap_bytes
    return replace(reading, answer="given", values=[heap, heap - reading.live_bytes])


def _survey(
    request: WorkloadRequest, ending: WorkloadEnding, library: Library
) -> Survey:
    samples = [
        Sample(
            progress=round(reading.iterations / request.iterations, 6),
            fragmentation=_fragmentation(reading, library),
            holes=reading.holes,
        )
        for reading in ending.readings
    ]
    return Survey(samples, ending.hole_sizes)


def _verdict(
    request: WorkloadRequest, ending: WorkloadEnding, rubric: Rubric
) -> tuple[WorkloadStatus, str]:
    if ending.cause == "ok":
        return "ok", ""
    if ending.load_error:
        return "crash", f"The library could not be loaded: {ending.load_error}"
    when = "during set-up"
    if ending.set_up:
        when = f"after {int(ending.iterations)} of {request.iterations} iterations"
    if ending.cause == "timeout":
        limit = f"{rubric.workload_seconds:g} s"
        return "timeout", f"Stopped at the time limit of {limit}, {when}."
    if ending.cause == "hang":
        return "crash", f"A call never returned, {when}. Look for a cycle in a list."
    if ending.out_of_memory and ending.cause != "overlap":
        return "skip", (
            f"Stopped at the memory limit of {rubric.memory_mb} MB, {when}. A heap "
            "that keeps growing is not reusing or merging its holes."
        )
    if ending.cause in _BAD_BLOCKS:
        fault = _BAD_BLOCKS[ending.cause]
        return "crash", f"The allocator {fault}; this was found {when}."
    return "crash", f"The allocator {_death(ending.cause, ending.code)} {when}."


def _death(cause: str, code: int) -> str:
    if cause == "exit":
        return f"called exit({code})"
    if cause == "hang":
        return "hung"
    if cause in LIMIT_NAMES:
        return f"passed the limit on {LIMIT_NAMES[cause]}"
    names = {member.value: member.name for member in signal.Signals}
    return f"crashed with {names.get(code, f'signal {code}')}"


def _statistics_fault(reading: Reading, library: Library, policy: Policy) -> str:
    names = library.names(policy).statistics
    if not names:
        return ""
    if missing := library.missing_statistics(policy):
        fault = f"the library has no {' or '.join(missing)}"
    elif reading.answer != "given":
        fault = f"{names[reading.called]} {_death(reading.answer, reading.code)}"
    elif _fragmentation(reading, library) is None:
        fault = f"{names[0]} returned 0"
    else:
        return ""
    return f"No fragmentation: {fault}."


def _fragmentation(reading: Reading, library: Library) -> float | None:
    """As the hand-in's edition of the course defines it."""
    if reading.answer != "given":
        return None
    size, free = reading.values
    if library.edition == "largest-free":
        return _complement(size, free) if free else 0.0
    return round(free / size, 6) if size else None


def _complement(part: int, whole: int) -> float:
    return round(1 - part / whole, 6)
