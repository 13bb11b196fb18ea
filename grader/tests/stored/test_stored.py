"""What users stored with a release must open whole in every later one.

b9a1357/ was written by that release, from the two hand-ins in it. Only the
description of the machine was replaced. The answers in report.md and the marks in
marks.csv were typed in, and the release was then run over them again. Never bring
these files up to date: a later release gets a folder of its own.
"""

import configparser
import csv
import json
import shutil
from decimal import Decimal
from pathlib import Path

import pytest
from kit_testing import mallockit

from mallockit.apps.report.document import DEFAULT_TEMPLATE, fill
from mallockit.apps.report.keep import PLACEHOLDER, refreshed
from mallockit.files.result_file import read_result, to_json
from mallockit.files.rubric_reader import load_rubric
from mallockit.files.rubric_writer import full_text
from mallockit.files.trace_file import read_trace
from mallockit.grading.score import score
from mallockit.render.formats import FORMATS, render

STORED = Path(__file__).parent / "b9a1357"
ANSWERS = {
    "Blocks and holes": "A 16-byte header: the size, and the next hole. Newest hole "
    "first.",
    "Allocating and freeing": "Mine neither splits nor merges yet:\n\n```c\n"
    "block->next = holes;\nholes = block;\n```",
    "Equal sizes": "Every hole fits every request, so 9000 / 20000 = 0.45.",
    "Time": "I ran only *equal*, where they tie.\n\n#### A heading of my own\n\n"
    "| policy | search |\n| --- | --- |\n| both | O(n) |",
    "Fragmentation": "Without merging, the holes never grow — naïve, I know.",
    "What the figure leaves out": "Mine counts headers as used; the grader counts "
    "them as waste.",
    "Your choice": "First fit, with bins by size.",
}


def assert_kept(old, new, where="the top"):
    """Everything in `old` is in `new`, which may have more fields."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{key} is gone from {where}"
            assert_kept(value, new[key], f"{where}.{key}")
    elif isinstance(old, list):
        assert len(old) == len(new), where
        for index, pair in enumerate(zip(old, new)):
            assert_kept(*pair, f"{where}[{index}]")
    else:
        assert old == new, where


@pytest.mark.parametrize(
    "name",
    [
        "result.json",
        "graded/students/ada/result.json",
        "graded/students/bo/result.json",
    ],
)
def test_a_result_keeps_every_field(name):
    file = STORED / name
    assert_kept(json.loads(file.read_bytes()), json.loads(to_json(read_result(file))))


@pytest.mark.parametrize("output_format", FORMATS)
def test_a_result_shows_in_every_format(output_format):
    shown = render(read_result(STORED / "result.json"), output_format, everything=True)
    assert "1296000" in shown and "0.511111" in shown
    if output_format not in ("csv", "latex"):  # which have the workloads alone
        assert "51.2" in shown and "unused += block-" in shown


def test_a_rubric_keeps_every_key():
    def values(text):
        ini = configparser.ConfigParser()
        ini.read_string(text)
        return {
            s: {k: v if v.isalpha() else Decimal(v) for k, v in ini[s].items()}
            for s in ini.sections()
        }

    file = STORED / "rubric.ini"
    assert_kept(values(file.read_text()), values(full_text(load_rubric(file))))


def test_the_rubric_gives_the_result_the_points_that_it_gave_then():
    result = read_result(STORED / "result.json")
    assert score(result, load_rubric(STORED / "rubric.ini")) == result


def test_a_trace_keeps_every_call_and_shows_its_fault_again():
    file = STORED / "ff-merge.trace"
    assert list(map(str, read_trace(file).calls)) == file.read_text().splitlines()
    run = mallockit("replay", file, STORED / "hand-ins/ada", "--policy", "ff")
    assert run.returncode == 1 and "Broken rule: merge" in run.stdout


def test_an_answered_report_keeps_every_word_and_gets_new_figures(tmp_path):
    shutil.copyfile(STORED / "report.md", tmp_path / "report.md")
    later = (STORED / "result.json").read_text().replace("1296000", "1296016")
    (tmp_path / "result.json").write_text(later)
    run = mallockit("report", tmp_path / "result.json", "--out", tmp_path)
    assert run.returncode == 1, run.stderr  # the hand-in has faults
    report = (tmp_path / "report.md").read_text(encoding="utf-8")
    sections = dict(part.split("\n", 1) for part in report.split("\n### ")[1:])
    for heading, answer in ANSWERS.items():
        assert answer in sections[heading] and report.count(answer) == 1
    assert "1296016" in report and "1296000" not in report
    assert PLACEHOLDER not in report


def test_a_report_that_got_two_titles_keeps_the_students_and_their_name():
    text = (STORED / "report.md").read_text("utf-8")
    text = text.replace("# First", "# Ada's report\n\nName: Ada\n\n# First")
    fresh = fill(DEFAULT_TEMPLATE, read_result(STORED / "result.json"), [])
    text = refreshed(fresh, refreshed(fresh, text))
    assert [line for line in text.split("\n") if line[:2] == "# "] == ["# Ada's report"]
    assert text.count("Name:") == 1 and "Name: Ada" in text


def gradebook(folder, name="gradebook.csv"):
    with (folder / name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_class_folder_is_run_again_and_keeps_every_mark(tmp_path):
    old, out = STORED / "graded", tmp_path / "graded"
    shutil.copytree(old, out, copy_function=shutil.copyfile)
    hand_ins = shutil.copytree(STORED / "hand-ins", tmp_path / "hand-ins")
    run = mallockit("class", hand_ins, "--out", out, "--checks-only", "--policy", "ff")
    assert run.returncode == 0, run.stderr
    assert_kept(gradebook(old, "marks.csv"), gradebook(out, "marks.csv"))
    assert gradebook(out, "marks.csv")[0]["score (auto)"] == "23"
    assert "2 graded now" in run.stdout and "changed since" not in run.stdout
    # `reason` quotes the grader's own message, whose wording may improve.
    rows = [{k: v for k, v in row.items() if k != "reason"} for row in gradebook(old)]
    assert_kept(rows, gradebook(out))
    assert [row["total"] for row in gradebook(out)] == ["42.75", "12"]
    feedback = (out / "students/ada/feedback.txt").read_text(encoding="utf-8")
    assert "One day late, but très clear" in feedback
    assert all((out / file.relative_to(old)).exists() for file in old.rglob("*"))


def test_a_total_that_differs_from_an_old_folders_has_its_cause(tmp_path):
    out = tmp_path / "graded"
    shutil.copytree(STORED / "graded", out, copy_function=shutil.copyfile)
    hand_ins = shutil.copytree(STORED / "hand-ins", tmp_path / "hand-ins")
    # As if that release had judged ada otherwise, and bo's override were new.
    text = (out / "gradebook.csv").read_text(encoding="utf-8")
    text = text.replace("23,35,24.5,-4.75,,42.75", "18,35,24.5,-4.25,,38.25")
    (out / "gradebook.csv").write_text(text.replace(",12,12,", ",,0,"), "utf-8")
    (out / "roster.csv").write_text("Username,Malloc\nada,38.25\n")
    run = mallockit("class", hand_ins, "--out", out, "--checks-only", "--policy", "ff")
    assert "ada: 38.25 -> 42.75 (a new version of the grader)" in run.stdout
    assert "bo: 0 -> 12 (marks)" in run.stdout
    assert "roster.csv is now roster-out-of-date.csv" in run.stdout
