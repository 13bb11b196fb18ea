"""A throwaway copy of the sources, in which confined tools make one library."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mallockit import confine
from mallockit.base.errors import GraderError
from mallockit.build.library import LIBRARY_NAME
from mallockit.confine.limits import LIMIT_NAMES
from mallockit.find import Submission
from mallockit.find.limits import MEGABYTE

# A compiler gets the rubric's memory limit, within these bounds.
_LEAST_MEMORY_MB = 640
_MOST_MEMORY_MB = 1024
_PROCESSES = 64
_FILE_MB = 64

# Lists the symbols, then has the loader bind them all as `ldd -r` does. Neither
# step runs code from the library.
_INSPECT = (
    f'"$1" --wide --dyn-syms --section-headers {LIBRARY_NAME} && '
    "LD_TRACE_LOADED_OBJECTS=1 LD_WARN=1 LD_BIND_NOW=1 "
)
_BIND = {64: f'LD_PRELOAD=./{LIBRARY_NAME} "$2"', 32: f'"$2" ./{LIBRARY_NAME}'}
_EXPORT = re.compile(r" I?FUNC +(?:GLOBAL|WEAK) +(?:DEFAULT|PROTECTED) +\d+ (\w+)")
_IMPORT = re.compile(r" UND (\w+)")
_UNRESOLVED = re.compile(r"^undefined symbol: (\w+)", re.MULTILINE)
_UNLOADABLE = re.compile(r"cannot be preloaded \(([^)]*)|(\S+ => not found)")
_SANITIZER = re.compile(r"\blib[atl]san\.so")


@dataclass(frozen=True)
class Attempt:
    """One try at building the library."""

    log: str
    compiler: str = ""
    flags: str = ""
    problem: str = ""  # why there is no library to grade; completes "The Makefile ..."
    image: bytes = b""
    exports: frozenset[str] = frozenset()
    unresolved: tuple[str, ...] = ()
    has_debug_lines: bool = False
    imports: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Workshop:
    submission: Submission
    scratch: Path  # student code writes here: read it with confine.read_file only
    seconds: float
    memory_mb: int

    def __post_init__(self) -> None:
        shutil.copytree(self.submission.folder, self.copy_of(self.submission.folder))

    def copy_of(self, path: Path) -> Path:
        return self.scratch / "files" / path.relative_to(self.submission.folder)

    @property
    def debug_flag(self) -> str:
        """Points the debug lines at the clean copy, which outlives this one."""
        clean = self.submission.folder
        return f"-fdebug-prefix-map={self.copy_of(clean)}={clean}"

    def run(
        self, folder: Path, argv: Sequence[str], env: Mapping[str, str] | None = None
    ) -> confine.Finished:
        memory_mb = min(max(self.memory_mb, _LEAST_MEMORY_MB), _MOST_MEMORY_MB)
        limits = confine.Limits(
            self.seconds, self.seconds, memory_mb, _PROCESSES, _FILE_MB
        )
        return confine.run(
            ["env", "-C", folder, *argv], scratch=self.scratch, limits=limits, env=env
        )

    def read(self, path: Path) -> bytes | None:
        most = _FILE_MB * MEGABYTE
        return confine.read_file(path, inside=self.scratch, most_bytes=most)

    def log_of(self, finished: confine.Finished) -> str:
        """The output, with paths as the student knows them."""
        copy = self.copy_of(self.submission.folder)
        log = finished.output
        for folder in (copy, self.submission.folder, self.scratch):
            log = log.replace(f"{folder}/", "").replace(str(folder), ".")
        return log

    def passed_limit(self, finished: confine.Finished) -> str:
        if finished.timed_out:
            return f"did not finish within {self.seconds:g} seconds"
        if finished.exceeded:
            return f"passed the limit on {LIMIT_NAMES[finished.exceeded]}"
        return ""


def inspect(
    image: bytes, parent: Path, log: str, compiler: str, flags: str, bits: int = 64
) -> Attempt:
    """What the library offers, and whether it loads."""
    loaded = confine.find_tool("true") if bits == 64 else confine.LOADER_32
    with confine.scratch_folder(parent) as scratch:
        (scratch / LIBRARY_NAME).write_bytes(image)
        finished = confine.run(
            [
                "sh",
                "-c",
                _INSPECT + _BIND[bits],
                "sh",
                confine.find_tool("readelf"),
                loaded,
            ],
            scratch=scratch,
            limits=confine.Limits(),
            output_bytes=4 * MEGABYTE,
        )
    report = finished.output
    unresolved = tuple(dict.fromkeys(_UNRESOLVED.findall(report)))
    problem = ""
    if unloadable := _UNLOADABLE.search(report):
        problem = f"gave a library that cannot load ({unloadable[1] or unloadable[2]})"
    elif _SANITIZER.search(report):
        problem = "gave a library that needs a sanitizer"
    elif unresolved:
        problem = f"gave a library that uses {unresolved[0]}, which nothing defines"
    elif finished.status != 0:
        problem = "gave a file that is no shared library"
    exports = frozenset(_EXPORT.findall(report))
    debug = " .debug_line " in report
    imports = frozenset(_IMPORT.findall(report))
    return Attempt(
        log, compiler, flags, problem, image, exports, unresolved, debug, imports
    )


def check_disk(log: str, folder: Path) -> None:
    """A student can print these words too, so look at the disk itself."""
    if "No space left on device" in log or "Disk quota exceeded" in log:
        try:
            with confine.scratch_folder(folder) as trial:
                (trial / "room").write_bytes(bytes(16 * MEGABYTE))
        except OSError as error:
            raise GraderError(
                f"cannot build in {folder}: {error.strerror}; make room there"
            ) from None
