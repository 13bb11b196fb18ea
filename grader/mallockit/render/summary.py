"""What every format says of a result, before it is laid out."""

from dataclasses import dataclass

from mallockit.base.text import listed
from mallockit.model.policies import POLICY_NAMES
from mallockit.model.result import CheckResult, Result
from mallockit.render.document import Cell, Span

_NO_REASON = "The result does not say why."


@dataclass
class Problem:
    """A check that does not hold, told once if several policies fail it alike."""

    check: CheckResult
    policies: list[str]

    @property
    def title(self) -> str:
        return f"{self.check.id} ({listed(map(policy_name, self.policies))})"


def policy_name(policy: str) -> str:
    return POLICY_NAMES[policy]


def points(value: float) -> str:
    return f"{value:.10g}"


def policies(result: Result) -> list[str]:
    checked = {check.policy for check in result.checks}
    return [policy for policy in result.assignment.policies if policy in checked]


def verdict_rows(result: Result) -> list[tuple[str, list[CheckResult]]]:
    """Each check's id, and its result for each policy."""
    rows: dict[str, list[CheckResult]] = {}
    for check in result.checks:
        rows.setdefault(check.id, []).append(check)
    return list(rows.items())


def verdict_cell(check: CheckResult) -> Cell:
    status = check.status.upper() if check.status in ("fail", "error") else check.status
    earned = f" {points(check.points)}/{points(check.max_points)}"
    return Span(status, check.status), Span(earned if check.max_points else "")


def problems(result: Result, *statuses: str) -> list[Problem]:
    """In the order of work: each policy in turn, then the statistics."""
    assignment = result.assignment
    late = ("accounting", *filter(assignment.is_advice, assignment.checks))
    runnable = {
        c.policy for c in result.checks if c.id == "blocks" and c.status != "skip"
    }

    def step(check: CheckResult) -> tuple[int, int]:
        # A build that fails and yet can be run lacks only a statistic.
        lacks_statistic = check.id == "build" and check.policy in runnable
        stage = late.index(check.id) + 1 if check.id in late else int(lacks_statistic)
        return stage, assignment.policies.index(check.policy)

    found: dict[tuple[str, str, str], Problem] = {}
    for check in sorted(result.checks, key=step):
        if check.status in statuses:
            key = check.id, check.message, str(check.trace)
            found.setdefault(key, Problem(check, [])).policies.append(check.policy)
    return list(found.values())


def skips(result: Result) -> list[str]:
    """A line for each reason, with the checks and the policies that it holds for."""
    skipped: dict[tuple[str, str], list[str]] = {}
    for check in result.checks:
        if check.status == "skip" and (
            check.max_points or not result.assignment.is_advice(check.id)
        ):
            skipped.setdefault((check.policy, check.message), []).append(check.id)
    lines: dict[tuple[str, str], list[str]] = {}
    for (policy, reason), ids in skipped.items():
        lines.setdefault((", ".join(ids), reason), []).append(policy_name(policy))
    return [
        f"Skipped for {listed(names)}: {ids}. {reason or _NO_REASON}"
        for (ids, reason), names in lines.items()
    ]


def no_failure_line(result: Result) -> str:
    """What to say when nothing has failed. Points may be lost all the same."""
    if skipped := [c.id for c in result.checks if c.points < c.max_points]:
        ids = ", ".join(dict.fromkeys(skipped))
        return f"No check fails, but a skipped check earns no points: {ids}."
    if runs := [r for r in result.workloads if r.points < r.max_points]:
        earned = ", ".join(
            f"{run.id} {run.policy} {points(run.points)}/{points(run.max_points)}"
            for run in runs
        )
        return f"No check fails, but these runs lose points: {earned}."
    return "Every scored check passes."


def remarks(result: Result) -> list[str]:
    """What must be read with the table of verdicts."""
    return [*designs(result), *skips(result), *notes(result)]


def designs(result: Result) -> list[str]:
    return [
        f"Inferred for {policy_name(policy)}: {design}."
        for policy, design in result.designs.items()
        if policy in POLICY_NAMES
    ]


def build_line(result: Result) -> str:
    build = result.build
    if not build.source:
        return ""
    how = "its Makefile" if build.method == "makefile" else "the grader's own flags"
    tools = " ".join(filter(None, (build.compiler, build.flags)))
    return f"Graded {build.source}, built with {how}" + (f": {tools}" if tools else ".")


def confinement_line(result: Result) -> str:
    """Only when something was exposed; otherwise it is nothing to a student."""
    exposed = "Exposed:" in result.confinement
    return f"Confinement: {result.confinement}." if exposed else ""


def notes(result: Result) -> list[str]:
    found = [*result.notes, *result.build.notes]
    if result.edition != "classic" and not result.workloads:
        found.append("The statistics are those of the largest-free edition.")
    return found


def score_line(result: Result) -> str:
    if result.score is None:
        return "Score withheld: the grader failed, through no fault of the hand-in."
    return f"Score: {points(result.score)} of {points(result.max_score)}"
