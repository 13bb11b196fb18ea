"""What a student reads on a platform, as plain text of a bounded size."""

from dataclasses import dataclass

from mallockit.base.text import printable
from mallockit.model.policies import POLICY_NAMES, Policy
from mallockit.model.result import CheckResult, Result, WorkloadResult
from mallockit.render import explanation, summary, table
from mallockit.render.document import Document, Paragraph, Tight
from mallockit.render.formats import render
from mallockit.render.writers import text as text_writer

# PrairieLearn takes 1 MB: 31 texts of this size fit, even if JSON triples them.
_MOST_BYTES = 10_000


@dataclass(frozen=True)
class Ungraded:
    """There is no score, through no fault that is known to be the student's."""

    text: str


@dataclass(frozen=True)
class Item:
    """One row of a platform's list of tests."""

    name: str
    policy: Policy
    passed: bool
    points: float
    max_points: float
    text: str


CUT_SHORT = "The platform's limits cut the workloads short; the checks stand."
UNFINISHED = Ungraded(
    "Not graded: the platform's limits cut grading short. Run `make check` "
    "yourself and submit again, or ask the course staff for a regrade."
)


def grader_failed(cause: str) -> Ungraded:
    return Ungraded(
        "Not graded: the grader failed, which is no fault of your hand-in. "
        f"Ask the course staff for a regrade, and show them this:\n{_bounded(cause)}"
    )


def items(result: Result) -> list[Item]:
    """Every check, and every workload run that is worth points."""
    checks = [_item(check, _explained(check, result)) for check in result.checks]
    runs = [_item(run, run.message) for run in result.workloads if run.max_points]
    return checks + runs


def overview(result: Result) -> str:
    """What goes above the list of tests."""
    about = [summary.build_line(result), *summary.notes(result)]
    document: Document = [
        Paragraph(summary.score_line(result), strong=True),
        Tight([Paragraph(line) for line in (*about, *summary.designs(result))]),
        *table.screen(result),
        Paragraph(summary.confinement_line(result)),
    ]
    return _bounded(text_writer.write(document))


def whole(result: Result) -> str:
    """Everything in one text, for a platform that has no list of tests."""
    return _bounded(render(result, "text", everything=True), 10 * _MOST_BYTES)


def _explained(check: CheckResult, result: Result) -> str:
    text = text_writer.write([explanation.block(check, result.assignment)])
    with_program = f"{text}\n\n  This program shows it again:\n\n{check.program}"
    fits = len(with_program) <= _MOST_BYTES  # half a program is of no use
    return with_program if check.program and fits else text


def _item(part: CheckResult | WorkloadResult, text: str) -> Item:
    passed = part.status in ("pass", "advice", "ok") and part.points == part.max_points
    remark = {"advice": " (advice)", "skip": " (skipped)"}.get(part.status, "")
    name = f"{POLICY_NAMES[part.policy].capitalize()}: {part.id}{remark}"
    return Item(name, part.policy, passed, part.points, part.max_points, _bounded(text))


def _bounded(text: str, most: int = _MOST_BYTES) -> str:
    text = printable(text).rstrip()
    start = text.encode()[:most].decode(errors="ignore")
    return text if start == text else f"{start}\n[the rest is left out]"
