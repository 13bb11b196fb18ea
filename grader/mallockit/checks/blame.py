"""Decides which checks the evidence is charged to: one check for one fault.

A fault shows in many places. An allocator that never merges also passes over
"holes" that are really two, so the simplest evidence is charged first, and what
a failed check explains is charged to no other.
"""

from dataclasses import dataclass

from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.judge import space
from mallockit.checks.judge.finding import Finding
from mallockit.checks.scenarios.scenario import Scenario
from mallockit.checks.shrink import SHORT, shrink
from mallockit.model.checks import SCORED_CHECKS
from mallockit.model.trace import Trace

_FOUNDATIONS = ("blocks", "reuse")  # every trace relies on these two
_MOST_SHRINKS = 3  # for one check, in search of a short trace

Failed = dict[str, Evidence]


@dataclass(frozen=True)
class Case:
    evidence: Evidence
    scenario: Scenario


def charge(cases: list[Case], examiner: Examiner) -> Failed:
    """For each failed check, its shortest evidence."""
    failed: Failed = {}
    cases = sorted(cases, key=_simplicity)
    for place, case in enumerate(cases):
        finding = case.evidence.finding
        if _stands(finding, failed):
            alike = [
                other.evidence
                for other in cases[place:]
                if other.evidence.finding.check == finding.check
                and _stands(other.evidence.finding, failed)
            ]
            best = _shortest(alike, examiner, failed)
            failed[best.finding.check] = best
        elif _stands_by_its_controls(case, examiner, failed):
            failed[finding.check] = case.evidence
    return failed


def _other_steps(finding: Finding) -> frozenset[str]:
    """The other steps whose failure would explain this finding."""
    if finding.check == "blocks":
        return frozenset()
    return finding.leans_on - {finding.check}


def _simplicity(case: Case) -> tuple[int, ...]:
    finding = case.evidence.finding
    steps = len(_other_steps(finding))
    # In a random trace, a step that the finding relies on may have failed unseen.
    murky = steps > 0 and not case.scenario.aim
    return murky, steps, SCORED_CHECKS.index(finding.check), len(case.evidence.trace)


def _is_explained(finding: Finding, failed: Failed) -> bool:
    return any(check in failed for check in (finding.check, *_other_steps(finding)))


def _stands(finding: Finding, failed: Failed) -> bool:
    if _is_explained(finding, failed):
        return False
    causes = [failed[check].finding for check in _FOUNDATIONS if check in failed]
    if finding.check == "reuse" and not finding.leans_on:
        return all(cause.leans_on for cause in causes)  # those need a split or merge
    if finding.check not in ("placement", "accounting"):
        return not causes
    # Every hole was shown to be there. That is enough, unless the trace has also
    # split or merged in the way that sets off the known fault.
    return not finding.leans_on or not any(
        cause.leans_on <= finding.leans_on for cause in causes
    )


def _stands_by_its_controls(case: Case, examiner: Examiner, failed: Failed) -> bool:
    finding, scenario = case.evidence.finding, case.scenario
    return (
        finding.check == scenario.aim
        and case.evidence.trace[-1].id == scenario.target
        and not _is_explained(finding, failed)
        and not any(examiner.examine(examiner.plugged(c)) for c in scenario.controls)
    )


def _shortest(alike: list[Evidence], examiner: Examiner, failed: Failed) -> Evidence:
    shrunk = []
    for evidence in alike[:_MOST_SHRINKS]:
        shrunk.append(_shrunk(evidence, examiner, failed))
        if len(shrunk[-1].trace) <= SHORT:
            break
    return min(shrunk, key=lambda each: len(each.trace))


def _shrunk(evidence: Evidence, examiner: Examiner, failed: Failed) -> Evidence:
    first = evidence.finding

    def is_same_fault(found: Finding) -> bool:
        needs_more = len(_other_steps(found)) > len(_other_steps(first))
        if needs_more or not _stands(found, failed):
            return False
        if found.check == first.check:
            return True
        # Lost space is the fault of the step that the shortest trace still needs.
        lost_space = {first.check, found.check} <= {*space.CHECKS}
        return lost_space and found.leans_on < first.leans_on

    def retry(trace: Trace) -> Evidence | None:
        if examiner.runner.exhausted:
            return None
        found = examiner.again(evidence, trace)
        return next((each for each in found if is_same_fault(each.finding)), None)

    return shrink(evidence, retry)
