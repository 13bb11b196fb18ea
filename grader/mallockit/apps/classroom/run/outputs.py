"""The files that a run leaves in the class folder, once every hand-in is graded."""

from collections.abc import Callable, Sequence
from pathlib import Path

from mallockit import confine
from mallockit.apps.classroom.gradebook.rows import gradebook
from mallockit.apps.classroom.graded import Concern, GradedClass
from mallockit.apps.classroom.pages import feedback
from mallockit.apps.classroom.pages.class_page import class_pages
from mallockit.apps.classroom.pages.run_table import RunTable, table_csv
from mallockit.apps.classroom.students import HandIn
from mallockit.base.atomic import write_atomically
from mallockit.model.result import Result
from mallockit.render.writers import latex, markdown


def write_for_students(
    graded: GradedClass, result_of: Callable[[HandIn], Result]
) -> Concern:
    for row in graded.rows:
        hand_in = row.seat.hand_in
        feedback.write_feedback(graded, row, result_of(hand_in) if hand_in else None)
    settled = [row for row in graded.rows if row.total is not None]
    write_atomically(
        graded.out / "feedback.zip", feedback.feedback_zip(graded, settled)
    )
    by_hand = [row for row in settled if not feedback.site_name(graded, row)]
    return Concern(
        f"Feedback that {graded.site}'s bulk upload cannot deliver",
        [
            r.student.label
            for r in by_hand
            if graded.site in feedback.SITES_THAT_TAKE_A_ZIP
        ],
        "It is in feedback.zip under their names; send it yourself.",
        is_routine=True,
    )


def write_roster(graded: GradedClass, export: Path | None) -> Concern:
    """One from an earlier run must not stay, ready to be imported."""
    current = graded.upload.roster.file_name if graded.upload else ""
    if graded.upload:
        write_atomically(graded.out / current, graded.upload.content(graded.rows))
    renamed = []
    for stale in (graded.out / name for name in ("roster.csv", "roster.xls")):
        if stale.name != current and stale.exists():
            if not export or stale.resolve() != export.resolve():
                new = stale.replace(stale.with_stem("roster-out-of-date"))
                renamed.append(f"{stale.name} is now {new.name}")
    advice = "" if current else "Give --roster for a new one."
    return Concern("A roster from an earlier run; do not import it", renamed, advice)


def write_for_staff(graded: GradedClass) -> None:
    files: dict[str, bytes | str] = {
        "gradebook.csv": gradebook(graded.rows).for_excel().to_bytes(),
        "table.csv": table_csv(
            graded.rows, graded.settings.quick, graded.settings.rubric
        ),
    }
    for stem, anonymous in (("table", False), ("table-anonymous", True)):
        table = RunTable(graded, anonymous=anonymous)
        files[f"{stem}.md"] = markdown.write(table.document()) + "\n"
        files[f"{stem}.tex"] = latex.write(table.paper()) + "\n"
    files["index.html"], files["table-anonymous.html"] = class_pages(graded)
    for name, content in files.items():
        write_atomically(graded.out / name, content)


def tidy(graded: GradedClass, hand_ins: Sequence[HandIn]) -> Concern:
    """Removes what a killed run left, feedback that is nobody's now, and the sources
    of students who are no longer in the download."""
    out = graded.out
    for pattern in (".*.part", "students/*/.*.part"):
        for unfinished in out.glob(pattern):
            unfinished.unlink()
    present = {row.student.folder for row in graded.rows}
    owners = {student.folder for each in hand_ins for student in each.students}
    known = {folder.name for folder in out.glob("students/*") if folder.is_dir()}
    gone = []
    for name in sorted(known - present):
        if name not in owners and (out / "students" / name / "result.json").exists():
            gone.append(name)
        else:  # a group's, now that its members are known, or an absentee's
            for file in feedback.FILES:
                (out / "students" / name / file).unlink(missing_ok=True)
    current = {hand_in.folder for hand_in in hand_ins}
    for folder in out.glob("sources/*"):
        if folder.name not in current and set(folder.name.split("+")) <= known:
            confine.remove_folder(folder)
    return Concern("No longer in the download; their feedback is left as it was", gone)
