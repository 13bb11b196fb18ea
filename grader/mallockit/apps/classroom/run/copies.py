"""Copies of what was handed in: the report for a marker, the sources for JPlag."""

import json
import re
import shutil
from contextlib import suppress
from pathlib import Path

from mallockit.apps.classroom.store import Store, grader_version
from mallockit.apps.classroom.students import HandIn, short_hash
from mallockit.base.atomic import write_atomically
from mallockit.base.errors import HandInError
from mallockit.base.text import decode
from mallockit.find import Submission, find_submission, names
from mallockit.find.choosing import choose_reports
from mallockit.find.limits import LARGEST_REPORT_MB, MEGABYTE
from mallockit.find.listing import list_folder, open_archives
from mallockit.model.assignment import Assignment
from mallockit.render.pages import page

# The kit's own tests and workloads are the same for everybody.
_TESTS = re.compile(r"(^|[^a-z]|doc)tests?([^a-z]|$)", re.IGNORECASE)


class Copies:
    """One hand-in's copies, with a list of them that tells when they are stale."""

    def __init__(self, store: Store, hand_in: HandIn, digest: str) -> None:
        self._out, self._hand_in, self.digest = store.out, hand_in, digest
        self._list = store.folder / "copies" / f"{hand_in.key}.json"
        folders = [student.folder for student in hand_in.students]
        self._made_from = short_hash((digest, folders, grader_version()))

    def are_current(self) -> bool:
        made_from, files = self._read_list()
        return made_from == self._made_from and all(
            (self._out / file).exists() for file in files
        )

    def report(self) -> str:
        """The name of the report in each student's folder, if there is one."""
        files = [Path(file) for file in self._read_list()[1]]
        return next((file.name for file in files if file.parts[0] == "students"), "")

    def make(self, folder: Path | None, scratch: Path, assignment: Assignment) -> None:
        """From the hand-in's folder; None if it could not be opened."""
        wanted = self._wanted(folder, scratch, assignment) if folder else {}
        self._list.parent.mkdir(exist_ok=True)
        for stale in set(self._read_list()[1]) - wanted.keys():
            if stale.startswith("students/") and ".." not in Path(stale).parts:
                (self._out / stale).unlink(missing_ok=True)
        shutil.rmtree(self._out / "sources" / self._hand_in.folder, ignore_errors=True)
        for name, content in wanted.items():
            write_atomically(self._out / name, content)
        write_atomically(self._list, json.dumps([self._made_from, list(wanted)]))

    def _read_list(self) -> tuple[str, list[str]]:
        try:
            made_from, files = json.loads(self._list.read_bytes())
        except (FileNotFoundError, ValueError, TypeError):
            return "", []
        return made_from, files

    def _wanted(
        self, folder: Path, scratch: Path, assignment: Assignment
    ) -> dict[str, bytes]:
        try:
            submission = find_submission(folder, scratch, assignment)
            sources, reports = _sources(submission), submission.reports
        except HandInError:
            sources, reports = {}, _reports_without_code(folder, scratch)
        wanted = {f"sources/{self._hand_in.folder}/{n}": c for n, c in sources.items()}
        if reports:
            name, content = _report(reports[0])
            for student in self._hand_in.students:
                wanted[f"students/{student.folder}/{name}"] = content
        return wanted


def _sources(submission: Submission) -> dict[str, bytes]:
    top = submission.source.parent
    return {
        str(file.relative_to(top)): file.read_bytes()
        for file in sorted(top.rglob("*"))
        if file.is_file() and (names.is_source(file) or names.is_header(file))
        if file == submission.source or not _TESTS.search(str(file.relative_to(top)))
    }


def _reports_without_code(folder: Path, scratch: Path) -> list[Path]:
    """A report can earn points even if no allocator came with it."""
    with suppress(HandInError):
        listing = list_folder(folder, [])
        with suppress(HandInError):
            listing = open_archives(listing, scratch / "unpacked", [])
        files = [listing[path] for path in choose_reports(listing)]
        return [f for f in files if f.stat().st_size <= LARGEST_REPORT_MB * MEGABYTE]
    return []


def _report(file: Path) -> tuple[str, bytes]:
    suffix, content = file.suffix.lower(), file.read_bytes()
    if suffix == ".html":  # its scripts must not run in a marker's browser
        content = page("framed_report.html", report=decode(content)).encode()
    return f"report{suffix}", content
