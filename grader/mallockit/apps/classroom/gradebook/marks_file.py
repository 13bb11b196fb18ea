"""marks.csv belongs to the staff. We add rows, and fill in two columns of our own."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from mallockit.apps.classroom.gradebook.marks import COLUMNS, BadCell, Mark, read_mark
from mallockit.apps.classroom.sheet import Rows, Sheet, cell, heading, read_sheet
from mallockit.apps.classroom.students import (
    Student,
    Way,
    loose_id,
    loose_name,
    match_rows,
)
from mallockit.base.atomic import write_atomically
from mallockit.base.errors import UsageError
from mallockit.base.text import spreadsheet_cell
from mallockit.model.rubric import Rubric

_WHO = ("folder", "name", "id")
# Named so as to be no column that the staff have added. The score is last and never
# empty, so that a stray comma pushes it past the headings and is noticed.
_LATE, _SCORE = "late (auto)", "score (auto)"
_HEADINGS = (*_WHO, *COLUMNS, _LATE, _SCORE)
_NO_SCORE = "none"


@dataclass(frozen=True)
class Stray:
    """A row with marks that is about nobody in the class."""

    place: str
    student: Student
    mark: Mark  # empty if it cannot be read


class MarksFile:
    """The file as it is now. Raises UsageError for a mark that cannot be read."""

    def __init__(self, path: Path, students: Sequence[Student], rubric: Rubric) -> None:
        self._path, self._students, self._rubric = path, students, rubric
        self.sheet = read_sheet(path, _header_rows) if path.exists() else Sheet([])
        if not any(text.strip() for row in self.sheet.rows for text in row):
            self.sheet = Sheet([list(_HEADINGS)])
        self._header_row, self._columns = self._find_header()
        self._width = len(self.sheet.rows[self._header_row])
        rows = range(self._header_row + 1, len(self.sheet.rows))
        marked = list(filter(self._has_marks, rows))
        self._refuse_repeats(marked)
        self._rows = match_rows(students, rows, self._ways())
        # A blank copy of a row must not hide the marks in the other.
        unused = set(marked) - set(self._rows.values())
        blank = {s for s, row in self._rows.items() if not self._has_marks(row)}
        unmarked = [s for s in students if s in blank or s not in self._rows]
        self._rows.update(match_rows(unmarked, sorted(unused), self._ways()))
        self._marks = {student: self._mark(row) for student, row in self._rows.items()}
        self._written = {(self._cell(r, "id"), self._cell(r, "folder")) for r in rows}
        self.strays = list(map(self._stray, sorted(unused - {*self._rows.values()})))

    def mark(self, student: Student) -> Mark:
        return self._marks.get(student, Mark())

    def refresh(
        self, shown: Mapping[Student, tuple[str, Decimal | None]], backups: Path
    ) -> None:
        """Adds what is missing, and shows these students' lateness and scores."""
        rows, columns = self._with_every_column()
        for student in self._students:
            if student in self._rows:
                row = rows[self._rows[student]]
            elif self._has_unclear_rows(student):
                continue
            else:
                rows.append(row := [""] * len(rows[self._header_row]))
                for name in _WHO:
                    if name in columns:
                        text = spreadsheet_cell(getattr(student, name))
                        row[columns[name]] = self.sheet.storable(text)
            if student in shown:
                late, score = shown[student]
                row += [""] * (len(rows[self._header_row]) - len(row))
                row[columns[_LATE]] = late
                row[columns[_SCORE]] = self.sheet.number(score) or _NO_SCORE
        if rows != self.sheet.rows:
            self._write(replace(self.sheet, rows=rows).for_excel(), backups)

    def _has_unclear_rows(self, student: Student) -> bool:
        """Two blank rows for one student match neither. A third would not help."""
        id_ = self.sheet.storable(spreadsheet_cell(student.id))
        return not self._written.isdisjoint({(id_, student.folder), (id_, "")})

    def _with_every_column(self) -> tuple[Rows, dict[str, int]]:
        rows = [list(row) for row in self.sheet.rows]
        lacking = [name for name in _HEADINGS[3:] if name not in self._columns]
        if lacking:
            for row in filter(None, rows[self._header_row + 1 :]):
                row += [""] * (self._width - len(row))
                row[self._width : self._width] = [""] * len(lacking)
            rows[self._header_row] += lacking
        added = {name: place for place, name in enumerate(lacking, self._width)}
        return rows, self._columns | added

    def _write(self, sheet: Sheet, backups: Path) -> None:
        path = self._path.resolve()  # it may be a link to a shared folder
        mode = path.stat().st_mode if path.exists() else None
        if any(map(self._has_marks, self._rows.values())):
            count = len(list(backups.glob("marks-*.csv")))
            write_atomically(backups / f"marks-{count + 1}.csv", self.sheet.saved)
        write_atomically(path, sheet.to_bytes())
        if mode:
            path.chmod(mode)

    def _has_marks(self, row: int) -> bool:
        return any(self._cell(row, column) for column in COLUMNS)

    def _cell(self, row: int, column: str) -> str:
        return cell(self.sheet.rows[row], self._columns.get(column))

    def _place(self, row: int) -> str:
        who = self._cell(row, "name") or self._cell(row, "id")
        return f"{self._path.name}, row {row + 1}" + (f" ({who})" if who else "")

    def _find_header(self) -> tuple[int, dict[str, int]]:
        for number in _header_rows(self.sheet.rows):
            headings = [heading(text) for text in self.sheet.rows[number]]
            known = [name for name in _HEADINGS if heading(name) in headings]
            for name in known:
                if headings.count(heading(name)) > 1:
                    raise UsageError(f"{self._path} has two '{name}' columns")
            return number, {name: headings.index(heading(name)) for name in known}
        raise UsageError(
            f"{self._path} has lost its headings; the first row should read "
            + ",".join(_HEADINGS)
        )

    def _ways(self) -> list[Way]:
        def written_id(student: Student) -> list[str]:
            return [spreadsheet_cell(student.id)]

        def row_id(row: int) -> list[str]:
            return [loose_id(self._cell(row, "id"))]

        def name_if_no_id(row: int) -> list[str]:
            # A row with an id that is not in the class is about a namesake.
            lost = re.fullmatch(r"|[0-9.,]+E\+[0-9]+", self._cell(row, "id"), re.I)
            return [loose_name(self._cell(row, "name"))] if lost else []

        def id_and_name(row: int) -> list[str]:
            return [f"{row_id(row)[0]} {loose_name(self._cell(row, 'name'))}"]

        def aliases_and_name(student: Student) -> list[str]:
            return [
                f"{loose_id(a)} {loose_name(student.name)}" for a in student.aliases
            ]

        def id_unless_a_bare_number(row: int) -> list[str]:
            # In a row that we wrote, a number may be a group's or another site's.
            is_ours = self._cell(row, "folder") and self._cell(row, "id").isdigit()
            return [] if is_ours else row_id(row)

        # A spreadsheet drops leading zeros, rounds long numbers, and loses accents.
        # A student who hands in late has a row already, under the roster's id.
        return [
            (written_id, lambda row: [self._cell(row, "id")]),
            (lambda s: [s.folder], lambda row: [self._cell(row, "folder")]),
            (aliases_and_name, id_and_name),
            (lambda s: [loose_id(s.id)], row_id),
            (lambda s: map(loose_id, s.aliases), id_unless_a_bare_number),
            (lambda s: [loose_name(s.name)], name_if_no_id),
        ]

    def _refuse_repeats(self, marked: list[int]) -> None:
        first_rows: dict[tuple[str, ...], int] = {}
        for row in marked:
            who = tuple(self._cell(row, column) for column in _WHO)
            first = first_rows.setdefault(who, row)
            if any(who) and first != row:
                raise UsageError(
                    f"{self._path}: rows {first + 1} and {row + 1} both mark "
                    f"{who[1] or who[2]}; keep one"
                )

    def _mark(self, row: int) -> Mark:
        beyond = self.sheet.rows[row][self._width :]
        if any(text.strip() for text in beyond) and not self.sheet.is_workbook:
            raise UsageError(
                f"{self._place(row)} has more cells than there are headings; put "
                f"quotation marks around a cell that holds '{self.sheet.delimiter}'"
            )
        cells = {column: self._cell(row, column) for column in COLUMNS}
        try:
            return read_mark(cells, self._rubric)
        except BadCell as bad:
            raise UsageError(
                f"{self._place(row)}: '{bad.column}' is '{cells[bad.column]}'; "
                f"{bad.advice}"
            ) from None

    def _stray(self, row: int) -> Stray:
        name, id_, mark = self._cell(row, "name"), self._cell(row, "id"), Mark()
        with suppress(UsageError):  # such as a row of sums
            mark = self._mark(row)
        # A row with no id may well be "Average", so only an override counts there.
        if not id_ and (not name or mark.override is None):
            mark = Mark()
        return Stray(self._place(row), Student(name or id_, id_ or name), mark)


def _header_rows(rows: Rows) -> list[int]:
    return [
        number
        for number, row in enumerate(rows[:50])
        if {"id", "report", "adjustment"} <= set(map(heading, row))
    ]
