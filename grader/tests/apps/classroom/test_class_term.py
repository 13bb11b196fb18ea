"""One class through a term, and the warnings that keep a wrong grade from leaving."""

import csv
import io
import zipfile

import openpyxl
import pytest
from kit_testing import mallockit, write_hand_in

EXPORT = """\
Student,ID,SIS User ID,Section,Malloc (77)
    Points Possible,,,,20.00
"Fixture, Ada",48213,1,S,
"Sample, Bö",48214,2,S,
"Three, Cy",48215,3,S,
"Four, Di",48216,4,S,
"Five, Ed",48217,5,S,EX
"""


class Course:
    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        (folder / "download").mkdir()
        self.write("export.csv", EXPORT)

    def write(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def upload(self, name, *faults):
        source = write_hand_in(self.folder / "source", *faults) / "my_malloc.c"
        source.rename(self.folder / "download" / name)

    def run(self, *options, status=0):
        """What it says, on one line."""
        arguments = ("class", "download", "--out", "out", "--checks-only", *options)
        run = mallockit(*arguments, cwd=self.folder)
        assert run.returncode == status, run.stderr
        assert all(len(line) <= 80 for line in run.stdout.splitlines())
        return " ".join((run.stdout + run.stderr).split())

    def rows(self, name):
        with (self.out / name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    def column(self, name, heading):
        return [row[heading] for row in self.rows(name)]

    def mark(self, id_, **cells):
        rows = self.rows("marks.csv")
        next(row for row in rows if row["id"] == id_).update(cells)
        with (self.out / "marks.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)

    def grades(self):
        return self.column("roster.csv", "Malloc (77)")[1:]


@pytest.fixture
def course(tmp_path):
    return Course(tmp_path)


def test_a_term(course):
    course.upload("fixtureada_48213_991_my_malloc.c")
    course.upload("samplebö_48214_992_my_malloc.c", "no-merge-left")
    course.write("lab.ini", "[points]\nmerge = 7\n[late]\nflat_percent = 10\n")
    said = course.run("--rubric", "lab.ini", "--roster", "export.csv")
    assert course.grades() == ["70", "56", "", "", "EX"]
    assert "is out of 20, and our totals are out of 100" in said
    assert "changed since" not in said

    course.mark("48213", report="30", comment="Clear")
    course.mark("48214", override="60")
    course.mark("48215", override="0")
    course.mark("48216", report="12")
    said = course.run()
    assert "Using the rubric lab.ini" in said and "Using the roster export.csv" in said
    assert course.grades() == ["100", "60", "0", "12", "EX"]
    assert "Ada (48213): 70 -> 100 (marks)" in said and "0 graded now" in said

    course.upload("threecy_LATE_48215_1001_my_malloc.c")
    course.upload("samplebö_48214_1002_fixed.c")
    said = course.run()
    assert "since risen (2): Sample, Bö (48214): override 60, and the score" in said
    assert course.grades()[1:3] == ["60", "0"]
    course.mark("48214", override="")
    course.mark("48215", override="", report="20")
    course.run()
    assert course.grades() == ["100", "70", "81", "12", "EX"]
    cy = next(row for row in course.rows("marks.csv") if row["id"] == "48215")
    assert (cy["late (auto)"], cy["score (auto)"]) == ("late (-10%)", "70")
    assert course.column("gradebook.csv", "attempts") == ["1", "0", "2", "1"]

    course.write("lab.ini", "[points]\nmerge = 7\n[late]\nflat_percent = 20\n")
    said = course.run()
    assert "last run (1): Three, Cy (48215): 81 -> 72 (rubric)" in said

    course.upload("fixtureada_48213_1003_my_malloc-1.c", "no-merge-left")
    said = course.run("--scale")
    assert "last run (1): Fixture, Ada (48213): 100 -> 86 (hand-in)" in said
    assert "Scaling to the roster's maximum" in course.run()
    assert course.grades() == ["17.2", "14", "14.4", "2.4", "EX"]
    with zipfile.ZipFile(course.out / "feedback.zip") as feedback:
        cy = feedback.read("threecy_LATE_48215_1001_feedback.html").decode()
        assert len(feedback.namelist()) == 4
    assert "Three, Cy" in cy and "Total: 72 of 100, which is 14.4 of 20" in cy

    said = course.run("--forget", "roster", "--forget", "rubric")
    assert not (course.out / "roster.csv").exists()
    assert "72 -> 90 (rubric)" in said and "Late, with no penalty (1)" in said
    course.mark("48215", adjustment="-0.1")
    assert "Less than a point off for a late student (1)" in course.run()


# From here on the hand-ins hold no code, so nothing is built and each score is 0.


def test_what_looks_wrong_is_named_here_and_on_the_page(course):
    course.write("download/fixtureada_48213_991_report.pdf", "")
    course.write("download/samplebo_LATE_48214_992_report.pdf", "")
    course.write("download/fiveed_48217_993_report.pdf", "")
    course.write("lab.ini", "[points]\nfinish = 1\n")
    course.run("--rubric", "lab.ini", "--roster", "export.csv")
    course.mark("48213", override="850")
    course.mark("48214", report="10", adjustment="10%")
    marks = course.out / "marks.csv"
    marks.write_bytes(marks.read_text(encoding="utf-8").encode("cp1252"))
    said, page = course.run(), (course.out / "index.html").read_text(encoding="utf-8")
    for words in (
        "850 of 100",
        "A positive percentage for a late student (1)",
        "Late, with no penalty (1)",
        "--checks-only: totals are out of 100, not the rubric",
        "The encoding of marks.csv had to be guessed",
        "Excused on the roster, and left so (1)",
    ):
        assert words in said and words in page


def test_a_canvas_group_gains_its_other_members_in_the_marks(course):
    course.write("download/team_1_48213_991_report.pdf", "")
    said = course.run("--roster", "export.csv")
    assert "who is in the group (1): team_1 (48213)" in said and "'hand_in'" in said
    course.mark("48214", hand_in="Team 2", report="9")
    assert "'Team 2', which names none" in course.run(status=2)
    course.mark("48214", hand_in="Team 1")
    course.run()
    assert course.grades() == ["0", "9", "", "", "EX"]


def test_a_member_of_a_group_who_is_not_on_the_roster_is_listed(course):
    members = "Submission ID,Name,SID\n7,Ada Fixture,1\n7,Zed Stranger,9\n"
    course.write("download/submission_metadata.csv", members)
    said = course.run("--roster", "export.csv")
    assert "not on the roster (1): Zed Stranger (9)" in said


def test_github_logins_reach_another_sites_roster(course):
    logins = "identifier,github_username,github_id,name\n2,ada-f,7,\n1,48214,8,\n"
    course.write("download/classroom_roster.csv", logins)
    for login in ("ada-f", "48214"):
        course.write(f"download/lab-1-{login}/report.pdf", "")
    assert "GitHub Classroom download" in course.run("--roster", "export.csv")
    course.mark("ada-f", report="7")
    course.run()
    assert course.grades()[:2] == ["0", "7"]


def test_a_moodle_student_keeps_their_marks_on_handing_in_late(course):
    worksheet = (
        "Identifier,Full name,Group,Grade,Last modified (submission),"
        "Feedback comments\n"
        "Participant 1,Ada Fixture,Team A,,-,\n"
        'Participant 2,Bo Sample,,,"Friday, 6 March 2026, 9:07 AM",\n'
    )
    late = "[late]\ndue = 2026-03-04 23:59\nzone = UTC\npercent_per_day = 10\n"
    course.write("export.csv", worksheet)
    course.write("lab.ini", late)
    course.write("download/Team A_2_assignsubmission_file/report.pdf", "")
    said = course.run("--roster", "export.csv", "--rubric", "lab.ini")
    assert "No certain time of hand-in, so no late penalty (1): Ada" in said
    course.mark("Participant 2", report="20", comment="Seen on paper", extension="1")
    course.run()
    course.write("download/Bo Sample_2_assignsubmission_file/report.pdf", "")
    assert "Bo Sample (2): 20 -> 18 (hand-in)" in course.run()
    assert course.column("roster.csv", "Grade") == ["0", "18"]
    assert course.column("roster.csv", "Feedback comments") == ["", "Seen on paper"]
    assert zipfile.ZipFile(course.out / "feedback.zip").namelist() == [
        "Ada Fixture_1_assignsubmission_file_/feedback.html",
        "Bo Sample_2_assignsubmission_file_/feedback.html",
    ]


def test_one_who_drops_out_of_the_download_does_not_get_the_report_alone(course):
    course.write("download/fixtureada_48213_991_report.pdf", "")
    course.write("download/samplebo_48214_992_report.pdf", "")
    course.run("--roster", "export.csv")
    course.mark("48214", report="25")
    (course.folder / "download/samplebo_48214_992_report.pdf").unlink()
    assert "(48214): 0 -> none (hand-in)" in course.run()
    course.run()
    assert course.grades()[:2] == ["0", ""]


def test_a_workbook_of_marks_counts_and_an_absentee_needs_no_roster(course):
    course.write("download/ada/report.pdf", "")
    course.run()
    course.mark("ada", report="10", adjustment="-1")
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in (["id", "report", "adjustment"], ["ada", 25], ["zed", 5]):
        book.active.append(row)
    book.save(saved)
    (course.out / "marks.xlsx").write_bytes(saved.getvalue())
    said = course.run()
    assert course.column("gradebook.csv", "total") == ["24", "5"]
    assert "report is 25 from marks.xlsx, not 10 from marks.csv" in said
    assert "Marked without a hand-in (1): zed" in said
    assert (course.out / "marks.xlsx").read_bytes() == saved.getvalue()


@pytest.mark.parametrize("seed, status", [(0, 0), (5, 2)])
def test_a_rubric_that_is_gone_never_turns_into_the_default(course, seed, status):
    course.write("download/ada/report.pdf", "")
    course.write("lab.ini", f"[points]\nreport = 5\n[checks]\nseed = {seed}\n")
    course.run("--rubric", "lab.ini")
    (course.folder / "lab.ini").unlink()
    assert "lab.ini, which is gone" in course.run(status=status)
    assert course.column("gradebook.csv", "max_total") == ["75"]
