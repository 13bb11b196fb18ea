"""Times `mallockit check`, compile included, and repeats it on a busy machine."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median

import click
from measuring import cost_of, suite_module

from mallockit.base import kit
from mallockit.grading.timing import machine
from mallockit.render import grid

# What is checked, the tests' allocator that plays it, and the seconds allowed.
_CASES = (
    ("correct", "", 1),
    ("correct, by pages", "CHUNK=4096", 1),
    ("misses a merge", "no-merge-left", 5),
    ("crashes", "crash-on-double-merge", 5),
    ("crashes or hangs", "stale-link", 15),
    ("needs 300 calls", "search-gives-up", 5),
    ("hangs", "hang-on-merge", 15),
    ("sleeps", "sleep-in-free", 15),
)
_OVERLOADED = ("PRINTS=100000", "no-merge-left", "crash-on-double-merge")


def _check(hand_in: Path) -> list[str]:
    main = kit.ROOT / "grader" / "main.py"
    return [sys.executable, str(main), "check", str(hand_in), "--format=json"]


def _hand_in(folder: Path, options: str) -> Path:
    return Path(suite_module("kit_testing").write_hand_in(folder, options))


def _times(folder: Path, rounds: int) -> str:
    cases = [(name, _hand_in(folder / name, how), most) for name, how, most in _CASES]
    cases.append(("the textbook list", Path("textbook"), 1))
    rows = []
    for name, hand_in, most in cases:
        log = folder / "log.txt"
        cost = partial(cost_of, _check(hand_in), log, faults_allowed=True)
        seconds = sorted(cost().seconds for _ in range(rounds))
        peak = cost(sample_seconds=0.01).peak_mb  # apart, as watching takes time
        figures = (median(seconds), seconds[0], seconds[-1], median(seconds) / most)
        rows.append([name, *(f"{x:.2f}" for x in figures), str(most), f"{peak:.0f}"])
    header = ["Hand-in", "Median s", "Least", "Most", "/limit", "Limit s", "Peak MB"]
    return grid.as_text(header, rows)


@contextmanager
def _overload() -> Iterator[None]:
    """Three busy processes for each core."""
    spin = [sys.executable, "-c", "while True: pass"]
    count = 3 * len(os.sched_getaffinity(0))
    spinners = [subprocess.Popen(spin, start_new_session=True) for _ in range(count)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def _steadiness(folder: Path, runs: int) -> tuple[str, bool]:
    def score(hand_in: Path) -> object:
        return json.loads(subprocess.run(_check(hand_in), capture_output=True).stdout)[
            "score"
        ]

    rows = []
    for options in _OVERLOADED:
        hand_in = _hand_in(folder / "overloaded", options)
        quiet = score(hand_in)
        with _overload():
            same = sum(score(hand_in) == quiet for _ in range(runs))
        rows.append([options, str(quiet), str(same), str(runs)])
    table = grid.as_text(["Overloaded", "Score", "Same", "Of"], rows)
    return table, all(row[2] == row[3] for row in rows)


@click.command()
@click.option("--rounds", type=click.IntRange(min=1), default=5, help="For each time.")
@click.option("--overloaded", type=click.IntRange(min=0), default=20, help="Busy runs.")
def main(rounds: int, overloaded: int) -> None:
    """Times `check` on correct, faulty and hanging hand-ins."""
    with tempfile.TemporaryDirectory() as folder:
        print(_times(Path(folder), rounds), machine(), sep="\n", flush=True)
        if overloaded:
            table, steady = _steadiness(Path(folder), overloaded)
            print(f"\n{table}")
            sys.exit(not steady)


if __name__ == "__main__":
    main()
