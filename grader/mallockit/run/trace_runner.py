"""Plays traces against a library, through the confined trace runner."""

import json
import subprocess
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar

from mallockit import confine
from mallockit.base import kit
from mallockit.base.errors import GraderError
from mallockit.build import Library
from mallockit.confine.limits import LIMIT_NAMES
from mallockit.model.design import Terms
from mallockit.model.policies import Policy
from mallockit.model.trace import Op, Trace
from mallockit.run.exit_status import fatal_signal
from mallockit.run.judgement import Phase, Stop, call_from
from mallockit.run.observed import Run, Search, Suspect, lost_run, run_from

# Time is what the library computes or sleeps, never what it waits for a core.
HANG_MS = 1000
_BYTES_PER_MS = 20_000  # more time, for growing to a large block in small steps
# Every failure is repeated with the full time before it is reported. Until then a
# hang is not waited for as long, and a second one hardly at all.
_FIRST_HANG_MS = 100
_KNOWN_HANG_MS = 6
BUDGET_SECONDS = 30
_LEAST_CALLS_PER_SECOND = 1000
_MOST_LOST_RUNNERS = 10
# The statistics may walk the whole heap, so a long trace asks only this often.
_MOST_READINGS = 2000


def seconds_for(calls: int) -> float:
    """How long a runner may take, if it is to play a trace of the user's own."""
    return BUDGET_SECONDS + calls / _LEAST_CALLS_PER_SECOND


_Runner = TypeVar("_Runner", bound="Runner")


