"""Moodle's download: NAME_NUMBER_assignsubmission_file for a student or a group.

Groups are numbered apart from students, so the number alone names nobody.
"""

import re
from collections.abc import Sequence

from mallockit.apps.classroom.entries import Entry
from mallockit.apps.classroom.sites.attempts import (
    Reading,
    Upload,
    latest_attempts,
    split_by,
)
from mallockit.apps.classroom.students import Student

_MOODLE = re.compile(
    r"(?P<name>.*?)_(?P<id>\d+)_assignsubmission_[a-z]+(?:_(?P<file>.*))?"
)


def read_moodle(entries: Sequence[Entry]) -> Reading:
    found, rest = split_by(_MOODLE, entries)
    uploads = []
    for match, entry in found:
        owner = Student(match["name"], match["id"])
        uploads.append(Upload(owner, entry, match["file"], return_as=return_as(owner)))
    return latest_attempts("Moodle", uploads), rest


def return_as(participant: Student) -> str:
    """Where Moodle looks for this participant's feedback files in a zip."""
    name = re.sub(r"[_/\\]", " ", participant.name)
    return f"{name}_{participant.id}_assignsubmission_file_/"
