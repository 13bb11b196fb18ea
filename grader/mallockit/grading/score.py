"""Findings and a rubric give points. Scoring a scored result again is safe."""

from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal

from mallockit.grading.workload_faults import forfeit_of, with_workload_faults
from mallockit.model.result import CheckResult, Result, WorkloadResult
from mallockit.model.rubric import Rubric, Scale

_NOTHING = Decimal(0)


def exact(points: float) -> Decimal:
    """Stored points as the decimal number that they stand for."""
    return Decimal(str(points))


def stored(points: Decimal) -> float:
    """Points as JSON holds them: 7, and not 7.0."""
    return int(points) if points == int(points) else float(points)


def score(result: Result, rubric: Rubric) -> Result:
    """A copy with points for the checks and runs that it holds."""
    checks = with_workload_faults(result.checks, result.workloads, rubric)
    # An allocator that corrupts memory can be as fast and as tight as it likes.
    sound = {c.policy for c in checks if c.id == "blocks" and _holds(c)}
    is_advice = rubric.assignment.is_advice
    failing = {c.policy for c in checks if c.status == "fail" and not is_advice(c.id)}
    checks = [_scored_check(c, rubric, c.policy in sound - failing) for c in checks]
    runs = [
        _scored_run(run, checks, rubric, sound=run.policy in sound, quick=result.quick)
        for run in result.workloads
    ]
    parts: list[CheckResult | WorkloadResult] = [*checks, *runs]
    withheld = any(part.status == "error" for part in parts)
    return replace(
        result,
        checks=checks,
        workloads=runs,
        with_rates=rubric.shows_rates,
        own_workloads=rubric.own_workloads,
        score=None if withheld else _total([part.points for part in parts]),
        max_score=_total([part.max_points for part in parts]),
    )


def exit_status(result: Result) -> int:
    """0: all scored checks pass. 1: the hand-in has a fault. 2: the grader has."""
    if result.score is None:
        return 2
    return int(any(_costs(check) for check in result.checks))


def _costs(check: CheckResult) -> bool:
    return check.status == "fail" or check.points < check.max_points


def _holds(check: CheckResult) -> bool:
    # On a scored check, advice means that the evidence was too weak to accuse.
    return check.status in ("pass", "advice")


def _total(points: list[float]) -> float:
    return stored(sum(map(exact, points), _NOTHING))


def _scored_check(check: CheckResult, rubric: Rubric, faultless: bool) -> CheckResult:
    """Where no check failed, a lack of evidence is not the student's doing."""
    most = rubric.points.get(check.id, _NOTHING)
    if rubric.assignment.is_advice(check.id) and check.status in ("advice", "fail"):
        check = replace(check, status="fail" if most else "advice")
    earned = most if _holds(check) or faultless and check.status == "skip" else _NOTHING
    return replace(check, points=stored(earned), max_points=stored(most))


def _scored_run(
    run: WorkloadResult,
    checks: list[CheckResult],
    rubric: Rubric,
    *,
    sound: bool,
    quick: bool,
) -> WorkloadResult:
    run = replace(run, points=0, max_points=stored(rubric.run_points), forfeit="")
    if run.status != "ok" or not rubric.run_points:
        return run
    if not sound:
        return replace(run, forfeit="It earns no points, since `blocks` does not hold.")
    earned = rubric.finish_points
    if rubric.run_points > earned and (cause := forfeit_of(run, checks, rubric)):
        forfeit = f"Its figures earn no points, since {cause}."
        return replace(run, points=stored(earned), forfeit=forfeit)
    try:
        return replace(run, points=stored(earned + _for_figures(run, rubric, quick)))
    except _Unmeasured as figure:
        message = (
            f"This run has no {figure}, which the rubric gives points for; "
            "grade it again with this rubric."
        )
        return replace(run, status="error", message=message)


class _Unmeasured(Exception):
    """A stored run lacks this figure, since its rubric did not need it."""


def _for_figures(run: WorkloadResult, rubric: Rubric, quick: bool) -> Decimal:
    workload = rubric.workloads.get(run.id)
    recorded = workload.textbook_fragmentation(run.policy, quick) if workload else None
    textbook = recorded or run.textbook_fragmentation
    if rubric.fragmentation.points and not textbook:
        raise _Unmeasured("textbook fragmentation")
    if rubric.utilisation.points and run.utilisation is None:
        raise _Unmeasured("utilisation")
    return (
        _on_scale(rubric.fragmentation, run.measured_fragmentation, textbook)
        + _on_scale(rubric.utilisation, run.utilisation, 1)
        + _on_scale(rubric.time, run.seconds, run.textbook_seconds)
    )


def _on_scale(scale: Scale, figure: float | None, yardstick: float | None) -> Decimal:
    if figure is None or not yardstick:
        return _NOTHING
    # Rounded, so that the textbook list's own figure is a ratio of exactly 1.
    ratio = exact(round(figure / yardstick, 3))
    if scale.full == scale.zero:
        return scale.points if ratio <= scale.full else _NOTHING
    earned = scale.points * (scale.zero - ratio) / (scale.zero - scale.full)
    if earned >= scale.points:
        return scale.points
    rounded = earned.quantize(Decimal("0.01"), ROUND_HALF_UP)
    return max(_NOTHING, min(scale.points, rounded))
