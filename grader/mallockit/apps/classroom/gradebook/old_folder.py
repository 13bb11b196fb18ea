"""A class folder from a release that kept no record of its totals.

Its gradebook, its results and its copies of the sources tell nearly as much.
"""

from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

from mallockit.apps.classroom.gradebook.marks import Mark
from mallockit.apps.classroom.sheet import read_sheet, records
from mallockit.apps.classroom.store import Settings
from mallockit.apps.classroom.students import Student, short_hash
from mallockit.base.errors import UsageError
from mallockit.files.result_file import read_result
from mallockit.grading.score import score
from mallockit.model.result import Result

_NUMBERS = ("score", "report", "adjustment", "override", "total")


@dataclass(frozen=True)
class OldLine:
    """A student's line of that gradebook."""

    out: Path
    student: Student
    sources: str  # a hash, taken before this run replaces them
    score: Decimal | None
    report: Decimal | None
    adjustment: Decimal | None  # in points
    override: Decimal | None
    total: Decimal | None

    def has_other_marks(self, mark: Mark) -> bool:
        now = mark.report, mark.adjustment_points(self.score), mark.override
        return now != (self.report, self.adjustment, self.override)

    def has_other_sources(self) -> bool:
        return self.sources != _sources(self.out, self.student.folder)

    def has_other_options(self, settings: Settings) -> bool:
        result = self._result()
        policies = {check.policy for check in result.checks}
        then = policies, {run.id for run in result.workloads}, result.quick
        now = set(settings.policies), set(settings.workloads), settings.quick
        return bool(policies) and then != now

    def has_other_points(self, settings: Settings) -> bool:
        result = self._result()
        return _maxima(result) != _maxima(score(result, settings.rubric))

    def _result(self) -> Result:
        file = self.out / "students" / self.student.folder / "result.json"
        try:
            return read_result(file)
        except (UsageError, OSError):
            return Result("")


def read_old_lines(out: Path) -> list[OldLine]:
    try:
        lines = records(read_sheet(out / "gradebook.csv"))
    except UsageError:
        return []
    found = []
    for line in lines:
        if {"folder", "name", "id", *_NUMBERS} <= line.keys():
            name, id_ = (line[column].removeprefix("'") for column in ("name", "id"))
            student = Student(name, id_, folder=Path(line["folder"]).name)
            numbers = (_number(line[column]) for column in _NUMBERS)
            found.append(OldLine(out, student, _sources(out, student.folder), *numbers))
    return found


def _sources(out: Path, folder: str) -> str:
    files = sorted((out / "sources" / folder).rglob("*"))
    return short_hash([file.read_bytes() for file in files if file.is_file()])


def _maxima(result: Result) -> list[float]:
    checks = [check.max_points for check in result.checks]
    return checks + [run.max_points for run in result.workloads]


def _number(text: str) -> Decimal | None:
    try:
        number = Decimal(text.replace(",", "."))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None
