"""The two ways to run a job: talk to it, or wait for what it prints."""

import os
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from mallockit.confine.job import Job, Stream
from mallockit.confine.launch import Request, launch
from mallockit.confine.limits import Limits
from mallockit.confine.method import best_method, description

_KEPT_OUTPUT_BYTES = 64 * 1024


@dataclass(frozen=True)
class Finished:
    status: int  # negative for a signal
    output: str  # both streams, without the excess
    timed_out: bool
    exceeded: str = ""  # the limit for which it was ended: a key of LIMIT_NAMES


def describe() -> str:
    """What is in force on this machine, and what stays exposed."""
    return description(best_method())


def start(
    argv: Sequence[str | Path],
    *,
    scratch: Path,
    readable: Iterable[Path] = (),
    limits: Limits,
    stdin: Stream = subprocess.DEVNULL,
    stdout: Stream = subprocess.DEVNULL,
    stderr: Stream = subprocess.DEVNULL,
    env: Mapping[str, str] | None = None,
    cpu: int | None = None,
    pass_fds: Sequence[int] = (),
) -> AbstractContextManager[Job]:
    """Starts a job in `scratch`, and ends all of its processes on leaving.

    It may write in `scratch`, and read `readable`, its own program and the
    system's tools. `env` adds to a minimal environment; `cpu` pins it to a core.
    """
    request = Request(
        [os.fspath(word) for word in argv],
        Path(os.path.abspath(scratch)),
        [Path(os.path.abspath(path)) for path in readable],
        limits,
        (stdin, stdout, stderr),
        env or {},
        cpu,
        pass_fds,
    )
    return launch(request, best_method())


def _drain(stream: IO[bytes], most_bytes: int) -> str:
    kept = stream.read(most_bytes)
    discarded = False
    while stream.read(most_bytes):
        discarded = True
    ending = "\n[more output was discarded]\n" if discarded else ""
    return kept.decode(errors="replace") + ending


def run(
    argv: Sequence[str | Path],
    *,
    scratch: Path,
    readable: Iterable[Path] = (),
    limits: Limits,
    stdin: Stream = subprocess.DEVNULL,
    env: Mapping[str, str] | None = None,
    cpu: int | None = None,
    output_bytes: int = _KEPT_OUTPUT_BYTES,
) -> Finished:
    """Runs a job to its end, as `start` would."""
    with start(
        argv,
        scratch=scratch,
        readable=readable,
        limits=limits,
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=env,
        cpu=cpu,
    ) as job:
        assert job.stdout is not None
        output = _drain(job.stdout, output_bytes)
        return Finished(job.wait(), output, job.timed_out, job.exceeded)
