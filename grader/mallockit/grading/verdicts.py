"""Every check's verdict for one policy of a library."""

from dataclasses import dataclass

from mallockit.build import Library
from mallockit.checks import trials
from mallockit.checks.charging import charge
from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.gather import gather
from mallockit.checks.scenarios.directed import ONE_BLOCK
from mallockit.checks.scenarios.unusual import UNUSUAL_TRACES
from mallockit.explain.failure import Unrepeatable, explained
from mallockit.explain.traits import describe_design
from mallockit.grading.own_tests import check_test
from mallockit.model.assignment import Assignment
from mallockit.model.design import Terms
from mallockit.model.policies import Policy
from mallockit.model.result import CheckResult
from mallockit.model.rubric import Rubric
from mallockit.run.judgement import Finding
from mallockit.run.trace_runner import Runner


@dataclass(frozen=True)
class Verdicts:
    checks: list[CheckResult]
    design: str = ""
    terms: Terms | None = None  # for the timed runs; none if nothing could be learnt
    calls_judged: int = 0


def examiner_for(
    runner: Runner, library: Library, policy: Policy, rubric: Rubric
) -> Examiner:
    terms = Terms(
        policy, library.edition, rubric.split_threshold, assignment=library.assignment
    )
    return Examiner(runner, terms, bool(library.statistics(policy)))


def check_policy(library: Library, policy: Policy, rubric: Rubric) -> Verdicts:
    with Runner(library, policy, rubric.memory_mb) as runner:
        try:
            return _verdicts(runner, library, policy, rubric)
        except Unrepeatable:
            pass
    with Runner(library, policy, rubric.memory_mb) as runner:
        runner.always_fresh = True
        return _verdicts(runner, library, policy, rubric)


def skipped(assignment: Assignment, policy: Policy, reason: str) -> list[CheckResult]:
    return [CheckResult(id_, policy, "skip", reason) for id_ in _judged(assignment)]


def _judged(assignment: Assignment) -> list[str]:
    return [id_ for id_ in assignment.checks if id_ != "build"]


def _verdicts(
    runner: Runner, library: Library, policy: Policy, rubric: Rubric
) -> Verdicts:
    examiner = examiner_for(runner, library, policy, rubric)
    assignment = library.assignment
    failed, judged = _scored_faults(examiner, rubric.seed)
    unscored = [
        id_ for id_ in filter(assignment.is_advice, failed) if not rubric.points[id_]
    ]
    results = {
        id_: explained(each, examiner, library, rubric, in_depth=id_ not in unscored)
        for id_, each in failed.items()
    }
    cause = next((id_ for id_ in assignment.checks if id_ in failed), "")
    if not judged:
        checks = skipped(assignment, policy, f"Needs `{cause}` first.")
        return Verdicts([results.get(check.id, check) for check in checks])

    passed = examiner.shown | {"blocks"}
    for id_ in [id_ for id_ in assignment.checks if id_ in UNUSUAL_TRACES]:
        scored = bool(rubric.points.get(id_))
        # On a heap that is known to get corrupted, random traces prove nothing.
        seed = None if "blocks" in failed else rubric.seed
        trial = trials.try_check(id_, examiner, scored=scored, seed=seed)
        if trial.evidence:
            results[id_] = explained(
                trial.evidence, examiner, library, rubric, in_depth=scored
            )
        elif trial.judged:
            passed.add(id_)
    for test in rubric.tests:
        results[test.check] = check_test(test, library, examiner.terms, rubric)
    for id_ in filter(assignment.is_advice, results):
        results[id_].status = "advice"
    for id_ in _judged(assignment):
        if id_ in passed:
            results.setdefault(id_, CheckResult(id_, policy, "pass"))
        else:
            reason = _why_skipped(id_, cause, library, policy)
            results.setdefault(id_, CheckResult(id_, policy, "skip", reason))
    design = describe_design(examiner, "placement" in failed)
    checks = [results[id_] for id_ in _judged(assignment)]
    return Verdicts(checks, design, examiner.terms, runner.calls_judged)


def _scored_faults(examiner: Examiner, seed: int) -> tuple[dict[str, Evidence], bool]:
    """The failed checks, and whether anything but `blocks` could be judged."""
    if found := examiner.examine(ONE_BLOCK.trace):
        return charge(found, examiner), False
    found = gather(examiner, seed)
    out_of_time = examiner.runner.exhausted
    failed = charge(found, examiner)
    if out_of_time and "blocks" not in failed:
        run = examiner.probes[0]
        finding = Finding("blocks", "slow", 0, run.trace[0], stop=run.stop)
        failed["blocks"] = Evidence(finding, run)
    return failed, not out_of_time


def _why_skipped(check: str, cause: str, library: Library, policy: Policy) -> str:
    if check == "accounting" and (missing := library.missing_statistics(policy)):
        return f"Needs {' and '.join(sorted(missing))}."
    unseen = f"No trace showed {library.assignment.checks[check].evidence}."
    return f"Needs `{cause}` first. {unseen}" if cause else unseen
