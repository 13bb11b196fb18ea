"""Checks one-line slips in our own allocators: are they caught, and at what cost?"""

import os
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click
from mutating import ALLOCATORS, Mutant, mutants

from mallockit.grading.pipeline import grade
from mallockit.model.rubric import Rubric
from mallockit.render import grid


class Verdict(NamedTuple):
    mutant: Mutant
    failed: list[str]
    skipped: list[str]  # and so lost their points


def _checked(mutant: Mutant) -> Verdict:
    with tempfile.TemporaryDirectory() as folder:
        rubric = Rubric(second_build=False)  # it changes no verdict
        result = grade(mutant.write(Path(folder)), rubric, policies=[mutant.policy])
    lost = [check for check in result.checks if check.points < check.max_points]
    return Verdict(
        mutant,
        [check.id for check in result.checks if check.status == "fail"],
        [check.id for check in lost if check.status == "skip"],
    )


def _row(name: str, verdicts: list[Verdict]) -> list[str]:
    counts = Counter(min(len(each.failed), 2) for each in verdicts)
    caught = len(verdicts) - counts[0]
    return [
        name,
        str(len(verdicts)),
        f"{caught} ({caught / len(verdicts):.0%})",
        f"{counts[1]} ({counts[1] / max(caught, 1):.0%})",
        str(counts[2]),
        str(sum(len(each.failed) == 1 and bool(each.skipped) for each in verdicts)),
    ]


@click.command()
@click.option("--every", type=click.IntRange(min=1), default=1, help="Take every Nth.")
def main(every: int) -> None:
    """Mutates each line of three plain list allocators, and checks each mutant."""
    chosen = [each for source in ALLOCATORS for each in mutants(source)][::every]
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        verdicts = [v for v in pool.map(_checked, chosen) if "build" not in v.failed]
    rows = [
        _row(source.stem, own)
        for source in ALLOCATORS
        if (own := [each for each in verdicts if each.mutant.allocator == source])
    ]
    header = [
        "Allocator",
        "Mutants",
        "Caught",
        "Fail one",
        "Fail more",
        "One, and skips",
    ]
    print(grid.as_text(header, [*rows, _row("all", verdicts)]))
    print("\nNot caught:")
    print(*(each.mutant for each in verdicts if not each.failed), sep="\n")
    print("\nFail more than one check:")
    for each in verdicts:
        if len(each.failed) > 1:
            print(f"{each.mutant}  [{', '.join(each.failed)}]")


if __name__ == "__main__":
    main()
