"""Starts grader/harness/workload_runner, confined, and gathers what it says."""

import json
import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from mallockit import confine
from mallockit.base import kit
from mallockit.base.errors import GraderError
from mallockit.build import Library
from mallockit.model.interface import STATISTICS
from mallockit.model.policies import Policy
from mallockit.model.result import WorkloadResult, WorkloadStatus
from mallockit.model.rubric import Rubric
from mallockit.run.cores import own_core
from mallockit.run.progress import Progress

# The runner keeps the time limit itself. The confinement's only backs it up, and
# leaves room for the pauses.
_BACKSTOP_SECONDS = 60
_SECONDS_PER_SAMPLE = 4
_SIGNALLED = 128  # bubblewrap adds this to a signal's number


@dataclass(frozen=True)
class Job:
    workload: str
    policy: Policy
    iterations: int
    samples: int = 0  # about how many; 0 for a timed run

    def row(self, status: WorkloadStatus, message: str) -> WorkloadResult:
        """A row with no figures yet."""
        return WorkloadResult(
            self.workload, self.policy, status, 0, self.iterations, message=message
        )


@dataclass
class Reading:
    """The heap at one pause. `answer` says how the statistics functions fared."""

    iterations: float
    heap_bytes: int
    live_bytes: int
    holes: int
    answer: str
    code: int  # the signal or the exit status
    called: int  # which of the two functions failed
    values: list[int]


@dataclass
class Outcome:
    """How a run ended."""

    cause: str  # the runner's word, or a key of confine's LIMIT_NAMES
    code: int = 0  # the signal or the exit status
    set_up: bool = True
    iterations: float = 0
    seconds: float | None = None
    out_of_memory: bool = False
    load_error: str = ""
    hole_sizes: list[list[int]] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)


def run(library: Library, job: Job, rubric: Rubric, progress: Progress) -> Outcome:
    """Runs the job on a core of its own. Raises GraderError if we cannot."""
    try:
        with _started(library, job, rubric, progress) as (process, lines):
            return _follow(process, lines, job, rubric, progress)
    except OSError as error:
        raise GraderError(f"cannot run the workload: {error}") from None
    finally:
        progress.clear()


@contextmanager
def _started(
    library: Library, job: Job, rubric: Rubric, progress: Progress
) -> Iterator[tuple[confine.Job, Iterable[str]]]:
    command = _command(library, job, rubric)
    backstop = (
        rubric.workload_seconds + _BACKSTOP_SECONDS + job.samples * _SECONDS_PER_SAMPLE
    )
    limits = confine.Limits(backstop, backstop, rubric.memory_mb)
    # Unlike a pipe, a socket cannot be opened again through /proc.
    ours, theirs = socket.socketpair()
    with (
        ours,
        theirs,
        ours.makefile(errors="replace") as lines,
        confine.scratch_folder() as scratch,
        own_core(lambda: progress.say("waiting for a free core")) as cpu,
        confine.start(
            command,
            scratch=scratch,
            readable=[library.path],
            limits=limits,
            stdout=theirs.fileno(),
            stderr=theirs.fileno(),
            cpu=cpu,
        ) as process,
    ):
        theirs.close()
        progress.restart()
        yield process, lines


def _follow(
    process: confine.Job,
    lines: Iterable[str],
    job: Job,
    rubric: Rubric,
    progress: Progress,
) -> Outcome:
    readings: list[Reading] = []
    complaint = ""
    done: float | None = None  # until student code has started
    for line in lines:
        if not (line.startswith("{") and line.endswith("}\n")):
            complaint = line.strip()
            continue
        event = json.loads(line)
        kind = event.pop("event")
        if kind == "end":
            return Outcome(**event, readings=readings)
        if kind == "sample":
            readings.append(Reading(**event))
        done = float(event.get("iterations", 0))
        progress.update(done, job.iterations, rubric.workload_seconds)

    # The runner was ended: by a limit on the whole job, or by its own child.
    status = process.wait()
    if done is not None and process.exceeded:
        cause = "timeout" if process.timed_out else process.exceeded
        return Outcome(cause, iterations=done, out_of_memory=cause == "memory")
    if done is not None and not 0 <= status <= _SIGNALLED:
        return Outcome("signal", abs(status) % _SIGNALLED, iterations=done)
    raise GraderError(f"the workload runner ended with status {status}. {complaint}")


def _command(library: Library, job: Job, rubric: Rubric) -> list[str]:
    statistics = STATISTICS[library.edition]
    return [
        str(kit.program("workload_runner")),
        str(library.path),
        job.policy,
        job.workload,
        str(job.iterations),
        str(rubric.workload_seconds),
        str(job.samples),
        *(statistics if library.exports.issuperset(statistics) else ()),
    ]
