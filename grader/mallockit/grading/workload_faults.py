"""Which checks the judge's findings in the timed runs cost. See docs/workloads.md."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mallockit.model.result import CheckResult, WorkloadFault, WorkloadResult
from mallockit.model.rubric import Rubric
from mallockit.model.trace import REQUESTS
from mallockit.run.judgement import SPACE_CHECKS


def is_lasting(
    check: str, earlier: Sequence[str], still_working: Sequence[str]
) -> bool:
    """Whether a finding on a space rule can be no echo of another rule's fault.

    Once an allocator has lost space, the judge's holes are no longer its holes, and
    the other space rules seem broken now and then too.
    """
    if check not in SPACE_CHECKS:
        return False
    is_first = not any(each in SPACE_CHECKS for each in earlier)
    # The hole of a `reuse` finding was neither split nor merged.
    return check not in still_working or (is_first and check == "reuse")


def forfeit_of(
    run: WorkloadResult, checks: Sequence[CheckResult], rubric: Rubric
) -> str:
    """Why this run's figures are not to be trusted, or nothing."""
    if function := _failed_function(run, checks, rubric):
        return f"the run calls {function}, and that check fails"
    for rule in (fault.check for fault in _without_echoes(run.faults)):
        if rubric.points.get(rule) or not rubric.assignment.is_advice(rule):
            return f"the run broke `{rule}`"
    return ""


def _failed_function(
    run: WorkloadResult, checks: Sequence[CheckResult], rubric: Rubric
) -> str | None:
    """realloc or calloc, if the run calls it and its own check has failed."""
    failed = {c.id for c in checks if (c.policy, c.status) == (run.policy, "fail")}
    workload = rubric.workloads.get(run.id)
    for op, function in REQUESTS.items():
        if function in failed and workload and any(c.op == op for c in workload.trace):
            return function
    return None


def with_workload_faults(
    checks: Sequence[CheckResult], runs: Sequence[WorkloadResult], rubric: Rubric
) -> list[CheckResult]:
    """The checks, with those failed that held only until the workloads."""

    def is_broken(check: CheckResult) -> bool:
        is_advice = rubric.assignment.is_advice(check.id)
        return check.status == "fail" or (is_advice and check.status == "advice")

    runs = [run for run in runs if not _failed_function(run, checks, rubric)]
    results = []
    for check in checks:
        failed = {c.id for c in checks if c.policy == check.policy and is_broken(c)}
        charged = _charged(failed, [run for run in runs if run.policy == check.policy])
        fault = next((each for each in charged if each.check == check.id), None)
        if fault and check.status not in ("fail", "error"):
            check = replace(check, status="fail", message=fault.message)
        results.append(check)
    return results


def _charged(failed: set[str], runs: list[WorkloadResult]) -> list[WorkloadFault]:
    """One slip costs one check, so each kind of fault excuses those after it."""
    if crashes := list(_crashes(runs)):
        return crashes
    if failed & {"blocks", *SPACE_CHECKS}:
        return []
    return _without_echoes([fault for run in runs for fault in run.faults])


def _without_echoes(faults: list[WorkloadFault]) -> list[WorkloadFault]:
    if space := [fault for fault in faults if fault.check in SPACE_CHECKS]:
        return [fault for fault in space if fault.lasting] or space[:1]
    return faults


def _crashes(runs: list[WorkloadResult]) -> Iterator[WorkloadFault]:
    for run in runs:
        if run.status == "crash":
            message = f"The {run.id} workload crashed. {run.message}"
            yield WorkloadFault("blocks", message.strip())
