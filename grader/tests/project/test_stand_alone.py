"""The programs of alloc_policy_tests/, built as a student builds them."""

import re
import subprocess

import pytest

from mallockit.base import kit

SMALL = "small_range_rand_allocs"
# A C hand-in of the other edition, whose header would not compile as C++.
OTHER_EDITION = """
#include <unistd.h>
void *ff_malloc(size_t size) { void *new = sbrk(size); return new; }
void ff_free(void *block) {}
unsigned long get_largest_free_data_segment_size(void) { return 100; }
unsigned long get_total_free_size(void) { return 400; }
"""


@pytest.fixture
def tests(tmp_path):
    folder = tmp_path / "my homework" / "alloc_policy_tests"
    kit.copy(kit.ROOT / "alloc_policy_tests", folder)
    return folder


def call(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def make(folder, *words):
    return call(folder, "make", "CXXFLAGS=-O0", *words)


def test_the_customary_lines_under_each_policy(tests):
    kit.copy(kit.ROOT / "reference" / "textbook", tests.parent)
    assert call(tests.parent, "make").returncode == 0
    for policy, sizes, fragmentation in [
        ("FF", (3619696, 264992), "0.073208"),
        ("BF", (3424576, 80224), "0.023426"),  # with no `make clean` in between
    ]:
        assert make(tests, f"MALLOC_VERSION={policy}", SMALL).returncode == 0
        assert re.fullmatch(
            "data_segment_size = %d, data_segment_free_space = %d\n" % sizes
            + r"Execution Time = \d+\.\d{6} seconds\n"
            + f"Fragmentation  = {fragmentation}\n",
            call("/", tests / SMALL, "4").stdout,
        )
    assert make(tests, "large_range_rand_allocs").returncode == 0
    refused = call(tests, "valgrind", "-q", "./large_range_rand_allocs", "1")
    assert refused.returncode == 1 and "under Valgrind, sbrk gives" in refused.stderr
    for wrong in ("0", "-1", "4x", "99999999999"):
        refused = call(tests, tests / SMALL, wrong)
        assert refused.returncode == 2 and "usage" in refused.stderr


def test_a_c_library_of_the_other_edition(tests):
    (tests.parent / "my_malloc.c").write_text(OTHER_EDITION)
    call(tests.parent, "gcc", "-shared", "-fPIC", "my_malloc.c", "-olibmymalloc.so")
    programs = ("equal_size_allocs", "external_fragmentation")
    assert make(tests, *programs).returncode == 0
    lines = call(tests, "./equal_size_allocs", "1").stdout.splitlines()
    assert lines[1] == "Fragmentation  = 0.750000"
    assert "1 - largest / total free" in lines[2]
    refused = call(tests, "./external_fragmentation")
    assert refused.returncode == 2 and "fixed segment" in refused.stderr


def test_make_names_what_is_wrong(tests):
    assert "run make there first" in make(tests).stderr
    assert "must be FF or BF" in make(tests, "MALLOC_VERSION=best").stderr
