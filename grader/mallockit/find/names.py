"""What a file's name says about it, in any letter case."""

import re
from pathlib import PurePath

C_SUFFIX = ".c"
SOURCE_SUFFIXES = (C_SUFFIX, ".cc", ".cpp", ".cxx", ".c++")
HEADER_SUFFIXES = (".h", ".hh", ".hpp", ".hxx", ".inc")
SOURCE_STEM = "my_malloc"
MAKEFILES = ("GNUmakefile", "Makefile")  # in the order in which make looks

_ARCHIVE = re.compile(r"\.(zip|tar(\.(gz|bz2|xz))?|tgz|tbz2?|txz|gz|rar|7z)$", re.I)
# Course sites and browsers tell a second upload from the first like this.
_RESUBMISSION = re.compile(r"(?:-(\d{1,3})| ?\((\d{1,3})\))(?=\.|$)")
_CLUTTER = ("__macosx", "__pycache__", "node_modules", "site-packages")


def is_source(path: PurePath) -> bool:
    return path.suffix.lower() in SOURCE_SUFFIXES


def is_header(path: PurePath) -> bool:
    return path.suffix.lower() in HEADER_SUFFIXES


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
    return _RESUBMISSION.sub("", name).lower()


def usual_name(name: str) -> str | None:
    """The assignment's spelling, if this is one of the assignment's files."""
    wanted = PurePath(plain(name))
    if wanted.stem == SOURCE_STEM and (is_source(wanted) or is_header(wanted)):
        return wanted.name
    for makefile in MAKEFILES:
        if wanted.name in (makefile.lower(), f"{makefile.lower()}.txt"):
            return makefile
    return None
