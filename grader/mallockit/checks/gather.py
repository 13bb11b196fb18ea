"""Puts an allocator through the scenarios and the random traces."""

from collections.abc import Iterable

from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.scenarios.directed import directed_scenarios
from mallockit.checks.scenarios.unusual import UNUSUAL_TRACES
from mallockit.checks.trials import attributed
from mallockit.model.trace import Trace


def gather(examiner: Examiner, seed: int) -> list[Evidence]:
    """Every finding against a check that has no trial of its own."""
    largest = examiner.terms.assignment.largest_request
    found = examiner.first_evidence + _examined(
        (
            (examiner.plugged(scenario.trace), scenario.statistics)
            for scenario in directed_scenarios(examiner.terms)
            if largest is None or all(call.size <= largest for call in scenario.trace)
        ),
        examiner,
    )
    if examiner.runner.exhausted:
        return found
    search = examiner.runner.search(
        examiner.terms, seed, statistics=examiner.has_statistics
    )
    found += _examined(search.suspects, examiner)
    # In a heap that is corrupted unseen, bytes can look like evidence by chance.
    if not any(each.finding.check == "blocks" for each in found):
        examiner.shown |= search.shown
    return found


def _examined(
    traces: Iterable[tuple[Trace, bool]], examiner: Examiner
) -> list[Evidence]:
    found = []
    for trace, statistics in traces:
        if examiner.runner.exhausted:
            break
        for evidence in examiner.examine(trace, statistics=statistics):
            if attributed(evidence, examiner).finding.check not in UNUSUAL_TRACES:
                found.append(evidence)
    return found
