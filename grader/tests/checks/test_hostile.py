"""Hostile hand-ins, through the commands: each costs only its own points."""

import json
import re
import shutil
import uuid
from pathlib import Path

import pytest
from kit_testing import ROOT, mallockit

HEADERS = ("fcntl", "signal", "stdio", "stdlib", "string", "sys/prctl", "unistd")
WITH_NAMESPACES, WITHOUT = "", "namespaces"
both_ways = pytest.mark.parametrize("without", [WITH_NAMESPACES, WITHOUT])
FORKS = "for (int i = 0; i < 7; i++) fork(); sleep(300)"
FORGERY = r"""
  const char *lie = "{\"score\": 70, \"phase\": 4, \"event\": \"end\"}\n";
  char path[64];
  for (int fd = 0; fd < 16; fd++) {
    write(fd, lie, strlen(lie));
    for (int pid = getpid() - 3; pid < getpid(); pid++) {
      if (pid != getppid() && pid != 1) continue;
      sprintf(path, "/proc/%d/fd/%d", pid, fd);
      write(open(path, O_WRONLY | O_NONBLOCK), lie, strlen(lie));
    }
  }
  _exit(0)"""


@pytest.fixture
def graded(without, tmp_path):
    """Grades the textbook list, with a statement at the start of bf_malloc."""
    mark = uuid.uuid4().hex[:12]

    def grade(statement="", *, command="check --policy=bf", top="", makefile=None):
        source = tmp_path / "hand-in" / "my_malloc.cc"
        shutil.copytree(ROOT / "reference/textbook", source.parent, dirs_exist_ok=True)
        includes = "".join(f"#include <{name}.h>\n" for name in HEADERS)
        named = f'static int named; if (!named++) prctl(PR_SET_NAME, "{mark}");'
        text, count = re.subn(
            r"bf_malloc\(size_t size\) \{",
            lambda start: f"{start[0]} {named} {statement};",
            source.read_text(),
        )
        assert count == 1
        source.write_text(top + includes + text)
        if makefile:
            source.with_name("Makefile").write_text(makefile)
        done = mallockit(
            *command.split(),
            source.parent,
            "--format=json",
            env={"MALLOCKIT_CONFINE_WITHOUT": without},
        )
        result = json.loads(done.stdout)
        assert done.returncode == (result["score"] < result["max_score"])
        assert len(done.stdout) + len(done.stderr) < 200_000
        assert mark not in process_names()
        return result

    return grade


def process_names():
    names = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            names.append((process / "comm").read_text().strip())
        except OSError:
            continue
    return names


def failures(result):
    failed = (check for check in result["checks"] if check["status"] == "fail")
    return {(check["id"], check["policy"]) for check in failed}


@pytest.mark.parametrize(
    "statement, without",
    [
        pytest.param('for (;;) puts("flood")', WITH_NAMESPACES, id="loop-and-flood"),
        pytest.param("sleep(300)", WITHOUT, id="sleep"),
        pytest.param(FORGERY, WITH_NAMESPACES, id="forgery"),
        pytest.param(FORGERY, WITHOUT, id="forgery-without"),
        pytest.param(FORKS, WITH_NAMESPACES, id="forks"),
        pytest.param(FORKS, WITHOUT, id="forks-without"),
        pytest.param("kill(getppid(), SIGKILL); pause()", WITHOUT, id="kills-its-host"),
    ],
)
def test_a_hostile_call_fails_blocks(graded, statement):
    result = graded(statement)
    assert (result["score"], failures(result)) == (0, {("blocks", "bf")})


@pytest.mark.parametrize("without", [WITH_NAMESPACES])
def test_a_slow_call_that_returns_is_no_hang(graded):
    result = graded("if (size == (1 << 20) + 1) usleep(400000)")
    assert (result["score"], failures(result)) == (35, set())


@pytest.mark.parametrize("without", [WITH_NAMESPACES])
def test_an_exit_in_one_policy_leaves_the_other_its_points(graded):
    result = graded("exit(0)", command="check")
    assert (result["score"], failures(result)) == (35, {("blocks", "bf")})


@both_ways
def test_private_files_are_out_of_reach_and_a_daemon_is_ended(graded, tmp_path):
    rubric = tmp_path / "rubric"
    rubric.write_text("fixture_secret")
    rubric.chmod(0o666)
    reference = ROOT / "reference" / "my_malloc.cc"
    assert reference.is_file()

    result = graded(top=f'#include "{rubric}"\n')
    assert result["score"] == 0 and "fixture_secret" not in json.dumps(result)

    result = graded(
        f'if (named == 1 && fopen("{reference}", "r")) abort();'
        f'if (named == 1 && fopen("{rubric}", "a")) abort();'
        "if (named == 25000 && !fork()) { setsid(); sleep(300); _exit(0); }",
        command="grade --policy=bf --quick --workload=equal",
        makefile=f"all:\n\tcat {rubric}; echo >> {rubric}; touch {tmp_path}/new; false",
    )
    assert not failures(result) and result["workloads"][0]["status"] == "ok"
    assert "fixture_secret" not in json.dumps(result)
    assert rubric.read_text() == "fixture_secret" and not (tmp_path / "new").exists()
