"""Brightspace's download: an entry for each attempt, dated in the site's own way."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from mallockit.apps.classroom.entries import Entry
from mallockit.apps.classroom.sites import attempts
from mallockit.apps.classroom.sites.attempts import Reading, Upload
from mallockit.apps.classroom.students import HandIn, Student
from mallockit.apps.classroom.times import read_time

# A name may hold " - " too, so the date is the first piece with a year and a clock.
_PIECE = r"(?:(?!\s-\s).)"
_ENTRY = re.compile(
    r"(?P<id>\d+)-(?P<other>\d+)\s-\s(?P<name>.*?)\s?-\s"
    rf"(?P<stamp>(?={_PIECE}*(?:20\d\d|\d\d?[-._]\d\d?[-._]\d\d\s))"
    rf"(?=(?:(?:(?!\s-\s)\D)*\d){{7}}){_PIECE}+)"
    r"(?:\s-\s(?P<file>.+))?"
)
_Times = Mapping[str, str]  # for each stamp that can be read


def read_brightspace(entries: Sequence[Entry]) -> Reading:
    found, rest = attempts.split_by(_ENTRY, entries)
    # Which of the two numbers is the student's is not documented.
    own = max(("id", "other"), key=lambda part: len({m[part] for m, _ in found}))
    uploads = [
        Upload(
            Student(match["name"], match[own]),
            entry,
            match["file"] or (None if entry.is_folder else entry.name),
            submitted=match["stamp"],
            return_as=f"{entry.name[: match.end('stamp')]} - ",
        )
        for match, entry in found
    ]
    orders = _orders({upload.submitted for upload in uploads})
    # A name may change between two attempts, and a group's has its uploader's in it.
    students = attempts.by_student(uploads, key=lambda student: student.id)
    return [_hand_in(each, orders) for each in students], rest


def _orders(stamps: set[str]) -> list[_Times]:
    """The times if the day comes first, and if the month does. One 28-02-2026
    anywhere in the download rules the second out."""
    orders = [
        {
            stamp: f"{time:%Y-%m-%d %H:%M:%S}".removesuffix(":00")
            for stamp in stamps
            if (time := read_time(stamp, day_first=day_first))
        }
        for day_first in (True, False)
    ]
    return [order for order in orders if len(order) == max(map(len, orders))]


def _hand_in(uploads: list[Upload], orders: list[_Times]) -> HandIn:
    stamps = sorted({upload.submitted for upload in uploads})
    timed = [replace(u, submitted=orders[0].get(u.submitted, "")) for u in uploads]
    hand_in = attempts.latest_attempt("Brightspace", timed)
    readable = all(stamp in order for stamp in stamps for order in orders)
    sequences = {tuple(sorted(stamps, key=o.__getitem__)) for o in orders if readable}
    if stamps[1:] and len(sequences) != 1:
        doubt = f"The order of its attempts is unclear: {'; '.join(stamps)}."
        return replace(hand_in, submitted="", attempts=len(stamps), doubt=doubt)
    if len({max(order.get(s, "") for s in stamps) for order in orders}) > 1:
        return replace(hand_in, submitted="")
    return hand_in
