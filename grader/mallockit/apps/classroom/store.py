"""What a run remembers in the output folder, so that the next one can skip it.

A result's file is named after everything that could change it. How many points a
check has is not among those things: a stored result is scored afresh whenever it
is read.
"""

import errno
import fcntl
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from mallockit.apps.classroom.students import short_hash
from mallockit.base import kit
from mallockit.base.atomic import write_atomically
from mallockit.base.errors import UsageError
from mallockit.files.result_file import read_result, to_json
from mallockit.model.policies import Policy
from mallockit.model.result import Result
from mallockit.model.rubric import Rubric, Scale

STATE = ".mallockit-class"
_FORMAT = "1"
_GRADER_FOLDERS = ("grader/harness", "grader/judge", "alloc_policy_tests")
_PACKAGE_PARTS = (
    "model",
    "confine",
    "find",
    "build",
    "run",
    "checks",
    "explain",
    "grading",
)


@dataclass(frozen=True)
class Settings:
    """How each hand-in is graded."""

    rubric: Rubric
    policies: tuple[Policy, ...]
    workloads: tuple[str, ...]
    quick: bool

    @property
    def rubric_for_one(self) -> Rubric:
        """Without the points that would have the textbook list run again for each
        hand-in. It is run once for the class."""
        return replace(self.rubric, time=Scale(), fragmentation=Scale())

    @property
    def fingerprint(self) -> str:
        rubric = self.rubric
        # An advice check with points is explained in full, down to the source line.
        scored_advice = [
            id_
            for id_, points in rubric.points.items()
            if points and rubric.assignment.is_advice(id_)
        ]
        checks = (
            rubric.seed,
            rubric.split_threshold,
            self.policies,
            scored_advice,
            rubric.second_build,
            rubric.suspects,
        )
        # Which rules are scored decides whether an own test passes.
        tests = rubric.tests and (
            rubric.tests,
            [c for c, p in rubric.points.items() if p],
        )
        limits = float(rubric.build_seconds), rubric.memory_mb
        calls = [
            (w, w.trace) for w in rubric.workloads.values() if w.id in self.workloads
        ]
        runs = self.workloads and (self.quick, float(rubric.workload_seconds))
        return short_hash(
            (
                grader_version(),
                rubric.assignment,
                checks,
                tests,
                limits,
                calls,
                runs,
            )
        )


@cache
def grader_version() -> str:
    """Changes with any code that finds, builds, judges or times a hand-in."""
    places = [kit.PACKAGE / name for name in _PACKAGE_PARTS]
    places += [kit.ROOT / name for name in _GRADER_FOLDERS]
    digest = hashlib.sha256()
    for place in places:
        for file in (place, *sorted(place.rglob("*"))):
            if file.suffix in (".py", ".cc", ".h") and "_test" not in file.name:
                digest.update(file.read_bytes())
    return digest.hexdigest()


def is_output_folder(folder: Path) -> bool:
    try:
        return (folder / STATE).is_dir()
    except PermissionError:
        return False


class Store:
    def __init__(self, out: Path) -> None:
        self.out = out
        self.folder = out / STATE / _FORMAT

    def load(self, name: str) -> Result | None:
        try:
            return read_result(self.folder / f"{name}.json")
        except (UsageError, FileNotFoundError):
            return None

    def save(self, name: str, result: Result) -> None:
        write_atomically(self.folder / f"{name}.json", to_json(result))

    def names(self, pattern: str) -> list[str]:
        files = sorted(self.folder.glob(f"{pattern}.json"))
        return [str(file.relative_to(self.folder).with_suffix("")) for file in files]

    def claim(self) -> None:
        """Makes `out` an output folder."""
        self._refuse_foreign_folder()
        # Private, as it will hold grades and everybody's sources.
        self.out.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.folder.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def locked(self, shard: int | None) -> Iterator[None]:
        """A shard locks one byte, and a plain run all. A kill releases the lock."""
        self.claim()
        with (self.folder / "lock").open("a") as lock:
            try:
                length, start = (1, shard) if shard else (0, 0)
                fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB, length, start)
            except OSError as error:
                # Other errors mean a cluster's file system that has no locks.
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    raise UsageError(
                        f"another `mallockit class` is writing to {self.out}; "
                        "let it finish, or stop it"
                    ) from None
            yield

    def _refuse_foreign_folder(self) -> None:
        if is_output_folder(self.out) or (self.out / "marks.csv").exists():
            return
        for name in ("index.html", "gradebook.csv", "sources", "students"):
            # A shard beside us may have just begun, so look for its state again.
            if (self.out / name).exists() and not is_output_folder(self.out):
                raise UsageError(
                    f"{self.out / name} is not from `mallockit class`, and would be "
                    "replaced; give --out a folder of its own"
                )
