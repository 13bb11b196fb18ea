"""The designs command, and its formats."""

import csv
import json

import pytest
from kit_testing import mallockit

from mallockit.apps.designs.comparison import Comparison
from mallockit.apps.designs.view import ComparisonView
from mallockit.base.records import from_data
from mallockit.render.formats import write


@pytest.fixture(scope="module")
def finished():
    designs = ("--design", "two-sbrk", "--design", "append-order")
    only = ("--workload", "small", "--policy", "bf")
    return mallockit("designs", *designs, *only, "--format", "json")


@pytest.fixture
def comparison(finished):
    return from_data(Comparison, json.loads(finished.stdout))


def test_each_faulty_design_fails_its_own_check(finished, comparison):
    assert finished.returncode == 0 and "Checking two-sbrk" in finished.stderr
    assert {entry.name: entry.verdict for entry in comparison.designs} == {
        "two-sbrk": "fails accounting",
        "append-order": "fails merge",
    }


def test_measured_stands_beside_published(comparison):
    first, _ = csv.DictReader(write(ComparisonView(comparison), "csv").splitlines())
    assert (first["iterations"], first["published"]) == ("4", "0.021723")
    measured = f"{float(first['fragmentation']):.6f}"
    text = write(ComparisonView(comparison), "text")
    rows = [line.split() for line in text.splitlines()]
    assert ["two-sbrk", measured, "0.021723"] in [row[:1] + row[2:] for row in rows]
    assert "Quick sizes" in text and "65520 bytes are in use" in text
    assert max(map(len, text.splitlines())) <= 80
    assert f"| {measured} | 0.021723 |" in write(ComparisonView(comparison), "markdown")


def test_the_page_has_a_plot_for_the_workload_and_each_experiment(comparison):
    page = write(ComparisonView(comparison), "html")
    assert page.count("<svg") == 4
    assert page.count("<td>block</td>") > 454  # the whole heap map
