"""Starts grader/harness/workload_runner, confined, and gathers what it says."""

import hashlib
import json
import signal
import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from mallockit import confine
from mallockit.base import kit
from mallockit.base.errors import GraderError
from mallockit.build import Library
from mallockit.model.design import Terms
from mallockit.model.policies import Policy
from mallockit.model.result import WorkloadResult, WorkloadStatus
from mallockit.model.rubric import Rubric
from mallockit.model.workloads import Workload
from mallockit.run.cores import own_core
from mallockit.run.exit_status import fatal_signal
from mallockit.run.judgement import Finding, judgement_from
from mallockit.run.progress import Progress

# The runner keeps the time limit itself. The confinement's only backs it up, and
# leaves room for the pauses.
_BACKSTOP_SECONDS = 60
_BACKSTOP_FACTOR = 1.2

# A single call that computes or sleeps for this long has hung.
_CALL_SECONDS = 5.0
_CALL_SECONDS_WHEN_UNSOUND = 1.0  # by then, a wrong guess costs no points


@dataclass(frozen=True)
class WorkloadRequest:
    """One run of a workload, as the runner is asked for it."""

    workload: Workload
    policy: Policy
    iterations: int
    terms: Terms | None = None  # without them, only `blocks` is judged
    unsound: bool = False  # `blocks` has failed already

    def row(self, status: WorkloadStatus, message: str) -> WorkloadResult:
        """A row with no figures yet."""
        return WorkloadResult(
            self.workload.id, self.policy, status, 0, self.iterations, message=message
        )


@dataclass
class Reading:
    """The heap at one pause. `answer` says how the statistics functions fared."""

    iterations: float
    for_table: bool  # it was taken where the assignment reads fragmentation
    heap_bytes: int
    live_bytes: int
    holes: int
    answer: str
    code: int  # the signal or the exit status
    called: int  # which of the two functions failed
    values: list[int]


@dataclass
class WorkloadJudgement:
    """What the judge said of the run."""

    findings: list[Finding] = field(default_factory=list)
    found_after: list[float] = field(default_factory=list)  # iterations, for each
    still_working: list[str] = field(default_factory=list)  # in the last iteration


@dataclass
class WorkloadEnding:
    """How a run ended."""

    cause: str  # the runner's word, or a key of confine's LIMIT_NAMES
    code: int = 0  # the signal or the exit status
    set_up: bool = True
    hung: bool = False  # perhaps after a bad block, which is then the cause
    iterations: float = 0
    seconds: float | None = None
    out_of_memory: bool = False
    load_error: str = ""
    peak_live_bytes: int = 0
    peak_heap_bytes: int = 0
    hole_sizes: list[list[int]] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    judgement: WorkloadJudgement = field(default_factory=WorkloadJudgement)


def run(
    library: Library, request: WorkloadRequest, rubric: Rubric, progress: Progress
) -> WorkloadEnding:
    """Runs the request on a core of its own. Raises GraderError if we cannot."""
    ending = _run_once(library, request, rubric, progress)
    if (ending.cause, ending.code) == ("signal", signal.SIGKILL):
        # Again, so that a run which something else killed accuses nobody.
        ending = _run_once(library, request, rubric, progress)
    unread = any(reading.answer == "no process" for reading in ending.readings)
    if unread and ending.cause in ("ok", "timeout"):
        raise GraderError("no process could be started to read the statistics")
    return ending


def _run_once(
    library: Library, request: WorkloadRequest, rubric: Rubric, progress: Progress
) -> WorkloadEnding:
    try:
        with _started(library, request, rubric, progress) as (process, lines):
            return _follow(process, lines, request, rubric, progress)
    except OSError as error:
        raise GraderError(f"cannot run the workload: {error}") from None
    finally:
        progress.clear()


@contextmanager
def _started(
    library: Library, request: WorkloadRequest, rubric: Rubric, progress: Progress
) -> Iterator[tuple[confine.Job, Iterable[str]]]:
    backstop = rubric.workload_seconds * _BACKSTOP_FACTOR + _BACKSTOP_SECONDS
    limits = confine.Limits(backstop, backstop, rubric.memory_mb)
    # Unlike a pipe, a socket cannot be opened again through /proc.
    ours, theirs = socket.socketpair()
    with (
        ours,
        theirs,
        ours.makefile(errors="replace") as lines,
        confine.scratch_folder() as scratch,
        _trace_file(request.workload) as trace,
        own_core(lambda: progress.say("waiting for a free core")) as cpu,
        confine.start(
            _command(library, request, rubric, trace),
            scratch=scratch,
            readable=[library.path, *([trace] if trace else [])],
            limits=limits,
            stdout=theirs.fileno(),
            stderr=theirs.fileno(),
            cpu=cpu,
        ) as process,
    ):
        theirs.close()
        progress.restart()
        yield process, lines


@contextmanager
def _trace_file(workload: Workload) -> Iterator[Path | None]:
    if not workload.trace:
        yield None
        return
    with confine.scratch_folder() as folder:
        (folder / "trace").write_text(workload.trace_text)
        yield folder / "trace"


def _follow(
    process: confine.Job,
    lines: Iterable[str],
    request: WorkloadRequest,
    rubric: Rubric,
    progress: Progress,
) -> WorkloadEnding:
    readings: list[Reading] = []
    judgement = WorkloadJudgement()
    complaint = ""
    done: float | None = None  # until student code has started
    for line in lines:
        if not (line.startswith("{") and line.endswith("}\n")):
            complaint = line.strip()
            continue
        event = json.loads(line)
        if "error" in event:
            raise GraderError(f"the workload runner failed ({event['error']})")
        kind = event.pop("event")
        if kind == "end":
            return WorkloadEnding(**event, readings=readings, judgement=judgement)
        if kind == "judgement":
            findings = judgement_from(event.pop("judgement")).findings
            judgement = WorkloadJudgement(findings, **event)
        elif kind == "sample":
            readings.append(Reading(**event))
        else:
            done = float(event["iterations"])
            progress.update(done, request.iterations, rubric.workload_seconds)

    # The runner was ended: by a limit on the whole job, or by its own child.
    status = process.wait()
    if done is not None and process.exceeded:
        cause = "timeout" if process.timed_out else process.exceeded
        return WorkloadEnding(cause, iterations=done, out_of_memory=cause == "memory")
    if done is not None and fatal_signal(status):
        return WorkloadEnding("signal", fatal_signal(status), iterations=done)
    raise GraderError(f"the workload runner ended with status {status}. {complaint}")


def _choice(seed: int) -> int:
    """Student code can see the runner's arguments, so they hide the private seed."""
    return int(hashlib.sha256(f"iterations {seed}".encode()).hexdigest()[:8], 16)


def _command(
    library: Library, request: WorkloadRequest, rubric: Rubric, trace: Path | None
) -> list[str]:
    names = library.names(request.policy)
    workload = request.workload
    return [
        str(kit.program("workload_runner", library.bits)),
        str(library.path),
        names.malloc,
        names.free,
        names.realloc,
        names.calloc,
        names.init,
        workload.pattern,
        str(workload.min_chunks),
        str(workload.max_chunks),
        str(workload.chunk_bytes),
        str(workload.items),
        str(workload.seed),
        str(trace or ""),
        str(request.iterations),
        str(rubric.workload_seconds),
        str(_CALL_SECONDS_WHEN_UNSOUND if request.unsound else _CALL_SECONDS),
        str(_choice(rubric.seed)),
        request.terms.words() if request.terms else "none",
        *library.statistics(request.policy),
    ]
