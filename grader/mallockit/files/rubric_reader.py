"""Reads a rubric file, and names whatever is wrong in it."""

import configparser
import difflib
import os
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from mallockit.base.errors import UsageError
from mallockit.base.text import decode
from mallockit.model.checks import ADVICE_CHECKS, SCORED_CHECKS
from mallockit.model.rubric import FORMAT, Rubric, Scale

_LARGEST_FILE = 64 * 1024


@dataclass(frozen=True)
class _Range:
    least: str
    most: str
    decimals: int = 0


_POINTS = _Range("0", "10000", decimals=4)
_RATIO = _Range("0", "1000", decimals=4)
_SECONDS = _Range("0.01", "86400", decimals=2)
_SCALE = {"points": _POINTS, "full": _RATIO, "zero": _RATIO}
_KEYS = {
    "rubric": {"format": _Range("1", str(FORMAT))},
    "points": dict.fromkeys(
        (*SCORED_CHECKS, *ADVICE_CHECKS, "finish", "report"), _POINTS
    ),
    "fragmentation": _SCALE,
    "time": _SCALE,
    "checks": {
        "split_threshold": _Range("32", "4096"),
        "seed": _Range("0", str(2**128)),
    },
    "limits": {
        "workload_seconds": _SECONDS,
        "build_seconds": _SECONDS,
        "memory_mb": _Range("64", "1048576"),
    },
}


def load_rubric(path: Path | None) -> Rubric:
    """The rubric in the file; else in $MALLOCKIT_RUBRIC; else the default one."""
    named = path or os.environ.get("MALLOCKIT_RUBRIC")
    return read_rubric(Path(named)) if named else Rubric()


def read_rubric(path: Path) -> Rubric:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise UsageError(f"cannot read the rubric {path}: {error.strerror}") from None
    try:
        if len(data) > _LARGEST_FILE:
            raise UsageError(f"a rubric is at most {_LARGEST_FILE // 1024} KB")
        return _rubric(_numbers(_parse(decode(data))))
    except UsageError as error:
        raise UsageError(f"rubric {path}: {error}") from None


def _parse(text: str) -> configparser.ConfigParser:
    parser = configparser.ConfigParser(
        interpolation=None, inline_comment_prefixes=("#", ";"), default_section=""
    )
    # To configparser an indented line continues the value above it.
    lines = [line.strip() for line in text.split("\n")]
    try:
        parser.read_file(lines)
    except configparser.MissingSectionHeaderError as error:
        raise UsageError(
            f"line {error.lineno} is not under a heading such as [points]"
        ) from None
    except configparser.DuplicateSectionError as error:
        raise UsageError(f"line {error.lineno} repeats [{error.section}]") from None
    except configparser.DuplicateOptionError as error:
        raise UsageError(f"line {error.lineno} repeats '{error.option}'") from None
    except configparser.ParsingError as error:
        line = error.errors[0][0]
        raise UsageError(f"line {line} should read 'key = number'") from None
    return parser


def _numbers(parser: configparser.ConfigParser) -> dict[str, dict[str, Decimal]]:
    numbers: dict[str, dict[str, Decimal]] = {section: {} for section in _KEYS}
    for heading in parser.sections():
        section = heading.strip().lower()
        if section not in _KEYS:
            nearest = difflib.get_close_matches(section, _KEYS, 1, cutoff=0)[0]
            raise UsageError(f"unknown section [{heading}]; did you mean [{nearest}]?")
        for key, text in parser.items(heading):
            if key not in _KEYS[section]:
                raise UsageError(
                    f"unknown key '{key}' in [{section}]; "
                    f"did you mean {_nearest_key(section, key)}?"
                )
            if key in numbers[section]:
                raise UsageError(f"'{key}' is given twice in [{section}]")
            numbers[section][key] = _number(section, key, text)
    return numbers


def _nearest_key(section: str, key: str) -> str:
    everywhere = [name for keys in _KEYS.values() for name in keys]
    nearest = difflib.get_close_matches(key, everywhere, 1, cutoff=0)[0]
    if nearest in _KEYS[section]:
        return f"'{nearest}'"
    home = next(name for name, keys in _KEYS.items() if nearest in keys)
    return f"'{nearest}' in [{home}]"


def _number(section: str, key: str, text: str) -> Decimal:
    allowed = _KEYS[section][key]
    digits = text.strip("\"'")
    if re.fullmatch(r"\+?([0-9]{1,40}\.?|[0-9]{0,40}\.[0-9]{1,40})", digits):
        decimals = len(digits.partition(".")[2].rstrip("0"))
        number = Decimal(digits)
        in_range = Decimal(allowed.least) <= number <= Decimal(allowed.most)
        if in_range and decimals <= allowed.decimals:
            return number
    if key == "format":
        raise UsageError(f"this mallockit reads format {FORMAT}, not '{text}'")
    wanted = f"number from {allowed.least} to {allowed.most}"
    if allowed.decimals:
        wanted += f", with at most {allowed.decimals} digits after a decimal point"
    else:
        wanted = f"whole {wanted}"
    raise UsageError(f"'{key}' in [{section}] is '{text}'; write a {wanted}")


def _scale(section: str, given: dict[str, Decimal]) -> Scale:
    scale = replace(Scale(), **given)
    if scale.full > scale.zero:
        raise UsageError(
            f"in [{section}], 'full' ({scale.full}) is above 'zero' ({scale.zero}); "
            "both are ratios to the textbook list, and a lower ratio is better"
        )
    return scale


def _rubric(numbers: dict[str, dict[str, Decimal]]) -> Rubric:
    usual = Rubric()
    points, checks, limits = numbers["points"], numbers["checks"], numbers["limits"]
    return Rubric(
        points={check: points.get(check, p) for check, p in usual.points.items()},
        report_points=points.get("report", usual.report_points),
        finish_points=points.get("finish", usual.finish_points),
        fragmentation=_scale("fragmentation", numbers["fragmentation"]),
        time=_scale("time", numbers["time"]),
        split_threshold=int(checks.get("split_threshold", usual.split_threshold)),
        seed=int(checks.get("seed", usual.seed)),
        workload_seconds=float(limits.get("workload_seconds", usual.workload_seconds)),
        build_seconds=float(limits.get("build_seconds", usual.build_seconds)),
        memory_mb=int(limits.get("memory_mb", usual.memory_mb)),
        given=frozenset(f"{s}.{key}" for s, keys in numbers.items() for key in keys),
    )
