"""marks.csv and the site's roster, as spreadsheets and sites really save them."""

from decimal import Decimal

import pytest
from hypothesis import given, settings, strategies

from mallockit.apps.classroom.gradebook.marks import Mark, MarksFile
from mallockit.apps.classroom.gradebook.roster import Roster
from mallockit.apps.classroom.sheet import Sheet, parse_sheet
from mallockit.apps.classroom.students import HandIn, Student
from mallockit.base.errors import UsageError

ZOE = Student("Zoë Fixture", "00417", folder="Zoe-Fixture_00417")
BO = Student("=Bo()", "123456789012345678", folder="Bo_123456789012345678")
HEADER = "folder,name,id,report,adjustment,override,comment\n"
MARKS = HEADER + 'Zoe-Fixture_00417,Zoë Fixture,00417,27.5,-5,,"Good, très"\n'


def marks_in(folder, content, students=(ZOE, BO)):
    file = folder / "marks.csv"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return MarksFile(file, students, Decimal(30))


@pytest.mark.parametrize(
    "saved",
    [
        MARKS,
        MARKS.replace("\n", "\r\n").encode("cp1252"),
        MARKS.replace(",", "\t").replace("d\t ", "d, ").encode("utf-16"),
        "sep=;\n" + MARKS.replace(",", ";").replace("d; ", "d, ").replace(".", ","),
        MARKS.replace(",00417", ",417").replace("-5", "\u22125.00"),
        'Lab 1\n\nComment,ID,Adjustment,Report,TA\n"Good, très",417,-5, 27.50 ,c\n,\n',
        MARKS + "Zoe-Fixture_00417,Zoë Fixture,00417,,,,\n",
    ],
)
def test_marks_survive_any_spreadsheet(tmp_path, saved):
    expected = Mark(Decimal("27.5"), Decimal(-5), comment="Good, très")
    marks = marks_in(tmp_path, saved)
    assert (marks.mark(ZOE), marks.mark(BO)) == (expected, Mark())
    marks.add_missing_rows()
    written = (tmp_path / "marks.csv").read_bytes()
    again = marks_in(tmp_path, written)
    again.add_missing_rows()
    assert again.mark(ZOE) == expected
    assert (tmp_path / "marks.csv").read_bytes() == written
    assert "'=Bo()" in parse_sheet(written, "").rows[-1] or b"name" not in written


def test_adding_rows_keeps_every_byte_of_an_unknown_code_page(tmp_path):
    saved = (HEADER + ",,00417,3,,,亐好\n,Total,,=SUM(D2),,,").encode("gbk")
    marks_in(tmp_path, saved).add_missing_rows()
    written = (tmp_path / "marks.csv").read_bytes()
    assert written.startswith(saved + b"\n" + BO.folder.encode())


def test_a_rounded_id_is_still_matched(tmp_path):
    marks = marks_in(tmp_path, HEADER + f"{BO.folder},x,1.23457E+17,9,,,\n")
    assert marks.mark(BO).report == 9


def test_marks_of_a_namesake_who_left_are_listed_and_kept(tmp_path):
    text = HEADER + "Zoe-Fixture_9,Zoë Fixture,9,30,,,\n"
    marks = marks_in(tmp_path, text)
    assert (marks.mark(ZOE), marks.strays) == (Mark(), ["row 2 Zoë Fixture"])
    marks.add_missing_rows()
    assert (tmp_path / "marks.csv").read_text("utf-8-sig").startswith(text)


@pytest.mark.parametrize(
    "cells, score, total",
    [
        ("0.1,0.2,", "0", "0.3"),
        ("30,-10%,", "63", "83.7"),
        (",-80,", "70", "0"),
        ("30,-5,88", "70", "88"),
        (",,88", None, "88"),
        ("30,,", None, None),
    ],
)
def test_total(tmp_path, cells, score, total):
    mark = marks_in(tmp_path, f"{HEADER},,00417,{cells},\n").mark(ZOE)
    assert mark.total(score and Decimal(score)) == (total and Decimal(total))


