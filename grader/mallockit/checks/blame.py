"""Decides which checks the evidence is charged to: one check for one fault.

A fault shows in many places. An allocator that never merges also passes over
"holes" that are really two, so the simplest evidence is charged first, and what
a failed check explains is charged to no other.
"""

from dataclasses import dataclass

from mallockit.catalog import SCORED_CHECKS
from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.judge import space
from mallockit.checks.judge.finding import Finding
from mallockit.checks.scenarios.scenario import Scenario
from mallockit.checks.shrink import SHORT, shrink
from mallockit.trace import Trace

# Every trace relies on these two.
_FOUNDATIONS = {"blocks", "reuse"}
_MOST_SHRINKS = 3  # for one check, in search of a short trace


@dataclass(frozen=True)
class Case:
    evidence: Evidence
    scenario: Scenario


def charge(cases: list[Case], examiner: Examiner) -> dict[str, Evidence]:
    """For each failed check, its shortest evidence."""
    failed: dict[str, Evidence] = {}
    cases = sorted(cases, key=_simplicity)
    for place, case in enumerate(cases):
        finding = case.evidence.finding
        if _stands(finding, set(failed)):
            alike = [
                other.evidence
                for other in cases[place:]
                if other.evidence.finding.check == finding.check
                and _stands(other.evidence.finding, set(failed))
            ]
            best = _shortest(alike, examiner, set(failed))
            failed[best.finding.check] = best
        elif _stands_by_its_controls(case, examiner, set(failed)):
            failed[finding.check] = case.evidence
    return failed


def _leans_on(finding: Finding) -> frozenset[str]:
    return (
        frozenset() if finding.check == "blocks" else finding.leans_on - {finding.check}
    )


def _simplicity(case: Case) -> tuple[int, ...]:
    finding = case.evidence.finding
    order = SCORED_CHECKS.index(finding.check)
    leans = len(_leans_on(finding))
    # In a random trace, what a finding leans on may have gone wrong unseen.
    murky = leans > 0 and not case.scenario.aim
    return murky, leans, order, len(case.evidence.trace)


def _stands(finding: Finding, failed: set[str]) -> bool:
    if finding.check in failed or _leans_on(finding) & failed:
        return False
    if finding.check in ("placement", "accounting"):
        # Every hole was shown to be there, which is enough on a plain heap.
        return not failed & _FOUNDATIONS or not finding.leans_on
    return not failed & _FOUNDATIONS


def _stands_by_its_controls(case: Case, examiner: Examiner, failed: set[str]) -> bool:
    finding, scenario = case.evidence.finding, case.scenario
    return (
        finding.check == scenario.aim
        and case.evidence.trace[-1].id == scenario.target
        and not (_leans_on(finding) | {finding.check}) & failed
        and not any(examiner.examine(examiner.plugged(c)) for c in scenario.controls)
    )


def _shortest(alike: list[Evidence], examiner: Examiner, failed: set[str]) -> Evidence:
    shrunk = []
    for evidence in alike[:_MOST_SHRINKS]:
        shrunk.append(_shrunk(evidence, examiner, failed))
        if len(shrunk[-1].trace) <= SHORT:
            break
    return min(shrunk, key=lambda each: len(each.trace))


def _shrunk(evidence: Evidence, examiner: Examiner, failed: set[str]) -> Evidence:
    first = evidence.finding

    def is_same_fault(found: Finding) -> bool:
        if not _stands(found, failed) or len(_leans_on(found)) > len(_leans_on(first)):
            return False
        if found.check == first.check:
            return True
        # Lost space is the fault of the step that the shortest trace still needs.
        lost_space = {first.check, found.check} <= {*space.CHECKS}
        return lost_space and found.leans_on < first.leans_on

    def retry(trace: Trace) -> Evidence | None:
        if examiner.runner.exhausted:
            return None
        found = examiner.examine(
            trace, statistics=evidence.with_statistics, design=evidence.design
        )
        return next((each for each in found if is_same_fault(each.finding)), None)

    return shrink(evidence, retry)
