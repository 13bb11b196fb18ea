"""The instructor's own traces, shown and hidden, from the rubric to the feedback."""

import json
import zipfile

import pytest
from kit_testing import mallockit, write_hand_in

SECRET = "31337"
RUBRIC = """
[test Two-Neighbours]
trace = own/merge.trace
points = 2

[test plain]
trace = own/plain.rep

[test the-secret-one]
trace = own/secret.trace
points = 4
hidden = yes
"""


@pytest.fixture
def rubric(tmp_path):
    (tmp_path / "own").mkdir()
    for name, size in (("merge", 1000), ("secret", int(SECRET))):
        calls = f"a 9 8\na 0 {size}\na 1 {size}\nf 0\nf 1\na 2 {2 * size}\n"
        (tmp_path / "own" / f"{name}.trace").write_text(calls)
    (tmp_path / "own" / "plain.rep").write_text("20000\n1\n2\n1\na 0 8\nf 0\n")
    (tmp_path / "rubric.ini").write_text(RUBRIC)
    return tmp_path / "rubric.ini"


def own_checks(hand_in, rubric):
    done = mallockit(
        "check", hand_in, "--rubric", rubric, "--policy=ff", "--format=json"
    )
    return {check["id"]: check for check in json.loads(done.stdout)["checks"][-3:]}


def test_each_trace_is_a_scored_check(rubric, tmp_path):
    checks = own_checks(write_hand_in(tmp_path / "sound"), rubric)
    points = {name: check["points"] for name, check in checks.items()}
    assert points == {"test-two-neighbours": 2, "test-plain": 1, "hidden-1": 4}

    checks = own_checks(write_hand_in(tmp_path / "lazy", "no-merge-left"), rubric)
    assert [check["points"] for check in checks.values()] == [0, 1, 0]
    shown = checks["test-two-neighbours"]
    assert "`merge`" in shown["message"] and len(shown["trace"]) == 5
    assert not any(checks["hidden-1"][key] for key in ("trace", "heap", "program"))


def holds_the_secret(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    secrets = (f" {SECRET}".encode(), b"secret-one")
    return [path for path in files if any(s in path.read_bytes() for s in secrets)]


def test_a_hidden_trace_reaches_no_student(rubric, tmp_path):
    assert mallockit("handout", tmp_path / "lab", "--rubric", rubric).returncode == 0
    assert holds_the_secret(tmp_path / "lab") == []
    hand_in = write_hand_in(tmp_path / "class" / "ada", "no-merge-left")
    public = tmp_path / "lab" / ".mallockit" / "rubric.ini"
    assert list(own_checks(hand_in, public))[1:] == [
        "test-two-neighbours",
        "test-plain",
    ]

    out = tmp_path / "graded"
    mallockit(
        "class", hand_in.parent, "--rubric", rubric, "--checks-only", "--out", out
    )
    assert "hidden-1" in (out / "students" / "ada" / "feedback.txt").read_text()
    assert holds_the_secret(out) == []


def test_a_bundle_carries_every_trace(rubric, tmp_path):
    mallockit("bundle", "gradescope", "--rubric", rubric, "--out", tmp_path / "b.zip")
    zipfile.ZipFile(tmp_path / "b.zip").extractall(tmp_path / "bundle")
    (carried,) = (tmp_path / "bundle").rglob("rubric.ini")
    checks = own_checks(write_hand_in(tmp_path / "sound"), carried)
    assert sum(check["points"] for check in checks.values()) == 7


@pytest.mark.parametrize(
    "section, words",
    [
        ("[test a]\ntrace = gone.trace", "'trace' in [test a] is 'gone.trace'"),
        ("[test a]\ntrace = rubric.ini", "line 1"),
        ("[test a]\npoints = 1", "'trace' in [test a]"),
        ("[test a]\ntrace = own/plain.rep\nhidden = maybe", "write yes or no"),
        ("[test a]\ntrace = own/plain.rep\npoints = -1", "'points' in [test a]"),
        ("[test a]\nfile = own/plain.rep", "unknown key 'file'"),
        ("[test]\ntrace = own/plain.rep", "needs a name"),
    ],
)
def test_a_bad_section_stops_the_command(section, words, rubric, tmp_path):
    rubric.write_text(section)
    done = mallockit("check", tmp_path, "--rubric", rubric)
    assert done.returncode == 2 and words in " ".join(done.stderr.split())