@pytest.mark.parametrize(
    "content, said",
    [
        (MARKS.replace("27.5", "good"), r"row 2 \(Zoë Fixture\): 'report' is 'good'"),
        (MARKS.replace("27.5", "275"), "give 0 to 30"),
        (MARKS.replace("27.5", "27,5"), "more cells than there are headings"),
        (MARKS.replace("-5", "=85"), "'override'"),
        (MARKS + MARKS.split("\n")[1], "rows 2 and 3 both mark"),
        (MARKS.replace('très"', "très"), "stray quotation mark"),
        (MARKS.removeprefix(HEADER), "lost its headings"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_mark_that_cannot_be_read_is_named(tmp_path, content, said):
    with pytest.raises(UsageError, match=said):
        marks_in(tmp_path, content)


CELLS = strategies.text("aé,;\t\n\"' 1", max_size=6)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    strategies.lists(strategies.lists(CELLS, min_size=3, max_size=3), max_size=4),
    strategies.sampled_from(",;\t"),
    strategies.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_a_sheet_reads_back(rows, delimiter, encoding):
    sheet = Sheet([["id", "report", "comment"], *rows], delimiter, encoding, "\r\n")
    assert parse_sheet(sheet.to_bytes(), "").rows == sheet.rows


def roster_of(folder, site, students, text, column=None):
    (folder / "export.csv").write_bytes(text.encode())
    hand_ins = [HandIn(site, (student,), ()) for student in students]
    return Roster(folder / "export.csv", column, hand_ins)


CANVAS = """\
Student,ID,SIS User ID,SIS Login ID,Section,Quiz (12),Malloc (5521),Current Score
    Points Possible,,,,,10.00,100.00,(read only)
"Fixture, Ada",48213,00417,afix,A,9.00,{},90
"Fixture, Ada",5,48213,afix2,A,EX,,0
"""
ROSTERS = [
    ("Canvas", Student("fixtureada", "48213"), CANVAS),
    ("Gradescope", Student("A. Fixture", "417"), CANVAS),
    ("Gradescope", Student("A. Fixture", "x", "AFix@example.edu"), CANVAS),
    ("", Student("afix", "afix"), CANVAS),
    (
        "Moodle",
        Student("Ada Fixture", "70412"),
        "\ufeffIdentifier,Full name,Grade,Maximum Grade,Last modified (grade)\r\n"
        "Participant 70412,Ada Fixture,{},100.00,-\r\n"
        "Participant 70413,Ada Fixture,,100.00,-\r\n",
    ),
    (
        "Moodle",
        Student("Zoë Fixture", "70412"),
        "First name,Surname,ID number,Assignment: Lab 1 (Real),Course total (Real)\n"
        "Bo,Sample,70412,-,-\nZoe,Fixture,1,{},-\n",
    ),
    (
        "Sakai",
        Student("Fixture, Ada", "afix"),
        '"Malloc","SCORE_GRADE_TYPE"\n\n"Display ID","ID","Last Name","grade"\n'
        '"afix","afix","Fixture","{}"\n"bsam","bsam","Sample",""\n',
    ),
    (
        "Sakai",
        Student("Fixture, Ada", "afix"),
        "Student ID,Name,Malloc [100],* Malloc,# Total\nafix,Ada,{},,\nbsam,Bo,,,\n",
    ),
    (
        "Blackboard",
        Student("afix", "afix"),
        "Username\tTotal [Total Pts: 100] |1\tLab 1 [Total Pts: 100] |4471\n"
        "afix\t3\t{}\nbsam\t3\t\n",
    ),
    (
        "Brightspace",
        Student("Ada Fixture", "51234"),
        "OrgDefinedId,Username,Malloc Points Grade,End-of-Line Indicator\n"
        "#51234,#afix,{},#\n#2,#bsam,,#\n",
    ),
]


@pytest.mark.parametrize("site, student, template", ROSTERS)
def test_only_the_students_own_cell_changes(tmp_path, site, student, template):
    stranger = Student("Cy Stranger", "999")
    roster = roster_of(tmp_path, site, [student, stranger], template.format(""))
    filled = roster.filled({student: Decimal("87.50"), stranger: Decimal(1)}, 100)
    assert filled.decode() == template.format("87.5")
    assert roster.not_on_roster == [stranger] and len(roster.without_hand_in) == 1


@pytest.mark.parametrize("site, name", [("Canvas", "fixtureada"), ("", "Ada Fixture")])
def test_a_name_that_two_rows_share_matches_neither(tmp_path, site, name):
    student = Student(name, "77")
    roster = roster_of(tmp_path, site, [student], CANVAS.format(""))
    assert roster.not_on_roster == [student]


def test_brightspace_gets_a_new_column_and_loses_the_names(tmp_path):
    ada = Student("Ada Fixture", "51234")
    text = "Username,Last Name,First Name,End-of-Line Indicator\n#afix,Fixture,Ada,#\n"
    roster = roster_of(tmp_path, "Brightspace", [ada], text)
    assert roster.matched_by_name == [ada]
    assert roster.filled({ada: Decimal(100)}, 100) == (
        b"Username,Malloc Points Grade,End-of-Line Indicator\n#afix,100,#\n"
    )


def test_another_assignments_grades_are_never_replaced_on_a_guess(tmp_path):
    ada, text = Student("fixtureada", "1"), "Student,ID,Quiz (12)\nAda,1,9\n"
    with pytest.raises(UsageError, match=r"--column.*'Quiz \(12\)'"):
        roster_of(tmp_path, "Canvas", [ada], text)
    roster = roster_of(tmp_path, "Canvas", [ada], text, column="quiz")
    assert roster.filled({ada: Decimal(5)}, 100).endswith(b"Ada,1,5\n")
    assert roster.filled({ada: None}, 100).endswith(b"Ada,1,9\n")
