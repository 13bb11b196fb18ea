"""Fills the totals into the site's own gradebook export."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from mallockit.apps.classroom.gradebook.roster_layout import (
    IDS,
    NAMES,
    find_layout,
    grade_column,
)
from mallockit.apps.classroom.sheet import cell, heading, number_text, read_sheet
from mallockit.apps.classroom.students import (
    HandIn,
    Student,
    Way,
    loose_id,
    loose_name,
    match_rows,
    name_words,
)
from mallockit.base.text import spreadsheet_cell

# These sites name files by a number of their own. It can equal another student's
# number in any column but the one that holds it.
_OWN_NUMBER = {"Canvas": "id", "Moodle": "identifier", "Brightspace": ""}
# These name files by the login, so a namesake with another login is someone else.
_BY_LOGIN = ("Sakai", "Blackboard")
_POINTS_ROW = "pointspossible"


class Roster:
    """Raises UsageError unless the file can be filled in."""

    def __init__(
        self, path: Path, column: str | None, hand_ins: Sequence[HandIn]
    ) -> None:
        self._sheet = read_sheet(path)
        self._layout = layout = find_layout(self._sheet.rows, str(path))
        self._sites = {s: each.site for each in hand_ins for s in each.students}
        below = range(layout.header_row + 1, len(self._sheet.rows))
        rows = [row for row in below if self._is_student(row)]
        cells = [self._sheet.rows[row] for row in rows]
        self._column = grade_column(layout, cells, column, str(path))

        self._rows = self._match_ids(rows)
        by_name = self._match_names(sorted(set(rows) - set(self._rows.values())))
        self._rows.update(by_name)
        claimed = set(self._rows.values())

        self.file_name = "roster" + (".xls" if path.suffix == ".xls" else ".csv")
        self.heading = cell(layout.header, self._column) or layout.new_heading
        self.matched_by_name = list(by_name)
        self.not_on_roster = [s for s in self._sites if s not in self._rows]
        self.without_hand_in = [self._label(r) for r in rows if r not in claimed]

    def filled(self, totals: Mapping[Student, Decimal | None], most: Decimal) -> bytes:
        """Cells of students who have no total stay as they were."""
        rows = [list(row) for row in self._sheet.rows]
        names = self._layout.columns(NAMES)
        for row in rows:
            for column in (c for c in names if cell(row, c) not in ("", "-")):
                row[column] = spreadsheet_cell(row[column])
        column = self._add_column(rows, most) if self._column is None else self._column
        for student, number in self._rows.items():
            if totals[student] is not None:
                rows[number] += [""] * (column + 1 - len(rows[number]))
                rows[number][column] = self._number(totals[student])
        if self._layout.site == "Brightspace" and self._has_login():
            # Its import takes ids and grades only.
            unwanted = self._layout.columns((*NAMES, "email"))
            rows = [[t for c, t in enumerate(r) if c not in unwanted] for r in rows]
        return replace(self._sheet, rows=rows).to_bytes()

    def _add_column(self, rows: list[list[str]], most: Decimal) -> int:
        layout = self._layout
        column = [*layout.columns(("endoflineindicator",)), len(layout.header)][0]
        for row in filter(None, rows[layout.header_row :]):
            row += [""] * (column - len(row))
            is_points = heading(cell(row, 0)) == _POINTS_ROW
            row.insert(column, self._number(most) if is_points else "")
        rows[layout.header_row][column] = layout.new_heading
        return column

    def _number(self, number: Decimal | None) -> str:
        decimal_comma = self._sheet.delimiter == ";"
        return number_text(number).replace(".", "," if decimal_comma else ".")

    def _cells(self, row: int, headings: tuple[str, ...]) -> list[str]:
        columns = self._layout.columns(headings)
        return [cell(self._sheet.rows[row], column) for column in columns]

    def _is_student(self, row: int) -> bool:
        who = [heading(text) for text in self._cells(row, NAMES + IDS)]
        return any(who) and _POINTS_ROW not in who

    def _name(self, row: int) -> str:
        whole = self._cells(row, NAMES[:4])
        return whole[0] if whole else " ".join(self._cells(row, NAMES[4:]))

    def _label(self, row: int) -> str:
        ids = [text for text in self._cells(row, IDS) if text][:1]
        return " ".join([self._name(row), *(f"({text})" for text in ids)]).strip()

    def _has_login(self) -> bool:
        return bool(self._layout.columns(("username", "orgdefinedid")))

    def _has_own_number(self, student: Student) -> bool:
        site = self._sites[student]
        if site == "Canvas":
            return self._layout.site == "Canvas"
        return site == "Moodle" and bool(self._layout.columns(("identifier",)))

    def _match_ids(self, rows: list[int]) -> dict[Student, int]:
        matched = match_rows(list(self._sites), rows, map(self._by_id, IDS))
        return {
            student: row
            for student, row in matched.items()
            if self._has_own_number(student)
            or self._sites[student] not in _OWN_NUMBER
            or self._names_agree(student, row)
        }

    def _by_id(self, column: str) -> Way:
        def of_student(student: Student) -> list[str]:
            if self._has_own_number(student):
                own = column == _OWN_NUMBER[self._sites[student]]
                return [loose_id(student.id)] if own else []
            # Moodle and Brightspace may put the login before the name.
            login = self._sites[student] in _OWN_NUMBER and column == "username"
            extra = student.name.split()[:1] if login else []
            keys = (student.id, student.email, student.email.partition("@")[0], *extra)
            return [loose_id(key) for key in keys]

        def of_row(row: int) -> list[str]:
            text = "".join(self._cells(row, (column,)))
            if column == "identifier":  # "Participant 70412", in any language
                text = re.sub(r"^\D+(?=\d+$)", "", text)
            return [loose_id(text), loose_id(text.partition("@")[0])]

        return of_student, of_row

    def _names_agree(self, student: Student, row: int) -> bool:
        words = name_words(self._name(row))
        run_together = "".join(name_words(student.name))
        return all(word in run_together for word in words)

    def _match_names(self, rows: list[int]) -> dict[Student, int]:
        has_ids = bool(self._layout.columns(IDS))
        students = [
            student
            for student, site in self._sites.items()
            if student not in self._rows
            and not self._has_own_number(student)
            and not (site in _BY_LOGIN and has_ids)
        ]

        def run_together(row: int) -> list[str]:
            words = name_words(self._name(row))
            return ["".join(words[i:] + words[:i]) for i in range(len(words))]

        def of_row(row: int) -> list[str]:
            return [loose_name(self._name(row))]

        ways: list[Way] = [
            (lambda student: [loose_name(student.name)], of_row),
            (lambda student: ["".join(name_words(student.name))], run_together),
        ]
        return match_rows(students, rows, ways)
