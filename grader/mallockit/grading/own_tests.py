"""The instructor's own traces, as checks."""

from mallockit.build import Library
from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.shrink import shrink
from mallockit.checks.trials import attributed, misalignment
from mallockit.explain.failure import explained
from mallockit.model.design import Terms
from mallockit.model.result import CheckResult
from mallockit.model.rubric import OwnTest, Rubric
from mallockit.model.trace import Trace
from mallockit.run.trace_runner import Runner, seconds_for


def check_test(
    test: OwnTest, library: Library, terms: Terms, rubric: Rubric
) -> CheckResult:
    # A runner of its own, so that nothing of a hidden trace can reach a message.
    seconds = seconds_for(len(test.calls))
    with Runner(library, terms.policy, rubric.memory_mb, seconds) as runner:
        runner.always_fresh = True
        examiner = Examiner(runner, terms, bool(library.statistics(terms.policy)))
        fault = _fault(test.calls, examiner, rubric)
        if fault is None:
            return CheckResult(test.check, terms.policy, "pass")
        if test.hidden:
            message = "A trace that your instructor keeps back breaks one of the rules."
            return CheckResult(test.check, terms.policy, "fail", message)
        rule = fault.finding.check

        def retry(trace: Trace) -> Evidence | None:
            found = None if runner.exhausted else _fault(trace, examiner, rubric)
            return found if found and found.finding.check == rule else None

        result = explained(shrink(fault, retry), examiner, library, rubric)
    result.id, result.message = test.check, f"It breaks `{rule}`. {result.message}"
    return result


def _fault(trace: Trace, examiner: Examiner, rubric: Rubric) -> Evidence | None:
    """The first that ends the run, or breaks a rule that the rubric scores."""
    terms = examiner.as_measured
    run = examiner.runner.run(trace, terms, statistics=examiner.has_statistics)
    found = [attributed(each, examiner) for each in examiner.evidence_in(run)]
    if finding := misalignment(run):
        found.append(Evidence(finding, run))
    for each in found:
        if each.finding.rule == "blocks" or rubric.points.get(each.finding.check):
            return each
    return None
