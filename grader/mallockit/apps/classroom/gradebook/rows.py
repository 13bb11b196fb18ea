"""A student's line in the gradebook and on the class page.

It holds only a summary of the result, so that a large class fits in memory.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from mallockit.apps.classroom.gradebook.marks import Mark
from mallockit.apps.classroom.sheet import Sheet, number_text
from mallockit.apps.classroom.students import HandIn, Student
from mallockit.base.text import spreadsheet_cell
from mallockit.grading.score import exact
from mallockit.model.result import CheckResult, Result

_LONGEST_REASON = 300


@dataclass(frozen=True)
class FinishedRun:
    workload: str
    policy: str
    seconds: float
    fragmentation: float  # the grader's own figure, which compares fairly


@dataclass(frozen=True)
class Summary:
    score: Decimal | None
    max_score: Decimal
    points: dict[str, float]  # by gradebook column
    faults: list[str]  # ids of the checks that fail under any policy
    advice: list[str]
    reason: str  # the first thing that is wrong
    runs: list[FinishedRun]


@dataclass(frozen=True)
class Row:
    student: Student
    hand_in: HandIn
    summary: Summary
    report_file: str
    mark: Mark

    @property
    def total(self) -> Decimal | None:
        return self.mark.total(self.summary.score)

    @property
    def adjustment(self) -> Decimal | None:
        return self.mark.adjustment_points(self.summary.score)

    @property
    def lacks_mark(self) -> bool:
        return self.mark.report is None and self.mark.override is None

    @property
    def status(self) -> str:
        if self.summary.score is None:
            return "withheld"
        if "build" in self.summary.faults and not self.summary.score:
            return "not built"
        return "fault" if self.summary.faults else "pass"


def _faults(result: Result) -> list[CheckResult]:
    """The failed checks; if there are none, those skipped at a cost in points."""
    failed = [check for check in result.checks if check.status == "fail"]
    if failed or result.score is None:
        return failed
    return [check for check in result.checks if check.points < check.max_points]


def summarise(result: Result) -> Summary:
    def ids(checks: list[CheckResult]) -> list[str]:
        return list(dict.fromkeys(check.id for check in checks))

    faults = _faults(result)
    parts = [
        *((c.policy, c.id, c.points, c.max_points) for c in result.checks),
        *((w.policy, w.id, w.points, w.max_points) for w in result.workloads),
    ]
    reasons = [
        *(check.message for check in result.checks if check.status == "error"),
        *(run.message for run in result.workloads if run.status == "error"),
        *(check.message for check in faults),
    ]
    reason = " ".join("".join(reasons[:1]).split())
    return Summary(
        score=None if result.score is None else exact(result.score),
        max_score=exact(result.max_score),
        points={f"{policy}_{id_}": got for policy, id_, got, most in parts if most},
        faults=ids(faults),
        advice=ids([check for check in result.checks if check.status == "advice"]),
        reason=reason[:_LONGEST_REASON] + "..." * (len(reason) > _LONGEST_REASON),
        runs=[
            FinishedRun(run.id, run.policy, run.seconds, run.measured_fragmentation)
            for run in result.workloads
            if run.status == "ok"
            and run.seconds is not None
            and run.measured_fragmentation is not None
        ],
    )


def record(row: Row, report_points: Decimal) -> dict[str, str | Decimal | None]:
    """The gradebook's columns. Their names are public."""
    summary, withheld = row.summary, row.summary.score is None
    return {
        "folder": row.student.folder,
        "name": row.student.name,
        "id": row.student.id,
        "email": row.student.email,
        "late": "yes" if row.hand_in.late else "",
        "submitted": row.hand_in.submitted,
        "attempts": Decimal(row.hand_in.attempts),
        "score": summary.score,
        "max_score": summary.max_score,
        "report": row.mark.report,
        "adjustment": row.adjustment,
        "override": row.mark.override,
        "total": row.total,
        "max_total": summary.max_score + report_points,
        "status": row.status,
        "faults": " ".join(summary.faults),
        "reason": summary.reason,
        "comment": row.mark.comment,
        **{c: None if withheld else exact(got) for c, got in summary.points.items()},
    }


def gradebook(rows: Sequence[Row], report_points: Decimal) -> Sheet:
    columns = list(record(rows[0], report_points)) if rows else []
    cells = [
        [
            spreadsheet_cell(value) if isinstance(value, str) else number_text(value)
            for value in map(record(row, report_points).get, columns)
        ]
        for row in rows
    ]
    return Sheet([columns, *cells])
