"""Folders in which student code has written, and may have laid traps."""

import os
import shutil
import stat
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

SCRATCH_PREFIX = "mallockit-"


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """A private folder that is removed afterwards, whatever it then holds."""
    folder = Path(tempfile.mkdtemp(prefix=SCRATCH_PREFIX, dir=parent)).resolve()
    try:
        yield folder
    finally:
        remove_folder(folder)


def remove_folder(folder: Path) -> None:
    try:
        shutil.rmtree(folder)
    except (OSError, RecursionError):
        # Locked or bottomless folders. Neither tool follows a link inside.
        for tool in (["chmod", "-R", "u+rwx"], ["rm", "-rf"]):
            subprocess.run([*tool, "--", folder], stderr=subprocess.DEVNULL)


def read_file(path: Path, *, inside: Path, most_bytes: int) -> bytes | None:
    """The start of a file that a finished job left `inside` its scratch folder.

    None if it is missing, is no plain file, or is a link that leads elsewhere.
    """
    try:
        real = Path(os.path.realpath(path, strict=True))
        if not real.is_relative_to(inside.resolve()):
            return None
        if not stat.S_ISREG(real.lstat().st_mode):
            return None
        with real.open("rb") as file:
            return file.read(most_bytes)
    except (OSError, RecursionError):
        return None
