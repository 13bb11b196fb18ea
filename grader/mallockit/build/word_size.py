"""Gets the machine ready for a 32-bit hand-in, or says what it lacks."""

import functools
import os
import platform
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from mallockit import confine
from mallockit.base.errors import GraderError

_PACKAGE = "g++-multilib"


@functools.cache
def _why_not() -> str:
    if platform.machine() != "x86_64":
        return "that needs an x86-64 machine"
    # The launcher can install the package, as it does all others.
    if not _can_compile() and (launcher := os.environ.get("MALLOCKIT_LAUNCHER")):
        with suppress(OSError):
            subprocess.run([launcher, "--install", _PACKAGE])
    if not _can_compile():
        return f"this machine cannot build that (sudo apt-get install {_PACKAGE})"
    try:
        subprocess.run(
            [confine.LOADER_32, "--version"], capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return "this machine's kernel does not run such programs"
    return ""


def _can_compile() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trial.cc").write_text("#include <cerrno>\nint main() {}\n")
        command = [confine.find_tool("g++"), "-m32", "trial.cc"]
        return subprocess.run(command, cwd=folder, capture_output=True).returncode == 0


def require_32_bit() -> None:
    if reason := _why_not():
        raise GraderError(f"the hand-in is 32-bit code (-m32), and {reason}")
