"""Turns evidence into what a student reads."""

from mallockit.build import Library
from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.locate import locate
from mallockit.checks.picture import picture
from mallockit.checks.reproduction import program
from mallockit.result import CheckResult, Crash
from mallockit.trace import lines

_CUT_POINTER_HINT = (
    " The compiler warned that sbrk is not declared, which cuts its result to 32 "
    "bits: include <unistd.h>."
)


def explained(evidence: Evidence, examiner: Examiner, library: Library) -> CheckResult:
    finding, rules = evidence.finding, examiner.rules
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
        program=program(evidence, rules),
        crash=_crash(evidence, examiner, library),
    )


def _has_undeclared_sbrk(log: str) -> bool:
    return any(
        "implicit declaration of function" in line and "sbrk" in line
        for line in log.splitlines()
    )


def _crash(evidence: Evidence, examiner: Examiner, library: Library) -> Crash | None:
    stop = evidence.run.stop
    if stop is None or stop.kind != evidence.finding.kind:
        return None
    if stop.kind != "limit":
        again = examiner.runner.run(
            evidence.trace, statistics=evidence.with_statistics, thorough=True
        )
        if again.stop and again.stop.kind == stop.kind:
            stop = again.stop
    return locate(stop, library)
