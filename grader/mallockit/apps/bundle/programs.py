"""The grader's programs, carried ready-made: compiling takes much of a limit."""

import os
import shutil
import subprocess
from pathlib import Path

from mallockit import confine
from mallockit.apps.bundle.settings import PROGRAMS_FOLDER
from mallockit.base import kit


def pack(autograder: Path) -> None:
    """Puts this machine's programs in the autograder's folder."""
    folder = autograder / PROGRAMS_FOLDER
    folder.mkdir(exist_ok=True)
    names = kit.program_names()
    kit.prepare(*names)
    for name in names:
        shutil.copy(kit.program(name), folder / name)


def unpack(folder: Path) -> None:
    """Has the kit use those carried programs that run here, and compile the rest."""
    for carried in (kit.ROOT / PROGRAMS_FOLDER).glob("*"):
        program = Path(shutil.copy(carried, folder))
        program.chmod(0o755)  # an upload may have lost the mode
        if not _runs_here(program):
            program.unlink()
    os.environ["MALLOCKIT_PROGRAMS"] = str(folder)


def _runs_here(program: Path) -> bool:
    """False on another processor, or with older libraries than it was built for."""
    try:
        loader = subprocess.run(["ldd", program], capture_output=True)
    except OSError:
        return False
    return loader.returncode == 0 and b"not found" not in loader.stdout + loader.stderr


if __name__ == "__main__":
    # While an image is built, replace for good the programs that do not run.
    with confine.scratch_folder() as scratch:
        unpack(scratch)
        pack(kit.ROOT)
