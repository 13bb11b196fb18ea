"""Puts one hand-in's files in a folder of their own, and tells when they change."""

import errno
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from mallockit.apps.classroom.entries import Entry
from mallockit.apps.classroom.students import HandIn
from mallockit.base.errors import GraderError, HandInError
from mallockit.find import archive_formats as formats
from mallockit.find.limits import HAND_IN_LIMITS, MEGABYTE
from mallockit.find.names import ENVIRONMENT_MARK, is_clutter

_MOST_BYTES = HAND_IN_LIMITS.megabytes * MEGABYTE


def digest(hand_in: HandIn) -> str:
    """Depends on names and contents only. Raises HandInError."""
    whole = hashlib.sha256()
    for place, entry in _entries(hand_in):
        content = hashlib.sha256()
        if entry.size <= _MOST_BYTES:  # a core dump in a folder is never read
            for chunk in _chunks(place, entry):
                content.update(chunk)
        whole.update(ascii((str(place), entry.link, content.digest())).encode())
    return whole.hexdigest()


def stage(hand_in: HandIn, destination: Path) -> Path:
    """The folder to grade: the hand-in's own, or else `destination`, filled."""
    if folder := _own_folder(hand_in):
        return folder
    destination.mkdir()
    for place, entry in _entries(hand_in):
        path = destination / _on_disk(str(place))
        try:
            if entry.is_folder:
                path.mkdir()
            elif entry.link:
                path.symlink_to(_on_disk(entry.link))
            else:
                with path.open("xb") as file:
                    file.writelines(_chunks(place, entry))
        except (OSError, ValueError) as error:
            cause = getattr(error, "errno", errno.EINVAL)
            if cause not in (errno.ENAMETOOLONG, errno.EEXIST, errno.EINVAL):
                raise
            raise HandInError(f"No file can be named {str(place)[:100]}.") from None
    return destination


def _on_disk(name: str) -> str:
    """Names are stored as UTF-8, whatever the locale."""
    return os.fsdecode(name.encode(errors="replace"))


def _own_folder(hand_in: HandIn) -> Path | None:
    """The folder on disk that holds this hand-in and nothing else."""
    paths = {entry.path for _, entry in hand_in.parts}
    first = next(iter(paths), None)
    if first is None or any(name != entry.name for name, entry in hand_in.parts):
        return None
    if first.is_symlink() and len(paths) == 1:  # may be the instructor's link
        return None
    with os.scandir(first.parent) as beside:
        others = (Path(e.path) for e in beside if not is_clutter(e.name))
        return first.parent if all(path in paths for path in others) else None


def _refused(why: str) -> HandInError:
    return HandInError(
        f"The hand-in was refused: {why}. Hand in only the sources and the report."
    )


def _entries(hand_in: HandIn) -> list[tuple[PurePosixPath, Entry]]:
    """Everything in the hand-in, each folder before what it holds."""
    entries = [(PurePosixPath(name), entry) for name, entry in hand_in.parts]
    for place, entry in entries:
        if ".." in place.parts or not place.parts:
            raise _refused(f"{str(place)[:100]} would land outside its folder")
        if len(place.parts) > HAND_IN_LIMITS.depth + 1:
            limit = f"{HAND_IN_LIMITS.depth} folders inside one another"
            raise _refused(f"it passes the limit of {limit}")
        if len(entries) > HAND_IN_LIMITS.files:
            raise _refused(f"it passes the limit of {HAND_IN_LIMITS.files:,} files")
        inside = dict(entry.parts())
        if ENVIRONMENT_MARK not in inside:
            entries += [(place / name, child) for name, child in inside.items()]
    if sum(entry.size for _, entry in entries) > _MOST_BYTES:
        if not _own_folder(hand_in):
            raise _refused(f"it passes the limit of {HAND_IN_LIMITS.megabytes} MB")
    return entries


def _chunks(place: PurePosixPath, entry: Entry) -> Iterator[bytes]:
    try:
        yield from entry.chunks()
    except (*formats.DAMAGE, formats.Unreadable) as error:
        # The site made the download, so damage in it is no fault of the student's.
        raise GraderError(f"Cannot read {place} in the download: {error}") from None
