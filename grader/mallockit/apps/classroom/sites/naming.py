"""How each course site names what it puts in a bulk download.

Each reader takes the download's top-level entries, and gives the hand-ins that
it recognises and the entries that it leaves to the others.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from os.path import commonprefix
from pathlib import PurePath

from mallockit.apps.classroom.entries import Entry
from mallockit.apps.classroom.students import HandIn, Student
from mallockit.base.text import decode
from mallockit.find.names import is_archive, plain

Reading = tuple[list[HandIn], list[Entry]]

_CANVAS = re.compile(
    r"(?:(?P<name>[^\s.]*?)_)??(?P<late>(?i:late)_)?(?P<id>\d+|anon_[A-Za-z0-9]+)"
    r"_(?:(?P<upload>[1-9]\d*|0)_(?P<file>.+)|(?:text|link)\.html)"
)
_MOODLE = re.compile(
    r"(?P<name>.*?)_(?P<id>\d+)_assignsubmission_[a-z]+(?:_(?P<file>.*))?"
)
_BLACKBOARD = re.compile(
    r"(?P<who>.+?)_attempt_(?P<day>\d{4}-\d\d-\d\d)-(?P<time>\d\d-\d\d-\d\d)"
    r"(?:\.txt|_(?P<file>.+))?"
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_BRIGHTSPACE = re.compile(
    r"(?P<id>\d+)-(?P<other>\d+)\s-\s(?P<name>.*?)\s?-\s"
    rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?\s(?P<day>\d\d?),\s(?P<year>\d{{4}})\s"
    r"(?P<hour>\d\d?)[:_]?(?P<minute>\d\d)\s?(?P<half>[AP])M(?:\s-\s(?P<file>.+))?",
    re.IGNORECASE,
)
_RESUBMISSION_SUFFIX = re.compile(r"-\d{1,2}(?=(\.tar)?(\.\w+)?$)")


@dataclass(frozen=True)
class Upload:
    """One entry of the download, and whose it is."""

    student: Student
    entry: Entry
    file: str | None  # its own name; None for a folder of files, or a site's note
    submitted: str = ""
    late: bool = False


def latest_attempts(site: str, uploads: Sequence[Upload]) -> list[HandIn]:
    by_student = defaultdict(list)
    for upload in uploads:
        by_student[upload.student].append(upload)
    return [_latest_attempt(site, own) for own in by_student.values()]


def _latest_attempt(site: str, uploads: list[Upload]) -> HandIn:
    times = {upload.submitted for upload in uploads}
    latest = [upload for upload in uploads if upload.submitted == max(times)]
    parts: dict[str, Entry] = {}
    for upload in latest:
        own = [(upload.file, upload.entry)] if upload.file else upload.entry.parts()
        for name, entry in own:
            parts.pop(name, None)  # keeps them oldest first
            parts[name] = entry
    return HandIn(
        site=site,
        students=(latest[-1].student,),
        parts=tuple(parts.items()),
        late=any(upload.late for upload in latest),
        submitted=max(times),
        attempts=len(times),
    )


def split_by(
    pattern: re.Pattern[str], entries: Sequence[Entry]
) -> tuple[list[tuple[re.Match[str], Entry]], list[Entry]]:
    matches = [(pattern.fullmatch(entry.name), entry) for entry in entries]
    return (
        [(match, entry) for match, entry in matches if match],
        [entry for match, entry in matches if not match],
    )


def read_canvas(entries: Sequence[Entry]) -> Reading:
    found, rest = split_by(_CANVAS, entries)
    if not _are_from_canvas([match for match, _ in found]):
        return [], list(entries)
    uploads = [
        Upload(
            Student(match["name"] or match["id"], match["id"]),
            entry,
            # Without its suffix, a later upload replaces the earlier one.
            _RESUBMISSION_SUFFIX.sub("", match["file"] or "entry.html"),
            late=bool(match["late"]),
        )
        for match, entry in sorted(found, key=lambda f: int(f[0]["upload"] or 0))
    ]
    return latest_attempts("Canvas", uploads), rest


def _are_from_canvas(matches: Sequence[re.Match[str]]) -> bool:
    """People name files so too, and lab_2025_1_ada.zip and lab_2025_2_bo.zip must
    not pass for two uploads by one student."""
    ids = {match["id"] for match in matches}
    students = {(match["name"], match["id"]) for match in matches}
    files = {plain(match["file"] or "") for match in matches}
    archives = [file for file in files if is_archive(PurePath(file))]
    nameless = all(name is None and id_.isdigit() for name, id_ in students)
    if nameless or len(students) >= 2 * len(ids):
        return False
    return len(ids) > 1 or len(archives) < 2


def read_moodle(entries: Sequence[Entry]) -> Reading:
    found, rest = split_by(_MOODLE, entries)
    uploads = [
        Upload(Student(match["name"], match["id"]), entry, match["file"])
        for match, entry in found
    ]
    return latest_attempts("Moodle", uploads), rest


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


def read_brightspace(entries: Sequence[Entry]) -> Reading:
    found, rest = split_by(_BRIGHTSPACE, entries)
    uploads = [
        Upload(Student(m["name"], m["id"]), entry, m["file"], _brightspace_time(m))
        for m, entry in found
    ]
    # Which of the two numbers is the student's is not documented.
    others = [match["other"] for match, _ in found]
    if len(set(others)) > len({upload.student.id for upload in uploads}):
        uploads = [
            replace(upload, student=replace(upload.student, id=other))
            for upload, other in zip(uploads, others)
        ]
    return latest_attempts("Brightspace", uploads), rest


def _brightspace_time(match: re.Match[str]) -> str:
    month = _MONTHS.index(match["month"].lower()) + 1
    hour = int(match["hour"]) % 12 + 12 * (match["half"].upper() == "P")
    day = f"{match['year']}-{month:02}-{int(match['day']):02}"
    return f"{day} {hour:02}:{match['minute']}"
