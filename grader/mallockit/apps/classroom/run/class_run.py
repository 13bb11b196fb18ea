"""One run of `mallockit class`, from the download to every file it writes."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import click

from mallockit import confine
from mallockit.apps.classroom.gradebook.marks import MarksFile
from mallockit.apps.classroom.gradebook.roster import Roster
from mallockit.apps.classroom.gradebook.rows import Row, gradebook, summarise
from mallockit.apps.classroom.pages.class_page import class_page
from mallockit.apps.classroom.pages.feedback import result_file, write_feedback
from mallockit.apps.classroom.pages.summary import GradedClass, progress_line, to_do
from mallockit.apps.classroom.run.grading import Graded, Grading
from mallockit.apps.classroom.sites.download import Download, open_download
from mallockit.apps.classroom.store import Settings, Store
from mallockit.apps.classroom.students import Student, short_hash
from mallockit.base.atomic import write_atomically
from mallockit.files.result_file import read_result
from mallockit.model.result import Result


@dataclass(frozen=True)
class Request:
    path: Path
    out: Path
    settings: Settings
    jobs: int
    shard: tuple[int, int] | None  # K of N
    roster: Path | None
    column: str | None


def run_class(request: Request) -> GradedClass:
    store = Store(request.out)
    shard = request.shard[0] if request.shard else None
    if request.out.resolve().is_relative_to(request.path.resolve()):
        store.claim()  # or it would be taken for a student's folder
    with _scratch(request) as scratch, open_download(request.path, scratch) as download:
        # Whatever is wrong with a file is said now, and not after an hour's grading.
        roster = None
        if request.roster:
            roster = Roster(request.roster, request.column, download.hand_ins)
        with store.locked(shard):
            _remove_scratch_of_killed_runs(request, scratch)
            return _ClassRun(request, download, roster).run(store, scratch)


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


@dataclass
class _ClassRun:
    request: Request
    download: Download
    roster: Roster | None
    rows: dict[Student, Row] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._out = self.request.out
        self._report_points = self.request.settings.rubric.report_points
        self._marks = self._read_marks()
        number, shards = self.request.shard or (1, 1)
        self._hand_ins = self.download.hand_ins[number - 1 :: shards]
        self._class = GradedClass(self._out, self.download.site, self.request.shard)

    def run(self, store: Store, scratch: Path) -> GradedClass:
        request = self.request
        if not request.shard:
            self._marks.add_missing_rows()
        grading = Grading(store, request.settings, request.jobs, scratch, self._take)
        grading.grade(self._hand_ins)
        if not request.shard:
            if request.settings.workloads and not grading.yardsticks.for_the_plot():
                grading.prepare()
            self._follow_edited_marks()
        students = (s for hand_in in self._hand_ins for s in hand_in.students)
        self._class.rows = [self.rows[student] for student in students]
        if not request.shard:
            self._write_class_files(grading.yardsticks.for_the_plot())
        return self._class

    def _read_marks(self) -> MarksFile:
        file = self._out / "marks.csv"
        return MarksFile(file, self.download.students, self._report_points)

    def _take(self, graded: Graded) -> None:
        summary, whole_class = summarise(graded.result), self._class
        for student in graded.hand_in.students:
            mark = self._marks.mark(student)
            row = Row(student, graded.hand_in, summary, graded.report_file, mark)
            write_feedback(self._out, row, graded.result, self._report_points)
            self.rows[student] = row
        whole_class.hand_ins += 1
        whole_class.graded_now += graded.was_run
        if graded.result.confinement not in ("", *whole_class.confinements):
            whole_class.confinements.append(graded.result.confinement)
        if graded.was_run:
            line = progress_line(row, whole_class.hand_ins, len(self._hand_ins))
            click.echo(line, err=True)

    def _follow_edited_marks(self) -> None:
        """Staff may have entered marks while the class was being graded."""
        self._marks = self._read_marks()
        for student, row in self.rows.items():
            if row.mark != self._marks.mark(student):
                self.rows[student] = row = replace(row, mark=self._marks.mark(student))
                result = read_result(result_file(self._out, row))
                write_feedback(self._out, row, result, self._report_points)

    def _write_class_files(self, yardsticks: list[Result]) -> None:
        whole_class, rows, roster = self._class, self._class.rows, self.roster
        sheet = gradebook(rows, self._report_points).for_excel()
        write_atomically(self._out / "gradebook.csv", sheet.to_bytes())
        if roster:
            totals = {row.student: row.total for row in rows}
            most = rows[0].summary.max_score + self._report_points
            write_atomically(self._out / roster.file_name, roster.filled(totals, most))
            whole_class.roster = roster
        whole_class.to_do = to_do(
            whole_class,
            marks_wanted=self._report_points > 0,
            stray_marks=self._marks.strays,
            left_out=self.download.left_out,
            gone=self._tidy(),
        )
        page = class_page(
            rows,
            self.request.settings,
            yardsticks,
            whole_class.to_do,
            whole_class.confinements,
        )
        write_atomically(self._out / "index.html", page)

    def _tidy(self) -> list[str]:
        """Removes what a killed run left, and the sources of students who are no
        longer in the download. Gives those students' folders."""
        for pattern in (".*.part", "students/*/.*.part"):
            for unfinished in self._out.glob(pattern):
                unfinished.unlink()
        present = {student.folder for student in self.rows}
        known = {file.parent.name for file in self._out.glob("students/*/result.json")}
        current = {hand_in.folder for hand_in in self._hand_ins}
        for folder in self._out.glob("sources/*"):
            if folder.name not in current and set(folder.name.split("+")) <= known:
                confine.remove_folder(folder)
        return sorted(known - present)
