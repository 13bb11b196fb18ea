"""What `mallockit class` says in the terminal."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from mallockit.apps.classroom.gradebook.roster import Roster
from mallockit.apps.classroom.gradebook.rows import Row
from mallockit.apps.classroom.pages.class_page import overview
from mallockit.apps.classroom.sheet import number_text
from mallockit.apps.classroom.students import Student
from mallockit.base.text import printable
from mallockit.render.document import (
    Block,
    Document,
    Indented,
    Paragraph,
    Preformatted,
    Tight,
)
from mallockit.render.grid import WIDTH

_MOST_NAMES = 30  # the class page lists them all


@dataclass
class GradedClass:
    out: Path
    site: str
    shard: tuple[int, int] | None
    rows: list[Row] = field(default_factory=list)
    hand_ins: int = 0
    graded_now: int = 0
    confinements: list[str] = field(default_factory=list)
    roster: Roster | None = None
    to_do: dict[str, list[str]] = field(default_factory=dict)


def _label(student: Student) -> str:
    return student.name + ("" if student.id == student.name else f" ({student.id})")


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def progress_line(row: Row, number: int, count: int) -> str:
    summary = row.summary
    points = f"{number_text(summary.score) or '?'}/{number_text(summary.max_score)}"
    verdict = " ".join(summary.faults) if row.status == "fault" else row.status
    name = _one_line(_label(row.student))[:32]
    return f"[{number:{len(str(count))}}/{count}] {name:32} {points:>7}  {verdict}"[
        :WIDTH
    ]


def to_do(
    graded: GradedClass,
    *,
    marks_wanted: bool,
    stray_marks: list[str],
    left_out: list[str],
    gone: list[str],
) -> dict[str, list[str]]:
    """Everything that needs a person, under a heading that says why."""
    rows, roster = graded.rows, graded.roster
    unmarked = [_label(row.student) for row in rows if marks_wanted and row.lacks_mark]
    lists = {
        "Report marks still missing in marks.csv": unmarked,
        "Marks that match no student, and so do not count": stray_marks,
        "Newer than marks.csv, and not read; save as marks.csv": _workbooks(graded.out),
        "Not taken for a hand-in": left_out,
        "No longer in the download; their feedback is left as it was": gone,
    }
    if roster:
        lists |= {
            "Unmatched: handed in, but not on the roster": [
                *map(_label, roster.not_on_roster)
            ],
            "Unmatched: on the roster, but no hand-in": roster.without_hand_in,
            "Matched to the roster by name alone": [
                *map(_label, roster.matched_by_name)
            ],
        }
    return {heading: names for heading, names in lists.items() if names}


def _workbooks(out: Path) -> list[str]:
    """A spreadsheet program may have saved the marks in its own format."""
    saved = (out / "marks.csv").stat().st_mtime
    files = (out / f"marks.{suffix}" for suffix in ("xlsx", "xls", "ods", "numbers"))
    return [f.name for f in files if f.exists() and f.stat().st_mtime > saved]


def document(graded: GradedClass) -> Document:
    return [_totals(graded), _withheld(graded), *_loose_ends(graded), _files(graded)]


def _withheld(graded: GradedClass) -> Block:
    reasons = [
        _hanging(f"{_label(row.student)}: {row.summary.reason}")
        for row in graded.rows
        if row.status == "withheld"
    ]
    heading = "Withheld, as the grader failed; the same command tries again:"
    return _listed(heading, reasons[:_MOST_NAMES])


def _loose_ends(graded: GradedClass) -> Document:
    blocks = []
    for heading, names in graded.to_do.items():
        most = len(names) if heading.startswith("Unmatched") else _MOST_NAMES
        more = ["see index.html for the rest"] if len(names) > most else []
        shown = Paragraph(_one_line("; ".join(names[:most] + more)))
        blocks.append(_listed(f"{heading} ({len(names)}):", [shown]))
    return blocks


def _listed(heading: str, lines: Document) -> Block:
    return Tight([Paragraph(heading), Indented([Tight(lines)])] if lines else [])


def _hanging(text: str) -> Block:
    return Paragraph(_one_line(text), hanging=True)


def _totals(graded: GradedClass) -> Block:
    source = f"{graded.site} download" if graded.site else "Plain hand-ins"
    shard = ", shard {}/{}".format(*graded.shard) if graded.shard else ""
    rest = graded.hand_ins - graded.graded_now
    faults = Counter(check for row in graded.rows for check in row.summary.faults)
    commonest = ", ".join(f"{check} ({n})" for check, n in faults.most_common(4))
    lines = [
        f"{source}{shard}: {graded.graded_now} graded now, {rest} unchanged.",
        overview(graded.rows) if graded.rows else "",
        f"Commonest faults: {commonest}." if faults else "",
        *(f"Confinement: {text}" for text in graded.confinements),
    ]
    return Tight([_hanging(line) for line in lines])


def _files(graded: GradedClass) -> Block:
    if graded.shard:
        return Paragraph(
            "When every shard is done, run the same command without --shard."
        )
    files = {
        "index.html": "the class page; start here",
        "gradebook.csv": "a row for each student",
        "marks.csv": "enter report points here, then run this command again",
        "students/": "feedback for each student",
        "sources/": "for JPlag",
    }
    if roster := graded.roster:
        files[roster.file_name] = f"to import, with '{roster.heading}' filled in"
    lines = [f"{name:15}{_one_line(use)}" for name, use in files.items()]
    return Preformatted("\n".join(lines), f"In {_one_line(str(graded.out))}")
