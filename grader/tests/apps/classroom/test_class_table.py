"""The class's table and its feedback zip, from results that are written by hand."""

from decimal import Decimal
from pathlib import Path

import pytest

from mallockit.apps.classroom.gradebook.lateness import Lateness
from mallockit.apps.classroom.gradebook.marks import Mark
from mallockit.apps.classroom.gradebook.rows import Row, summarise
from mallockit.apps.classroom.gradebook.seats import Seat
from mallockit.apps.classroom.graded import TEXTBOOK, GradedClass
from mallockit.apps.classroom.pages import attention
from mallockit.apps.classroom.pages.account import account
from mallockit.apps.classroom.pages.feedback import site_name
from mallockit.apps.classroom.pages.run_table import RunTable, table_csv
from mallockit.apps.classroom.sites.download import open_download
from mallockit.apps.classroom.store import Settings
from mallockit.apps.classroom.students import HandIn, Student
from mallockit.grading.score import score
from mallockit.model.result import CheckResult, Result, WorkloadResult
from mallockit.model.rubric import Rubric, Scale
from mallockit.render.writers import markdown

RUBRIC = Rubric(finish_points=Decimal(1), time=Scale(Decimal(2)), workload_seconds=3)


def result(name, seconds, fragmentation=0.5, status="ok", **fields):
    run = WorkloadResult("small", "ff", status, 1, seconds=seconds, textbook_seconds=1)
    run.fragmentation = run.measured_fragmentation = fragmentation
    checks = [CheckResult("blocks", "ff", "pass")]
    return score(Result(name, checks=checks, workloads=[run], **fields), RUBRIC)


def row(graded, mark=Mark(), late=Lateness(), hand_in=None):
    hand_in = hand_in or HandIn("", (Student(graded.name, graded.name),), ())
    seat = Seat(hand_in.students[0], hand_in)
    return Row(seat, summarise(graded), mark, late, Decimal(30))


def whole_class(rows, site=""):
    settings = Settings(RUBRIC, ("ff",), ("small",), quick=False)
    textbook = [result(TEXTBOOK, 4.0)]
    return GradedClass(Path(), site, None, settings, rows=rows, yardsticks=textbook)


ROWS = [
    row(result("ada", 2.0, 0.1, designs={"ff": "16-byte header"})),
    row(result("bo", 0.001, 0.9, status="timeout")),
    row(result("cy", 1.0, 0.9, edition="largest-free")),
    row(result("di", 6.0, 0.3)),
]


def test_the_median_and_the_ratios_count_only_what_compares():
    table = RunTable(whole_class(ROWS))
    assert markdown.write(table.document()).splitlines()[4:10] == [
        "| ada | 2.00 | 0.1000 | 16-byte header |  |",
        "| bo | timeout |  |  |  |",
        "| cy | 1.00 | 0.9000† |  |  |",
        "| di | 6.00 | 0.3000 |  |  |",
        "| Class median | 2.00 | 0.2000 |  |  |",
        "| Textbook list | 4.00 | 0.5000 |  |  |",
    ]
    assert [line.cells[0].ratio for line in table.lines] == ["0.5", "", "0.25", "1.5"]
    noted = ["Largest-free" in line for line in table_csv(ROWS, False).splitlines()]
    assert noted == [False, False, False, True, False]


def test_without_names_the_order_is_by_time():
    lines = RunTable(whole_class(ROWS), anonymous=True).lines
    assert [line.cells[0].speed for line in lines] == [
        "1.00",
        "2.00",
        "6.00",
        "timeout",
    ]


def test_a_limit_that_the_textbook_list_misses_is_named():
    concerns = {c.heading: c.items for c in attention.about_the_run(whole_class(ROWS))}
    heading = "Runs in which the textbook list itself misses the time limit of 3 s"
    assert concerns[heading] == ["small ff"]


@pytest.mark.parametrize(
    "mark",
    [
        Mark(Decimal(20), Decimal("-12.5"), percent=True),
        Mark(adjustment=Decimal(-99)),
        Mark(Decimal(20), override=Decimal(7)),
    ],
)
def test_the_parts_of_the_feedback_add_up_to_its_total(mark):
    graded = result("ada", 3.0)
    own = row(graded, mark, Lateness(True, 2, Decimal(15)))
    *parts, total = account(own, graded, whole_class([own])).items
    assert sum(part.points or 0 for part in parts) == total.points == own.total
    assert sum(part.most or 0 for part in parts) == total.most == 43
    assert parts[1].why == "1 of 1 for finishing, 1 of 2 for time"


@pytest.mark.parametrize(
    "file, returned",
    [
        ("fixtureada_48213_991_my_malloc.c", "fixtureada_48213_991_"),
        ("Ada F_7_assignsubmission_file/a.c", "Ada F_7_assignsubmission_file_/"),
        ("Team A_7_assignsubmission_file/a.c", None),
        ("Lab/F, Ada(af)/timestamp.txt", "Lab/F, Ada(af)/Feedback Attachment(s)/"),
        ("5-8 - Ada - Mar 4, 2025 907 PM/a.c", "5-8 - Ada - Mar 4, 2025 907 PM - "),
        ("Lab_af_attempt_2025-03-04-21-07-55_a.c", None),
    ],
)
def test_feedback_is_named_as_the_site_named_the_upload(tmp_path, file, returned):
    (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / file).touch()
    with open_download(tmp_path, tmp_path) as download:
        own = row(result("ada", 1.0), hand_in=download.hand_ins[0])
    name = site_name(whole_class([own], download.site), own)
    assert name == (f"{returned}feedback.html" if returned else "")
