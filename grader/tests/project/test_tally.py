"""The count that ends a CI run, from the records of real test programs."""

import json
import subprocess
import sys

from tally import Tally

CASES = """import pytest
def test_one(): assert 1
def test_two(): assert 2
def test_wrong(): assert 0
def test_broken(no_such_fixture): pass
def test_absent(): pytest.skip()
"""
DOCTEST = "[doctest] test cases: 12 | {} passed | {} failed | 0 skipped\n"


def count(folder, status, log="", exit_status=0):
    (folder / "test.log").write_text(log)
    (folder / "test.xml").touch()
    outputs = [
        {"name": name, "uri": f"file://{folder / name}"}
        for name in ("test.log", "test.xml")
    ]
    event = {
        "id": {"testResult": {"label": "//a:b"}},
        "testResult": {"status": status, "testActionOutput": outputs},
    }
    (folder / "events.json").write_text(json.dumps(event) + "\n")
    tally = Tally()
    tally.add_bazel_run(folder / "events.json", exit_status)
    return tally.summary().splitlines()


def test_counts_each_pytest_case(tmp_path):
    (tmp_path / "test_cases.py").write_text(CASES)
    pytest = [sys.executable, "-m", "pytest", "--junitxml=test.xml"]
    subprocess.run(pytest, cwd=tmp_path, capture_output=True)
    assert count(tmp_path, "FAILED", exit_status=3) == [
        "skipped: //a:b test_absent",
        "FAILED: //a:b test_wrong",
        "FAILED: //a:b test_broken",
        "2 passed, 2 failed",
    ]


def test_counts_each_doctest_case(tmp_path):
    assert (
        count(tmp_path, "FAILED", DOCTEST.format(9, 3), 3)[-1] == "9 passed, 3 failed"
    )


def test_a_crash_after_passing_cases_is_a_failure(tmp_path):
    lines = count(tmp_path, "FAILED", DOCTEST.format(12, 0), 3)
    assert lines == ["FAILED: //a:b", "12 passed, 1 failed"]


def test_a_timeout_without_a_record_is_a_failure(tmp_path):
    assert count(tmp_path, "TIMEOUT", exit_status=3)[-1] == "0 passed, 1 failed"


def test_a_target_that_does_not_build_is_a_failure(tmp_path):
    lines = count(tmp_path, "PASSED", DOCTEST.format(12, 0), exit_status=1)
    assert lines == ["FAILED: bazel build", "12 passed, 1 failed"]
