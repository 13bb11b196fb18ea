"""Runs the workloads on a library, and times them. See docs/workloads.md."""

import threading
from collections.abc import Sequence
from dataclasses import replace

from mallockit import confine
from mallockit.base import kit
from mallockit.base.errors import GraderError, HandInError
from mallockit.build import Library, build
from mallockit.find import find_submission
from mallockit.grading.workload_rows import row_of, survey_of
from mallockit.model.policies import Policy
from mallockit.model.result import WorkloadResult
from mallockit.model.rubric import Rubric
from mallockit.run.cores import machine
from mallockit.run.progress import Progress
from mallockit.run.workload_runner import Job, run

__all__ = ["iterations_of", "jobs_for", "machine", "run_workloads", "timed_row"]

_FULL_ITERATIONS = {"equal": 10_000, "small": 100, "large": 50}
_QUICK_ITERATIONS = {"equal": 100, "small": 4, "large": 2}
_SURVEY_SAMPLES = 50

# The textbook list is the yardstick, so no rubric's limits may cut it short.
_TEXTBOOK_RUBRIC = Rubric(workload_seconds=3600)
_textbook_times: dict[Job, float] = {}
_textbook_lock = threading.Lock()


def iterations_of(workload: str, quick: bool) -> int:
    return (_QUICK_ITERATIONS if quick else _FULL_ITERATIONS)[workload]


def jobs_for(
    policies: Sequence[Policy], workloads: Sequence[str], quick: bool
) -> list[Job]:
    return [
        Job(workload, policy, iterations_of(workload, quick))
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
    survey: bool = False,
    progress: bool = False,
) -> list[WorkloadResult]:
    """A row for each workload under each policy, whatever becomes of its run."""
    jobs = jobs_for(policies, workloads, quick)
    rows = []
    for number, job in enumerate(jobs, start=1):
        title = f"[{number}/{len(jobs)}] {job.workload} {job.policy}"
        try:
            rows.append(_row(library, job, rubric, survey, Progress(title, progress)))
        except GraderError as error:
            rows.append(job.row("error", f"The grader failed: {error}"))
    return rows


def timed_row(
    library: Library, job: Job, rubric: Rubric, progress: Progress
) -> WorkloadResult:
    """The row of one timed run, of any number of iterations."""
    return row_of(job, run(library, job, rubric, progress), library, rubric)


def _row(
    library: Library, job: Job, rubric: Rubric, survey: bool, progress: Progress
) -> WorkloadResult:
    missing = library.missing(job.policy)
    if missing:
        return job.row("skip", f"The library has no {' or '.join(missing)}.")
    row = timed_row(library, job, rubric, progress)
    if row.status == "ok" and survey:
        untimed = replace(job, samples=_SURVEY_SAMPLES)
        outcome = run(library, untimed, rubric, progress.part("survey"))
        row.survey = survey_of(untimed, outcome, library)
    if row.status == "ok" and rubric.scores_time:
        row.textbook_seconds = _textbook_seconds(job, progress.part("textbook"))
    return row


def _textbook_seconds(job: Job, progress: Progress) -> float:
    """Measured once in a process, so that a class shares one yardstick."""
    with _textbook_lock:
        if job not in _textbook_times:
            row = _textbook_row(job, progress)
            if row.status != "ok" or not row.seconds:
                raise GraderError(f"the textbook list did not finish. {row.message}")
            _textbook_times[job] = row.seconds
        return _textbook_times[job]


def _textbook_row(job: Job, progress: Progress) -> WorkloadResult:
    source = kit.ROOT / "reference" / "textbook"
    if not source.is_dir():
        raise GraderError(
            "this copy of the checker has no textbook list to compare times with; "
            "use a rubric without points for time."
        )
    with confine.scratch_folder() as scratch:
        try:
            library = build(find_submission(source, scratch), scratch, _TEXTBOOK_RUBRIC)
        except HandInError as error:
            raise GraderError(f"the textbook list did not build: {error}") from None
        return timed_row(library, job, _TEXTBOOK_RUBRIC, progress)
