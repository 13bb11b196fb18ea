"""Runs the workloads on a library, and times them. See docs/workloads.md."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from mallockit import confine
from mallockit.base.errors import GraderError, HandInError
from mallockit.build import Library, build
from mallockit.grading.own_allocators import TEXTBOOK, submission_at
from mallockit.grading.workload_rows import row_of
from mallockit.model.design import Terms
from mallockit.model.policies import Policy
from mallockit.model.result import CheckResult, WorkloadResult
from mallockit.model.rubric import Rubric
from mallockit.model.workloads import WORKLOAD_TABLE
from mallockit.run.cores import machine
from mallockit.run.progress import Progress
from mallockit.run.workload_runner import WorkloadRequest, run

__all__ = [
    "iterations_of",
    "machine",
    "requests_for",
    "run_workloads",
    "textbook_rows",
    "timed_row",
    "yardstick_rubric",
]

_UNHURRIED_SECONDS = 3600

_finished_textbook_rows: dict[WorkloadRequest, WorkloadResult] = {}
_textbook_lock = threading.Lock()


def iterations_of(workload: str, quick: bool) -> int:
    return WORKLOAD_TABLE[workload].iterations(quick)


def requests_for(
    policies: Sequence[Policy],
    workloads: Sequence[str],
    quick: bool,
    terms: Mapping[Policy, Terms | None] | None = None,
) -> list[WorkloadRequest]:
    return [
        WorkloadRequest(
            WORKLOAD_TABLE[workload],
            policy,
            iterations_of(workload, quick),
            terms.get(policy) if terms else None,
        )
        for workload in workloads
        for policy in policies
    ]


def run_workloads(
    library: Library,
    policies: Sequence[Policy],
    workloads: Sequence[str],
    rubric: Rubric,
    *,
    quick: bool = False,
    progress: bool = False,
    terms: Mapping[Policy, Terms | None] | None = None,
    checks: Sequence[CheckResult] = (),
) -> list[WorkloadResult]:
    """A row for each workload under each policy, whatever becomes of its run.

    A policy in which a call has hung, in the checks or here, is not run again.
    """
    requests = requests_for(policies, workloads, quick, terms)
    unsound = {c.policy: c for c in checks if (c.id, c.status) == ("blocks", "fail")}
    hanging = {p for p, c in unsound.items() if c.crash and c.crash.cause == "hang"}
    rows = []
    for number, request in enumerate(requests, start=1):
        title = f"[{number}/{len(requests)}] {request.workload.id} {request.policy}"
        if missing := library.missing(request.policy):
            row = request.row("skip", f"The library has no {' or '.join(missing)}.")
        elif request.policy in hanging:
            row = request.row("skip", "Not run, since a call hung. See `blocks`.")
        else:
            try:
                shown = Progress(title, progress)
                asked = replace(request, unsound=request.policy in unsound)
                ending = run(library, asked, rubric, shown)
                row = row_of(request, ending, library, rubric)
                _add_textbook_time(row, request, rubric, shown)
                if ending.hung:
                    hanging.add(request.policy)
            except GraderError as error:
                row = request.row("error", f"The grader failed: {error}")
        rows.append(row)
    return rows


def timed_row(
    library: Library, request: WorkloadRequest, rubric: Rubric, progress: Progress
) -> WorkloadResult:
    """The row of one timed run, of any number of iterations."""
    return row_of(request, run(library, request, rubric, progress), library, rubric)


def _add_textbook_time(
    row: WorkloadResult, request: WorkloadRequest, rubric: Rubric, progress: Progress
) -> None:
    if row.status == "ok" and rubric.scores_time:
        unjudged = replace(request, terms=None)
        (textbook,) = textbook_rows([unjudged], rubric, progress.part("textbook"))
        if textbook.status != "ok" or not textbook.seconds:
            raise GraderError(f"the textbook list did not finish. {textbook.message}")
        row.textbook_seconds = textbook.seconds


def yardstick_rubric(rubric: Rubric) -> Rubric:
    """The limits for the kit's own allocators, when hand-ins have this rubric.

    Points for time need the textbook list's time, so then nothing cuts it short.
    """
    seconds = _UNHURRIED_SECONDS if rubric.scores_time else rubric.workload_seconds
    return Rubric(rubric.assignment, workload_seconds=seconds)


def textbook_rows(
    requests: Sequence[WorkloadRequest], rubric: Rubric, progress: Progress
) -> list[WorkloadResult]:
    """Times the textbook list. A run that finishes is made once in a process."""
    limits = yardstick_rubric(rubric)
    rows = []
    with _textbook_lock, ExitStack() as stack:
        library = None
        for request in requests:
            row = _finished_textbook_rows.get(request)
            if row is None:
                library = library or stack.enter_context(_built_textbook(limits))
                row = timed_row(library, request, limits, progress)
            if row.status == "ok":
                _finished_textbook_rows[request] = row
            rows.append(replace(row))
    return rows


@contextmanager
def _built_textbook(rubric: Rubric) -> Iterator[Library]:
    source = TEXTBOOK.folder
    if not source.is_dir():
        raise GraderError(
            "this copy of the checker has no textbook list to compare times with; "
            "use a rubric without points for time."
        )
    with confine.scratch_folder() as scratch:
        try:
            submission = submission_at(source, scratch, rubric.assignment)
            library = build(submission, scratch, rubric)
        except HandInError as error:
            raise GraderError(f"the textbook list did not build: {error}") from None
        yield library
