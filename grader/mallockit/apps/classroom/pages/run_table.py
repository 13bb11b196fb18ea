"""Time and fragmentation across the class. Every format is made from these cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

from mallockit.apps.classroom.gradebook.rows import Row, Summary, summarise
from mallockit.apps.classroom.graded import TEXTBOOK, GradedClass
from mallockit.model.policies import ANY, Policy
from mallockit.model.result import Result, WorkloadResult
from mallockit.model.rubric import Rubric
from mallockit.render import table
from mallockit.render.document import Bullets, Document, Heading, Paragraph, Table
from mallockit.render.writers import spreadsheet

_OTHER_EDITION = "†"
_RUNS_ON_PAPER = 3
_MEAN = "Mean"  # no workload's name has a capital
_STATISTICS_LEGEND = (
    "Fragmentation (frag) is free / segment bytes, from the allocator's own "
    "statistics, so it is unreliable where accounting fails."
)
_UNFINISHED_NOTE = (
    "A run that did not finish shows why in place of its time, and has no figures. "
    "The median is of the runs that finished, and counts a group once."
)
_OTHER_EDITION_NOTE = (
    f"{_OTHER_EDITION} The largest-free edition's figure, 1 - largest free block / "
    "total free bytes. Do not compare it with the others; the median leaves it out."
)


@dataclass(frozen=True)
class Cells:
    """One run. Empty where it gave no figure."""

    speed: str = ""  # seconds or throughput; or why it did not finish
    own: str = ""  # fragmentation by the allocator's statistics, or utilisation
    measured: str = ""  # fragmentation by the grader's figure
    ratio: str = ""  # of its time to the textbook list's


@dataclass(frozen=True)
class Line:
    name: str
    cells: list[Cells]  # for each of the table's runs
    design: str = ""
    faults: str = ""
    id: str = ""
    folder: str = ""


class RunTable:
    def __init__(self, graded: GradedClass, *, anonymous: bool = False) -> None:
        settings = graded.settings
        self._rates, workloads = settings.rubric.shows_rates, settings.workloads
        names = [*[_MEAN] * (self._rates and len(workloads) > 1), *workloads]
        self.runs = [(w, p) for w in names for p in settings.policies]
        self.labels = [w if p == ANY else f"{w} {p}" for w, p in self.runs]
        self.units = ("Kcalls/s", "util") if self._rates else ("s", "frag")
        self.anonymous, self._policies = anonymous, settings.policies
        self.title = (
            "Throughput and utilisation" if self._rates else "Time and fragmentation"
        )
        self.title += " (quick runs)" * settings.quick
        yardsticks = {result.name: summarise(result) for result in graded.yardsticks}
        self._textbook = yardsticks.get(TEXTBOOK)
        rows = [row for row in graded.rows if row.seat.hand_in]
        summaries = list({row.hand_in.key: row.summary for row in rows}.values())
        if anonymous:  # in an order that says nothing of the names
            lines = (self._line("", each) for each in sorted(summaries, key=_rank))
            self.lines = [replace(x, name=str(n)) for n, x in enumerate(lines, 1)]
        else:
            self.lines = list(map(self._named_line, rows))
        self.has_ids = any(line.id for line in self.lines)
        self.comparisons = [
            Line("Class median", [self._median(summaries, *run) for run in self.runs]),
            *(self._line(name.capitalize(), s) for name, s in yardsticks.items()),
        ]
        has_statistics = bool(settings.rubric.assignment.functions.statistics)
        self.has_two_figures = has_statistics and not self._rates
        legend = _STATISTICS_LEGEND if has_statistics else table.NO_STATISTICS_LEGEND
        self.notes = [
            *["Quick runs: fewer iterations than the assignment's."] * settings.quick,
            table.RATES_LEGEND if self._rates else f"Time is in seconds. {legend}",
            _UNFINISHED_NOTE,
            *[_OTHER_EDITION_NOTE] * any(s.edition != "classic" for s in summaries),
            *(f"Machine: {result.machine}." for result in graded.yardsticks[:1]),
        ]

    def document(self) -> Document:
        if not self.runs:
            return [Paragraph("No workloads ran. Leave out --checks-only for a table.")]
        who = ["Hand-in" if self.anonymous else "Name", *["Id"] * self.has_ids]
        header = [f"{label} {unit}" for label in self.labels for unit in self.units]
        rows = [
            [
                *(line.name, line.id)[: len(who)],
                *_figures(line.cells),
                line.design,
                line.faults,
            ]
            for line in (*self.lines, *self.comparisons)
        ]
        return [
            Heading(self.title, level=1),
            Table([*who, *header, "Design", "Faults"], rows, names=len(who), words=2),
            Bullets(self.notes),
        ]

    def paper(self) -> Document:
        """Narrow enough for a page: a table for each policy, and numbered designs."""
        if not self.runs:
            return self.document()
        lines = [*self.lines, *self.comparisons]
        designs = dict.fromkeys(line.design for line in lines if line.design)
        numbers = {design: f"D{n}" for n, design in enumerate(designs, 1)}
        return [
            Heading(self.title),
            *(self._part(places, lines, numbers) for places in self._parts()),
            Bullets([*self.notes, *(f"{n}: {text}." for text, n in numbers.items())]),
        ]

    def _parts(self) -> Iterator[list[int]]:
        """The places of the runs that share a table."""
        for policy in self._policies:
            own = [place for place, run in enumerate(self.runs) if run[1] == policy]
            for start in range(0, len(own), _RUNS_ON_PAPER):
                yield own[start : start + _RUNS_ON_PAPER]

    def _part(
        self, own: list[int], lines: Sequence[Line], numbers: dict[str, str]
    ) -> Table:
        header = [f"{self.labels[i]} {unit}" for i in own for unit in self.units]
        rows = [
            [x.name, *_figures([x.cells[i] for i in own]), numbers.get(x.design, "")]
            for x in lines
        ]
        who = "Hand-in" if self.anonymous else "Name"
        return Table([who, *header, "Design"], rows, words=1)

    def _named_line(self, row: Row) -> Line:
        student = row.student
        id_ = "" if student.id == student.name else student.id
        return replace(
            self._line(student.name, row.summary), id=id_, folder=student.folder
        )

    def _line(self, name: str, summary: Summary) -> Line:
        faults = ", ".join(summary.faults) or "withheld" * (summary.score is None)
        cells = [self._cells(summary, *run) for run in self.runs]
        return Line(name, cells, _design(summary.designs), faults)

    def _cells(self, summary: Summary, workload: str, policy: Policy) -> Cells:
        run = self._run(summary, workload, policy)
        if not run or run.status != "ok":
            return Cells("not run" if not run or run.status == "skip" else run.status)
        textbook = self._textbook and self._textbook.run(workload, policy)
        ratio = ""
        if textbook and textbook.status == "ok" and textbook.seconds and run.seconds:
            ratio = f"{run.seconds / textbook.seconds:.3g}"
        if self._rates:
            return replace(_rates(run.calls_per_second, run.utilisation), ratio=ratio)
        own = _fraction(run.fragmentation)
        return Cells(
            table.seconds_cell(run.seconds),
            own + _OTHER_EDITION * bool(own and summary.edition != "classic"),
            _fraction(run.measured_fragmentation),
            ratio,
        )

    def _run(
        self, summary: Summary, workload: str, policy: Policy
    ) -> WorkloadResult | None:
        if workload != _MEAN:
            return summary.run(workload, policy)
        runs = [run for run in summary.runs if run.policy == policy]
        if unfinished := [run for run in runs if run.status != "ok"]:
            return unfinished[0]
        utilisation, speed = table.mean_rates(runs)
        return WorkloadResult(
            _MEAN, policy, "ok", 0, utilisation=utilisation, calls_per_second=speed
        )

    def _median(
        self, summaries: Sequence[Summary], workload: str, policy: Policy
    ) -> Cells:
        def of(
            among: Sequence[Summary], figure: Callable[[WorkloadResult], float | None]
        ) -> float | None:
            runs = (self._run(summary, workload, policy) for summary in among)
            figures = (figure(run) for run in runs if run and run.status == "ok")
            known = [each for each in figures if each is not None]
            return median(known) if known else None

        if self._rates:
            speed = of(summaries, lambda run: run.calls_per_second)
            return _rates(speed, of(summaries, lambda run: run.utilisation))
        classic = [summary for summary in summaries if summary.edition == "classic"]
        return Cells(
            table.seconds_cell(of(summaries, lambda run: run.seconds)),
            _fraction(of(classic, lambda run: run.fragmentation)),
            _fraction(of(summaries, lambda run: run.measured_fragmentation)),
        )


def table_csv(rows: Sequence[Row], quick: bool, rubric: Rubric = Rubric()) -> str:
    """A row for each student and run, with the columns of `grade --format csv`."""
    blank = Result(
        "", quick=quick, assignment=rubric.assignment, with_rates=rubric.shows_rates
    )
    lines = [["Name", "Id", *table.csv_header(blank)]]
    for row in rows:
        summary = row.summary
        result = replace(blank, workloads=summary.runs, edition=summary.edition)
        for *cells, note in table.csv_rows(result):
            if summary.edition != "classic":
                note = f"{note} {table.OTHER_EDITION_COLUMNS}".strip()
            lines.append([row.student.name, row.student.id, *cells, note])
    text = spreadsheet.write(lines)
    return "\ufeff" * (not text.isascii()) + text  # or Excel garbles accents


def _figures(cells: Sequence[Cells]) -> list[str]:
    return [text for run in cells for text in (run.speed, run.own)]


def _fraction(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.4f}" if abs(value) < 10 else f"{value:.1e}"


def _design(designs: dict[str, str]) -> str:
    """One description, if it has all that the others say."""
    longest = max(designs.values(), key=len, default="")
    traits = set(longest.split(", "))
    if all(traits.issuperset(design.split(", ")) for design in designs.values()):
        return longest
    return "; ".join(f"{policy}: {design}" for policy, design in designs.items())


def _rank(summary: Summary) -> tuple[int, float, list[str]]:
    finished = [run.seconds or 0 for run in summary.runs if run.status == "ok"]
    return -len(finished), sum(finished), summary.faults


def _rates(calls_per_second: float | None, utilisation: float | None) -> Cells:
    share, speed = table.rate_cells(utilisation, calls_per_second)
    return Cells(speed, share)
