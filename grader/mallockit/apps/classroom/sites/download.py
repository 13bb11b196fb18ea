"""From a folder or a site's bulk download to the hand-ins in it."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePath

from mallockit.apps.classroom.entries import DOWNLOAD_LIMITS, DiskEntry, Entry, read_zip
from mallockit.apps.classroom.sites.attempts import Reading
from mallockit.apps.classroom.sites.blackboard import read_blackboard
from mallockit.apps.classroom.sites.brightspace import read_brightspace
from mallockit.apps.classroom.sites.canvas import read_canvas
from mallockit.apps.classroom.sites.github import read_github
from mallockit.apps.classroom.sites.gradescope import read_gradescope
from mallockit.apps.classroom.sites.moodle import read_moodle
from mallockit.apps.classroom.sites.sakai import read_sakai
from mallockit.apps.classroom.store import is_output_folder
from mallockit.apps.classroom.students import HandIn, Student, with_folders
from mallockit.base.errors import HandInError, UsageError
from mallockit.find import names
from mallockit.find.archives import unpack

_MOST_WRAPPERS = 4
_DOCUMENTS = (".pdf", ".docx", ".doc", ".odt")
_ARCHIVE_MARKS = (b"PK", b"\x1f\x8b")


@dataclass(frozen=True)
class Hints:
    """What the roster knows that helps to read a download's names."""

    canvas_names: Mapping[str, str] = field(default_factory=dict)  # by user id
    github_logins: Sequence[str] = ()


@dataclass(frozen=True)
class Download:
    hand_ins: list[HandIn]
    left_out: list[str]  # files that are nobody's hand-in

    @property
    def site(self) -> str:
        return Counter(each.site for each in self.hand_ins).most_common(1)[0][0]

    @property
    def students(self) -> list[Student]:
        return [student for each in self.hand_ins for student in each.students]


@contextmanager
def open_download(
    path: Path, scratch: Path, hints: Hints = Hints()
) -> Iterator[Download]:
    if path.is_dir():
        yield _recognise(DiskEntry(path.resolve(), follow=2), path, hints)
        return
    with path.open("rb") as file:
        if file.read(2) == b"PK":
            yield _recognise(read_zip(file, path.name), path, hints)
            return
    try:
        unpack(path, scratch / "download", DOWNLOAD_LIMITS)
    except HandInError as error:
        raise UsageError(f"cannot open the class's download: {error}") from None
    yield _recognise(DiskEntry(scratch / "download"), path, hints)


def _recognise(top: Entry, path: Path, hints: Hints) -> Download:
    hand_ins, entries = _read_sites(top, hints)
    if not hand_ins and any(_is_usual_source(entry.name) for entry in entries):
        raise UsageError(
            f"{path} is one hand-in. Use `mallockit grade`, or give the folder "
            "that holds the whole class's hand-ins."
        )
    plain, left_out = _read_plain(entries)
    if not hand_ins and not plain:
        raise UsageError(
            f"{path} holds no hand-ins. Give the site's bulk download, or a folder "
            "with a folder or an archive for each student."
        )
    hand_ins = _with_unique_ids(hand_ins + plain)
    hand_ins.sort(key=lambda each: (each.name.casefold(), each.name, each.key))
    return Download(with_folders(hand_ins), left_out)


def _children(folder: Entry) -> list[Entry]:
    return [
        entry
        for entry in folder.children()
        if not (entry.path and entry.is_folder and is_output_folder(entry.path))
    ]


def _read_sites(folder: Entry, hints: Hints, wrappers: int = 0) -> Reading:
    """Looks inside a folder that only wraps the class, such as Sakai's title."""
    hand_ins: list[HandIn] = []
    entries = _children(folder)
    readers: tuple[Callable[[Sequence[Entry]], Reading], ...] = (
        read_gradescope,
        read_moodle,
        read_blackboard,
        read_brightspace,
        partial(read_github, title=folder.name, logins=hints.github_logins),
        partial(read_canvas, known=hints.canvas_names),
        partial(read_sakai, folder=folder.name),
    )
    for read in readers:
        found, entries = read(entries)
        hand_ins += found
    holders = list(filter(_holds_code, entries))
    if not hand_ins and len(holders) == 1 and wrappers < _MOST_WRAPPERS:
        inner, rest = _read_sites(holders[0], hints, wrappers + 1)
        if inner or _is_a_class(holders[0].name, rest):
            return inner, rest
    return hand_ins, entries


def _is_usual_source(name: str) -> bool:
    return names.is_source(PurePath(name)) and bool(names.usual_name(name))


def _is_a_class(name: str, entries: Sequence[Entry]) -> bool:
    """One student's folder has one allocator in it; a class has several."""
    if any(_is_usual_source(entry.name) for entry in entries):
        return False
    if re.search("submissions|hand.?ins|students", name, re.IGNORECASE):
        return True
    allocators = (entry for entry in entries if _holds_allocator(entry, levels=4))
    return next(allocators, None) is not None and next(allocators, None) is not None


def _holds_allocator(entry: Entry, levels: int) -> bool:
    if entry.is_folder:
        inside = entry.children() if levels else []
        return any(_holds_allocator(child, levels - 1) for child in inside)
    return _is_usual_source(entry.name) or names.is_archive(PurePath(entry.name))


def _holds_code(entry: Entry) -> bool:
    name = PurePath(entry.name)
    if entry.is_folder or entry.link or names.is_archive(name) or names.is_source(name):
        return True
    return not name.suffix and entry.head(2) in _ARCHIVE_MARKS


def _stem(entry: Entry) -> str:
    if entry.is_folder or entry.link and not PurePath(entry.name).suffix:
        return entry.name
    if names.is_archive(PurePath(entry.name)):
        return names.without_archive_suffix(entry.name)
    return os.path.splitext(entry.name)[0]


def _read_plain(entries: Sequence[Entry]) -> tuple[list[HandIn], list[str]]:
    """A hand-in for each folder, archive or source; ada.pdf goes with ada.zip."""
    code = list(filter(_holds_code, entries))
    stems = Counter(map(_stem, code))
    documents = {_stem(e): e for e in entries if e.name.lower().endswith(_DOCUMENTS)}
    hand_ins = []
    for entry in code + [e for stem, e in documents.items() if stem not in stems]:
        stem = _stem(entry)
        suffix = ".zip" if entry.name == stem else ""
        parts = dict(
            entry.parts() if entry.is_folder else [(entry.name + suffix, entry)]
        )
        if stem in documents:
            parts.setdefault(documents[stem].name, documents[stem])
        name = stem if stems[stem] <= 1 else entry.name
        hand_ins.append(HandIn("", (Student(name, name),), tuple(parts.items())))
    used = {*code, *documents.values()}
    left_out = [e.name for e in entries if e not in used and e.name != "index.html"]
    return hand_ins, left_out


def _with_unique_ids(hand_ins: list[HandIn]) -> list[HandIn]:
    uses = Counter(student.id for each in hand_ins for student in each.students)
    given: Counter[str] = Counter()

    def unique(student: Student) -> Student:
        own = student.id if uses[student.id] == 1 else student.email or student.id
        given[own] += 1
        return replace(student, id=own if given[own] == 1 else f"{own} ({given[own]})")

    return [
        replace(each, students=tuple(map(unique, each.students))) for each in hand_ins
    ]
