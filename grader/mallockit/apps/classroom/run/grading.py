"""Grades the hand-ins that have no stored result, and passes on every result."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path

import click

from mallockit import confine
from mallockit.apps.classroom import staging
from mallockit.apps.classroom.run.copies import Copies
from mallockit.apps.classroom.run.workers import Workers
from mallockit.apps.classroom.run.yardsticks import Yardsticks
from mallockit.apps.classroom.store import Settings, Store
from mallockit.apps.classroom.students import HandIn, short_hash
from mallockit.base.atomic import NO_ROOM
from mallockit.base.errors import GraderError, HandInError
from mallockit.grading import pipeline, timing
from mallockit.grading.score import score
from mallockit.grading.verdicts import skipped
from mallockit.model.result import CheckResult, CheckStatus, Result, WorkloadResult


@dataclass(frozen=True)
class Graded:
    hand_in: HandIn
    result: Result  # scored
    report_file: str
    digest: str  # of its files
    was_run: bool  # now, and not in an earlier run


class Grading:
    def __init__(
        self,
        store: Store,
        settings: Settings,
        jobs: int,
        scratch: Path,
        finished: Callable[[Graded], None],
    ) -> None:
        self._store, self._settings, self._jobs = store, settings, jobs
        self._scratch, self._finished = scratch, finished
        self._fingerprint = settings.fingerprint
        self._prepared = False
        self.yardsticks = Yardsticks(store, settings, jobs)

    def grade(self, hand_ins: Iterable[HandIn]) -> None:
        with Workers[Result](self._jobs) as workers:
            for hand_in in hand_ins:
                try:
                    self._begin(hand_in, workers)
                except HandInError as error:
                    self._refuse(hand_in, error)
            workers.finish()

    def prepare(self) -> None:
        """What is done once, before the first hand-in runs."""
        if not self._prepared:
            # The workers inherit the trial of the confinement, and these modules.
            confine.describe()
            import_module("mallockit.explain.inspection")
            if not self.yardsticks.are_ready:
                click.echo(
                    f"Timing the {' and the '.join(self.yardsticks.names)}.", err=True
                )
                self.yardsticks.measure()
            self._prepared = True

    def _begin(self, hand_in: HandIn, workers: Workers[Result]) -> None:
        try:
            digest = staging.digest(hand_in)
        except GraderError as error:
            return self._finish(hand_in, self._unjudged("error", error), None, True)
        name = f"results/{hand_in.key}-{short_hash((digest, self._fingerprint))}"
        stored, copies = self._usable(name), Copies(self._store, hand_in, digest)
        if stored and copies.are_current():
            return self._finish(hand_in, stored, copies, was_run=False)
        if not stored:
            self.prepare()
        scratch = self._scratch / hand_in.key
        scratch.mkdir()
        folder = staging.stage(hand_in, scratch / "hand-in")

        def done(outcome: Result | Exception) -> None:
            confine.remove_folder(scratch)
            if isinstance(outcome, OSError) and outcome.errno in NO_ROOM:
                raise outcome
            if isinstance(outcome, Exception):
                outcome = self._unjudged("error", outcome)
            elif not stored and outcome.score is not None:
                outcome = self.yardsticks.with_textbook_figures(outcome)
                self._store.save(name, outcome)
            self._finish(hand_in, outcome, copies, was_run=not stored)

        workers.start(partial(self._work, hand_in, folder, copies, stored), done)

    def _refuse(self, hand_in: HandIn, why: HandInError) -> None:
        copies = Copies(self._store, hand_in, digest=str(why))
        is_news = not copies.are_current()
        copies.make(None, self._scratch, self._settings.rubric.assignment)
        self._finish(hand_in, self._unjudged("fail", why), copies, was_run=is_news)

    def _usable(self, name: str) -> Result | None:
        stored = self._store.load(name)
        if stored and timing.needs_textbook(self._settings.rubric):
            # The textbook list may have passed the time limit in an earlier run.
            if any(
                r.status == "ok" and not r.textbook_seconds for r in stored.workloads
            ):
                return None
        return stored

    def _work(
        self, hand_in: HandIn, folder: Path, copies: Copies, stored: Result | None
    ) -> Result:
        """Runs in a worker."""
        with confine.scratch_folder(self._scratch) as scratch:
            copies.make(folder, scratch, self._settings.rubric.assignment)
        if stored:
            return stored
        return pipeline.grade(
            folder,
            self._settings.rubric_for_one,
            policies=self._settings.policies,
            workloads=self._settings.workloads,
            quick=self._settings.quick,
            name=hand_in.name,
        )

    def _finish(
        self, hand_in: HandIn, result: Result, copies: Copies | None, was_run: bool
    ) -> None:
        scored = score(result, self._settings.rubric)
        report, digest = (copies.report(), copies.digest) if copies else ("", "")
        self._finished(Graded(hand_in, scored, report, digest, was_run))

    def _unjudged(self, status: CheckStatus, why: Exception) -> Result:
        """The result of a hand-in that never came to be built."""
        settings, reason = self._settings, "The hand-in could not be opened."
        assignment, checks = settings.rubric.assignment, []
        for policy in settings.policies:
            checks.append(CheckResult("build", policy, status, str(why)))
            checks += skipped(assignment, policy, reason)
        runs = [
            WorkloadResult(workload, policy, "skip", 0, message=reason)
            for workload in settings.workloads
            for policy in settings.policies
        ]
        return Result(
            "",
            checks=checks,
            workloads=runs,
            quick=settings.quick,
            assignment=assignment,
        )
