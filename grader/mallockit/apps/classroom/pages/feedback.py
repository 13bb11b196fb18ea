"""What one student gets back: students/<folder>/."""

from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from mallockit.apps.classroom.gradebook.rows import Row
from mallockit.apps.classroom.sheet import number_text
from mallockit.base.atomic import write_atomically
from mallockit.files.result_file import to_json
from mallockit.model.result import Result
from mallockit.render.formats import render


def result_file(out: Path, row: Row) -> Path:
    return out / "students" / row.student.folder / "result.json"


def write_feedback(out: Path, row: Row, result: Result, report_points: Decimal) -> None:
    result, file = replace(result, name=row.student.name), result_file(out, row)
    write_atomically(file, to_json(result))
    shown = replace(result, notes=_from_the_staff(row, report_points) + result.notes)
    write_atomically(file.with_name("feedback.html"), render(shown, "html"))
    text = render(shown, "text", everything=True)
    write_atomically(file.with_name("feedback.txt"), text)


def _from_the_staff(row: Row, report_points: Decimal) -> list[str]:
    mark, hand_in, notes = row.mark, row.hand_in, []
    parts = []
    if mark.report is not None:
        parts.append(
            f"Report: {number_text(mark.report)} of {number_text(report_points)}."
        )
    if row.adjustment is not None:
        parts.append(f"Adjustment: {number_text(row.adjustment)}.")
    if (parts or mark.override is not None) and row.total is not None:
        most = number_text(row.summary.max_score + report_points)
        how = "" if mark.override is None else ", set by the staff"
        notes.append(
            " ".join([*parts, f"Total: {number_text(row.total)} of {most}{how}."])
        )
    if mark.comment:
        notes.append(f"Comment from the staff: {mark.comment}")
    if hand_in.late:
        notes.append("The course site marks this hand-in as late.")
    if hand_in.attempts > 1:
        notes.append(
            f"This is the latest of {hand_in.attempts} attempts, "
            f"from {hand_in.submitted}."
        )
    return notes
