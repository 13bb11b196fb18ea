"""marks.csv belongs to the staff. We read it, and only ever add rows to it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

from mallockit.apps.classroom.sheet import Sheet, cell, heading, number_text, read_sheet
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

_WHO = ("folder", "name", "id")
_MARKS = ("report", "adjustment", "override", "comment")
_NUMBER = re.compile(r"[+-]?([0-9]{1,6}|[0-9]{0,6}[.,][0-9]{1,15})(E[+-]0?[0-3])?")


@dataclass(frozen=True)
class Mark:
    report: Decimal | None = None
    adjustment: Decimal | None = None
    percent: bool = False  # the adjustment is a share of score + report
    override: Decimal | None = None
    comment: str = ""

    def adjustment_points(self, score: Decimal | None) -> Decimal | None:
        if self.adjustment is None or not self.percent:
            return self.adjustment
        if score is None:
            return None
        share = (score + (self.report or 0)) * self.adjustment / 100
        return share.quantize(Decimal("0.01"), ROUND_HALF_UP)

    def total(self, score: Decimal | None) -> Decimal | None:
        if self.override is not None or score is None:
            return self.override
        total = score + (self.report or 0) + (self.adjustment_points(score) or 0)
        return max(total, Decimal(0))


class MarksFile:
    """The file as it is now. Raises UsageError for a mark that cannot be read."""

    def __init__(self, path: Path, students: Sequence[Student], most: Decimal) -> None:
        self._path = path
        self._most = most
        self._students = students
        self._sheet = read_sheet(path) if path.exists() else Sheet([])
        if not any(text.strip() for row in self._sheet.rows for text in row):
            self._sheet = Sheet([[*_WHO, *_MARKS]])
        header_row, self._columns = self._find_header()
        self._width = len(self._sheet.rows[header_row])
        rows = range(header_row + 1, len(self._sheet.rows))
        marked = list(filter(self._has_marks, rows))
        self._refuse_repeats(marked)
        self._rows = match_rows(students, rows, self._ways())
        # A blank copy of a row must not hide the marks in the other.
        unused = set(marked) - set(self._rows.values())
        blank = {s for s, row in self._rows.items() if not self._has_marks(row)}
        unmarked = [s for s in students if s in blank or s not in self._rows]
        self._rows.update(match_rows(unmarked, sorted(unused), self._ways()))
        self._marks = {student: self._mark(row) for student, row in self._rows.items()}
        self._ids = {self._cell(row, "id") for row in rows}
        self.strays = [
            f"row {row + 1} {self._cell(row, 'name') or self._cell(row, 'id')}".strip()
            for row in sorted(unused - set(self._rows.values()))
        ]

    def mark(self, student: Student) -> Mark:
        return self._marks.get(student, Mark())

    def add_missing_rows(self) -> None:
        added = [
            self._blank_row(student)
            for student in self._students
            if student not in self._rows
            and spreadsheet_cell(student.id) not in self._ids
        ]
        if added:
            write_atomically(self._path, self._sheet.appended(added))

    def _has_marks(self, row: int) -> bool:
        return any(self._cell(row, column) for column in _MARKS)

    def _blank_row(self, student: Student) -> list[str]:
        row = [""] * self._width
        for name, text in zip(_WHO, (student.folder, student.name, student.id)):
            if name in self._columns:
                row[self._columns[name]] = spreadsheet_cell(text)
        return row

    def _cell(self, row: int, column: str) -> str:
        return cell(self._sheet.rows[row], self._columns.get(column))

    def _find_header(self) -> tuple[int, dict[str, int]]:
        for number, row in enumerate(self._sheet.rows):
            headings = [heading(text) for text in row]
            if {"id", "report", "adjustment"} <= set(headings):
                known = [name for name in _WHO + _MARKS if name in headings]
                for name in known:
                    if headings.count(name) > 1:
                        raise UsageError(f"{self._path} has two '{name}' columns")
                return number, {name: headings.index(name) for name in known}
        raise UsageError(
            f"{self._path} has lost its headings; the first row should read "
            + ",".join(_WHO + _MARKS)
        )

    def _ways(self) -> list[Way]:
        def written_id(student: Student) -> list[str]:
            return [spreadsheet_cell(student.id)]

        def name_if_no_id(row: int) -> list[str]:
            # A row with an id that is not in the class is about a namesake.
            lost = re.fullmatch(r"|[0-9.,]+E\+[0-9]+", self._cell(row, "id"), re.I)
            return [loose_name(self._cell(row, "name"))] if lost else []

        # A spreadsheet drops leading zeros, rounds long numbers, and loses accents.
        return [
            (written_id, lambda row: [self._cell(row, "id")]),
            (lambda s: [s.folder], lambda row: [self._cell(row, "folder")]),
            (lambda s: [loose_id(s.id)], lambda row: [loose_id(self._cell(row, "id"))]),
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
        if any(text.strip() for text in self._sheet.rows[row][self._width :]):
            raise UsageError(
                f"{self._path}, row {row + 1} has more cells than there are headings; "
                f"put quotation marks around a cell that holds "
                f"'{self._sheet.delimiter}'"
            )
        mark = Mark(
            report=self._number(row, "report"),
            adjustment=self._number(row, "adjustment"),
            percent=self._cell(row, "adjustment").endswith("%"),
            override=self._number(row, "override"),
            comment=self._cell(row, "comment"),
        )
        if mark.report is not None and not 0 <= mark.report <= self._most:
            most = number_text(self._most)
            raise self._bad(row, "report", f"give 0 to {most}, or use 'adjustment'")
        if mark.override is not None and mark.override < 0:
            raise self._bad(row, "override", "give the total, or use 'adjustment'")
        return mark

    def _number(self, row: int, column: str) -> Decimal | None:
        text = unicodedata.normalize("NFKC", self._cell(row, column))
        text = re.sub(r"\s", "", text).lstrip("'")
        if text in ("", "-"):
            return None
        text = re.sub("[\u2212\u2013]", "-", text)
        if column == "adjustment":
            text = re.sub(r"^\((.*)\)$", r"-\1", text).removesuffix("%")
        if not _NUMBER.fullmatch(text):
            wanted = "points, such as 12.5"
            if column == "adjustment":
                wanted = "points or a share, such as -5 or -10% (or use 'override')"
            raise self._bad(row, column, f"write {wanted}")
        return Decimal(text.replace(",", "."))

    def _bad(self, row: int, column: str, advice: str) -> UsageError:
        return UsageError(
            f"{self._path}, row {row + 1} ({self._cell(row, 'name')}): "
            f"'{column}' is '{self._cell(row, column)}'; {advice}"
        )
