"""What each student gets back: students/<folder>/, and feedback.zip."""

import io
import zipfile
from collections.abc import Iterable
from dataclasses import replace

from mallockit.apps.classroom.gradebook.matching import participant_number
from mallockit.apps.classroom.gradebook.rows import Row
from mallockit.apps.classroom.graded import GradedClass
from mallockit.apps.classroom.pages.account import account
from mallockit.apps.classroom.sites import moodle
from mallockit.apps.classroom.students import Student, looks_like_a_group
from mallockit.base.atomic import write_atomically
from mallockit.files.result_file import to_json
from mallockit.model.result import Result
from mallockit.render.pages import page
from mallockit.render.result_view import ResultView
from mallockit.render.writers import text

FILES = ("result.json", "feedback.html", "feedback.txt")
SITES_THAT_TAKE_A_ZIP = ("Canvas", "Moodle", "Sakai", "Brightspace")


def write_feedback(graded: GradedClass, row: Row, result: Result | None) -> None:
    folder = graded.out / "students" / row.student.folder
    lead = account(row, result, graded)
    document = lead.document()
    if result:
        view = ResultView(replace(result, name=row.student.name), everything=True)
        write_atomically(folder / "result.json", to_json(view.result))
        html = view.html("student_feedback.html", account=lead)
        document = [*document, *view.screen()]
    else:
        html = page("absent_feedback.html", account=lead)
    write_atomically(folder / "feedback.html", html)
    write_atomically(folder / "feedback.txt", text.write(document) + "\n")


def site_name(graded: GradedClass, row: Row) -> str:
    """The name under which the site gives a file to this student; empty if none."""
    person, hand_in = row.seat.person, row.hand_in
    start = hand_in.return_as if row.seat.is_uploader else ""
    if graded.site == "Moodle":
        # Moodle would take a group's number for a participant's.
        roster = graded.upload and graded.upload.roster
        if roster and not roster.site and "identifier" in roster.id_headings:
            number = participant_number(person) if person else ""
            start = number and moodle.return_as(Student(row.student.name, number))
        elif not person and (roster or looks_like_a_group(hand_in.name)):
            start = ""
    # Names come from the download, and must not lead out of the zip.
    if not start or "\\" in start or {"", ".."} & set(start.split("/")[:-1]):
        return ""
    return f"{start}feedback.html"


def feedback_zip(graded: GradedClass, rows: Iterable[Row]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for row in rows:
            own = row.student.folder
            # No site may find an id in this name, as they do between underscores.
            plain = (
                own.replace("_", "+") if graded.site in SITES_THAT_TAKE_A_ZIP else own
            )
            # ZipInfo's fixed date makes the same feedback give the same zip.
            member = zipfile.ZipInfo(site_name(graded, row) or f"{plain}-feedback.html")
            member.external_attr = 0o100644 << 16
            html = (graded.out / "students" / own / "feedback.html").read_bytes()
            archive.writestr(member, html, zipfile.ZIP_DEFLATED)
    return content.getvalue()
