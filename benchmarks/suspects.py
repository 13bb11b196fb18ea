"""How often a suspect line lies near a one-line slip, and what finding it costs."""

import os
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import NamedTuple

import click
from mutating import ALLOCATORS, Mutant, mutants

from mallockit.grading.pipeline import grade
from mallockit.model.result import Result
from mallockit.model.rubric import Rubric
from mallockit.render import grid, summary

_NEAR = 2  # lines
_WANTED = 5 / 6
_TIMED = 12  # mutants


class Outcome(NamedTuple):
    mutant: Mutant
    lines: list[int]  # the suspects of the failure that `check` shows first
    has_fact: bool

    def is_near(self, most: int = 3) -> bool:
        return any(abs(n - self.mutant.number) <= _NEAR for n in self.lines[:most])


def _graded(mutant: Mutant, rubric: Rubric, *, both: bool = False) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        policies = rubric.assignment.policies if both else [mutant.policy]
        return grade(mutant.write(Path(folder)), rubric, policies=policies)


def _outcome(mutant: Mutant) -> Outcome | None:
    """None for a slip that does not compile, or that no check catches."""
    problems = summary.problems(_graded(mutant, Rubric()), "fail")
    if not problems or (check := problems[0].check).id == "build":
        return None
    return Outcome(mutant, [s.line for s in check.suspects], bool(check.first_wrong))


def _cpu_seconds(mutant: Mutant, rubric: Rubric) -> float:
    def used() -> float:
        whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
        return sum(u.ru_utime + u.ru_stime for u in map(resource.getrusage, whose))

    before = used()
    _graded(mutant, rubric, both=True)
    return used() - before


def _row(name: str, outcomes: list[Outcome]) -> list[str]:
    counts = (
        sum(each.is_near() for each in outcomes),
        sum(each.is_near(1) for each in outcomes),
        sum(not each.lines for each in outcomes),
        sum(each.has_fact for each in outcomes),
    )
    shares = [f"{count} ({count / len(outcomes):.0%})" for count in counts]
    return [name, str(len(outcomes)), *shares]


@click.command()
@click.option("--every", type=click.IntRange(min=1), default=1, help="Take every Nth.")
def main(every: int) -> None:
    """Checks one-line mutants of three allocators, and looks at their suspects."""
    chosen = [each for source in ALLOCATORS for each in mutants(source)][::every]
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        outcomes = list(filter(None, pool.map(_outcome, chosen)))
    rows = [
        _row(source.stem, own)
        for source in ALLOCATORS
        if (own := [each for each in outcomes if each.mutant.allocator == source])
    ]
    header = ["Allocator", "Mutants", "One is near", "The first is", "None", "A fact"]
    print(grid.as_text(header, [*rows, _row("all", outcomes)]))
    missed = [each for each in outcomes if not each.is_near()]
    print(
        "\nMissed:", *(f"{e.mutant}  {e.lines}" for e in missed), sep="\n", flush=True
    )
    extra = [
        _cpu_seconds(each.mutant, Rubric())
        - _cpu_seconds(each.mutant, Rubric(second_build=False))
        for each in outcomes[:: max(len(outcomes) // _TIMED, 1)]
    ]
    print(f"\nCPU seconds added: median {median(extra):.2f}, most {max(extra):.2f}")
    raise SystemExit(len(missed) > (1 - _WANTED) * len(outcomes))


if __name__ == "__main__":
    main()
