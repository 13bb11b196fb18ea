"""Turns evidence into what a student reads."""

from dataclasses import replace

from mallockit.build import Library
from mallockit.checks.examine import Evidence, Examiner
from mallockit.explain.locate import locate
from mallockit.explain.picture import picture
from mallockit.explain.reproduction import program
from mallockit.model.result import CheckResult
from mallockit.model.trace import lines
from mallockit.run.observed import Run

_CUT_POINTER_HINT = (
    " The compiler warned that sbrk is not declared, which cuts its result to 32 "
    "bits: include <unistd.h>."
)


class Unrepeatable(Exception):
    """The evidence may come from state that an earlier trace left behind."""


def explained(
    evidence: Evidence, examiner: Examiner, library: Library, *, with_line: bool = True
) -> CheckResult:
    """Raises Unrepeatable unless a fresh process does the same."""
    finding, rules = evidence.finding, examiner.rules
    stop = _repeated(evidence, examiner).stop
    if stop and not with_line:
        stop = replace(stop, frames=())
    message = finding.message
    if finding.check == "blocks" and _has_undeclared_sbrk(library.log):
        message += _CUT_POINTER_HINT
    return CheckResult(
        finding.check,
        rules.policy,
        "fail",
        message,
        trace=lines(evidence.trace),
        heap=picture(evidence.run, evidence.design, rules, finding),
        program=program(evidence, rules, library),
        crash=locate(stop, library) if stop and stop.kind == finding.kind else None,
    )


def _has_undeclared_sbrk(log: str) -> bool:
    return any(
        "implicit declaration of function" in line and "sbrk" in line
        for line in log.splitlines()
    )


def _repeated(evidence: Evidence, examiner: Examiner) -> Run:
    first, runner = evidence.run, examiner.runner
    if evidence.finding.kind in ("limit", "slow"):
        return first
    again = runner.run(first.trace, statistics=evidence.with_statistics, thorough=True)
    count = evidence.finding.index + 1
    if _seen(again, count) == _seen(first, count):
        return again
    if runner.always_fresh:
        return first  # the allocator itself varies from run to run
    raise Unrepeatable


def _seen(run: Run, count: int) -> tuple[object, ...]:
    """What the run showed in its first calls."""
    ended = (run.stop and run.stop.cause, run.damage) if run.last_call < count else None
    readings = (run.statistics or [])[: count + 1]
    return run.addresses[:count], run.breaks[: count + 1], readings, ended
