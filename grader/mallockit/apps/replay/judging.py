"""Judges one trace of the user's own, and keeps every step for the viewer."""

from dataclasses import dataclass, replace

from mallockit.build import Library
from mallockit.checks.advice import misalignment
from mallockit.checks.design import Rules
from mallockit.checks.examine import Evidence, Examiner
from mallockit.explain.failure import explained
from mallockit.explain.picture import picture
from mallockit.explain.traits import describe_design
from mallockit.grading.verdicts import examiner_for
from mallockit.model.checks import ADVICE_CHECKS
from mallockit.model.policies import Policy
from mallockit.model.result import CheckResult, Region
from mallockit.model.rubric import Rubric
from mallockit.model.trace import Call, Trace
from mallockit.run.observed import Run
from mallockit.run.trace_runner import Runner


@dataclass(frozen=True)
class Step:
    address: int | None  # of the pointer, from the start of the heap
    footprint: int
    heap_bytes: int


@dataclass(frozen=True)
class Replay:
    policy: Policy
    design: str
    steps: list[Step]  # one for each call that returned
    heap: list[Region]  # at the failure, or at the end
    failure: CheckResult | None = None
    failed_at: int | None = None  # an index into the trace


def replay(library: Library, policy: Policy, trace: Trace, rubric: Rubric) -> Replay:
    rules = Rules(policy, library.edition, rubric.split_threshold)
    with Runner(library, policy, rubric.memory_mb) as runner:
        runner.always_fresh = True
        examiner = examiner_for(runner, library, rules)
        found = examiner.examine_as_measured(trace)
        run = runner.run(trace)
        if rubric.points.get("alignment") and (finding := misalignment(run)):
            found.append(Evidence(finding, run, examiner.design))
        result = Replay(
            policy,
            describe_design(examiner, misplaces=True),
            _steps(run, examiner),
            picture(run, examiner.design, rules),
        )
        if not found:
            return result
        first = min(found, key=lambda each: _urgency(each, trace))
        failure = explained(first, examiner, library)
    if failure.id in ADVICE_CHECKS and not rubric.points.get(failure.id):
        failure.status = "advice"
    return replace(
        result, heap=failure.heap, failure=failure, failed_at=_failed_at(first, trace)
    )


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


def _steps(run: Run, examiner: Examiner) -> list[Step]:
    def footprint(call: Call) -> int:
        return examiner.design.least(call.size) if call.op == "a" else call.size

    return [
        Step(
            address,
            0 if address is None else footprint(call),
            run.breaks[index + 1],
        )
        for index, (call, address) in enumerate(zip(run.trace, run.addresses))
    ]
