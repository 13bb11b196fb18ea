"""What students receive, and their way through it with make."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
import yaml
from allocator_suite import LEGAL
from kit_testing import ADVICE_CHECKS, ROOT, SCORED_CHECKS, mallockit, write_hand_in

from mallockit.model.assignment import CLASSIC

SEED = "987654321987"
RUBRIC = f"""
[points]
merge = 8.5
alignment = 1
report = 20
[time]
points = 2
[checks]
split_threshold = 192
seed = {SEED}
"""


def make(folder, *targets, typed="", **environment):
    return subprocess.run(
        ["make", *targets],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": "", **environment},
        input=typed,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def fake_program(folder, name, script):
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    return f"{folder}:{os.environ['PATH']}"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("handout")
    (scratch / "rubric.ini").write_text(RUBRIC)
    finished = mallockit("handout", "given", "--rubric", "rubric.ini", cwd=scratch)
    assert finished.returncode == 0, finished.stderr
    return scratch / "given"


@pytest.fixture
def handout(original, tmp_path):
    return shutil.copytree(original, tmp_path / "my homework")


@pytest.fixture(scope="module")
def compiled(original, tmp_path_factory):
    """A handout whose examples are compiled, which takes some seconds."""
    folder = shutil.copytree(original, tmp_path_factory.mktemp("built") / "handout")
    assert "0 of 12 examples pass" in make(folder, "test").stdout
    return folder


@pytest.fixture
def at_work(compiled, tmp_path):
    return shutil.copytree(compiled, tmp_path / "my homework")


def long_lines(path):
    lines = (line.strip() for line in path.read_text(errors="replace").splitlines())
    return {line for line in lines if len(line) > 30 and line.endswith((";", "{"))}


def test_it_holds_neither_a_solution_nor_the_seed(original):
    solutions = [
        path
        for folder in ("reference", "grader/tests/allocators")
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".c", ".cc", ".h") and path.name != "my_malloc.h"
    ]
    assert len(solutions) > 5
    secrets = {path: long_lines(path) for path in solutions}
    skeleton = long_lines(ROOT / "starter" / "my_malloc.cc")
    allocators = []
    for path in filter(lambda path: path.is_file(), original.rglob("*")):
        data = path.read_bytes()
        assert SEED.encode() not in data and not data.startswith(b"\x7fELF"), path
        if re.search(rb"[fb]f_malloc\(size_t \w+\)\s*\{", data):
            allocators.append(path.name)
        own = long_lines(path) - skeleton
        for solution, lines in secrets.items():
            assert len(own & lines) <= max(2, len(lines) // 4), (path, solution)
    assert allocators == ["my_malloc.cc"]
    assert "sbrk(" not in (original / "my_malloc.cc").read_text()
    assert "[time]" not in (original / ".mallockit/rubric.ini").read_text()
    assert "MIT" in (original / ".mallockit/include/doctest/LICENSE").read_text()


def test_the_text_takes_its_rules_and_points_from_the_rubric(original):
    text = (original / "ASSIGNMENT.md").read_text("utf-8")
    for check in SCORED_CHECKS + ADVICE_CHECKS:
        assert CLASSIC.rule(check, 192) in text
    assert "| `merge` | 8.5 |" in text and "| `alignment` | 1 |" in text
    assert "| Time | 12 |" in text and "| **Total** | **107** |" in text


def test_a_folder_with_work_in_it_is_left_alone(tmp_path):
    (tmp_path / "my_malloc.cc").write_text("my work")
    finished = mallockit("handout", tmp_path)
    assert finished.returncode == 2 and "not an empty folder" in finished.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my work"]


def test_the_untouched_starter_builds_and_earns_nothing(handout):
    built = make(handout)
    assert built.returncode == 0 and "warning" not in built.stdout
    checked = make(handout, "check")
    assert checked.returncode != 0
    assert "sbrk" in checked.stdout and "Score: 0 of 75" in checked.stdout


def test_the_pdf_has_the_whole_text_and_its_diagrams(original):
    text = (original / "ASSIGNMENT.md").read_text("utf-8")
    pdf = subprocess.check_output(["pdftotext", original / "ASSIGNMENT.pdf", "-"])
    words = " ".join(pdf.decode().split())
    for heading in re.findall(r"(?m)^#+ (.*)", text):
        assert heading in words
    assert "a hole of 600, less one header" in words and "frac{" not in words
    pictures = re.findall(r"\]\((figures/.*)\)", text)
    assert len(pictures) == 6 and all((original / p).is_file() for p in pictures)


def test_the_tools_files_parse_and_the_container_has_every_package(original, setup):
    for path in (*original.glob(".vscode/*"), *original.glob(".devcontainer/*.json")):
        assert json.loads(path.read_text())
    workflow = yaml.safe_load((original / ".github/workflows/check.yml").read_text())
    assert "make check" in workflow["jobs"]["check"]["steps"][-1]["run"]
    installed = (original / ".devcontainer/Dockerfile").read_text().split()
    assert {*setup.PROGRAMS.values(), *setup.ALL_PACKAGES} <= set(installed)
    assert not list(original.glob("alloc_policy_tests/*order*"))


def test_a_c_file_beside_the_untouched_starter_is_built_and_checked(at_work):
    write_hand_in(at_work, "no-merge-left")
    assert "6  FAIL  step 4" in make(at_work, "test").stdout
    assert "Fix this next: merge" in make(at_work, "check").stdout
    assert make(at_work, "failures/ff-merge").returncode == 0
    assert subprocess.run(at_work / "failures/ff-merge").returncode != 0
    shutil.copy(at_work / "my_malloc.c", at_work / "my_malloc.cc")
    for target in ("all", "check"):
        assert "Keep only one of these" in make(at_work, target).stdout


def test_the_bazel_build_says_to_keep_one_source(at_work):
    """Its opening lines are valid Python, and starting Bazel takes too long."""
    opening = (at_work / "BUILD").read_text().split("cc_library(")[0]
    said = []
    builtins = {
        "load": lambda *_: None,
        "glob": lambda patterns: [f.name for p in patterns for f in at_work.glob(p)],
        "fail": lambda words, files: said.append(sorted(files)),
    }
    exec(opening, builtins)
    assert not said
    shutil.copy(at_work / "my_malloc.cc", at_work / "my_malloc.c")
    exec(opening, builtins)
    assert said == [["my_malloc.c", "my_malloc.cc"]]


def test_the_c_skeleton_builds_as_c(tmp_path):
    assert mallockit("handout", tmp_path, "--language", "c").returncode == 0
    assert not (tmp_path / "my_malloc.cc").exists()
    built = make(tmp_path)
    assert built.returncode == 0 and "gnu11" in built.stdout
    assert "warning" not in built.stdout


@pytest.mark.parametrize(
    "options, example",
    [
        ("free-does-nothing CHUNK=65536", 2),
        ("stays-listed", 3),
        ("remainder-too-large", 4),
        ("remainder-misplaced", 4),
        ("split-underflow", 5),
        ("ff-is-bf", 7),
        ("stale-link", 8),
        ("bf-is-ff", 9),
        ("segment-without-headers", 11),
        ("free-without-headers", 12),
    ],
)
def test_an_example_fails_for_a_faulty_allocator(compiled, options, example):
    write_hand_in(compiled, options)
    output = make(compiled, "test", "OPT=-O0").stdout
    assert f"{example}  FAIL" in output and f"make debug EXAMPLE={example}" in output
    assert not re.search(r"0x[0-9a-f]{6}|\d{10}", output)  # offsets, not addresses


@pytest.mark.parametrize(
    "design", [name for name in LEGAL if not name.startswith(("largest", "prints"))]
)
def test_the_examples_pass_for_a_legal_design(compiled, design):
    write_hand_in(compiled, LEGAL[design])
    assert "12 of 12 examples pass" in make(compiled, "test", "OPT=-O0").stdout


def test_the_debugger_stops_at_the_failing_call_and_spares_the_library(at_work):
    write_hand_in(at_work, "crash-on-double-merge")
    make(at_work)
    library = (at_work / "libmymalloc.so").read_bytes()
    for choice in ("POLICY=ff", "EXAMPLE=6"):
        session = make(at_work, "debug", choice, typed="break ff_free\ncontinue\n")
        stopped, after = session.stdout.split("This is the failing call")
        assert "ff_free (ptr=0x" in stopped
        assert "SIGSEGV" in after and "Breakpoint 3, " not in after
    assert (at_work / "libmymalloc.so").read_bytes() == library
    make(at_work, "OPT=-O0")
    assert (at_work / "libmymalloc.so").read_bytes() != library
    make(at_work)
    assert (at_work / "libmymalloc.so").read_bytes() == library


@pytest.mark.parametrize(
    "tool, fault, finding",
    [
        ("sanitize", "crash-on-double-merge", "runtime error: store to null pointer"),
        ("valgrind", "reads-unset-field", "uninitialised value"),
    ],
)
def test_a_tool_runs_the_examples_and_names_the_line(at_work, tool, fault, finding):
    write_hand_in(at_work, fault)
    output = make(at_work, tool).stdout
    assert finding in output and re.search(r"my_malloc.c:\d+", output)


def test_the_zip_holds_the_latest_words_and_is_what_was_graded(handout):
    for source in (*(ROOT / "reference").glob("*.h"), ROOT / "reference/my_malloc.cc"):
        shutil.copy(source, handout)
    (handout / "report/result.json").write_text(
        '{"format": 1, "name": "fixture", "score": 0}'
    )
    with (handout / "report/report.md").open("a") as report:
        report.write("My last word.\n")
    (handout / "stale.o").touch()
    (handout / "report/draft").mkdir()
    (handout / "report/draft/report.pdf").touch()
    zipped = make(handout, "zip", "POLICY=bf")
    assert zipped.returncode == 0, zipped.stdout
    assert "Score: 37.5 of 37.5" in zipped.stdout and "unanswered" in zipped.stdout
    assert "lacks your name" in zipped.stdout
    with zipfile.ZipFile(handout / "handin.zip") as archive:
        names = archive.namelist()
        assert b"My last word." in archive.read("report/report.html")
    assert {"my_malloc.cc", "Makefile", "report/report.pdf"} <= set(names)
    assert not [
        name for name in names if re.search(r"mallockit|\.o$|ASSIGN|draft", name)
    ]


def test_the_makefile_builds_without_the_kit(handout):
    shutil.rmtree(handout / ".mallockit")
    assert make(handout).returncode == 0
    assert "hidden folder" in make(handout, "check").stdout


def test_another_system_is_pointed_to_a_container(handout, tmp_path):
    finished = make(
        handout, PATH=fake_program(tmp_path / "bin", "uname", "echo Darwin")
    )
    assert finished.returncode != 0
    assert "WSL" in finished.stdout and "container" in finished.stdout


@pytest.fixture
def setup(handout, tmp_path, monkeypatch):
    """`make setup`, lacking one module; apt-get and sudo are fakes that log."""
    script = handout / ".mallockit" / "get_libraries.py"
    spec = importlib.util.spec_from_file_location("get_libraries", script)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ALL_PACKAGES = [package for package, _ in module.MODULES.values()]
    module.MODULES = {"kit_fixture": ("python3-kit-fixture", "kit-fixture")}
    fake_program(tmp_path / "bin", "sudo", 'shift; exec "$@"')
    log = f'echo "$@" >> "{tmp_path}/apt.log"'
    monkeypatch.setenv("PATH", fake_program(tmp_path / "bin", "apt-get", log))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))
    monkeypatch.setattr(sys, "argv", ["get_libraries.py"])
    return module


def test_setup_asks_debian_first_and_says_what_stays_missing(setup, tmp_path, capsys):
    assert setup.main() == 2
    assert "recommends python3-kit-fixture" in (tmp_path / "apt.log").read_text()
    assert "apt-get install python3-kit-fixture" in capsys.readouterr().out


def test_setup_without_root_fills_a_virtual_environment(setup, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    fake_program(tmp_path / "bin", "sudo", "exit 1")
    with zipfile.ZipFile(tmp_path / "kit_fixture-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("kit_fixture.py", "")
        about = "kit_fixture-1.dist-info"
        wheel.writestr(f"{about}/METADATA", "Name: kit-fixture\nVersion: 1\n")
        wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{about}/RECORD", "")
    assert setup.main() == 0
    assert list(setup.VENV.rglob("kit_fixture.py"))
    assert not (tmp_path / "apt.log").exists()
