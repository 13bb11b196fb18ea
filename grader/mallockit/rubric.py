"""What an instructor may decide: points, limits and the seed. See docs/rubric.md."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from mallockit.catalog import ADVICE_CHECKS, SCORED_CHECKS

FORMAT = 1

_DEFAULT_POINTS = {
    "blocks": 10,
    "reuse": 5,
    "split": 5,
    "merge": 7,
    "placement": 5,
    "accounting": 3,
}


def _default_points() -> dict[str, Decimal]:
    checks = SCORED_CHECKS + ADVICE_CHECKS
    return {check: Decimal(_DEFAULT_POINTS.get(check, 0)) for check in checks}


@dataclass(frozen=True)
class Scale:
    """Points for one workload run, by its ratio to the textbook list's figure."""

    points: Decimal = Decimal(0)
    full: Decimal = Decimal(2)  # this ratio or less earns all the points
    zero: Decimal = Decimal(4)  # this ratio or more earns none


@dataclass(frozen=True)
class Rubric:
    # Each check's points for one policy.
    points: Mapping[str, Decimal] = field(default_factory=_default_points)
    report_points: Decimal = Decimal(30)
    finish_points: Decimal = Decimal(0)  # for each workload run that ends in time
    fragmentation: Scale = Scale()
    time: Scale = Scale()
    split_threshold: int = 128
    seed: int = field(default=0, repr=False)
    workload_seconds: float = 300
    build_seconds: float = 30
    memory_mb: int = 2048

    @property
    def scores_time(self) -> bool:
        return self.time.points > 0

    @property
    def run_points(self) -> Decimal:
        """The most that one workload earns under one policy."""
        return self.finish_points + self.fragmentation.points + self.time.points


def load_rubric(path: Path | None) -> Rubric:
    """The rubric in the file; else in $MALLOCKIT_RUBRIC; else the default one."""
    named = path or os.environ.get("MALLOCKIT_RUBRIC")
    if not named:
        return Rubric()
    from mallockit.rubric_file import read_rubric

    return read_rubric(Path(named))


def full_text(rubric: Rubric) -> str:
    """A rubric file that gives this rubric again. It holds the private seed."""
    return _text(_sections(rubric))


def public_text(rubric: Rubric) -> str:
    """A rubric file for students: no seed, and no points for time."""
    sections = _sections(rubric)
    del sections["checks"]["seed"], sections["time"]
    return _text(sections)


def _sections(rubric: Rubric) -> dict[str, dict[str, object]]:
    return {
        "rubric": {"format": FORMAT},
        "points": {
            **rubric.points,
            "finish": rubric.finish_points,
            "report": rubric.report_points,
        },
        "fragmentation": dict(vars(rubric.fragmentation)),
        "time": dict(vars(rubric.time)),
        "checks": {"split_threshold": rubric.split_threshold, "seed": rubric.seed},
        "limits": {
            "workload_seconds": rubric.workload_seconds,
            "build_seconds": rubric.build_seconds,
            "memory_mb": rubric.memory_mb,
        },
    }


def _text(sections: dict[str, dict[str, object]]) -> str:
    return "\n".join(
        f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
        for name, keys in sections.items()
    )
