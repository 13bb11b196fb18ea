"""Sakai's download: a folder for every student, with the site's own files in it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mallockit.apps.classroom.entries import Entry
from mallockit.apps.classroom.sheet import LARGEST_SHEET_MB, cell, heading, parse_sheet
from mallockit.apps.classroom.sites.attempts import (
    Reading,
    Upload,
    latest_attempts,
    split_by,
)
from mallockit.apps.classroom.students import Student
from mallockit.apps.classroom.times import zone_of
from mallockit.base.errors import UsageError
from mallockit.base.text import decode

# Without folders, Sakai joins the parts of each path with "_".
_STUDENT = re.compile(r"(?P<name>.+?) ?\((?P<id>(?!s\))[^()]+)\)(?:_(?P<file>.+))?")
_OWN_FILE = re.compile(
    r"timestamp\.txt|comments\.txt|feedbackText\.html|.*submissionText\.html"
)
_STAFF_FOLDER = re.compile(r"feedback|r[eé]tro|comm?ent|rückmeld", re.IGNORECASE)
_JOINED_FOLDER = re.compile(r"([^_]*\(s\))_(.+)")


def read_sakai(entries: Sequence[Entry], folder: str) -> Reading:
    """`folder` holds the entries, and has the assignment's title for its name."""
    found, rest = split_by(_STUDENT, entries)
    sheets = [entry for entry in rest if re.search(r"(^|_)grades\.csv$", entry.name)]
    inner = [name for match, entry in found for name, _ in _parts(match, entry)]
    # "Ada (late)" is an ordinary folder, unless Sakai left its traces.
    if not any(_OWN_FILE.fullmatch(name) or "(s)" in name for name in inner):
        if not sheets and not all("," in match["name"] for match, _ in found):
            return [], list(entries)
    late = _late_logins(sheets[0]) if sheets else set()
    title = sheets[0].name.removesuffix("grades.csv") if sheets else ""
    uploads, times, return_as = [], {}, {}
    for match, entry in found:
        student = Student(match["name"].removeprefix(title), match["id"])
        # A student who handed in nothing still gets a row.
        uploads.append(Upload(student, Entry(""), None, late=student.id in late))
        own = match.string[: match.end("id") + 1].removeprefix(title)
        home = f"{title.removesuffix('_') or folder}/{own}"
        return_as[student.id] = f"{home}/{_feedback_folder(entry)}/"
        for name, part in _parts(match, entry):
            if name == "timestamp.txt":
                times[student.id] = _time(decode(part.head(64)))
            uploads += [Upload(student, e, own) for own, e in _handed_in(name, part)]
    hand_ins = [
        replace(
            hand_in,
            submitted=times.get(hand_in.students[0].id, ("", ""))[0],
            zone=times.get(hand_in.students[0].id, ("", ""))[1],
            return_as=return_as[hand_in.students[0].id],
        )
        for hand_in in latest_attempts("Sakai", uploads)
    ]
    return hand_ins, [entry for entry in rest if not (found and entry in sheets)]


def _parts(match: re.Match[str], entry: Entry) -> list[tuple[str, Entry]]:
    return [(match["file"], entry)] if match["file"] else entry.parts()


def _handed_in(name: str, part: Entry) -> list[tuple[str, Entry]]:
    """What the student uploaded, without what the site and the staff added."""
    if joined := _JOINED_FOLDER.fullmatch(name):
        return [] if _STAFF_FOLDER.search(joined[1]) else [(joined[2], part)]
    if _OWN_FILE.fullmatch(name) or part.is_folder and _STAFF_FOLDER.search(name):
        return []
    return part.parts() if part.is_folder and "(s)" in name else [(name, part)]


def _feedback_folder(entry: Entry) -> str:
    """Its name is in the site's language."""
    folders = (name for name, part in entry.parts() if part.is_folder)
    return next(filter(_STAFF_FOLDER.search, folders), "Feedback Attachment(s)")


def _time(stamp: str) -> tuple[str, str]:
    """The time and its zone, which is UTC unless it says otherwise."""
    parts = re.match(r"(\d{4})" + r"\D?(\d\d)" * 5, stamp.strip())
    time = parts.expand(r"\1-\2-\3 \4:\5:\6") if parts else ""
    return time, zone_of(stamp) or "Z"


def _late_logins(grades: Entry) -> set[str]:
    try:
        rows = parse_sheet(grades.head(LARGEST_SHEET_MB * 2**20), grades.name).rows
    except UsageError:
        return set()
    for row in rows:
        headings = [heading(text) for text in row]
        if "latesubmission" in headings:
            column = headings.index("latesubmission")
            late = [
                r for r in rows if heading(cell(r, column)) in ("late", "true", "yes")
            ]
            return {login.strip() for row in late for login in row[:2]}
    return set()
