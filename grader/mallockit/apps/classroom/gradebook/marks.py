"""What the staff enter for a student, and how each cell of it is read."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from mallockit.apps.classroom.gradebook.lateness import read_extension
from mallockit.apps.classroom.sheet import number_text
from mallockit.model.rubric import LatePolicy, Rubric

COLUMNS = ("report", "adjustment", "override", "comment", "extension", "hand_in")
_NUMBER = re.compile(r"[+-]?([0-9]{1,6}|[0-9]{0,6}[.,][0-9]{1,20})(E[+-]0?[0-3])?")


class BadCell(Exception):
    def __init__(self, column: str, advice: str) -> None:
        self.column, self.advice = column, advice


@dataclass(frozen=True)
class Mark:
    report: Decimal | None = None
    adjustment: Decimal | None = None
    percent: bool = False  # the adjustment is a share of score + report
    override: Decimal | None = None
    comment: str = ""
    extension: str = ""  # see lateness.py
    hand_in: str = ""  # names the hand-in to grade them by, such as their group's

    def share(self, score: Decimal, percent: Decimal) -> Decimal:
        return rounded((score + (self.report or 0)) * percent / 100)

    def adjustment_points(self, score: Decimal | None) -> Decimal | None:
        if self.adjustment is None or not self.percent:
            return self.adjustment
        return None if score is None else self.share(score, self.adjustment)

    def text(self, column: str) -> str:
        """The same for any two ways to write one value."""
        value = getattr(self, column)
        if isinstance(value, str):
            return value
        return number_text(value) + "%" * (column == "adjustment" and self.percent)


def rounded(points: Decimal) -> Decimal:
    return points.quantize(Decimal("0.01"), ROUND_HALF_UP)


def read_mark(cells: Mapping[str, str], rubric: Rubric) -> Mark:
    """Raises BadCell."""
    mark = Mark(
        report=_number(cells, "report"),
        adjustment=_number(cells, "adjustment"),
        percent="%" in _compact(cells["adjustment"]),
        override=_number(cells, "override"),
        comment=cells["comment"],
        extension=cells["extension"],
        hand_in=cells["hand_in"],
    )
    if mark.report is not None and not 0 <= mark.report <= rubric.report_points:
        most = number_text(rubric.report_points)
        raise BadCell("report", f"give 0 to {most}, or use 'adjustment'")
    if mark.override is not None and mark.override < 0:
        raise BadCell("override", "give the total, or use 'adjustment'")
    try:
        read_extension(mark.extension)
    except ValueError:
        # Without a policy, the column may be the staff's own notes.
        if rubric.late != LatePolicy():
            raise BadCell(
                "extension",
                "write days (2), hours (36h), 'excused', or a due time whose day and "
                "month cannot be swapped (2026-03-06 23:59, or 6 March 2026 23:59)",
            ) from None
    return mark


def _compact(text: str) -> str:
    return re.sub(r"\s", "", unicodedata.normalize("NFKC", text)).lstrip("'")


def _number(cells: Mapping[str, str], column: str) -> Decimal | None:
    text = re.sub("[\u2212\u2013]", "-", _compact(cells[column]))
    if text in ("", "-"):
        return None
    if column == "adjustment":
        text = re.sub(r"^\((.*)\)$", r"-\1", text).removesuffix("%")
    if not _NUMBER.fullmatch(text):
        wanted = "points, such as 12.5"
        if column == "adjustment":
            wanted = "points or a share, such as -5 or -10% (or use 'override')"
        raise BadCell(column, f"write {wanted}")
    return Decimal(text.replace(",", "."))
