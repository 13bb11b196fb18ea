"""Zip and tar files, read as one kind of thing and in bounded memory."""

import bz2
import gzip
import io
import lzma
import stat
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Literal, cast

from mallockit.find.names import as_text

# What the standard library raises for a damaged archive.
DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    OverflowError,
    RecursionError,
    NotImplementedError,
)

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], object]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_CHUNK_BYTES = 1 << 20
_INDEX_BYTES_PER_FILE = 400
_TAR_BYTES_PER_FILE = 4096
_LONGEST_LINK = 4096
_ZIP_ENCRYPTED = 0x1
_ZIP_UTF8 = 0x800
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_UNBOUNDED_ZIP_METHODS = (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)


class Unreadable(Exception):
    """Completes the sentence "The archive ..."."""


class TooMuch(Exception):
    """Reading on would pass a limit."""


@dataclass(frozen=True)
class Member:
    name: str
    kind: Literal["file", "folder", "symlink", "hardlink", "other"]
    size: int
    chunks: Callable[[], Iterator[bytes]]
    target: str = ""  # of a link


class _Bounded:
    """A stream that refuses the huge reads and leaps that a header can ask for."""

    def __init__(self, stream: IO[bytes], longest_read: int, length: int) -> None:
        self._stream, self._longest_read, self._length = stream, longest_read, length
        self.tell, self.seekable = stream.tell, stream.seekable

    def read(self, size: int = -1) -> bytes:
        if size > self._longest_read or self.tell() > self._length:
            raise TooMuch
        return self._stream.read(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if offset > self._length:
            raise TooMuch
        return self._stream.seek(offset, whence)


def has_known_start(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(tarfile.BLOCKSIZE)
    return start.startswith((b"PK", *_DECOMPRESSORS)) or _is_plain_tar(start)


def _is_plain_tar(start: bytes) -> bool:
    return start[257:262] == b"ustar"


def members(archive: Path, most_files: int, most_bytes: int) -> Iterator[Member]:
    """The archive's members. Its content decides the format, not its name."""
    with archive.open("rb") as file:
        start = file.read(tarfile.BLOCKSIZE)
        file.seek(0)
        if not start:
            raise Unreadable("is an empty file")
        if start.startswith((b"Rar!", b"7z\xbc\xaf")):
            raise Unreadable("is a RAR or 7z file, not a zip or tar file")
        stream = _decompressed(file, start)
        if stream is not file or _is_plain_tar(start):
            length = most_bytes + most_files * _TAR_BYTES_PER_FILE
            yield from _tar_members(_Bounded(stream, _CHUNK_BYTES, length))
        else:
            yield from zip_members(file, most_files)


def _decompressed(file: IO[bytes], start: bytes) -> IO[bytes]:
    for mark, decompressor in _DECOMPRESSORS.items():
        if start.startswith(mark):
            return cast(IO[bytes], decompressor(file))
    return file


def _tar_members(stream: _Bounded) -> Iterator[Member]:
    def chunks(info: tarfile.TarInfo) -> Iterator[bytes]:
        content = tar.extractfile(info)
        while content and (chunk := content.read(_CHUNK_BYTES // 2)):
            yield chunk

    file = cast(IO[bytes], stream)
    with tarfile.open(fileobj=file, mode="r:", encoding="utf-8") as tar:
        for info in tar:
            name, target = as_text(info.name), as_text(info.linkname)
            content = partial(chunks, info)
            if info.isreg():
                yield Member(name, "file", info.size, content)
            elif info.issym() or info.islnk():
                link = info.issym()
                yield Member(
                    name, "symlink" if link else "hardlink", 0, content, target
                )
            else:
                yield Member(name, "folder" if info.isdir() else "other", 0, content)
    # A checksum is at the end; without it, damage would pass for the student's code.
    while stream.read(_CHUNK_BYTES):
        pass


def _zip_name(info: zipfile.ZipInfo) -> str:
    """macOS and Linux write UTF-8 without saying so; Windows, its old code page."""
    if not info.flag_bits & _ZIP_UTF8:
        with suppress(UnicodeError):
            return info.filename.encode("cp437").decode("utf-8")
    return info.filename


def _zip_chunks(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> Iterator[bytes]:
    if info.flag_bits & _ZIP_ENCRYPTED:
        raise Unreadable("needs a password")
    if info.compress_type not in _ZIP_METHODS + _UNBOUNDED_ZIP_METHODS:
        raise Unreadable("uses an unusual kind of compression")
    with archive.open(info) as content:
        step = _CHUNK_BYTES
        if info.compress_type in _UNBOUNDED_ZIP_METHODS:
            # zipfile expands all that it reads of these, so let it read little.
            step = 64
            setattr(content, "MIN_READ_SIZE", step)
        while chunk := content.read(step):
            yield chunk


def zip_members(file: IO[bytes], most_files: int) -> Iterator[Member]:
    """They can be read in any order, for as long as the file is open."""
    index_bytes = max(_CHUNK_BYTES, most_files * _INDEX_BYTES_PER_FILE)
    stream = _Bounded(file, index_bytes, sys.maxsize)
    archive = zipfile.ZipFile(cast(IO[bytes], stream))
    if len(archive.infolist()) > most_files:
        raise TooMuch
    for info in archive.infolist():
        name, content = _zip_name(info), partial(_zip_chunks, archive, info)
        if name.endswith(("/", "\\")):
            yield Member(name, "folder", 0, content)
        elif not stat.S_ISLNK(info.external_attr >> 16):
            yield Member(name, "file", info.file_size, content)
        elif info.file_size <= _LONGEST_LINK:
            target = b"".join(content()).decode(errors="replace")
            yield Member(name, "symlink", 0, content, target)
