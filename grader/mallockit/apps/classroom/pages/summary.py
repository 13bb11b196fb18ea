"""What `mallockit class` says in the terminal."""

import textwrap
from collections import Counter

from mallockit.apps.classroom.gradebook.rows import Summary
from mallockit.apps.classroom.graded import Concern, GradedClass
from mallockit.apps.classroom.pages.class_page import overview
from mallockit.apps.classroom.pages.feedback import SITES_THAT_TAKE_A_ZIP
from mallockit.apps.classroom.sheet import number_text
from mallockit.base.text import printable
from mallockit.render.document import (
    Block,
    Document,
    Heading,
    Indented,
    Paragraph,
    Preformatted,
    Tight,
)
from mallockit.render.grid import WIDTH

_MOST_NAMES = 30  # the class page lists them all


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def progress_line(name: str, summary: Summary, number: int, count: int) -> str:
    points = f"{number_text(summary.score) or '?'}/{number_text(summary.max_score)}"
    verdict = " ".join(summary.faults) if summary.status == "fault" else summary.status
    place = f"[{number:{len(str(count))}}/{count}]"
    return f"{place} {_one_line(name)[:32]:32} {points:>7}  {verdict}"[:WIDTH]


def document(graded: GradedClass) -> Document:
    return [
        _totals(graded),
        _changes(graded),
        Heading("Needs attention" if graded.concerns else ""),
        *map(_concern, graded.concerns),
        _files(graded),
    ]


def _changes(graded: GradedClass) -> Block:
    lines = [
        _hanging(
            f"{change.student}: {change.before or 'none'} -> {change.after or 'none'} "
            f"({', '.join(change.causes)})"
        )
        for change in graded.changes
    ]
    return _listed(f"Totals that changed since the last run ({len(lines)}):", lines)


def _concern(concern: Concern) -> Block:
    items = concern.items
    if concern.is_routine and len(items) > _MOST_NAMES:
        items = [*items[:_MOST_NAMES], "see index.html for the rest"]
    if any(": " in item for item in items):
        lines = list(map(_hanging, items))
    else:
        lines = [Paragraph(_one_line("; ".join(items)))]
    heading = f"{concern.heading} ({len(concern.items)}):"
    advice = concern.advice and f"> {concern.advice}"
    return _listed(heading, [*lines, _hanging(advice)])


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
        *graded.using,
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
        "marks.csv": "enter report points here, then run this command again",
        "gradebook.csv": "a row for each student",
    }
    if graded.settings.workloads:
        files["table.*"] = "time and fragmentation; table-anonymous.* has no names"
    if graded.upload:
        roster = graded.upload.roster
        column = f"'{textwrap.shorten(roster.heading, 34, placeholder='...')}'"
        files[roster.file_name] = f"to import, with {column} filled in"
    files["feedback.zip"] = "a file for each student"
    if graded.site in SITES_THAT_TAKE_A_ZIP:
        files["feedback.zip"] = f"for {graded.site}'s bulk upload of feedback"
    files |= {"students/": "feedback and report of each", "sources/": "for JPlag"}
    lines = [f"{name:15}{_one_line(use)}" for name, use in files.items()]
    return Preformatted("\n".join(lines), f"In {_one_line(str(graded.out))}")
