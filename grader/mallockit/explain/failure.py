"""Turns evidence into what a student reads."""

from dataclasses import replace

from mallockit.build import Library
from mallockit.checks.examine import Evidence, Examiner
from mallockit.explain.causes import known_cause
from mallockit.explain.locate import locate
from mallockit.explain.messages import message
from mallockit.explain.picture import picture
from mallockit.explain.reproduction import program
from mallockit.model.result import CheckResult
from mallockit.model.rubric import Rubric
from mallockit.model.trace import lines
from mallockit.run.observed import Run

# What the second build may take to compile, so that a failing check stays quick.
QUICK_SECONDS = 1.0


class Unrepeatable(Exception):
    """The evidence may come from haste, or from state that an earlier trace left."""


def explained(
    evidence: Evidence,
    examiner: Examiner,
    library: Library,
    rubric: Rubric,
    *,
    in_depth: bool = True,
    seconds: float = QUICK_SECONDS,
) -> CheckResult:
    """Raises Unrepeatable unless a fresh process does the same."""
    finding, terms = evidence.finding, evidence.run.terms
    stop = _repeated(evidence, examiner).stop
    if stop and not in_depth:
        stop = replace(stop, frames=())
    check = CheckResult(
        finding.check,
        terms.policy,
        "fail",
        trace=lines(evidence.trace),
        program=program(evidence, library),
    )
    hint = known_cause(evidence, library)
    if stop and stop.kind == finding.kind:
        check.crash = locate(stop, library)
    is_in_the_build = hint and finding.check == "blocks"  # and so in no line
    can_help = not is_in_the_build and finding.kind not in ("limit", "slow")
    if in_depth and can_help and rubric.second_build:
        if header := _look_inside(check, evidence, library, rubric, seconds):
            # From outside, a header cannot always be told from a footer or padding.
            terms = replace(terms, design=replace(terms.design, first_offset=header))
    check.heap = picture(evidence.run, examiner.runner, finding, terms.design)
    if (first := check.first_wrong) and not hint and not finding.symptom:
        place = f", at {first.file}:{first.line}" if first.line else ""
        when = f"in call {first.call}" if first.call else "before any call"
        hint = f"the trouble starts {when}{place}"
    check.message = message(finding, terms, hint)
    return check


def _look_inside(
    check: CheckResult,
    evidence: Evidence,
    library: Library,
    rubric: Rubric,
    seconds: float,
) -> int:
    """Returns the size of a header, if that came to light."""
    # Imported here, so that a hand-in that passes never waits for it.
    from mallockit.build.instrumented import Unwatchable
    from mallockit.explain.inspection import Inspector

    try:
        return Inspector(library, rubric, seconds).add_to(check, evidence)
    except Unwatchable as reason:
        check.unwatched = f"The unoptimised second build {reason}."
    except Exception as error:  # an explanation is never worth a verdict
        check.unwatched = f"The grader could not use its second build ({error!r})."
    return 0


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
