"""A result as terminal text, 80 columns wide."""

import os
import re

from mallockit.model.checks import ADVICE_CHECKS
from mallockit.model.result import Result
from mallockit.render import explanation, grid, summary, table
from mallockit.render.explanation import paragraph

_COLOURS = {"pass": 32, "FAIL": 31, "ERROR": 31, "advice": 33, "skip": 2}
_VERDICT_ROW = re.compile(
    r"^[a-z-]+  +(pass|FAIL|ERROR|advice|skip)\b.*$", re.MULTILINE
)


def as_text(result: Result, everything: bool) -> str:
    """Without `everything`, only the next thing to fix is explained."""
    about = [paragraph(result.name), paragraph(summary.build_line(result))]
    remarks = [*summary.designs(result), *summary.skips(result), *summary.notes(result)]
    parts = [
        "\n".join(filter(None, about)),
        _verdicts(result, everything),
        "\n".join(map(grid.bullet, remarks)),
        *(_all_problems(result) if everything else _next_problem(result)),
        table.as_text(result),
        paragraph(result.confinement if everything else ""),
        summary.score_line(result),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def coloured(text: str) -> str:
    """Tints the verdicts, which read the same without it."""

    def tint(word: re.Match[str]) -> str:
        return f"\x1b[{_COLOURS[word[0]]}m{word[0]}\x1b[0m"

    words = re.compile("|".join(_COLOURS))
    return _VERDICT_ROW.sub(lambda row: words.sub(tint, row[0]), text)


def _verdicts(result: Result, everything: bool) -> str:
    # Advice can wait until the scored checks pass.
    with_advice = everything or not summary.problems(result, "fail", "error")
    names = [summary.policy_name(p).capitalize() for p in summary.policies(result)]
    rows = [
        [id_, *map(summary.verdict_cell, checks)]
        for id_, checks in summary.verdict_rows(result)
        if id_ not in ADVICE_CHECKS
        or any(c.max_points or with_advice and c.status != "skip" for c in checks)
    ]
    return grid.as_text(["Check", *names], rows, names=1 + len(names))


def _in_full(heading: str, problem: summary.Problem) -> str:
    return f"{heading}: {problem.title}\n\n{explanation.as_text(problem.check)}"


def _all_problems(result: Result) -> list[str]:
    failures = summary.problems(result, "fail", "error")
    advice = [
        paragraph(f"Advice, {problem.title}: {problem.check.message}", "", "  ")
        for problem in summary.problems(result, "advice")
    ]
    return [*(_in_full("Failed", problem) for problem in failures), "\n".join(advice)]


def _next_problem(result: Result) -> list[str]:
    failures = summary.problems(result, "fail", "error")
    if failures:
        first, *later = failures
        titles = ", ".join(problem.title for problem in later)
        flag = "ALL=1" if os.environ.get("MALLOCKIT_SETUP") else "--all"  # a handout
        rest = f"After that: {titles}. Add {flag} to see them now." if later else ""
        return [_in_full("Fix this next", first), paragraph(rest)]
    advice = summary.problems(result, "advice")
    done = "Every scored check passes."
    return [done, *(_in_full("Advice, worth no points", each) for each in advice[:1])]
