"""Judges one trace of the user's own, and keeps every step for the viewer."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from mallockit.build import Library
from mallockit.checks.examine import Evidence
from mallockit.checks.trials import attributed, misalignment
from mallockit.explain.failure import explained
from mallockit.explain.picture import picture
from mallockit.explain.traits import describe_design
from mallockit.grading.verdicts import examiner_for
from mallockit.model.policies import POLICY_NAMES, Policy
from mallockit.model.result import CheckResult, Region
from mallockit.model.rubric import Rubric
from mallockit.model.trace import REQUESTS, Call, Trace
from mallockit.run.observed import Run
from mallockit.run.progress import Progress
from mallockit.run.trace_runner import Runner, seconds_for


class Step(NamedTuple):
    address: int | None  # of the pointer, from the start of the heap
    footprint: int
    heap_bytes: int


@dataclass(frozen=True)
class Replay:
    run: Run
    design: str
    heap: list[Region]  # at the failure, or at the end
    failure: CheckResult | None = None
    failed_at: int | None = None  # an index into the trace
    film: dict[str, Any] = field(default_factory=dict)  # for the viewer, if asked for

    @property
    def policy(self) -> Policy:
        return self.run.terms.policy

    @cached_property
    def steps(self) -> list[Step]:
        """One for each call that returned."""
        run = self.run

        def footprint(call: Call) -> int:
            return (
                run.terms.design.least(call.size) if call.op in REQUESTS else call.size
            )

        return [
            Step(address, 0 if address is None else footprint(call), heap_bytes)
            for call, address, heap_bytes in zip(
                run.trace, run.addresses, run.breaks[1:]
            )
        ]


def replay(
    library: Library, policy: Policy, trace: Trace, rubric: Rubric, shown: bool = False
) -> Replay:
    """`shown` is whether to show the progress of a long trace."""
    seconds = seconds_for(len(trace))
    progress = Progress(POLICY_NAMES[policy], shown)
    with Runner(library, policy, rubric.memory_mb, seconds) as runner:
        runner.always_fresh = True
        runner.on_progress = lambda calls: progress.say(f"{calls}/{len(trace)} calls")
        examiner = examiner_for(runner, library, policy, rubric)
        design = describe_design(examiner, misplaces=True)
        # With no allowance for a fault that the examiner knows of.
        terms = examiner.as_measured
        run = runner.run(trace, terms, statistics=examiner.has_statistics, holes=True)
        found = [attributed(each, examiner) for each in examiner.evidence_in(run)]
        if found:  # the statistics may have cut the run short
            run = runner.run(trace, terms, holes=True)
        if rubric.points.get("alignment") and (finding := misalignment(run)):
            found.append(Evidence(finding, run))
        if not found:
            progress.clear()
            return Replay(run, design, picture(run, runner))
        first = min(found, key=lambda each: _urgency(each, trace))
        failure = explained(
            first, examiner, library, rubric, seconds=rubric.build_seconds
        )
    progress.clear()
    if rubric.assignment.is_advice(failure.id) and not rubric.points.get(failure.id):
        failure.status = "advice"
    return Replay(run, design, failure.heap, failure, _failed_at(first, trace))


def _urgency(evidence: Evidence, trace: Trace) -> tuple[bool, int]:
    """Students write the statistics last, so those must hide no other failure."""
    minor = evidence.finding.check in ("accounting", "alignment")
    return minor, _failed_at(evidence, trace)


def _failed_at(evidence: Evidence, trace: Trace) -> int:
    """The evidence may go on with calls of the grader's own, which prove a loss."""
    shared = 0
    for ours, theirs in zip(evidence.trace, trace):
        if ours != theirs:
            break
        shared += 1
    return max(min(evidence.finding.index, shared, len(trace) - 1), 0)
