"""Which checks the judge's findings in the timed runs cost. See docs/workloads.md."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mallockit.model.result import CheckResult, WorkloadFault, WorkloadResult
from mallockit.model.rubric import Rubric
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


def broken_rule(run: WorkloadResult, rubric: Rubric) -> str | None:
    """A rule that this run broke, and that is more than advice under the rubric."""
    for fault in _without_echoes(run.faults):
        if rubric.points.get(fault.check) or not rubric.assignment.is_advice(
            fault.check
        ):
            return fault.check
    return None


def with_workload_faults(
    checks: Sequence[CheckResult], runs: Sequence[WorkloadResult], rubric: Rubric
) -> list[CheckResult]:
    """The checks, with those failed that held only until the workloads."""

    def is_broken(check: CheckResult) -> bool:
        is_advice = rubric.assignment.is_advice(check.id)
        return check.status == "fail" or (is_advice and check.status == "advice")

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
