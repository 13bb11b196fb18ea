"""Everything that could make a grade wrong, or that is still to be done."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from mallockit.apps.classroom.gradebook.book import Book
from mallockit.apps.classroom.gradebook.changes import Ledger
from mallockit.apps.classroom.gradebook.rows import Row
from mallockit.apps.classroom.gradebook.seats import Seating
from mallockit.apps.classroom.gradebook.upload import GradeUpload
from mallockit.apps.classroom.graded import TEXTBOOK, Concern, GradedClass
from mallockit.apps.classroom.sheet import Sheet, number_text
from mallockit.apps.classroom.students import Student

_JOIN_A_GROUP = (
    "In each other member's row of marks.csv, put the group's name under 'hand_in'."
)


def _labels(students: Iterable[Student]) -> list[str]:
    return [student.label for student in students]


def _each(rows: Sequence[Row], remark: Callable[[Row], object]) -> list[str]:
    """The students for whom `remark` gives True, or words to go with the name."""
    remarks = ((row.student.label, remark(row)) for row in rows)
    return [f"{who}: {r}" if isinstance(r, str) else who for who, r in remarks if r]


def withheld(rows: Sequence[Row]) -> Concern:
    return Concern(
        "Withheld, as the grader failed",
        _each(rows, lambda r: r.status == "withheld" and (r.summary.reason or True)),
        "The same command tries again.",
        is_routine=True,
    )


def about_the_run(graded: GradedClass) -> Iterator[Concern]:
    settings, rubric = graded.settings, graded.settings.rubric
    per_policy = sum(rubric.points.values()) + rubric.run_points * len(rubric.workloads)
    whole = per_policy * len(rubric.assignment.policies) + rubric.report_points
    most = graded.rows[0].max_total
    options = {
        "--checks-only": rubric.run_points and not settings.workloads,
        "--workload": rubric.run_points
        and 0 < len(settings.workloads) < len(rubric.workloads),
        "--policy": len(settings.policies) < len(rubric.assignment.policies),
    }
    if most < whole:
        yield Concern(
            "Points that this run leaves out",
            [
                f"{' and '.join(name for name in options if options[name])}: totals "
                f"are out of {number_text(most)}, not the rubric's {number_text(whole)}"
            ],
        )
    if settings.quick and rubric.run_points:
        yield Concern(
            "Points from quick runs",
            ["--quick: the workloads' points rest on fewer iterations"],
        )
    limit = rubric.workload_seconds
    yield Concern(
        f"Runs in which the textbook list itself misses the time limit of {limit:g} s",
        [
            f"{run.id} {run.policy}"
            for result in graded.yardsticks
            if result.name == TEXTBOOK
            for run in result.workloads
            if run.status == "timeout" or (run.seconds or 0) > limit
        ],
        "A correct hand-in may miss it too. Raise workload_seconds in the rubric.",
    )


def about_totals(rows: Sequence[Row], ledger: Ledger) -> Iterator[Concern]:
    def too_high(row: Row) -> object:
        total, most = row.total or Decimal(0), row.max_total
        return total > most and f"{number_text(total)} of {number_text(most)}"

    def overtaken(row: Row) -> object:
        then = ledger.score_at_override(row.student)
        now, override = row.summary.score or Decimal(0), row.mark.override
        if override is None or now <= then or override >= max(now, row.sum or now):
            return False
        return (
            f"override {number_text(override)}, "
            f"and the score rose from {number_text(then)} to {number_text(now)}"
        )

    yield withheld(rows)
    yield Concern(
        "No total, as the wrong attempt may have been graded",
        _each(rows, lambda row: row.total is None and row.hand_in.doubt),
        "Unpack the download and delete the earlier attempts, or enter an override.",
    )
    yield Concern("A total above the maximum", _each(rows, too_high))
    yield Concern(
        "An override below a score that has since risen",
        _each(rows, overtaken),
        "The override still counts. Clear it, or change it.",
    )
    yield Concern(
        "Marked without a hand-in",
        _each(rows, lambda r: not r.seat.hand_in and f"total {number_text(r.total)}"),
    )
    yield Concern(
        "Several uploads; check that the right one was graded",
        _each(rows, lambda row: " ".join(row.hand_in.notes)),
    )


def about_lateness(rows: Sequence[Row]) -> Iterator[Concern]:
    def adjustment(row: Row) -> Decimal:
        return row.mark.adjustment or Decimal(0)

    def rewarded(row: Row) -> object:
        late = row.lateness.is_late or row.lateness.is_marked
        is_gain = row.mark.percent and adjustment(row) > 0
        return late and is_gain and f"+{row.mark.text('adjustment')}"

    def tiny(row: Row) -> object:
        """A spreadsheet holds -10% as -0.1, and may save it so."""
        is_tiny = not row.mark.percent and -1 < adjustment(row) < 0
        return row.lateness.is_late and is_tiny and row.mark.text("adjustment")

    def unpunished(row: Row) -> object:
        late = row.lateness
        if late.percent or late.is_excused or adjustment(row) < 0:
            return False
        within = late.is_marked and "late on the site, but not by the rubric"
        return late.is_late or within

    rows = [row for row in rows if row.mark.override is None]
    yield Concern(
        "A positive percentage for a late student",
        _each(rows, rewarded),
        "It adds points. For a penalty, write a minus sign: -10%.",
    )
    yield Concern(
        "Less than a point off for a late student",
        _each(rows, tiny),
        "If you meant a share, write it with a percent sign: -10%.",
    )
    yield Concern(
        "Late, with no penalty",
        _each(rows, unpunished),
        "Set a policy under [late] in the rubric (flat_percent, if the site gives no "
        "times), or enter an adjustment or an extension in marks.csv.",
    )
    yield Concern(
        "A late penalty and a negative adjustment; check that both are meant",
        _each(rows, lambda row: row.lateness.percent and adjustment(row) < 0),
    )
    yield Concern(
        "An extension excuses all lateness, as the site gives no time",
        _each(rows, lambda r: r.lateness.is_excused and r.lateness.days is None),
        is_routine=True,
    )
    yield Concern(
        "No certain time of hand-in, so no late penalty",
        _each(rows, lambda row: row.lateness.is_unknown),
        "Moodle's grading worksheet and GitHub Classroom's grades file have the "
        "times; give one as --roster.",
        is_routine=True,
    )


def about_the_roster(
    rows: Sequence[Row], upload: GradeUpload, seating: Seating
) -> Iterator[Concern]:
    def replaced(row: Row) -> object:
        old, new = row.seat.person.grade if row.seat.person else "", upload.grade(row)
        if new is None or not any(map(str.isalnum, old)):
            return False
        digits = old.replace(",", ".")
        same = digits.replace(".", "", 1).isdecimal() and Decimal(digits) == new
        return not same and f"{old} becomes {number_text(new)}"

    def excused(row: Row) -> bool:
        person = row.seat.person
        return bool(person and person.is_excused) and upload.grade(row) is None

    roster, most = upload.roster, rows[0].max_total
    if roster.maximum not in (None, most) and not upload.scale:
        yield Concern(
            "The roster's column has another maximum",
            [
                f"'{roster.heading}' is out of {number_text(roster.maximum)}, and our "
                f"totals are out of {number_text(most)}"
            ],
            "They were filled in as they are. Add --scale to convert them, or change "
            "the maximum on the site.",
        )
    in_rows = {row.student for row in rows}
    absent = [s.person for s in seating.seats if s.person and s.student not in in_rows]
    claimed = {row.hand_in.key for row in rows if row.mark.hand_in}
    yield Concern(
        "Looks like group work, and the roster does not say who is in the group",
        _labels(seating.unknown_groups if absent else []),
        f"Those with no hand-in, below, may be members. {_JOIN_A_GROUP}",
    )
    yield Concern(
        "No grade, as two groups' hand-ins could be theirs",
        _labels(s for s in seating.in_two_groups if s not in in_rows),
        "In their row of marks.csv, name the right one under 'hand_in'.",
    )
    yield Concern(
        "Unmatched: handed in, but not on the roster",
        _each(rows, lambda r: not r.seat.person and r.hand_in.key not in claimed),
        "If it is the work of someone who is, name it under 'hand_in' in their row of "
        "marks.csv.",
    )
    yield Concern(
        "Unmatched: on the roster, but no hand-in",
        _labels(Student(person.name, person.id) for person in absent),
        "Their cells stay as they were. To give one a mark, enter an override in "
        "marks.csv.",
    )
    by_name = _labels(seating.by_name)
    yield Concern("Matched to the roster by name alone", by_name, is_routine=True)
    yield Concern("Excused on the roster, and left so", _each(rows, excused))
    yield Concern(
        "Grades on the roster that are replaced", _each(rows, replaced), is_routine=True
    )
    yield _guessed("the roster", roster.sheet)


def about_marks(rows: Sequence[Row], book: Book, out: Path) -> Iterator[Concern]:
    yield _guessed("marks.csv", book.file.sheet)
    yield Concern("Marks that match no student, and so do not count", book.strays)
    yield Concern(
        "marks.csv and marks.xlsx differ",
        book.differences,
        "Where both have a value, the workbook's counts. Keep your marks in one.",
        is_routine=True,
    )
    yield Concern(
        "Not read; save it as marks.xlsx or marks.csv",
        sorted(
            file.name
            for file in out.glob("[Mm]arks*")
            if file.name not in ("marks.csv", "marks.xlsx")
        ),
    )
    yield Concern(
        "Report marks still missing in marks.csv",
        _each(rows, lambda row: row.lacks_mark),
        "Until then, their totals count the report as 0.",
        is_routine=True,
    )


def _guessed(name: str, sheet: Sheet) -> Concern:
    return Concern(
        f"The encoding of {name} had to be guessed",
        [
            f"as Windows-1252, it has '{text[:60]}'"
            for text in [sheet.guessed_text]
            if text
        ],
        "If that is garbled, save the file as CSV UTF-8, or as .xlsx.",
    )
