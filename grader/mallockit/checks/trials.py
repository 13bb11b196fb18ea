"""The checks on unusual calls, such as freeing a null pointer.

A fault is such a check's if the same trace is sound without those calls.
"""

from dataclasses import dataclass

from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.scenarios.unusual import UNUSUAL_TRACES
from mallockit.checks.shrink import shrink
from mallockit.model.trace import NULL_ID, REQUESTS, Call, Trace
from mallockit.run.judgement import Finding
from mallockit.run.observed import Run

_HUGE = 1 << 62
_SURE_HEAP = 1 << 28  # as in judge/rules/blocks.h
_CHECK_ON = {"sbrk": "shared-break", "limit": "out-of-memory", "dirty": "dirty-memory"}


@dataclass(frozen=True)
class Trial:
    judged: bool  # false if another fault got in the way
    evidence: Evidence | None = None


def try_check(check: str, examiner: Examiner, *, scored: bool) -> Trial:
    """Runs the traces of one such check.

    Most hand-ins get advice, so only a scored check is worth the time that it
    takes to shrink its trace.
    """

    def attempt(trace: Trace) -> Evidence | None:
        run = examiner.run(trace)
        if check == "alignment":
            finding = misalignment(run)
            return Evidence(finding, run) if finding else None
        found = (attributed(Evidence(each, run), examiner) for each in run.findings)
        return next((each for each in found if each.finding.check == check), None)

    judged = False
    for trace in UNUSUAL_TRACES[check]:
        if examiner.runner.exhausted:
            break
        if evidence := attempt(trace):
            return Trial(True, shrink(evidence, attempt) if scored else evidence)
        judged = judged or not examiner.run(trace).corruption
    return Trial(judged)


def attributed(evidence: Evidence, examiner: Examiner) -> Evidence:
    """Charged to the check on its last unusual call, if it needs such a call."""
    checks = [check for call in evidence.trace if (check := _check_on(call))]
    if not checks:
        return evidence
    run = evidence.run
    usual = tuple(call for call in evidence.trace if not _check_on(call))
    without = examiner.runner.run(usual, run.terms, statistics=run.with_statistics)
    if without.corruption or evidence.finding.check != "blocks" and without.findings:
        return evidence
    return evidence.charged_to(checks[-1])


def _check_on(call: Call) -> str | None:
    if call.op in REQUESTS and call.size >= _SURE_HEAP:
        return "huge-request" if call.size >= _HUGE else "out-of-memory"
    return "null-free" if call == Call("f", NULL_ID) else _CHECK_ON.get(call.op)


def misalignment(run: Run) -> Finding | None:
    for index, (call, address) in enumerate(zip(run.trace, run.addresses)):
        if address and address % run.terms.assignment.alignment and call.op in REQUESTS:
            return Finding("alignment", "alignment", index, call, {"address": address})
    return None
