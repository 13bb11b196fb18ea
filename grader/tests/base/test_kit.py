"""Finding, compiling and copying the kit's own parts."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from mallockit.base import kit
from mallockit.base.errors import GraderError


@pytest.fixture
def harness(tmp_path, monkeypatch):
    """A kit with one small program, and an empty cache."""
    folder = tmp_path / "a kit" / "grader" / "harness"
    folder.mkdir(parents=True)
    (folder / "answer.h").write_text("#define ANSWER 7\n")
    (folder / "question.h").write_text('#include "answer.h"\n')
    (folder / "tiny.cc").write_text(
        '#include "grader/harness/question.h"\nint main() { return ANSWER; }\n'
    )
    monkeypatch.setattr(kit, "ROOT", folder.parents[1])
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("MALLOCKIT_PROGRAMS", raising=False)
    return folder


def find_program(name="tiny"):
    kit._fingerprint.cache_clear()
    return kit.program.__wrapped__(name)


def test_concurrent_callers_share_one_compiled_program(harness):
    with ThreadPoolExecutor(3) as pool:
        (program,) = set(pool.map(find_program, ["tiny"] * 3))
    compiled_at = program.stat().st_mtime_ns
    assert subprocess.call([program]) == 7
    assert find_program().stat().st_mtime_ns == compiled_at


def test_a_changed_header_gives_a_new_program(harness):
    find_program()
    (harness / "answer.h").write_text("#define ANSWER 8\n")
    assert subprocess.call([find_program()]) == 8


def test_bazels_program_comes_first(harness, tmp_path, monkeypatch):
    (tmp_path / "tiny").touch()
    monkeypatch.setenv("MALLOCKIT_PROGRAMS", str(tmp_path))
    assert find_program() == tmp_path / "tiny"


def test_a_user_without_a_cache_still_gets_the_program(harness, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", "/dev/null/cache")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert subprocess.call([find_program()]) == 7


def test_a_missing_compiler_is_the_graders_failure(harness, monkeypatch):
    monkeypatch.setenv("PATH", str(harness))
    with pytest.raises(GraderError, match="apt-get install g"):
        find_program()


def test_only_the_programs_asked_for_are_compiled_and_it_is_said_once(harness, capsys):
    (harness / "other.cc").write_text("int main() {}\n")
    kit.program.cache_clear()
    for _ in range(2):
        kit.prepare("tiny")
    kit.program.cache_clear()
    assert capsys.readouterr().err.count("compiling") == 1
    cache = harness.parents[2] / "cache" / "mallockit"
    assert {path.name.split("-")[0] for path in cache.iterdir()} == {"tiny"}
