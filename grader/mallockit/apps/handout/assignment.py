"""The handout's texts, with the rules and points of the rubric in force."""

from decimal import Decimal
from pathlib import Path

import jinja2

from mallockit.apps.handout.diagrams import diagrams
from mallockit.apps.report import publish
from mallockit.base import kit
from mallockit.base.atomic import write_atomically
from mallockit.find.limits import HAND_IN_LIMITS
from mallockit.model.policies import POLICY_NAMES
from mallockit.model.rubric import Rubric
from mallockit.model.workloads import WORKLOAD_TABLE, WORKLOADS, Workload
from mallockit.run.trace_runner import BUDGET_SECONDS, HANG_MS

_CHUNK_BYTES = 32  # the unit of a workload's sizes


def write_texts(folder: Path, rubric: Rubric, source: str) -> list[str]:
    """Writes the README and the assignment. Gives what the user should be told."""
    notes: list[str] = []
    text = _filled("ASSIGNMENT.md.jinja", rubric, source)
    write_atomically(folder / "ASSIGNMENT.md", text)
    for name, svg in diagrams().items():
        write_atomically(folder / "figures" / f"{name}.svg", svg)
    title = text.partition("\n")[0].strip("# ")
    page = publish.as_html(text, folder, title, notes, layout="assignment.html")
    pdf = publish.as_pdf(page, notes)
    printable = "ASSIGNMENT.pdf" if pdf else "ASSIGNMENT.html"
    write_atomically(folder / printable, pdf or page)
    if not pdf:
        notes.append("WeasyPrint is missing, so ASSIGNMENT.html stands in for the PDF.")
    readme = _filled("README.md.jinja", rubric, source, printable=printable)
    write_atomically(folder / "README.md", readme)
    return notes


def _filled(template: str, rubric: Rubric, source: str, **more: str) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(kit.ROOT / "starter"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(number=_number, count="{:,}".format, sizes=_sizes)
    segment_size, free_space = rubric.assignment.functions.statistics
    advice = [
        check
        for check in rubric.points
        if rubric.assignment.is_advice(check) and not rubric.points[check]
    ]
    scored = [check for check in rubric.points if check not in advice]
    return environment.get_template(template).render(
        more,
        policies=[_policy(policy, rubric) for policy in rubric.assignment.policies],
        segment_size=segment_size,
        free_space=free_space,
        workloads=WORKLOAD_TABLE,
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


def _sizes(workload: Workload) -> str:
    low, high = workload.min_chunks * _CHUNK_BYTES, workload.max_chunks * _CHUNK_BYTES
    return (
        f"{low:,} to {high:,}, in steps of {_CHUNK_BYTES}" if low < high else f"{low:,}"
    )


def _policy(policy: str, rubric: Rubric) -> dict[str, str]:
    malloc, free = rubric.assignment.names(policy).calls
    return {"id": policy, "name": POLICY_NAMES[policy], "malloc": malloc, "free": free}


def _row(check: str, rubric: Rubric) -> dict[str, str]:
    points = rubric.points[check]
    return {
        "id": check,
        "points": "gate" if check == "build" and not points else _number(points),
        "rule": rubric.rule(check),
    }


def _totals(rubric: Rubric) -> list[tuple[str, Decimal]]:
    checks = sum(rubric.points.values(), Decimal(0))
    runs = len(WORKLOADS) * len(rubric.assignment.policies)
    parts = [
        *(
            (f"The checks, {POLICY_NAMES[policy]}", checks)
            for policy in rubric.assignment.policies
        ),
        ("Finishing the workloads", runs * rubric.finish_points),
        ("Fragmentation", runs * rubric.fragmentation.points),
        ("Time", runs * rubric.time.points),
        ("The report, marked by a person", rubric.report_points),
    ]
    return [(part, points) for part, points in parts if points]
