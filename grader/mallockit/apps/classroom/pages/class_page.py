"""index.html, the class at a glance, and the page without names for a lecture."""

from collections import Counter
from collections.abc import Sequence
from statistics import median

from mallockit.apps.classroom.gradebook.rows import Row
from mallockit.apps.classroom.graded import GradedClass
from mallockit.apps.classroom.pages.run_table import RunTable
from mallockit.apps.classroom.sheet import number_text
from mallockit.render.pages import page

_STATUSES = {
    "pass": "with no fault",
    "fault": "with a fault",
    "not built": "not built",
    "withheld": "withheld",
    "no hand-in": "with no hand-in",
}


def class_pages(graded: GradedClass) -> tuple[str, str]:
    """With names, and without."""
    rows, rubric = graded.rows, graded.settings.rubric
    named = page(
        "class.html",
        graded=graded,
        rows=rows,
        has_ids=any(row.student.id != row.student.name for row in rows),
        overview=overview(rows),
        number=number_text,
        rule=rubric.rule,
        faults=Counter(c for row in rows for c in row.summary.faults).most_common(),
        advice=Counter(c for row in rows for c in row.summary.advice).most_common(),
        table=RunTable(graded),
        plots=_plots(graded),
    )
    anonymous = page(
        "class_anonymous.html",
        table=RunTable(graded, anonymous=True),
        plots=_plots(graded, linked=False),
    )
    return named, anonymous


def overview(rows: Sequence[Row]) -> str:
    counts = Counter(row.status for row in rows)
    parts = [f"{counts[s]} {words}" for s, words in _STATUSES.items() if counts[s]]
    text = f"{len(rows)} student{'s' * (len(rows) != 1)}: {', '.join(parts)}."
    scores = [row.summary.score for row in rows if row.seat.hand_in]
    if known := [score for score in scores if score is not None]:
        most = number_text(rows[0].summary.max_score)
        text += f" Median score {number_text(median(known))} of {most}."
    return text


def _plots(graded: GradedClass, *, linked: bool = True) -> list[str]:
    if not graded.settings.workloads:
        return []
    from mallockit.apps.classroom.pages.scatter import scatter

    return [scatter(policy, graded, linked) for policy in graded.settings.policies]
