"""What goes into the roster's cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from mallockit.apps.classroom.gradebook.marks import rounded
from mallockit.apps.classroom.gradebook.roster import Roster
from mallockit.apps.classroom.gradebook.rows import Row
from mallockit.base.errors import UsageError


@dataclass(frozen=True)
class GradeUpload:
    roster: Roster
    scale: bool  # to the maximum of the roster's column

    def __post_init__(self) -> None:
        if self.scale and not self.roster.maximum:
            raise UsageError(
                f"the roster gives no maximum for '{self.roster.heading}', so there is "
                "nothing to scale to; leave out --scale, or give --forget scale"
            )

    def grade(self, row: Row) -> Decimal | None:
        """None leaves the cell as it was."""
        person, most = row.seat.person, self.roster.maximum
        if not person or row.total is None:
            return None
        if person.is_excused and row.mark.override is None:
            return None
        if self.scale and most and row.max_total:
            return rounded(row.total * most / row.max_total)
        return row.total

    def content(self, rows: Sequence[Row]) -> bytes:
        grades, comments = {}, {}
        for row in rows:
            if row.seat.person and (grade := self.grade(row)) is not None:
                grades[row.seat.person] = grade
                comments[row.seat.person] = row.mark.comment
        return self.roster.filled(grades, comments, rows[0].max_total)
