"""The gcc, g++ and make that build student code: the first on the caller's PATH."""

import functools
import os
import re
import shutil
import subprocess
from pathlib import Path

_TOOLS = ("gcc", "g++", "make")
# These pose as a compiler, and only pass the work to the next one on PATH.
_FORWARDERS = ("ccache", "distcc", "icecc", "sccache")
_SYSTEM_COMPILER = Path("/usr/bin/g++")


@functools.cache
def tools() -> dict[str, Path]:
    """Where each tool is, in the order of PATH. It may be a link."""
    found: dict[str, Path] = {}
    for folder in filter(os.path.isabs, os.get_exec_path()):
        for name in _TOOLS:
            if name not in found and shutil.which(name, path=folder):
                tool = Path(folder).resolve() / name
                if tool.resolve().name not in _FORWARDERS:
                    found[name] = tool
    return found


@functools.cache
def runtime_folder() -> Path | None:
    """The folder of g++'s own libstdc++, if that is newer than the system's.

    What g++ builds may not load without it. A newer one also serves older code.
    """
    compiler = tools().get("g++")
    if compiler is None or compiler.resolve() == _SYSTEM_COMPILER.resolve():
        return None
    own, system = _runtime_of(compiler), _runtime_of(_SYSTEM_COMPILER)
    return own.parent if own and _version(own) > _version(system) else None


def _runtime_of(compiler: Path) -> Path | None:
    question = "-print-file-name=libstdc++.so.6"
    try:
        answer = subprocess.run([compiler, question], capture_output=True).stdout
    except OSError:
        return None
    library = Path(os.fsdecode(answer.strip()))
    return library.resolve() if library.is_absolute() else None


def _version(library: Path | None) -> list[int]:
    """[6, 0, 30] for libstdc++.so.6.0.30."""
    return list(map(int, re.findall(r"\d+", library.name))) if library else []
