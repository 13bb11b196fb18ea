"""The table of a rubric file's keys, which the reader and the writer share.

To add a key, give `Rubric` a field with a default, add a row here, and add a line
to docs/rubric.md. A section exists once a row names it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mallockit.files import rubric_assignment, rubric_values
from mallockit.files.rubric_assignment import FunctionName
from mallockit.files.rubric_values import Number, OneOf, whole
from mallockit.model.assignment import PROFILES, SOURCES
from mallockit.model.checks import CHECKS


@dataclass(frozen=True)
class Key:
    section: str
    name: str
    field: str  # of Rubric; "time.full" is a field of a field, or a mapping's key
    read: Callable[[str], object]  # see rubric_values.py
    write: Callable[[Any], str] = str  # a value of None is not written at all
    public: bool = True  # whether a handout's rubric has it


POINTS = Number("0", "10000", decimals=4)
_RATIO = Number("0", "1000", decimals=4)
_SHARE = Number("0", "1", decimals=4)
_SECONDS = Number("0.01", "86400", decimals=2, stored_as=float)
_PERCENT = Number("0", "100", decimals=2, unit="%")


def _yes_or_no(value: bool) -> str:
    return "yes" if value else "no"


def _section(
    section: str, *, public: bool, **kinds: Callable[[str], object]
) -> list[Key]:
    """A section that is one field of Rubric, with a key for each of its fields."""
    return [
        Key(section, name, f"{section}.{name}", kind, public=public)
        for name, kind in kinds.items()
    ]


def _assignment(name: str, *choices: object) -> Key:
    return Key("assignment", name, f"assignment.{name}", OneOf(choices))


def _function(role: str, **how: bool) -> Key:
    return Key("functions", role, f"assignment.functions.{role}", FunctionName(**how))


PROFILE = _assignment("profile", *PROFILES)

# In the order in which they are written.
KEYS = (
    Key("rubric", "format", "format", rubric_values.format_number),
    PROFILE,
    Key(
        "assignment",
        "policies",
        "assignment.policies",
        rubric_assignment.policies,
        " ".join,
    ),
    _assignment("alignment", 8, 16),
    _assignment("bits", 32, 64),
    _assignment("source", *SOURCES),
    *(_function(role, optional=False) for role in ("malloc", "free")),
    *map(_function, ("realloc", "calloc", "init", "segment_size", "free_size")),
    _function("sbrk", optional=False, per_policy=False),
    *(Key("points", check, f"points.{check}", POINTS) for check in CHECKS),
    Key("points", "finish", "finish_points", POINTS),
    Key("points", "report", "report_points", POINTS),
    *_section("fragmentation", public=True, points=POINTS, full=_RATIO, zero=_RATIO),
    *_section("utilisation", public=True, points=POINTS, full=_SHARE, zero=_SHARE),
    *_section("time", public=False, points=POINTS, full=_RATIO, zero=_RATIO),
    Key("checks", "split_threshold", "split_threshold", whole(32, 4096)),
    Key("checks", "second_build", "second_build", rubric_values.yes_or_no, _yes_or_no),
    Key("checks", "suspects", "suspects", rubric_values.yes_or_no, _yes_or_no),
    Key("checks", "seed", "seed", whole(0, 2**128), public=False),
    Key("limits", "workload_seconds", "workload_seconds", _SECONDS),
    Key("limits", "build_seconds", "build_seconds", _SECONDS),
    Key("limits", "memory_mb", "memory_mb", whole(64, 1048576)),
    *_section(
        "late",
        public=False,
        due=rubric_values.deadline,
        zone=rubric_values.time_zone,
        grace_minutes=whole(0, 100_000),
        percent_per_day=_PERCENT,
        most_percent=_PERCENT,
        flat_percent=_PERCENT,
    ),
)

SECTIONS = {
    section: {key.name: key for key in KEYS if key.section == section}
    for section in dict.fromkeys(key.section for key in KEYS)
}
