"""Runs jobs side by side, each in a process of its own.

A job that dies takes no other with it, and memory does not build up.
"""

import ctypes
import multiprocessing
import os
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Generic, TypeVar, cast

from mallockit.base.errors import GraderError

Value = TypeVar("Value")

_PR_SET_PDEATHSIG = 1
_SECONDS_TO_CLEAN_UP = 5
_STOPPING = {signal.SIGINT, signal.SIGTERM}


class Workers(Generic[Value]):
    """Leaving the `with` block stops the jobs that are still running."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._running: dict[
            Connection, tuple[BaseProcess, Callable[[Value | Exception], None]]
        ] = {}

    def __enter__(self) -> "Workers[Value]":
        return self

    def __exit__(self, *_: object) -> None:
        for process, _done in self._running.values():
            process.terminate()
        for connection, (process, _done) in self._running.items():
            connection.close()
            process.join(_SECONDS_TO_CLEAN_UP)
            process.kill()

    def start(
        self, job: Callable[[], Value], done: Callable[[Value | Exception], None]
    ) -> None:
        """`done` is called in this process, with what the job returned or raised."""
        while len(self._running) >= self._most:
            self._finish_some()
        context = multiprocessing.get_context("fork")
        receiver, sender = context.Pipe(duplex=False)
        process = context.Process(target=_work, args=(job, sender, os.getpid()))
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOPPING)
        try:
            process.start()
            self._running[receiver] = process, done
        finally:
            sender.close()
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPPING)
        self._finish_some(seconds=0)

    def finish(self) -> None:
        while self._running:
            self._finish_some()

    def _finish_some(self, seconds: float | None = None) -> None:
        for ready in cast(list[Connection], wait(self._running, seconds)):
            try:
                outcome = ready.recv()
            except (EOFError, OSError):
                outcome = GraderError("The grader was killed; memory may be short.")
            process, done = self._running.pop(ready)
            ready.close()
            process.join()
            process.close()
            done(outcome)


def _stop(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # let the clean-up finish
    raise SystemExit(1)


def _work(job: Callable[[], object], sender: Connection, parent: int) -> None:
    # Ctrl-C must reach the parent alone: a compiler that it killed would look
    # like a student's fault.
    os.setsid()
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, _stop)
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPPING)
    if os.getppid() != parent:
        return
    try:
        outcome = job()
    except (GraderError, OSError) as error:
        outcome = error
    except Exception as error:
        if os.environ.get("MALLOCKIT_DEBUG"):
            raise
        outcome = GraderError(f"The grader failed ({error!r}).")
    sender.send(outcome)
