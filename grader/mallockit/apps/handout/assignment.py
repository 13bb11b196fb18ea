"""The assignment text, with the rules and points of the rubric in force."""

from decimal import Decimal

import jinja2

from mallockit.base import kit
from mallockit.find.limits import HAND_IN_LIMITS
from mallockit.model.checks import ADVICE_CHECKS, SCORED_CHECKS, rule
from mallockit.model.policies import POLICIES
from mallockit.model.rubric import Rubric
from mallockit.model.workloads import WORKLOADS
from mallockit.run.trace_runner import BUDGET_SECONDS, HANG_MS


def assignment_text(rubric: Rubric, source: str) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(kit.ROOT / "starter"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["number"] = _number
    advice = [check for check in ADVICE_CHECKS if not rubric.points[check]]
    scored = [check for check in SCORED_CHECKS + ADVICE_CHECKS if check not in advice]
    return environment.get_template("ASSIGNMENT.md.jinja").render(
        rubric=rubric,
        source=source,
        scored=[_row(check, rubric) for check in scored],
        advice=[_row(check, rubric) for check in advice],
        totals=_totals(rubric),
        hang_seconds=HANG_MS / 1000,
        check_seconds=BUDGET_SECONDS,
        hand_in_mb=HAND_IN_LIMITS.megabytes,
    )


def _number(value: Decimal | float) -> str:
    return f"{Decimal(str(value)).normalize():f}"


def _row(check: str, rubric: Rubric) -> dict[str, str]:
    points = rubric.points[check]
    return {
        "id": check,
        "points": "gate" if check == "build" and not points else _number(points),
        "rule": rule(check, rubric.split_threshold),
    }


def _totals(rubric: Rubric) -> list[tuple[str, Decimal]]:
    checks = sum(rubric.points.values(), Decimal(0))
    runs = len(WORKLOADS) * len(POLICIES)
    parts = [
        ("The checks, first fit", checks),
        ("The checks, best fit", checks),
        ("Finishing the workloads", runs * rubric.finish_points),
        ("Fragmentation", runs * rubric.fragmentation.points),
        ("Time", runs * rubric.time.points),
        ("The report, marked by a person", rubric.report_points),
    ]
    return [(part, points) for part, points in parts if points]
