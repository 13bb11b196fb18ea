"""The comparison in each output format."""

import csv
import io
import json
from dataclasses import asdict

from mallockit.apps.designs.comparison import Comparison
from mallockit.apps.designs.sections import Section, sections, stretch_cells
from mallockit.render import grid

_CSV_FIELDS = (
    "policy",
    "status",
    "iterations",
    "seconds",
    "fragmentation",
    "published",
    "measured_fragmentation",
    "segment_bytes",
    "free_bytes",
)


def render(comparison: Comparison, output_format: str) -> str:
    if output_format == "json":
        return json.dumps(asdict(comparison), indent=2)
    if output_format == "csv":
        return _csv(comparison)
    if output_format == "html":
        return _html(comparison)
    show = _markdown if output_format == "markdown" else _text
    return "\n\n".join(map(show, sections(comparison, bars=True)))


def _text(section: Section) -> str:
    table = grid.as_text(section.header, section.rows, names=section.names)
    notes = "\n".join(map(grid.bullet, section.notes))
    return f"{section.title}\n\n{table}\n\n{notes}".rstrip()


def _markdown(section: Section) -> str:
    table = grid.as_markdown(section.header, section.rows, names=section.names)
    notes = "\n".join(f"- {grid.markdown_text(note)}" for note in section.notes)
    return f"## {section.title}\n\n{table}\n\n{notes}".rstrip()


def _csv(comparison: Comparison) -> str:
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["design", "verdict", "workload", *_CSV_FIELDS])
    for entry in comparison.designs:
        for run in entry.workloads:
            figures = [getattr(run, name) for name in _CSV_FIELDS]
            writer.writerow([entry.name, entry.verdict, run.id, *figures])
    return file.getvalue().rstrip()


def _html(comparison: Comparison) -> str:
    from mallockit.apps.designs.charts import charts
    from mallockit.render.pages import page

    return page(
        "designs.html",
        sections=sections(comparison, bars=False),
        charts=charts(comparison),
        heap_map=[stretch_cells(stretch) for stretch in comparison.heap_map],
    )
