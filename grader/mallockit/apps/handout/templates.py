"""Fills the handout's templates. docs/courses.md lists what a template can use."""

import textwrap
from collections.abc import Iterable
from decimal import Decimal

import jinja2

from mallockit.apps.handout.worked_trace import worked_trace
from mallockit.base import kit
from mallockit.base.text import listed
from mallockit.build.supplies import supplied_files
from mallockit.find.limits import HAND_IN_LIMITS
from mallockit.model.assignment import Assignment
from mallockit.model.policies import ANY, POLICY_DEMANDS, POLICY_NAMES
from mallockit.model.rubric import Rubric
from mallockit.model.workloads import Workload
from mallockit.run.trace_runner import BUDGET_SECONDS, HANG_MS

_CLASSIC_PROGRAMS = {
    "equal": "equal_size_allocs",
    "small": "small_range_rand_allocs",
    "large": "large_range_rand_allocs",
}
_SMALL_NUMBERS = "no one two three four five six seven eight nine ten".split()


def steps(assignment: Assignment) -> dict[str, int]:
    """Each topic, and the number of its step. The first policy takes four."""
    functions = assignment.functions
    topics = ["grow", "reuse", "split", "merge"]
    topics += [POLICY_NAMES[policy] for policy in assignment.policies[1:]]
    topics += [role for role in ("realloc", "calloc") if getattr(functions, role)]
    topics += ["statistics"] * bool(functions.statistics)
    return {topic: number for number, topic in enumerate(topics, start=1)}


def programs(rubric: Rubric) -> dict[str, str]:
    """The name of each workload's stand-alone program."""
    return {
        id_: _CLASSIC_PROGRAMS.get(id_, f"{id_}_allocs") for id_ in rubric.workloads
    }


def scored_checks(rubric: Rubric) -> list[str]:
    is_advice = rubric.assignment.is_advice
    return [
        id_ for id_, points in rubric.points.items() if points or not is_advice(id_)
    ]


def environment(rubric: Rubric, source: str) -> jinja2.Environment:
    """It finds the kit's templates, and gives them the rubric's facts."""
    made = jinja2.Environment(
        loader=jinja2.FileSystemLoader(kit.ROOT / "starter" / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    made.filters.update(
        number=_number,
        count="{:,}".format,
        sizes=_sizes,
        spelt=_spelt,
        listed=listed,
        as_comment=_as_comment,
    )
    hidden = sum((rubric.points[t.check] for t in rubric.tests if t.hidden), Decimal(0))
    rubric = rubric.without_hidden_tests()
    scored = scored_checks(rubric)
    made.globals.update(
        _interface(rubric.assignment),
        workloads=rubric.workloads,
        programs=programs(rubric),
        rubric=rubric,
        source=source,
        scored_ids=scored,
        scored=[_row(check, rubric) for check in scored],
        advice=[_row(check, rubric) for check in rubric.points if check not in scored],
        totals=_totals(rubric, hidden),
        hidden_points=hidden,
        hang_seconds=HANG_MS / 1000,
        check_seconds=BUDGET_SECONDS,
        hand_in_mb=HAND_IN_LIMITS.megabytes,
    )
    return made


def _interface(assignment: Assignment) -> dict[str, object]:
    policies = [
        {
            "id": policy,
            "name": POLICY_NAMES[policy],
            "demand": POLICY_DEMANDS[policy],
            **vars(assignment.names(policy)),
        }
        for policy in assignment.policies
    ]

    def shared(role: str) -> list[str]:
        return _distinct(policy[role] for policy in policies)

    return {
        "assignment": assignment,
        "stem": assignment.source,
        "sbrk": assignment.functions.sbrk,
        "supplied": [
            n for n in sorted(supplied_files(assignment)) if n != assignment.header
        ],
        "policies": policies,
        "first": policies[0],
        "any_policy": ANY in assignment.policies,
        "inits": shared("init"),
        "segment_sizes": shared("segment_size"),
        "free_sizes": shared("free_size"),
        "function_count": len(assignment.lacking(frozenset())),
        "steps": steps(assignment),
        "worked": worked_trace(assignment),
    }


def _distinct(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, names)))


def _number(value: Decimal | float) -> str:
    return f"{Decimal(str(value)).normalize():f}"


def _spelt(count: int) -> str:
    return _SMALL_NUMBERS[count] if count < len(_SMALL_NUMBERS) else str(count)


def _as_comment(text: str) -> str:
    words = " ".join(text.split())
    return textwrap.fill(words, 80, initial_indent="// ", subsequent_indent="// ")


def _sizes(workload: Workload) -> str:
    low, high, step = workload.min_bytes, workload.max_bytes, workload.chunk_bytes
    if low == high:
        return f"{low:,}"
    return f"{low:,} to {high:,}" + f", in steps of {step}" * (step > 1)


def _row(check: str, rubric: Rubric) -> dict[str, str]:
    points = rubric.points[check]
    return {
        "id": check,
        "points": "gate" if check == "build" and not points else _number(points),
        "rule": rubric.rule(check),
    }


def _totals(rubric: Rubric, hidden: Decimal) -> list[tuple[str, Decimal]]:
    checks = sum(rubric.points.values(), Decimal(0))
    policies = rubric.assignment.policies
    runs = len(rubric.workloads) * len(policies)
    parts = [
        *(
            ("The checks" + f", {POLICY_NAMES[p]}" * (p != ANY), checks)
            for p in policies
        ),
        ("Hidden tests, which only your instructor runs", hidden * len(policies)),
        ("Finishing the workloads", runs * rubric.finish_points),
        ("Fragmentation", runs * rubric.fragmentation.points),
        ("Utilisation", runs * rubric.utilisation.points),
        ("Time", runs * rubric.time.points),
        ("The report, marked by a person", rubric.report_points),
    ]
    return [(part, points) for part, points in parts if points]
