"""What `mallockit class` says in the terminal."""

import textwrap
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from mallockit.apps.classroom.gradebook.roster import Roster
from mallockit.apps.classroom.gradebook.rows import Row
from mallockit.apps.classroom.pages.class_page import overview
from mallockit.apps.classroom.sheet import number_text
from mallockit.apps.classroom.students import Student
from mallockit.base.text import printable
from mallockit.render.grid import WIDTH

_MOST_NAMES = 30  # the class page lists them all


@dataclass
class Outcome:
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
    outcome: Outcome,
    *,
    marks_wanted: bool,
    stray_marks: list[str],
    left_out: list[str],
    gone: list[str],
) -> dict[str, list[str]]:
    """Everything that needs a person, under a heading that says why."""
    rows, roster = outcome.rows, outcome.roster
    unmarked = [_label(row.student) for row in rows if marks_wanted and row.lacks_mark]
    lists = {
        "Report marks still missing in marks.csv": unmarked,
        "Marks that match no student, and so do not count": stray_marks,
        "Newer than marks.csv, and not read; save as marks.csv": _workbooks(
            outcome.out
        ),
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


def as_text(outcome: Outcome) -> str:
    return "\n\n".join(
        filter(None, (_totals(outcome), loose_ends(outcome), _files(outcome)))
    )


def loose_ends(outcome: Outcome) -> str:
    reasons = [
        _wrapped(f"{_label(row.student)}: {row.summary.reason}", "  ", "    ")
        for row in outcome.rows
        if row.status == "withheld"
    ]
    heading = "Withheld, as the grader failed; the same command tries again:"
    paragraphs = ["\n".join([heading, *reasons[:_MOST_NAMES]])] if reasons else []
    for heading, names in outcome.to_do.items():
        most = len(names) if heading.startswith("Unmatched") else _MOST_NAMES
        more = ["see index.html for the rest"] if len(names) > most else []
        listed = _wrapped("; ".join(names[:most] + more), "  ", "  ")
        paragraphs.append(f"{heading} ({len(names)}):\n{listed}")
    return "\n\n".join(paragraphs)


def _wrapped(text: str, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        _one_line(text),
        WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_on_hyphens=False,
    )


def _totals(outcome: Outcome) -> str:
    source = f"{outcome.site} download" if outcome.site else "Plain hand-ins"
    shard = ", shard {}/{}".format(*outcome.shard) if outcome.shard else ""
    rest = outcome.hand_ins - outcome.graded_now
    faults = Counter(check for row in outcome.rows for check in row.summary.faults)
    commonest = ", ".join(f"{check} ({n})" for check, n in faults.most_common(4))
    lines = [
        f"{source}{shard}: {outcome.graded_now} graded now, {rest} unchanged.",
        overview(outcome.rows) if outcome.rows else "",
        f"Commonest faults: {commonest}." if faults else "",
        *(f"Confinement: {text}" for text in outcome.confinements),
    ]
    return "\n".join(_wrapped(line, later="  ") for line in lines if line)


def _files(outcome: Outcome) -> str:
    if outcome.shard:
        return "When every shard is done, run the same command without --shard."
    files = {
        "index.html": "the class page; start here",
        "gradebook.csv": "a row for each student",
        "marks.csv": "enter report points here, then run this command again",
        "students/": "feedback for each student",
        "sources/": "for JPlag",
    }
    if roster := outcome.roster:
        files[roster.file_name] = f"to import, with '{roster.heading}' filled in"
    lines = [f"  {name:15}{_one_line(use)}" for name, use in files.items()]
    return "\n".join([f"In {_one_line(str(outcome.out))}:", *lines])
