"""Every check's verdict for one policy of a library."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from mallockit.build import Library
from mallockit.checks import advice
from mallockit.checks.blame import Case, charge
from mallockit.checks.design import Rules
from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.judge.finding import Finding
from mallockit.checks.scenarios.directed import LEFTOVER, ONE_BLOCK, directed_scenarios
from mallockit.checks.scenarios.randomised import random_scenarios
from mallockit.checks.scenarios.scenario import Scenario
from mallockit.explain.failure import Unrepeatable, explained
from mallockit.explain.traits import describe_design
from mallockit.model.checks import ADVICE_CHECKS, SCORED_CHECKS
from mallockit.model.policies import Policy
from mallockit.model.result import CheckResult
from mallockit.model.rubric import Rubric
from mallockit.run.trace_runner import BUDGET_SECONDS, Runner

_JUDGED = (*SCORED_CHECKS[1:], *ADVICE_CHECKS)  # all but `build`
_DIRTY_HINT = (
    " These calls work when new memory happens to hold zeros, so some field is "
    "read before it is set."
)


@dataclass(frozen=True)
class Verdicts:
    checks: list[CheckResult]
    design: str = ""


def examiner_for(runner: Runner, library: Library, rules: Rules) -> Examiner:
    return Examiner(runner, rules, not library.missing_statistics)


def check_policy(library: Library, policy: Policy, rubric: Rubric) -> Verdicts:
    rules = Rules(policy, library.edition, rubric.split_threshold)
    with Runner(library, policy, rubric.memory_mb) as runner:
        try:
            return _verdicts(runner, library, rules, rubric)
        except Unrepeatable:
            pass
    with Runner(library, policy, rubric.memory_mb) as runner:
        runner.always_fresh = True
        return _verdicts(runner, library, rules, rubric)


def skipped(policy: Policy, reason: str) -> list[CheckResult]:
    return [CheckResult(id_, policy, "skip", reason) for id_ in _JUDGED]


def _verdicts(
    runner: Runner,
    library: Library,
    rules: Rules,
    rubric: Rubric,
    known: CheckResult | None = None,
) -> Verdicts:
    examiner = examiner_for(runner, library, rules)
    failed, judged = _scored_faults(examiner, rubric.seed)
    results = {id_: explained(each, examiner, library) for id_, each in failed.items()}
    if known:
        return _completed(
            {**results, known.id: known}, examiner, library, rubric, judged
        )
    for id_, evidence in failed.items():
        if _needs_junk(evidence, examiner):
            results[id_].message += _DIRTY_HINT
            if id_ == "blocks":
                # An unset field costs `blocks`; on zeros the rest can be judged.
                runner.clean_memory = True
                return _verdicts(runner, library, rules, rubric, known=results[id_])
    return _completed(results, examiner, library, rubric, judged)


def _scored_faults(examiner: Examiner, seed: int) -> tuple[dict[str, Evidence], bool]:
    """The failed checks, and whether anything but `blocks` could be judged."""
    if cases := _cases([ONE_BLOCK], examiner):
        return charge(cases, examiner), False
    design = examiner.design
    cases = [Case(each, LEFTOVER) for each in examiner.first_evidence]
    cases += _cases(directed_scenarios(design, examiner.rules), examiner)
    # On a heap that is known to get corrupted, random traces prove nothing more.
    if not any(case.evidence.finding.check == "blocks" for case in cases):
        cases += _cases(random_scenarios(design, seed), examiner)
    out_of_time = examiner.runner.exhausted
    failed = charge(cases, examiner)
    if out_of_time and "blocks" not in failed:
        message = (
            f"These calls should take a moment, but took over {BUDGET_SECONDS} "
            "seconds in all; look for a sleep, or for work that need not be done."
        )
        finding = Finding("blocks", "slow", 0, message)
        failed["blocks"] = Evidence(finding, examiner.probes[0], design)
    return failed, not out_of_time


def _cases(scenarios: Iterable[Scenario], examiner: Examiner) -> list[Case]:
    cases = []
    for scenario in scenarios:
        if examiner.runner.exhausted and scenario is not ONE_BLOCK:
            break
        trace = examiner.plugged(scenario.trace) if scenario.aim else scenario.trace
        found = examiner.examine(trace, statistics=scenario.statistics)
        # A scenario that runs into the end of memory says nothing on a scored check.
        found = [each for each in found if each.finding.check in SCORED_CHECKS]
        cases += [Case(evidence, scenario) for evidence in found]
    return cases


def _needs_junk(evidence: Evidence, examiner: Examiner) -> bool:
    if evidence.finding.kind in ("slow", "limit"):
        return False
    examiner.runner.clean_memory = True
    found = examiner.again(evidence, evidence.trace)
    examiner.runner.clean_memory = False
    return not found


def _completed(
    failed: dict[str, CheckResult],
    examiner: Examiner,
    library: Library,
    rubric: Rubric,
    judged: bool,
) -> Verdicts:
    """Adds the checks that did not fail: passed, or skipped with the reason."""
    policy = examiner.rules.policy
    cause = next((id_ for id_ in SCORED_CHECKS if id_ in failed), "")
    results = {each.id: each for each in skipped(policy, f"Needs `{cause}` first.")}
    if judged:
        for id_ in SCORED_CHECKS[1:]:
            if id_ in examiner.shown | {"blocks"} or not failed:
                results[id_] = CheckResult(id_, policy, "pass")
        if absent := sorted(library.missing_statistics):
            reason = f"Needs {' and '.join(absent)}."
            results["accounting"] = CheckResult("accounting", policy, "skip", reason)
        for id_ in ADVICE_CHECKS:
            scored = bool(rubric.points.get(id_))
            trial = advice.try_advice(id_, examiner, scored=scored)
            if trial.evidence:
                found = explained(trial.evidence, examiner, library, with_line=scored)
                results[id_] = replace(found, status="advice")
            elif trial.judged:
                results[id_] = CheckResult(id_, policy, "pass")
    results.update(failed)
    design = describe_design(examiner, "placement" in failed) if judged else ""
    return Verdicts([results[id_] for id_ in _JUDGED], design)
