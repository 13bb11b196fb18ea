"""Blackboard's download: every file of every attempt, and a note for each."""

import re
from collections.abc import Sequence
from os.path import commonprefix

from mallockit.apps.classroom.entries import Entry
from mallockit.apps.classroom.sites.attempts import (
    Reading,
    Upload,
    latest_attempts,
    split_by,
)
from mallockit.apps.classroom.students import Student
from mallockit.base.text import decode

_BLACKBOARD = re.compile(
    r"(?P<who>.+?)_attempt_(?P<day>\d{4}-\d\d-\d\d)-(?P<time>\d\d-\d\d-\d\d)"
    r"(?:\.txt|_(?P<file>.+))?"
)


def read_blackboard(entries: Sequence[Entry]) -> Reading:
    found, rest = split_by(_BLACKBOARD, entries)
    # Both the title and the login may hold "_". All entries share the title.
    title = commonprefix([match["who"] for match, _ in found]).rpartition("_")[0]
    names = {}
    for match, entry in found:
        note = "" if match["file"] else decode(entry.head(1024))
        if line := re.match(r"\w+\s?: (.*) \((.+)\) *$", note, re.MULTILINE):
            if match["who"].endswith(f"_{line[2]}"):
                title = match["who"].removesuffix(f"_{line[2]}")
                names[line[2]] = line[1]
    uploads = []
    for match, entry in found:
        login = match["who"].removeprefix(f"{title}_")
        student = Student(names.get(login, login), login)
        submitted = f"{match['day']} {match['time'].replace('-', ':')}"
        uploads.append(Upload(student, entry, match["file"], submitted))
    return latest_attempts("Blackboard", uploads), rest
