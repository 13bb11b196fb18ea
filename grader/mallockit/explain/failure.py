"""Turns evidence into what a student reads."""

from dataclasses import replace

from mallockit.build import Library
from mallockit.checks.examine import Evidence, Examiner
from mallockit.explain.locate import locate
from mallockit.explain.messages import message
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
    finding, terms = evidence.finding, evidence.run.terms
    stop = _repeated(evidence, examiner).stop
    if stop and not with_line:
        stop = replace(stop, frames=())
    text = message(finding, terms)
    if finding.check == "blocks" and _has_undeclared_sbrk(library.log):
        text += _CUT_POINTER_HINT
    return CheckResult(
        finding.check,
        terms.policy,
        "fail",
        text,
        trace=lines(evidence.trace),
        heap=picture(evidence.run, examiner.runner, finding),
        program=program(evidence, library),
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
    again = runner.run(
        first.trace, first.terms, statistics=first.with_statistics, thorough=True
    )
    count = evidence.finding.index + 1
    if _seen(again, count) == _seen(first, count):
        return again
    if runner.always_fresh:
        return first  # the allocator itself varies from run to run
    raise Unrepeatable


def _seen(run: Run, count: int) -> tuple[object, ...]:
    """What the run showed in its first calls."""
    endings = [
        (finding.index, finding.stop and finding.stop.cause)
        for finding in run.findings
        if finding.index < count and (finding.stop or "offset" in finding.facts)
    ]
    values = [f.facts for f in run.findings if f.index < count and "value" in f.facts]
    return run.addresses[:count], run.breaks[: count + 1], endings, values
