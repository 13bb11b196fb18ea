"""One run of `mallockit class`, from the download to every file it writes."""

import os
import pickle
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import click

from mallockit import confine
from mallockit.apps.classroom.gradebook.book import Book, Findings
from mallockit.apps.classroom.gradebook.changes import Ledger
from mallockit.apps.classroom.gradebook.roster import Roster
from mallockit.apps.classroom.gradebook.rows import summarise
from mallockit.apps.classroom.gradebook.seats import seat_students
from mallockit.apps.classroom.gradebook.upload import GradeUpload
from mallockit.apps.classroom.graded import Concern, GradedClass
from mallockit.apps.classroom.pages import attention
from mallockit.apps.classroom.pages.summary import progress_line
from mallockit.apps.classroom.remembered import Remembered
from mallockit.apps.classroom.run import outputs
from mallockit.apps.classroom.run.grading import Graded, Grading
from mallockit.apps.classroom.sites.download import Download, Hints, open_download
from mallockit.apps.classroom.store import Settings, Store
from mallockit.apps.classroom.students import HandIn, short_hash
from mallockit.model.result import Result


@dataclass(frozen=True)
class Request:
    path: Path
    out: Path
    settings: Settings
    jobs: int
    shard: tuple[int, int] | None  # K of N
    choices: Remembered


def run_class(request: Request) -> GradedClass:
    store, choices = Store(request.out), request.choices
    shard = request.shard[0] if request.shard else None
    # Whatever is wrong with a file is said now, and not after an hour's grading.
    roster = Roster(choices.roster, choices.column) if choices.roster else None
    upload = GradeUpload(roster, choices.scale) if roster else None
    if request.out.resolve().is_relative_to(request.path.resolve()):
        store.claim()  # or it would be taken for a student's folder
    with _scratch(request) as scratch:
        with open_download(request.path, scratch, _hints(roster)) as download:
            with store.locked(shard):
                _remove_scratch_of_killed_runs(request, scratch)
                run = _ClassRun(request, store, download, upload)
                choices.save(roster.sheet.saved if roster else b"")
                return run.run(scratch)


def _hints(roster: Roster | None) -> Hints:
    if roster and roster.site == "Canvas":
        return Hints(canvas_names={person.id: person.name for person in roster.people})
    logins = [p.ids.get("githubusername", "") for p in roster.people] if roster else []
    return Hints(github_logins=list(filter(None, logins)))


def _scratch_prefix(request: Request) -> str:
    return f"mallockit-class-{short_hash((request.out.resolve(), request.shard))}-"


@contextmanager
def _scratch(request: Request) -> Iterator[Path]:
    folder = Path(tempfile.mkdtemp(prefix=_scratch_prefix(request)))
    try:
        yield folder
    finally:
        confine.remove_folder(folder)


def _remove_scratch_of_killed_runs(request: Request, own: Path) -> None:
    for folder in own.parent.glob(f"{_scratch_prefix(request)}*"):
        if folder != own and not folder.is_symlink():
            if folder.stat().st_uid == os.getuid():
                confine.remove_folder(folder)


class _ClassRun:
    def __init__(
        self,
        request: Request,
        store: Store,
        download: Download,
        upload: GradeUpload | None,
    ) -> None:
        self._request, self._store, self._download = request, store, download
        self._class = GradedClass(
            request.out,
            download.site,
            request.shard,
            request.settings,
            upload,
            using=request.choices.said,
        )
        self._seating = seat_students(
            download.hand_ins, upload.roster if upload else None
        )
        self._ledger = Ledger(store, request.settings)
        self._book = self._read_marks()
        number, shards = request.shard or (1, 1)
        self._hand_ins = download.hand_ins[number - 1 :: shards]
        self._findings: dict[str, Findings] = {}
        self._results: dict[str, bytes] = {}  # packed, so that a large class fits

    def run(self, scratch: Path) -> GradedClass:
        request, graded = self._request, self._class
        if not request.shard:
            self._refresh_marks()  # so that marking can begin at once
        grading = Grading(
            self._store, request.settings, request.jobs, scratch, self._take
        )
        grading.grade(self._hand_ins)
        if request.shard:
            graded.rows = [r for r in self._book.rows(self._findings) if r.seat.hand_in]
            concerns = [attention.withheld(graded.rows)]
            graded.concerns = [concern for concern in concerns if concern.items]
            return graded
        if request.settings.workloads and not grading.yardsticks.for_the_plot():
            grading.prepare()
        graded.yardsticks = grading.yardsticks.for_the_plot()
        self._book = self._read_marks()  # they may have been edited meanwhile
        graded.rows = self._book.rows(self._findings)
        self._refresh_marks()
        graded.changes = self._ledger.compare(graded.rows)
        about_files = [
            outputs.write_roster(graded, request.choices.roster),
            outputs.write_for_students(graded, self._result_of),
            outputs.tidy(graded, self._hand_ins),
        ]
        graded.concerns = [c for c in (*self._concerns(), *about_files) if c.items]
        outputs.write_for_staff(graded)
        self._ledger.save()  # last, so that a run that is stopped loses no change
        return graded

    def _read_marks(self) -> Book:
        rubric = self._request.settings.rubric
        return Book(self._request.out, self._seating, rubric, self._ledger.was_graded)

    def _refresh_marks(self) -> None:
        rows = self._class.rows
        everyone = self._seating.seats if rows else []
        shown = {seat.student: ("", None) for seat in everyone} | {
            row.student: (row.lateness.text, row.summary.score)
            for row in rows
            if row.seat.hand_in
        }
        self._book.file.refresh(shown, backups=self._store.folder / "marks")

    def _take(self, graded: Graded) -> None:
        hand_in, whole_class = graded.hand_in, self._class
        summary, owner = summarise(graded.result), hand_in.students[0]
        report = graded.report_file and f"students/{owner.folder}/{graded.report_file}"
        self._findings[hand_in.key] = Findings(summary, report, graded.digest)
        self._results[hand_in.key] = zlib.compress(pickle.dumps(graded.result))
        whole_class.hand_ins += 1
        whole_class.graded_now += graded.was_run
        if graded.result.confinement not in ("", *whole_class.confinements):
            whole_class.confinements.append(graded.result.confinement)
        if graded.was_run:
            place = whole_class.hand_ins, len(self._hand_ins)
            click.echo(progress_line(owner.label, summary, *place), err=True)

    def _result_of(self, hand_in: HandIn) -> Result:
        result: Result = pickle.loads(zlib.decompress(self._results[hand_in.key]))
        return result

    def _concerns(self) -> Iterator[Concern]:
        graded, rows = self._class, self._class.rows
        yield from attention.about_the_run(graded)
        yield from attention.about_totals(rows, self._ledger)
        yield from attention.about_lateness(rows)
        if graded.upload:
            yield from attention.about_the_roster(rows, graded.upload, self._seating)
        yield from attention.about_marks(rows, self._book, graded.out)
        yield Concern("Not taken for a hand-in", self._download.left_out)
