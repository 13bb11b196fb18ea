"""A download's files and folders, whether they lie on disk or in a zip.

A zip is never unpacked as a whole, so whatever one student put in it costs only
that student, and a shard reads only its own part.
"""

import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from mallockit.base.errors import UsageError
from mallockit.base.text import decode
from mallockit.find import archive_formats as formats
from mallockit.find.archives import ArchiveLimits
from mallockit.find.names import is_clutter

DOWNLOAD_LIMITS = ArchiveLimits(megabytes=20_000, files=500_000, depth=64)
_CHUNK_BYTES = 1 << 20


class Entry:
    """A folder with nothing in it. The other kinds are below."""

    is_folder = True
    size = 0
    link = ""  # where it leads, if it is a link
    path: Path | None = None  # if it lies on disk

    def __init__(self, name: str) -> None:
        self.name = unicodedata.normalize("NFC", name)

    def children(self) -> list["Entry"]:
        return []

    def chunks(self) -> Iterator[bytes]:
        return iter(())

    def parts(self) -> list[tuple[str, "Entry"]]:
        return [(child.name, child) for child in self.children()]

    def head(self, most_bytes: int) -> bytes:
        """The start of a small file of the site's; nothing if it is unreadable."""
        data = bytearray()
        try:
            for chunk in self.chunks():
                data += chunk
                if len(data) >= most_bytes:
                    break
        except (*formats.DAMAGE, formats.Unreadable):
            return b""
        return bytes(data[:most_bytes])


class DiskEntry(Entry):
    path: Path

    def __init__(self, path: Path, follow: int = 0) -> None:
        """Links are followed for `follow` levels: those are the instructor's."""
        super().__init__(decode(os.fsencode(path.name)))
        self.path, self._follow = path, follow
        if os.path.islink(path) and not (follow > 0 and os.path.exists(path)):
            self.link = os.readlink(path)
            if os.path.isabs(self.link):
                self.link = os.path.relpath(self.link, path.parent)
        self.is_folder = not self.link and os.path.isdir(path)
        self._is_file = not self.link and os.path.isfile(path)
        self.size = path.stat().st_size if self._is_file else 0

    def children(self) -> list[Entry]:
        try:
            names = sorted(os.listdir(self.path)) if self.is_folder else []
        except PermissionError as error:
            return [_Unreadable(error)]
        return [
            DiskEntry(self.path / name, self._follow - 1)
            for name in names
            if not is_clutter(name)
        ]

    def chunks(self) -> Iterator[bytes]:
        if self._is_file:
            with self.path.open("rb") as file:
                yield from iter(lambda: file.read(_CHUNK_BYTES), b"")


class _Unreadable(Entry):
    """Stands for the files in a locked folder, which must not pass for empty."""

    is_folder = False

    def __init__(self, error: OSError) -> None:
        super().__init__("files")
        self._error = error

    def chunks(self) -> Iterator[bytes]:
        raise self._error


class ZipEntry(Entry):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._children: dict[str, ZipEntry] = {}
        self._member: formats.Member | None = None

    def add(self, names: list[str], member: formats.Member) -> None:
        entry = self
        for name in names:
            entry.is_folder, entry.size, entry.link = True, 0, ""
            child = ZipEntry(name)
            entry = entry._children.setdefault(child.name, child)
        if member.kind != "folder" and not entry._children:
            entry.is_folder, entry._member = False, member
            entry.size, entry.link = member.size, member.target

    def children(self) -> list[Entry]:
        return [self._children[name] for name in sorted(self._children)]

    def chunks(self) -> Iterator[bytes]:
        plain_file = not self.is_folder and not self.link
        return self._member.chunks() if self._member and plain_file else iter(())


def read_zip(file: IO[bytes], name: str) -> Entry:
    """The zip's top folder. It can be read for as long as the file is open."""
    top, most = ZipEntry(name), DOWNLOAD_LIMITS.files
    try:
        for count, member in enumerate(formats.zip_members(file, most), 1):
            names = [n for n in re.split(r"[/\\]", member.name) if n not in ("", ".")]
            if count > most:
                raise formats.TooMuch
            if names[:1] == [".."] or re.match(r"([A-Za-z]:)?[/\\].", member.name):
                raise UsageError(
                    f"{name} was refused: {member.name[:100]} would land outside "
                    "its folder. Download the hand-ins again."
                )
            # One level too many is enough to have that hand-in refused.
            names = names[: DOWNLOAD_LIMITS.depth]
            if names and not any(is_clutter(n) for n in names if n != ".."):
                top.add(names, member)
    except formats.TooMuch:
        raise UsageError(
            f"{name} was refused: it passes the limit of {most:,} files"
        ) from None
    except (*formats.DAMAGE, formats.Unreadable) as error:
        raise UsageError(
            f"{name} is a broken zip file ({error}). Download the hand-ins again."
        ) from None
    return top
