"""Plays traces against a library, through the confined trace runner."""

import json
import signal
import subprocess
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Any

from mallockit import confine
from mallockit.base import kit
from mallockit.base.errors import GraderError
from mallockit.build import Library
from mallockit.confine.limits import LIMIT_NAMES
from mallockit.model.interface import STATISTICS, policy_functions
from mallockit.model.policies import Policy
from mallockit.model.trace import Trace
from mallockit.run.exit_status import fatal_signal
from mallockit.run.observed import HEAP_START, Damage, Phase, Run, Stop

# Time is what the library computes or sleeps, never what it waits for a core.
HANG_MS = 1000
_BYTES_PER_MS = 20_000  # more time, for growing to a large block in small steps
# Once one call has hung, the next hang is no news and is not waited for as long.
_KNOWN_HANG_MS = 12
BUDGET_SECONDS = 30
_MOST_LOST_RUNNERS = 10

_PHASES: tuple[Phase, ...] = ("loading", "call", "statistics", "between calls")
_FINISHED = len(_PHASES)


class Runner:
    """A context manager. Each trace starts with an empty heap.

    To save time, one process plays many traces with the library's globals reset
    in between, until `always_fresh` is set.
    """

    def __init__(self, library: Library, policy: Policy, memory_mb: int) -> None:
        self._library = library
        self._functions = (*policy_functions(policy), *STATISTICS[library.edition])
        self._limits = confine.Limits(
            cpu_seconds=3 * BUDGET_SECONDS,
            wall_seconds=BUDGET_SECONDS,  # a runner that passes it is started again
            memory_mb=memory_mb,
        )
        self._stack = ExitStack()
        self._job: confine.Job | None = None
        self._hung_phases: set[Phase] = set()
        self._busy_seconds = 0.0
        self._lost_runners = 0
        self._fatal: Stop | None = None  # how the library brings any runner down
        self.clean_memory = False
        self.always_fresh = False

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *_: object) -> None:
        self._end_job()

    @property
    def exhausted(self) -> bool:
        """Whether the library has had all the time and patience that it gets."""
        return (
            self._fatal is not None
            or self._busy_seconds > BUDGET_SECONDS
            or self._lost_runners >= _MOST_LOST_RUNNERS
        )

    def run(
        self, trace: Trace, *, statistics: bool = False, thorough: bool = False
    ) -> Run:
        """A thorough run has a fresh process, and gives a hang its full time."""
        if self._hung_phases and not thorough:
            run = self._play(trace, statistics, self.always_fresh, _KNOWN_HANG_MS)
            if not _hung(run) or run.stop and run.stop.phase in self._hung_phases:
                return run
        largest = max((c.size for c in trace if c.size < 1 << 27), default=0)
        limit = HANG_MS + largest // _BYTES_PER_MS
        run = self._play(trace, statistics, thorough or self.always_fresh, limit)
        if run.stop and _hung(run):
            self._hung_phases.add(run.stop.phase)
        return run

    def _play(self, trace: Trace, statistics: bool, fresh: bool, limit: int) -> Run:
        if self._fatal:
            return Run(trace, [], [0], stop=self._fatal)
        words = [f"{statistics:d} {self.clean_memory:d} {fresh:d} {limit}"]
        words.append(str(len(trace)))
        words += [f"{call.op[0]} {call.id} {call.size}" for call in trace]
        request = (" ".join(words) + "\n").encode()
        # Twice, so that a runner which something else killed accuses nobody.
        for _ in range(2):
            job = self._job or self._start_job()
            answer = _ask(job, request)
            if answer and "error" not in answer:
                self._busy_seconds += answer["busy_seconds"]
                return _run_from(answer, trace, statistics)
            self._end_job()
            _raise_own_failure(job, answer)
            self._lost_runners += 1
        limit_name = LIMIT_NAMES.get(job.exceeded)
        cause = f"passed the limit on {limit_name}" if limit_name else "killed its host"
        self._fatal = Stop("limit", cause)
        return Run(trace, [], [0], stop=self._fatal)

    def _start_job(self) -> confine.Job:
        path = self._library.path
        try:
            job = self._stack.enter_context(
                confine.start(
                    [kit.program("trace_runner"), path, *self._functions],
                    scratch=self._stack.enter_context(confine.scratch_folder()),
                    readable=[path],
                    limits=self._limits,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
            )
        except OSError as error:
            raise GraderError(f"the trace runner did not start ({error})") from None
        greeting = _ask(job, b"")
        if greeting != {}:
            cause = greeting["error"] if greeting else "no answer"
            raise GraderError(f"the trace runner did not start ({cause})")
        self._job = job
        return job

    def _end_job(self) -> None:
        self._job = None
        self._stack.close()


def _ask(job: confine.Job, request: bytes) -> dict[str, Any] | None:
    assert job.stdin and job.stdout
    with suppress(BrokenPipeError, ValueError):
        job.stdin.write(request)
        job.stdin.flush()
        answer: dict[str, Any] = json.loads(job.stdout.readline())
        return answer
    return None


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


def _run_from(answer: dict[str, Any], trace: Trace, statistics: bool) -> Run:
    readings = iter(answer["statistics"])
    run = Run(
        trace,
        [at - HEAP_START if at else None for at in answer["addresses"][1:]],
        [end - HEAP_START for end in answer["heap_ends"]] or [0],
        list(zip(readings, readings, readings, readings)) if statistics else None,
        _stop_from(answer),
    )
    if 0 <= answer["damaged_call"] < len(run.addresses):
        return replace(
            run, damage=Damage(answer["damaged_call"], answer["damaged_offset"])
        )
    return run


def _stop_from(answer: dict[str, Any]) -> Stop | None:
    if answer["phase"] == _FINISHED:
        return None
    if answer["hung"]:
        stop = Stop("hang", "hang")
    elif answer["signal"]:
        names = {known.value: known.name for known in signal.Signals}
        stop = Stop("signal", names.get(answer["signal"], "a signal"))
    else:
        stop = Stop("exit", f"exit({answer['exit']})")
    return replace(
        stop,
        phase=_PHASES[answer["phase"] % _FINISHED],
        frames=tuple(answer["frames"]),
        output=bytes(answer["output"]).decode(errors="replace"),
    )
