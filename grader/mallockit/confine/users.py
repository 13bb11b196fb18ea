"""As root: a user of its own for each job, with a way to its files and no others.

The ids are in no password file. They are drawn at random, so that graders which
share a kernel need not agree on them.
"""

import functools
import os
import random
import shutil
import stat
import tempfile
import threading
from pathlib import Path

from mallockit.base.errors import GraderError
from mallockit.confine.scratch import SCRATCH_PREFIX

_WIDE_IDS = range(0x7000_0000, 0x7FFE_0000)  # systemd leaves these unused
_NARROW_IDS = range(61184, 65520)  # for a container that has 16-bit ids only
_ONE_CHANGE_AT_A_TIME = threading.Lock()


def _mapped(ids: range, table: str) -> bool:
    try:
        lines = Path("/proc/self", table).read_text().splitlines()
    except OSError:
        return True  # a kernel without user namespaces
    spans = [[int(word) for word in line.split()] for line in lines]
    return any(low <= ids.start and ids.stop <= low + n for low, _, n in spans)


@functools.cache
def _ids() -> range:
    wide = _mapped(_WIDE_IDS, "uid_map") and _mapped(_WIDE_IDS, "gid_map")
    return _WIDE_IDS if wide else _NARROW_IDS


def _kept_or_new(current: int) -> int:
    return current if current in _ids() else random.SystemRandom().choice(_ids())


def hand_over(scratch: Path) -> int:
    """Gives the folder to a user of its own, and returns that user."""
    with _ONE_CHANGE_AT_A_TIME:
        user = _kept_or_new(scratch.stat().st_uid)
        os.chown(scratch, user, -1)
    for _, folders, files, folder_fd in os.fwalk(scratch):
        for name in (*folders, *files):
            try:
                status = os.lstat(name, dir_fd=folder_fd)
                # A second link could be to a file that is not ours to give.
                if stat.S_ISDIR(status.st_mode) or status.st_nlink == 1:
                    os.chown(name, user, -1, dir_fd=folder_fd, follow_symlinks=False)
            except FileNotFoundError:
                continue  # an earlier job in this folder is still at work
    return user


def _is_temporary(folder: Path) -> bool:
    places = (Path(tempfile.gettempdir()).resolve(), Path("/tmp"), Path("/var/tmp"))
    return any(folder.is_relative_to(place) for place in places)


def _closed_parents(path: Path) -> list[Path]:
    parents = {*path.parents, *path.resolve().parents}
    return [folder for folder in parents if not folder.stat().st_mode & stat.S_IXOTH]


def can_reach(path: Path, scratch: Path) -> bool:
    """Whether only our own folders, or those around `scratch`, bar the way."""
    return all(
        _is_temporary(folder)
        and (folder in scratch.parents or f"/{SCRATCH_PREFIX}" in str(folder))
        for folder in _closed_parents(path)
    )


def keys_to(path: Path) -> set[int]:
    """The groups that a job needs on its way to the path.

    Each private folder gets a group of its own, which may pass through it.
    """
    if not all(map(_is_temporary, _closed_parents(path))):
        raise GraderError(
            f"a job's own user cannot reach {path}; set TMPDIR to a folder under /tmp"
        )
    keys = set()
    with _ONE_CHANGE_AT_A_TIME:
        for folder in _closed_parents(path):
            status = folder.stat()
            key = _kept_or_new(status.st_gid)
            os.chown(folder, -1, key)
            folder.chmod(status.st_mode & ~stat.S_IRWXG | stat.S_IXGRP)
            keys.add(key)
    return keys


def anyone_may_read(path: Path) -> bool:
    mode = path.stat().st_mode
    needed = stat.S_IROTH | (stat.S_IXOTH if mode & stat.S_IXUSR else 0)
    return mode & needed == needed


def open_copy(path: Path, folder: Path) -> Path:
    """A copy in the folder that a job's user may read and run."""
    copy = Path(tempfile.mkdtemp(dir=folder), path.name)
    if path.is_dir():
        shutil.copytree(path, copy, symlinks=True)
    else:
        shutil.copyfile(path, copy)
    for made in (copy.parent, *copy.parent.rglob("*")):
        if not made.is_symlink():
            made.chmod(0o755)
    return copy
