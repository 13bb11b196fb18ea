"""The site's own gradebook export: who is in it, and a copy with the totals."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path

from mallockit.apps.classroom.gradebook import roster_layout
from mallockit.apps.classroom.gradebook.roster_layout import (
    EMAILS,
    GROUPS,
    IDS,
    NAMES,
    TIMES,
)
from mallockit.apps.classroom.sheet import Rows, cell, heading, read_sheet
from mallockit.base.text import spreadsheet_cell

_POINTS_ROW = "pointspossible"
# The id by which each site's downloads name a student.
_OWN_IDS = {"Canvas": "id", "GitHub Classroom": "githubusername"}


@dataclass(frozen=True)
class Person:
    """A student's row."""

    row: int
    name: str
    id: str  # the one to show
    ids: Mapping[str, str] = field(compare=False)  # by heading
    email: str
    group: str
    submitted: str  # as the site writes it, where the roster has a time
    late: bool
    grade: str  # what the column holds already

    @property
    def is_excused(self) -> bool:
        return self.grade.casefold() in ("ex", "excused", "exempt")


class Roster:
    """Raises UsageError unless the file can be filled in."""

    def __init__(self, path: Path, column: str | None) -> None:
        self.sheet = sheet = read_sheet(path, roster_layout.header_row)
        self._layout = layout = roster_layout.find_layout(sheet.rows, str(path))
        below = range(layout.header_row + 1, len(sheet.rows))
        rows = [row for row in below if self._is_student(row)]
        cells = [sheet.rows[row] for row in rows]
        self._column = roster_layout.grade_column(layout, cells, column, str(path))
        self._comments = layout.comment_column(self._column)

        self.site = layout.site
        self.people = list(map(self._person, rows))
        self.id_headings = [name for name in IDS if layout.columns((name,))]
        is_text_xls = path.suffix.lower() == ".xls" and not sheet.is_workbook
        self.file_name = "roster.xls" if is_text_xls else "roster.csv"
        self.heading = cell(layout.header, self._column) or layout.new_heading
        self.maximum = self._maximum()  # of the column, where the export says

    def filled(
        self,
        totals: Mapping[Person, Decimal],
        comments: Mapping[Person, str],
        most: Decimal,
    ) -> bytes:
        """Cells of students who have no total, or no comment, stay as they were."""
        rows = [list(row) for row in self.sheet.rows]
        names = self._layout.columns(NAMES)
        for row in rows:
            for column in (c for c in names if cell(row, c) not in ("", "-")):
                row[column] = spreadsheet_cell(row[column])
            if row and self.sheet.is_workbook:
                row += [""] * (len(self._layout.header) - len(row))
        for person, comment in comments.items():
            if comment and self._comments is not None:
                _put(rows[person.row], self._comments, spreadsheet_cell(comment))
        column = self._add_column(rows, most) if self._column is None else self._column
        for person, total in totals.items():
            _put(rows[person.row], column, self.sheet.number(total))
        if self.site == "Brightspace" and self._has_login():
            # Its import takes ids and grades only.
            unwanted = self._layout.columns((*NAMES, "email"))
            rows = [[t for c, t in enumerate(r) if c not in unwanted] for r in rows]
        return replace(self.sheet, rows=rows).to_bytes()

    def _add_column(self, rows: Rows, most: Decimal) -> int:
        layout = self._layout
        column = [*layout.columns(("endoflineindicator",)), len(layout.header)][0]
        for row in filter(None, rows[layout.header_row :]):
            row += [""] * (column - len(row))
            is_points = heading(cell(row, 0)) == _POINTS_ROW
            row.insert(column, self.sheet.number(most) if is_points else "")
        rows[layout.header_row][column] = layout.new_heading
        return column

    def _cells(self, row: int, headings: tuple[str, ...]) -> list[str]:
        """Those that are not empty."""
        columns = self._layout.columns(headings)
        return list(filter(None, (cell(self.sheet.rows[row], c) for c in columns)))

    def _first(self, row: int, *headings: str) -> str:
        return "".join(self._cells(row, headings)[:1])

    def _is_student(self, row: int) -> bool:
        who = [heading(text) for text in self._cells(row, NAMES + IDS)]
        return any(who) and _POINTS_ROW not in who

    def _person(self, row: int) -> Person:
        status = self._first(row, "status", "latesubmission").casefold()
        return Person(
            row=row,
            name=self._first(row, *NAMES[:4]) or " ".join(self._cells(row, NAMES[4:])),
            id=self._first(row, _OWN_IDS.get(self.site, "identifier"), *IDS),
            ids={name: text for name in IDS if (text := self._first(row, name))},
            email=self._first(row, *EMAILS),
            group=self._first(row, *GROUPS),
            submitted=self._first(row, *TIMES),
            late=bool(re.search(r"\blate\b", status)),
            grade=cell(self.sheet.rows[row], self._column),
        )

    def _has_login(self) -> bool:
        return bool(self._layout.columns(("username", "orgdefinedid")))

    def _maximum(self) -> Decimal | None:
        stated = [self._layout.maximum_in_heading(self._column)]
        for row in self.sheet.rows:
            if heading(cell(row, 0)) == _POINTS_ROW:
                stated.append(cell(row, self._column))
        for person in self.people[:1]:
            stated.append(self._first(person.row, "maximumgrade", "pointsavailable"))
        for text in stated:
            text = unicodedata.normalize("NFKC", text)
            text = re.sub(r",(?=\d{3}\.)|\.(?=\d{3},)", "", text).replace(",", ".")
            if re.fullmatch(r"[0-9]{1,9}(\.[0-9]{1,9})?([eE]\+?0?[0-9])?", text):
                return Decimal(text)
        return None


def _put(row: list[str], column: int, text: str) -> None:
    row += [""] * (column + 1 - len(row))
    row[column] = text
