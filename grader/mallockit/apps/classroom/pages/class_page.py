"""index.html: the class at a glance."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from statistics import median

from mallockit.apps.classroom.gradebook.rows import Row
from mallockit.apps.classroom.sheet import number_text
from mallockit.apps.classroom.store import Settings
from mallockit.model.checks import rule
from mallockit.model.result import Result
from mallockit.render.pages import page


def class_page(
    rows: Sequence[Row],
    settings: Settings,
    yardsticks: Sequence[Result],
    to_do: dict[str, list[str]],
    confinements: Sequence[str],
) -> str:
    faults = Counter(check for row in rows for check in row.summary.faults)
    advice = Counter(check for row in rows for check in row.summary.advice)
    return page(
        "class.html",
        rows=rows,
        has_ids=any(row.student.id != row.student.name for row in rows),
        overview=overview(rows),
        max_score=rows[0].summary.max_score,
        report_points=settings.rubric.report_points,
        number=number_text,
        rule=lambda check: rule(check, settings.rubric.split_threshold),
        faults=faults.most_common(),
        advice=advice.most_common(),
        plots=_plots(rows, settings, yardsticks),
        quick=settings.quick,
        machine=yardsticks[0].machine if yardsticks else "",
        to_do=to_do,
        confinements=confinements,
    )


def overview(rows: Sequence[Row]) -> str:
    counts = Counter(row.status for row in rows)
    said = {
        "pass": "with no fault",
        "fault": "with a fault",
        "not built": "not built",
        "withheld": "withheld",
    }
    parts = [
        f"{counts[status]} {words}" for status, words in said.items() if counts[status]
    ]
    text = f"{len(rows)} student{'s' * (len(rows) != 1)}: {', '.join(parts)}."
    scores: list[Decimal] = [
        r.summary.score for r in rows if r.summary.score is not None
    ]
    if scores:
        most = number_text(rows[0].summary.max_score)
        text += f" Median score {number_text(median(scores))} of {most}."
    return text


def _plots(
    rows: Sequence[Row], settings: Settings, yardsticks: Sequence[Result]
) -> list[str]:
    if not settings.workloads:
        return []
    from mallockit.apps.classroom.pages.scatter import scatter

    return [
        scatter(policy, settings.workloads, rows, yardsticks)
        for policy in settings.policies
    ]
