"""Times `mallockit class --checks-only` on Canvas downloads of several sizes."""

import csv
import io
import random
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path

import click
from measuring import Cost, cost_of, suite_module

from mallockit.base import kit
from mallockit.grading.timing import machine
from mallockit.render import grid

_REPORT_BYTES = 100_000


def _allocators(scratch: Path) -> Iterator[tuple[str, bool]]:
    """Sources from the tests' suite, and whether each is faulty: every third is."""
    suite = suite_module("allocator_suite")
    write_hand_in = suite_module("kit_testing").write_hand_in
    legal = cycle(suite.LEGAL.values())
    for name, fault in cycle(suite.FAULTS.items()):
        for options in (next(legal), next(legal), f"{name} {fault.design}"):
            source = (write_hand_in(scratch, options) / "my_malloc.c").read_text()
            yield source, options.startswith(f"{name} ")


def _write_download(path: Path, size: int, with_code: bool) -> set[str]:
    """Gives the ids of the students who should not pass."""
    faulty = set()
    with zipfile.ZipFile(path, "w") as download:
        allocators = _allocators(path.with_name("allocator"))
        for number, (source, has_fault) in zip(range(size), allocators):
            hand_in = io.BytesIO()
            with zipfile.ZipFile(hand_in, "w") as files:
                report = random.Random(number).randbytes(_REPORT_BYTES)
                files.writestr("lab/report.pdf", report)
                if with_code:
                    files.writestr("lab/my_malloc.c", f"{source}// {number}\n")
            name = f"fixture{number}_{number}_{number}_lab.zip"
            download.writestr(name, hand_in.getvalue())
            if has_fault or not with_code:
                faulty.add(str(number))
    return faulty


def _grade(download: Path, out: Path) -> Cost:
    command = [sys.executable, str(kit.ROOT / "grader" / "main.py"), "class"]
    command += [str(download), "--out", str(out), "--checks-only"]
    return cost_of(command, download.with_name("log.txt"))


def _measure(size: int, with_code: bool) -> tuple[Cost, Cost, int]:
    """The first run, the same command again, and how many verdicts were wrong."""
    with tempfile.TemporaryDirectory() as folder:
        download, out = Path(folder, "submissions.zip"), Path(folder, "graded")
        faulty = _write_download(download, size, with_code)
        first, again = _grade(download, out), _grade(download, out)
        with (out / "gradebook.csv").open(encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file))
    right = sum((row["status"] != "pass") == (row["id"] in faulty) for row in rows)
    return first, again, size - right


@click.command()
@click.argument("sizes", nargs=-1, type=click.IntRange(min=1))
@click.option(
    "--no-code",
    is_flag=True,
    help="Hand in reports only, which leaves the cost of everything but the checks.",
)
def main(sizes: tuple[int, ...], no_code: bool) -> None:
    """Grades a class of each size (default: 300), a third of it faulty."""
    measured = {size: _measure(size, not no_code) for size in sizes or (300,)}
    smallest = measured[min(measured)][0]
    header = ["Hand-ins", "Wall s", "Ratio", "CPU s", "Load", "Peak MB", "Ratio"]
    rows = [
        [
            str(size),
            f"{first.seconds:.1f}",
            f"{first.seconds / smallest.seconds:.1f}",
            f"{first.cpu_seconds:.1f}",
            f"{first.load:.1f}",
            f"{first.peak_mb:.0f}",
            f"{first.peak_mb / smallest.peak_mb:.2f}",
            f"{again.seconds:.1f}",
            str(wrong),
        ]
        for size, (first, again, wrong) in measured.items()
    ]
    print(grid.as_text([*header, "Again s", "Wrong"], rows, names=0))
    print(machine())
    print("Required of 300 on 2 cores: at most 120 s and 500 MB.")
    sys.exit(any(wrong for _, _, wrong in measured.values()))


if __name__ == "__main__":
    main()
