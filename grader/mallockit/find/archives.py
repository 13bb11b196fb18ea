"""Unpacks an untrusted archive: plain files only, inside one folder, within limits."""

import errno
import os
import posixpath
import re
import shutil
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from mallockit.base.errors import GraderError, HandInError
from mallockit.find import archive_formats as formats
from mallockit.find.limits import HAND_IN_LIMITS, MEGABYTE, ArchiveLimits
from mallockit.find.names import ENVIRONMENT_MARK, is_clutter

__all__ = ["ArchiveLimits", "RefusedArchive", "Unpacked", "unpack"]

_ABSOLUTE = re.compile(r"/|[A-Za-z]:/")
_OUR_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EIO, errno.EROFS, errno.EMFILE)


class RefusedArchive(HandInError):
    """The archive escapes its folder or passes a limit. Others are only broken."""


@dataclass
class Unpacked:
    """How much has been unpacked. Nested archives share one count."""

    files: int = 0
    size: int = 0


def unpack(
    archive: Path,
    destination: Path,
    limits: ArchiveLimits = HAND_IN_LIMITS,
    so_far: Unpacked | None = None,
) -> None:
    """Unpacks a zip or tar file, but not the archives inside it.

    Hidden files, `__MACOSX` and Python environments are left out, and count towards
    no limit. A link to a file in the archive becomes a copy; any other link is
    dropped. Raises HandInError.
    """
    destination.mkdir(parents=True, exist_ok=True)
    unpacker = _Unpacker(archive.name, destination, limits, so_far or Unpacked())
    try:
        most_bytes = limits.megabytes * MEGABYTE
        unpacker.find_environments(formats.members(archive, limits.entries, most_bytes))
        for member in formats.members(archive, limits.entries, most_bytes):
            unpacker.add(member)
        unpacker.copy_links()
    except formats.TooMuch:
        raise unpacker.too_big(
            f"{limits.files:,} files or {limits.megabytes:,} MB"
        ) from None
    except formats.Unreadable as reason:
        raise HandInError(
            f"{archive.name} {reason}. Hand in an ordinary zip file."
        ) from None
    except formats.DAMAGE as error:
        if isinstance(error, OSError) and error.errno in _OUR_FAULTS:
            raise GraderError(f"cannot unpack {archive.name}: {error.strerror}")
        cause = error.strerror if isinstance(error, OSError) else None
        raise HandInError(
            f"{archive.name} is broken, or is not a zip or tar file "
            f"({str(cause or error)[:100]}). Make the archive again."
        ) from None


@dataclass
class _Unpacker:
    name: str
    destination: Path
    limits: ArchiveLimits
    so_far: Unpacked

    def __post_init__(self) -> None:
        self._links: dict[PurePosixPath, str] = {}  # to paths from the top
        self._folders = {PurePosixPath()}
        self._environments: set[PurePosixPath] = set()

    def too_big(self, limit: str) -> RefusedArchive:
        return RefusedArchive(
            f"{self.name} was refused: it passes the limit of {limit}. "
            "Hand in only the sources and the report."
        )

    def find_environments(self, members: Iterable[formats.Member]) -> None:
        for count, member in enumerate(members, 1):
            if count > self.limits.entries:
                raise formats.TooMuch
            if member.name.endswith(ENVIRONMENT_MARK):
                self._environments.add(PurePosixPath(_tidy(member.name)).parent)
        self._environments.discard(PurePosixPath())

    def add(self, member: formats.Member) -> None:
        path = self._path_of(member.name)
        if any(map(is_clutter, path.parts)) or self._environments & {*path.parents}:
            return
        self._count(files=1, size=member.size)
        if member.kind == "symlink":
            target = posixpath.join(path.parent, _tidy(member.target))
            self._links[path] = posixpath.normpath(target)
        elif member.kind == "hardlink":
            self._links[path] = posixpath.normpath(_tidy(member.target))
        elif member.kind == "folder":
            self._make_folder(path)
        elif member.kind == "file" and (place := self._place_for(path)):
            with place.open("wb") as file:
                file.writelines(member.chunks())

    def copy_links(self) -> None:
        for path, target in self._links.items():
            original = self._on_disk(PurePosixPath(target))
            if _leaves(target) or not os.path.isfile(original):
                continue
            self._count(size=original.stat().st_size)
            if (place := self._place_for(path)) and not place.exists():
                shutil.copyfile(original, place)

    def _path_of(self, name: str) -> PurePosixPath:
        path = PurePosixPath(_tidy(name))
        if len(path.parts) > self.limits.depth:
            raise self.too_big(f"{self.limits.depth} folders inside one another")
        through_link = any(_leaves(self._links.get(up, "")) for up in path.parents)
        if _ABSOLUTE.match(str(path)) or ".." in path.parts or through_link:
            raise RefusedArchive(
                f"{self.name} was refused: {name[:100]} would land outside its "
                "folder. Make the archive again, from inside the hand-in's folder."
            )
        return path

    def _count(self, files: int = 0, size: int = 0) -> None:
        self.so_far.files += files
        self.so_far.size += max(size, 0)
        if self.so_far.files > self.limits.files:
            raise self.too_big(f"{self.limits.files:,} files")
        if self.so_far.size > self.limits.megabytes * MEGABYTE:
            raise self.too_big(f"{self.limits.megabytes:,} MB unpacked")

    def _on_disk(self, path: PurePosixPath) -> Path:
        """Names are stored as UTF-8, whatever the locale."""
        return self.destination / os.fsdecode(str(path).encode(errors="replace"))

    def _make_parents(self, path: PurePosixPath) -> None:
        if path.parent not in self._folders:
            self._count(files=1)  # a folder that the archive only implies
            self._make_folder(path.parent)

    def _make_folder(self, path: PurePosixPath) -> None:
        if path in self._folders:
            return
        self._make_parents(path)
        self._folders.add(path)
        folder = self._on_disk(path)
        # Some tools write a folder as an empty file.
        if folder.is_file() and folder.stat().st_size == 0:
            folder.unlink()
        folder.mkdir(exist_ok=True)

    def _place_for(self, path: PurePosixPath) -> Path | None:
        if not path.parts:
            return None
        self._make_parents(path)
        return None if path in self._folders else self._on_disk(path)


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", name).replace("\\", "/")


def _leaves(target: str) -> bool:
    return bool(_ABSOLUTE.match(target)) or target.split("/")[0] == ".."
