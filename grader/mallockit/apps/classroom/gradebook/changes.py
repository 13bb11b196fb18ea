"""Each total of the last run and what it rested on, to say what changed and why."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal

from mallockit.apps.classroom.gradebook.marks import COLUMNS
from mallockit.apps.classroom.gradebook.old_folder import OldLine, read_old_lines
from mallockit.apps.classroom.gradebook.rows import Row
from mallockit.apps.classroom.sheet import number_text
from mallockit.apps.classroom.store import Settings, Store, grader_version
from mallockit.apps.classroom.students import Student, short_hash
from mallockit.base.atomic import write_atomically
from mallockit.base.records import from_data
from mallockit.files.rubric_writer import full_text, named_files
from mallockit.model.rubric import LatePolicy

_HAND_IN, _RUBRIC, _MARKS = "hand-in", "rubric", "marks"
_OPTIONS, _GRADER = "this run's options", "a new version of the grader"
_OTHER = "other"  # in place of a hash: not what it is now


@dataclass(frozen=True)
class Change:
    student: str
    before: str  # empty for no total
    after: str
    causes: list[str]


@dataclass(frozen=True)
class _Entry:
    label: str
    aliases: list[str]
    total: str
    score: str
    was_graded: bool  # they had a hand-in, in that run or before it
    late_percent: str = "0"
    marks: str = ""
    # For each cause, a hash of what it stands for.
    score_rests_on: dict[str, str] = field(default_factory=dict)
    lateness_rests_on: dict[str, str] = field(default_factory=dict)
    override: str = ""
    score_at_override: str = ""  # what the staff saw when they entered it


@dataclass(frozen=True)
class _Totals:
    students: dict[str, _Entry]  # by id


class Ledger:
    """Make it before grading, and compare before the students' files are written."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._settings = settings
        self._file = store.folder / "totals.json"
        rubric = settings.rubric
        self._shared = {
            _RUBRIC: short_hash(
                full_text(replace(rubric, late=LatePolicy()))
                + "".join(named_files(rubric).values())
            ),
            _OPTIONS: short_hash(
                (settings.policies, settings.workloads, settings.quick)
            ),
            _GRADER: grader_version(),
        }
        self._lines: dict[str, OldLine] = {}
        try:
            self._old = from_data(_Totals, json.loads(self._file.read_bytes())).students
        except (FileNotFoundError, ValueError):
            self._lines = {line.student.id: line for line in read_old_lines(store.out)}
            self._old = {id_: _from_old_folder(x) for id_, x in self._lines.items()}
        self._by_alias = {a: id_ for id_, e in self._old.items() for a in e.aliases}
        self._new: dict[str, _Entry] = {}

    def was_graded(self, student: Student) -> bool:
        id_ = self._old_id(student)
        return id_ is not None and self._old[id_].was_graded

    def compare(self, rows: Sequence[Row]) -> list[Change]:
        changes, left = [], dict(self._old)
        for row in rows:
            new, id_ = self._entry(row), self._old_id(row.student)
            old = None if id_ is None else left.pop(id_, None)
            if old and id_ in self._lines:
                old = self._with_causes(old, self._lines[id_], new, row)
            self._new[row.student.id] = _following(old, new)
            if self._old and new.total != (old.total if old else ""):
                before = old.total if old else ""
                changes.append(Change(new.label, before, new.total, _causes(old, new)))
        for id_, old in left.items():
            if old.total:
                cause = _HAND_IN if old.was_graded else _MARKS
                changes.append(Change(old.label, old.total, "", [cause]))
            self._new.setdefault(id_, replace(old, total=""))
        return changes

    def score_at_override(self, student: Student) -> Decimal:
        return Decimal(self._new[student.id].score_at_override or 0)

    def save(self) -> None:
        write_atomically(self._file, json.dumps(asdict(_Totals(self._new))))

    def _old_id(self, student: Student) -> str | None:
        """An absentee goes by the roster's id, and by the site's once they hand in.
        A bare number in one of the two may be somebody else's in the other."""
        if student.id in self._old:
            return student.id
        for alias in student.aliases:
            old = self._old.get(alias)
            if old and (not alias.isdigit() or old.label.startswith(student.name)):
                return alias
        return None if student.id.isdigit() else self._by_alias.get(student.id)

    def _entry(self, row: Row) -> _Entry:
        hand_in, person = row.hand_in, row.seat.person
        times = hand_in.submitted, person.submitted if person else ""
        when = times, row.lateness.is_marked, bool(hand_in.parts)
        return _Entry(
            label=row.student.label,
            aliases=list(dict.fromkeys(row.student.aliases)),
            total=number_text(row.total),
            score=number_text(row.summary.score),
            was_graded=bool(row.seat.hand_in),
            late_percent=number_text(row.lateness.percent),
            marks=short_hash([row.mark.text(c) for c in COLUMNS if c != "comment"]),
            score_rests_on={_HAND_IN: row.digest + hand_in.doubt, **self._shared},
            lateness_rests_on={
                _HAND_IN: short_hash(when),
                _RUBRIC: short_hash(self._settings.rubric.late),
            },
            override=number_text(row.mark.override),
        )

    def _with_causes(self, old: _Entry, line: OldLine, new: _Entry, row: Row) -> _Entry:
        """Fills in what an old folder did not record."""
        differs = {
            _HAND_IN: line.has_other_sources(),
            _RUBRIC: line.has_other_points(self._settings),
            _OPTIONS: line.has_other_options(self._settings),
            _GRADER: True,
        }
        rests_on = {cause: _OTHER for cause in differs if differs[cause]}
        return replace(
            old,
            marks=_OTHER if line.has_other_marks(row.mark) else new.marks,
            score_rests_on=new.score_rests_on | rests_on,
            lateness_rests_on=new.lateness_rests_on | {_RUBRIC: _OTHER},
        )


def _from_old_folder(line: OldLine) -> _Entry:
    return _Entry(
        label=line.student.label,
        aliases=[],
        total=number_text(line.total),
        score=number_text(line.score),
        was_graded=True,
        override=number_text(line.override),
        score_at_override=number_text(line.score),
    )


def _following(old: _Entry | None, new: _Entry) -> _Entry:
    if not old:
        return replace(new, score_at_override=new.score)
    seen = old.score_at_override if old.override == new.override else old.score
    was_graded = old.was_graded or new.was_graded
    return replace(new, score_at_override=seen, was_graded=was_graded)


def _causes(old: _Entry | None, new: _Entry) -> list[str]:
    """Of all that differs, only what can have moved this student's total."""

    def differing(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
        return [cause for cause in now if now[cause] != then.get(cause)]

    if not old:
        return [_HAND_IN if new.was_graded else _MARKS]
    causes = []
    if not (new.override and old.override):
        if old.score != new.score or not (old.total and new.total):
            causes += differing(old.score_rests_on, new.score_rests_on)
        if old.late_percent != new.late_percent:
            causes += differing(old.lateness_rests_on, new.lateness_rests_on)
    if old.marks != new.marks:
        causes.append(_MARKS)
    if not (old.score and new.score):
        causes.append("a failure of the grader")
    elif not old.total and not causes:  # back in the download
        causes.append(_HAND_IN)
    elif old.score != new.score and not causes:
        causes.append("a second grading of the same files")
    return list(dict.fromkeys(causes)) or [_GRADER]
