"""What a file's name says about it, in any letter case."""

import re
import unicodedata
from pathlib import PurePath

from mallockit.base.text import encoding_of
from mallockit.model.assignment import SOURCES

C_SUFFIX = ".c"
SOURCE_SUFFIXES = (C_SUFFIX, ".cc", ".cpp", ".cxx", ".c++")
HEADER_SUFFIXES = (".h", ".hh", ".hpp", ".hxx", ".inc")
MAKEFILES = ("GNUmakefile", "Makefile")  # in the order in which make looks
ENVIRONMENT_MARK = "pyvenv.cfg"  # a folder that holds it is a Python environment

_OWN_FILES = [
    stem + suffix for stem in SOURCES for suffix in SOURCE_SUFFIXES + HEADER_SUFFIXES
]
_USUAL_NAMES = {name.lower(): name for name in (*_OWN_FILES, *MAKEFILES)}
_ARCHIVE = re.compile(r"\.(zip|tar(\.(gz|bz2|xz))?|tgz|tbz2?|txz|gz|rar|7z)$", re.I)
# Course sites and browsers tell a second upload from the first like this.
_RESUBMISSION = re.compile(r"(?:-(\d{1,3})| ?\((\d{1,3})\))(?=\.|$)")
_CLUTTER = ("__macosx", "__pycache__", "node_modules", "site-packages")


def is_source(path: PurePath) -> bool:
    return (usual_name(path.name) or path.name.lower()).endswith(SOURCE_SUFFIXES)


def is_header(path: PurePath) -> bool:
    return (usual_name(path.name) or path.name.lower()).endswith(HEADER_SUFFIXES)


def is_archive(path: PurePath) -> bool:
    return bool(_ARCHIVE.search(path.name))


def without_archive_suffix(name: str) -> str:
    return _ARCHIVE.sub("", name) or name


def is_clutter(name: str) -> bool:
    """Whether a file or folder was put there by a tool, not by the student."""
    return name.startswith(".") or name.lower() in _CLUTTER


def attempt(name: str) -> int:
    """2 for "my_malloc-2.c" or "my_malloc (2).c"; 0 without such a suffix."""
    numbers = [int(dash or bracket) for dash, bracket in _RESUBMISSION.findall(name)]
    return max(numbers, default=0)


def plain(name: str) -> str:
    """The name in lower case, without a resubmission suffix."""
    return _RESUBMISSION.sub("", unicodedata.normalize("NFC", name)).lower()


def as_text(name: str) -> str:
    """Text that holds file names, the same whatever the locale made of them."""
    raw = name.encode(errors="surrogateescape")
    return unicodedata.normalize("NFC", raw.decode(encoding_of(raw), errors="replace"))


def usual_name(name: str) -> str | None:
    """The assignment's spelling, if this is one of the assignment's files."""
    return _USUAL_NAMES.get(plain(name).removesuffix(".txt"))  # Notepad adds .txt


def is_usual_source(path: PurePath, stem: str) -> bool:
    """Whether it is the source that the assignment asks for, such as my_malloc.c."""
    return is_source(path) and PurePath(usual_name(path.name) or "").stem == stem
