"""What runs on the platform: grades one hand-in and keeps the results valid.

A child process grades. This one only waits and publishes each better result, so
it survives whatever stops the child. It needs the standard library alone.
"""

import json
import multiprocessing
import os
import signal
import sys
import time
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection
from pathlib import Path

from mallockit import confine
from mallockit.apps.bundle import programs
from mallockit.apps.bundle.feedback import CUT_SHORT, UNFINISHED, grader_failed
from mallockit.apps.bundle.platforms import PLATFORMS, ResultOrUngraded
from mallockit.apps.bundle.settings import RUBRIC_FILE, SETTINGS_FILE, Settings
from mallockit.base import kit
from mallockit.base.atomic import write_atomically
from mallockit.base.records import from_data
from mallockit.files.rubric_reader import load_rubric
from mallockit.grading import pipeline
from mallockit.model.result import Result


def _outcome(result: Result) -> ResultOrUngraded:
    if result.score is not None:
        return result
    errors = [check.message for check in result.checks if check.status == "error"]
    errors += [run.message for run in result.workloads if run.status == "error"]
    return grader_failed(errors[0])


def _grade(submission: Path, settings: Settings, parent: Connection) -> None:
    """The child: sends each outcome, and whether it is the last."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Autolab reads the last line
    with suppress(OSError):  # out of memory, the kernel is to spare the parent
        Path("/proc/self/oom_score_adj").write_text("500")
    try:
        rubric = load_rubric(kit.ROOT / RUBRIC_FILE)

        def checked(result: Result) -> None:
            if settings.workloads:
                noted = replace(result, notes=[*result.notes, CUT_SHORT])
                parent.send((_outcome(noted), False))

        with confine.scratch_folder() as folder:
            programs.unpack(folder)
            result = pipeline.grade(
                submission,
                rubric,
                policies=settings.policies,
                workloads=settings.workloads,
                quick=settings.quick,
                checked=checked,
            )
        parent.send((_outcome(result), True))
    except KeyboardInterrupt:
        pass
    except Exception as error:
        parent.send((grader_failed(str(error) or repr(error)), True))


def _publish(
    outcome: ResultOrUngraded, settings: Settings, destination: str, last: bool
) -> None:
    text = PLATFORMS[settings.platform].results(outcome, settings.policies)
    if destination != "-":
        write_atomically(Path(destination), f"{text}\n")
    elif last:
        print(f"\n{text}", flush=True)
    else:  # printing cannot be taken back, so the feedback waits
        print(f"After the checks:\n{text.splitlines()[-1]}", flush=True)


def main(submission: str, destination: str) -> None:
    stored = json.loads((kit.ROOT / SETTINGS_FILE).read_text())
    settings = from_data(Settings, stored)
    deadline = time.monotonic() + settings.seconds
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    outcomes, parent = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(
        target=_grade, args=(Path(submission), settings, parent)
    )
    child.start()
    parent.close()
    outcome: ResultOrUngraded = UNFINISHED
    with suppress(EOFError, KeyboardInterrupt):
        while outcomes.poll(max(0, deadline - time.monotonic())):
            outcome, last = outcomes.recv()
            if last:
                break
            _publish(outcome, settings, destination, last=False)
    _publish(outcome, settings, destination, last=True)
    child.terminate()  # it then ends the student's processes
    child.join(1)
    child.kill()


if __name__ == "__main__":
    main(*sys.argv[1:])
