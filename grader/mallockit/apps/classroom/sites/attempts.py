"""Which of a student's uploads make the hand-in that is graded."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePosixPath

from mallockit import confine
from mallockit.apps.classroom import staging
from mallockit.apps.classroom.entries import Entry
from mallockit.apps.classroom.students import HandIn, Student
from mallockit.base.errors import GraderError, HandInError
from mallockit.base.text import decode
from mallockit.find import find_submission, names
from mallockit.find.choosing import choose_reports
from mallockit.find.contents import defined_functions
from mallockit.find.limits import LARGEST_SOURCE_MB, MEGABYTE
from mallockit.model.assignment import PROFILES

# What a site's reader gives: the hand-ins that it recognises among the download's
# top-level entries, and the entries that it leaves to the other readers.
Reading = tuple[list[HandIn], list[Entry]]
Part = tuple[str, Entry]  # a file or a folder, by its own name
# A download is read with no rubric, so any profile's allocator counts.
_ALLOCATING = frozenset(name for each in PROFILES.values() for name in each.allocating)


@dataclass(frozen=True)
class Upload:
    """One entry of the download, and whose it is."""

    student: Student
    entry: Entry
    file: str | None  # its own name; None for a folder of files, or a site's note
    submitted: str = ""
    late: bool = False
    return_as: str = ""

    def parts(self) -> list[Part]:
        return [(self.file, self.entry)] if self.file else self.entry.parts()


def split_by(
    pattern: re.Pattern[str], entries: Sequence[Entry]
) -> tuple[list[tuple[re.Match[str], Entry]], list[Entry]]:
    matches = [(pattern.fullmatch(entry.name), entry) for entry in entries]
    return (
        [(match, entry) for match, entry in matches if match],
        [entry for match, entry in matches if not match],
    )


def by_student(
    uploads: Iterable[Upload], key: Callable[[Student], object] = lambda s: s
) -> list[list[Upload]]:
    own = defaultdict(list)
    for upload in uploads:
        own[key(upload.student)].append(upload)
    return list(own.values())


def latest_attempt(site: str, uploads: Sequence[Upload]) -> HandIn:
    """Some students hand in the code in one attempt and the report in another."""
    uploads = sorted(uploads, key=lambda upload: upload.submitted)
    attempts: dict[str, list[Part]] = defaultdict(list)
    for upload in uploads:
        attempts[upload.submitted] += upload.parts()
    times, latest = list(attempts), uploads[-1]
    with_code = (t for t in reversed(times) if _holds_allocator(attempts[t]))
    first = next(with_code, times[-1]) if len(times) > 1 else times[-1]
    parts = {n: e for time in times if time >= first for n, e in attempts[time]}
    notes = _rivals(list(parts.items()))
    if first != times[-1]:
        notes.append(f"The code is from {first}, as no later attempt has any.")
    if not _reports(parts.items()):
        earlier = (_reports(attempts[t]) for t in reversed(times) if t < first)
        parts.update(next(filter(None, earlier), []))
    return HandIn(
        site=site,
        students=(latest.student,),
        parts=tuple(parts.items()),
        late=any(upload.late for upload in uploads),
        submitted=latest.submitted,
        attempts=len(times),
        notes=tuple(notes),
        return_as=latest.return_as,
    )


def latest_attempts(site: str, uploads: Iterable[Upload]) -> list[HandIn]:
    return [latest_attempt(site, own) for own in by_student(uploads)]


def may_hold_allocator(name: str) -> bool:
    path = PurePosixPath(name)
    return names.is_archive(path) or names.is_source(path)


def source_text(name: str, entry: Entry) -> str:
    is_source = names.is_source(PurePosixPath(name))
    return decode(entry.head(LARGEST_SOURCE_MB * MEGABYTE)) if is_source else ""


def allocator_functions(name: str, entry: Entry) -> frozenset[str]:
    """Those that a source defines. An archive that holds a hand-in has them all."""
    if entry.is_folder or not may_hold_allocator(name):
        return frozenset()
    if not names.is_archive(PurePosixPath(name)):
        defined = _ALLOCATING & defined_functions(source_text(name, entry))
        return defined or frozenset(
            function
            for profile in PROFILES.values()
            if names.is_usual_source(PurePosixPath(name), profile.source)
            for function in profile.allocating
        )
    for profile in PROFILES.values():
        with confine.scratch_folder() as scratch, suppress(HandInError):
            # After a GraderError, grading will say so, and withhold the score.
            with suppress(GraderError):
                upload = HandIn("", (), ((name, entry),))
                find_submission(
                    staging.stage(upload, scratch / "upload"), scratch, profile
                )
            return profile.allocating
    return frozenset()


def _holds_allocator(parts: Iterable[Part]) -> bool:
    return any(
        allocator_functions(name, entry) or _holds_allocator(entry.parts())
        for name, entry in parts
    )


def _reports(parts: Iterable[Part]) -> list[Part]:
    files = {PurePosixPath(name): (name, entry) for name, entry in parts}
    return [files[path] for path in choose_reports(files)]


def _rivals(parts: Sequence[Part]) -> list[str]:
    """A note if two uploads each hold the allocator, in no known order."""
    likely = [part for part in parts if may_hold_allocator(part[0])]
    held = {n: allocator_functions(n, e) for n, e in likely} if likely[1:] else {}
    rivals = [n for n in held if any(held[n] & held[m] for m in held if m != n)]
    return [f"Each of these holds an allocator: {', '.join(rivals)}."] if rivals else []