class Runner:
    """A context manager. Each trace starts with an empty heap.

    To save time, one process plays many traces with the library's globals reset
    in between, and is quick to call a hang, until `always_fresh` is set.
    """

    def __init__(
        self,
        library: Library,
        policy: Policy,
        memory_mb: int,
        seconds: float = BUDGET_SECONDS,
    ) -> None:
        self._library = library
        names = library.names(policy)
        self._functions = (
            *(names.malloc, names.free, names.realloc, names.calloc, names.init),
            *(names.segment_size, names.free_size),
        )
        self._limits = confine.Limits(
            cpu_seconds=3 * seconds,
            wall_seconds=seconds,  # a runner that passes it is started again
            memory_mb=memory_mb,
        )
        self._stack = ExitStack()
        self._job: confine.Job | None = None
        self._hung_phases: set[Phase] = set()
        self.busy_seconds = 0.0
        self._lost_runners = 0
        self._fatal: Stop | None = None  # how the library brings any runner down
        self._terms: Terms | None = None  # those that the job has been given
        self.always_fresh = False
        self.calls_judged = 0
        # Told now and then how many calls of a long trace have been made.
        self.on_progress: Callable[[int], None] = lambda calls: None

    def __enter__(self: _Runner) -> _Runner:
        return self

    def __exit__(self, *_: object) -> None:
        self._end_job()

    @property
    def exhausted(self) -> bool:
        """Whether the library has had all the time and patience that it gets."""
        return (
            self._fatal is not None
            or self.busy_seconds > BUDGET_SECONDS
            or self._lost_runners >= _MOST_LOST_RUNNERS
        )

    def run(
        self,
        trace: Trace,
        terms: Terms,
        *,
        statistics: bool = False,
        thorough: bool = False,
        holes: bool = False,
    ) -> Run:
        """A thorough run has a fresh process, and gives a hang its full time."""
        stride = 1 + len(trace) // _MOST_READINGS if statistics else 0
        calls, fresh = words_of(trace), thorough or self.always_fresh

        def play(limit_ms: int) -> Run:
            request = f"play {stride} {fresh:d} {limit_ms} {holes:d} {len(trace)}"
            answer = self._answer(f"{request} {calls}", terms)
            return self._run_of(answer, trace, terms, statistics)

        if self._hung_phases and not thorough:
            run = play(_KNOWN_HANG_MS)
            if not _hung(run) or run.stop and run.stop.phase in self._hung_phases:
                return run
        largest = max([size for _, _, size in trace if size < 1 << 27], default=0)
        run = play((HANG_MS if fresh else _FIRST_HANG_MS) + largest // _BYTES_PER_MS)
        if run.stop and _hung(run):
            self._hung_phases.add(run.stop.phase)
        return run

    def search(
        self, terms: Terms, seed: int, *, statistics: bool, extra: Op = "a"
    ) -> Search:
        """Plays thousands of random traces. Some of their requests are `extra`."""
        answer = self._answer(f"search {seed % 2**64} {statistics:d} {extra}", terms)
        if isinstance(answer, Stop):
            return Search([], frozenset())
        self.calls_judged += answer["calls"]
        suspects = [
            Suspect(
                tuple(call_from(op, *n) for op, n in zip(each["ops"], each["numbers"])),
                each["statistics"],
            )
            for each in answer["suspects"]
        ]
        return Search(suspects, frozenset(answer["shown"]))

    def _run_of(
        self, answer: dict[str, Any] | Stop, trace: Trace, terms: Terms, asked: bool
    ) -> Run:
        if isinstance(answer, Stop):
            return lost_run(trace, terms, answer)
        self.busy_seconds += answer["busy_seconds"]
        self.calls_judged += len(answer["addresses"])
        return run_from(answer, trace, terms, asked)

    def _answer(self, request: str, terms: Terms) -> dict[str, Any] | Stop:
        """The runner's answer; or how the library brings every runner down."""
        if self._fatal:
            return self._fatal
        # Twice, so that a runner which something else killed accuses nobody.
        for _ in range(2):
            job = self._job or self._start_job()
            answer: dict[str, Any] | None = {}
            if terms is not self._terms:
                answer, self._terms = self._ask(job, f"terms {terms.words()}\n"), terms
            if answer == {}:
                answer = self._ask(job, f"{request}\n")
            if answer and "error" not in answer:
                return answer
            self._end_job()
            _raise_own_failure(job, answer)
            self._lost_runners += 1
        limit_name = LIMIT_NAMES.get(job.exceeded)
        cause = f"passed the limit on {limit_name}" if limit_name else "killed its host"
        self._fatal = Stop("limit", cause)
        return self._fatal

    def _ask(self, job: confine.Job, request: str) -> dict[str, Any] | None:
        assert job.stdin and job.stdout
        with suppress(BrokenPipeError, ValueError):
            job.stdin.write(request.encode())
            job.stdin.flush()
            while True:
                answer: dict[str, Any] = json.loads(job.stdout.readline())
                if "progress" not in answer:
                    return answer
                self.on_progress(answer["progress"])
        return None

    def _start_job(self) -> confine.Job:
        path = self._library.path
        try:
            job = self._stack.enter_context(
                confine.start(
                    [
                        kit.program("trace_runner", self._library.bits),
                        path,
                        *self._functions,
                    ],
                    scratch=self._stack.enter_context(confine.scratch_folder()),
                    readable=[path],
                    limits=self._limits,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
            )
        except OSError as error:
            raise GraderError(f"the trace runner did not start ({error})") from None
        greeting = self._ask(job, "")
        if greeting != {}:
            cause = greeting["error"] if greeting else "no answer"
            raise GraderError(f"the trace runner did not start ({cause})")
        self._job = job
        return job

    def _end_job(self) -> None:
        self._job = self._terms = None
        self._stack.close()


def words_of(trace: Trace) -> str:
    return " ".join(  # in pieces, which keeps a long trace's memory down
        " ".join([f"{op[0]} {id_} {size}" for op, id_, size in trace[at : at + 1000]])
        for at in range(0, len(trace), 1000)
    )


def _raise_own_failure(job: confine.Job, answer: dict[str, Any] | None) -> None:
    """A library can kill the runner, or pass a limit. Any other loss is ours."""
    if job.exceeded:
        return
    if answer:
        raise GraderError(f"the trace runner failed ({answer['error']})")
    if not fatal_signal(job.wait()):
        raise GraderError(f"the trace runner ended with status {job.returncode}")


def _hung(run: Run) -> bool:
    return run.stop is not None and run.stop.kind == "hang"
