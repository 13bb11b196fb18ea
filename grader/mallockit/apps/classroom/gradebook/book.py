"""Joins the seats, the staff's marks and the grader's findings into rows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from mallockit.apps.classroom.gradebook.lateness import lateness
from mallockit.apps.classroom.gradebook.marks import COLUMNS, Mark
from mallockit.apps.classroom.gradebook.marks_file import MarksFile
from mallockit.apps.classroom.gradebook.rows import Row, Summary
from mallockit.apps.classroom.gradebook.seats import Seat, Seating
from mallockit.apps.classroom.students import (
    HandIn,
    Student,
    name_words,
    run_together,
    with_own_folders,
)
from mallockit.base.errors import UsageError
from mallockit.model.rubric import Rubric


@dataclass(frozen=True)
class Findings:
    """What grading found in one hand-in."""

    summary: Summary
    report_file: str
    digest: str


class Book:
    """The marks as they are now. Raises UsageError for one that cannot be read."""

    def __init__(
        self,
        out: Path,
        seating: Seating,
        rubric: Rubric,
        was_graded: Callable[[Student], bool],
    ) -> None:
        self._rubric, self._was_graded = rubric, was_graded
        self._named = seating.seats
        students = [seat.student for seat in seating.seats]
        self.file = MarksFile(out / "marks.csv", students, rubric)
        workbook = out / "marks.xlsx"
        self._workbook = (
            MarksFile(workbook, students, rubric) if workbook.exists() else None
        )
        self.differences: list[str] = []  # between the two files
        self.strays: list[str] = []
        self.marked = [self._marked(seat) for seat in seating.seats]
        self._take_strays(has_roster=any(seat.person for seat in seating.seats))

    def rows(self, findings: Mapping[str, Findings]) -> list[Row]:
        """For the hand-ins with findings, by their keys, and for absentees' marks."""
        most = max((f.summary.max_score for f in findings.values()), default=Decimal(0))
        nothing = Findings(Summary(Decimal(0), most), "", "")
        rows = []
        for seat, mark in self.marked:
            found = findings.get(seat.hand_in.key) if seat.hand_in else nothing
            if found and (seat.hand_in or self._counts_alone(seat.student, mark)):
                late = lateness(seat, self._rubric.late, mark.extension)
                points = self._rubric.report_points
                files = found.report_file, found.digest
                rows.append(Row(seat, found.summary, mark, late, points, *files))
        return sorted(rows, key=lambda row: name_words(row.student.name))

    def _counts_alone(self, student: Student, mark: Mark) -> bool:
        """One who has only dropped out of the download must not lose their score."""
        has_points = mark.report is not None or mark.adjustment is not None
        return mark.override is not None or has_points and not self._was_graded(student)

    def _marked(self, seat: Seat) -> tuple[Seat, Mark]:
        mark = self.file.mark(seat.student)
        if self._workbook:
            mark = self._merged(seat.student, mark, self._workbook.mark(seat.student))
        return self._with_named_hand_in(seat, mark), mark

    def _merged(self, student: Student, plain: Mark, workbook: Mark) -> Mark:
        """The workbook's cell counts, unless it is empty."""
        for column in COLUMNS:
            ours, theirs = plain.text(column), workbook.text(column)
            if ours and ours != theirs:
                source = f"{theirs} from marks.xlsx, not " if theirs else ""
                self.differences.append(
                    f"{student.label}: {column} is {source}{ours} from marks.csv"
                )
            if ours and not theirs:
                workbook = replace(workbook, **{column: getattr(plain, column)})
                if column == "adjustment":
                    workbook = replace(workbook, percent=plain.percent)
        return workbook

    def _with_named_hand_in(self, seat: Seat, mark: Mark) -> Seat:
        if not mark.hand_in:
            return seat
        wanted = run_together(mark.hand_in)
        found = {
            other.hand_in.key: other.hand_in
            for other in self._named
            if other.hand_in and wanted in _names(other, other.hand_in)
        }
        if len(found) != 1:
            raise UsageError(
                f"in the marks, {seat.student.label} has the hand_in '{mark.hand_in}', "
                f"which names {'several' if found else 'none'}; give the group's "
                "name, or the folder of the student who handed it in"
            )
        return replace(seat, hand_in=found.popitem()[1])

    def _take_strays(self, has_roster: bool) -> None:
        """Without a roster, a row of one's own is how to mark an absentee."""
        workbook = self._workbook.strays if self._workbook else []
        added: dict[Student, Mark] = {}
        for stray in (*workbook, *self.file.strays):
            student, mark = stray.student, stray.mark
            counts = mark.hand_in or self._counts_alone(student, mark)
            if has_roster or not counts or added.get(student, mark) != mark:
                self.strays.append(stray.place)
            else:
                added[student] = mark
        taken = [seat.student.folder for seat in self._named]
        for student, mark in zip(with_own_folders(list(added), taken), added.values()):
            self.marked.append(
                (self._with_named_hand_in(Seat(student, None), mark), mark)
            )


def _names(seat: Seat, hand_in: HandIn) -> set[str]:
    student = seat.student
    return set(
        map(run_together, (student.id, student.name, student.folder, hand_in.name))
    )
