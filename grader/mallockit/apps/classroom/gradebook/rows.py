"""A student's line in the gradebook and on the class page.

It holds only a summary of the result, so that a large class fits in memory.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from mallockit.apps.classroom.gradebook.lateness import Lateness
from mallockit.apps.classroom.gradebook.marks import Mark
from mallockit.apps.classroom.gradebook.seats import Seat
from mallockit.apps.classroom.sheet import Sheet, number_text
from mallockit.apps.classroom.students import HandIn, Student
from mallockit.base.text import spreadsheet_cell
from mallockit.grading.score import exact
from mallockit.model.assignment import Edition
from mallockit.model.result import CheckResult, Result, WorkloadResult

_LONGEST_REASON = 300


@dataclass(frozen=True)
class Summary:
    score: Decimal | None
    max_score: Decimal
    points: dict[str, float] = field(default_factory=dict)  # by gradebook column
    faults: list[str] = field(default_factory=list)  # failed under any policy
    advice: list[str] = field(default_factory=list)
    reason: str = ""  # the first thing that is wrong
    runs: list[WorkloadResult] = field(default_factory=list)
    edition: Edition = "classic"
    designs: dict[str, str] = field(default_factory=dict)

    @property
    def status(self) -> str:
        if self.score is None:
            return "withheld"
        if "build" in self.faults and not self.score:
            return "not built"
        return "fault" if self.faults else "pass"

    def run(self, workload: str, policy: str) -> WorkloadResult | None:
        runs = (r for r in self.runs if (r.id, r.policy) == (workload, policy))
        return next(runs, None)


@dataclass(frozen=True)
class Row:
    seat: Seat
    summary: Summary
    mark: Mark
    lateness: Lateness
    report_points: Decimal  # the most that the report can earn
    report_file: str = ""  # from the output folder
    digest: str = ""  # of the hand-in's files

    @property
    def student(self) -> Student:
        return self.seat.student

    @property
    def hand_in(self) -> HandIn:
        """An empty one for a student who has none."""
        return self.seat.hand_in or HandIn("", (), (), attempts=0)

    @property
    def adjustment(self) -> Decimal | None:
        return self.mark.adjustment_points(self.summary.score)

    @property
    def late_penalty(self) -> Decimal | None:
        score, percent = self.summary.score, self.lateness.percent
        return (
            self.mark.share(score, percent) if percent and score is not None else None
        )

    @property
    def sum(self) -> Decimal | None:
        """All of its parts, before an override and before the floor of 0."""
        if self.summary.score is None or self.hand_in.doubt:
            return None
        earned = self.summary.score + (self.mark.report or 0)
        return earned + (self.adjustment or 0) - (self.late_penalty or 0)

    @property
    def total(self) -> Decimal | None:
        if self.mark.override is not None or self.sum is None:
            return self.mark.override
        return max(self.sum, Decimal(0))

    @property
    def max_total(self) -> Decimal:
        return self.summary.max_score + self.report_points

    @property
    def lacks_mark(self) -> bool:
        unmarked = self.mark.report is None and self.mark.override is None
        return unmarked and self.report_points > 0 and bool(self.hand_in.parts)

    @property
    def status(self) -> str:
        return self.summary.status if self.seat.hand_in else "no hand-in"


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
        runs=[replace(run, survey=None) for run in result.workloads],
        edition=result.edition,
        designs=result.designs,
    )


def record(row: Row) -> dict[str, str | Decimal | None]:
    """The gradebook's columns. Their names are public."""
    summary, withheld = row.summary, row.summary.score is None
    days = row.lateness.days
    return {
        "folder": row.student.folder,
        "name": row.student.name,
        "id": row.student.id,
        "email": row.student.email,
        "late": "yes" if row.lateness.is_late else "",
        "submitted": row.hand_in.submitted,
        "attempts": Decimal(row.hand_in.attempts),
        "score": summary.score,
        "max_score": summary.max_score,
        "report": row.mark.report,
        "adjustment": row.adjustment,
        "override": row.mark.override,
        "total": row.total,
        "max_total": row.max_total,
        "status": row.status,
        "faults": " ".join(summary.faults),
        "reason": row.hand_in.doubt or summary.reason,
        "comment": row.mark.comment,
        **{c: None if withheld else exact(got) for c, got in summary.points.items()},
        "days_late": Decimal(days) if days else None,
        "late_penalty": row.late_penalty,
    }


def gradebook(rows: Sequence[Row]) -> Sheet:
    records = list(map(record, rows))
    columns = list(max(records, key=len, default=()))  # no hand-in, no checks
    cells = [
        [
            spreadsheet_cell(value) if isinstance(value, str) else number_text(value)
            for value in map(each.get, columns)
        ]
        for each in records
    ]
    return Sheet([columns, *cells])
