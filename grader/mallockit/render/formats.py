"""One result, in whichever format is asked for."""

import csv
import io

from mallockit.base.text import spreadsheet_cell
from mallockit.explain.reproduction import file_stem
from mallockit.files.result_file import to_json
from mallockit.model.result import Result
from mallockit.render import explanation, heap, markdown, summary, table, terminal


def render(result: Result, output_format: str, *, everything: bool = False) -> str:
    """`everything` has text explain each failure, and not only the next to fix."""
    if output_format == "text":
        return terminal.as_text(result, everything)
    return {
        "json": to_json,
        "markdown": markdown.as_markdown,
        "csv": _as_csv,
        "html": _as_html,
    }[output_format](result)


def _as_html(result: Result) -> str:
    from mallockit.render.pages import page  # Jinja is slow to import

    return page(
        "feedback.html",
        result=result,
        summary=summary,
        table=table,
        explanation=explanation,
        weight=heap.weight,
        file_stem=file_stem,
    )


def _as_csv(result: Result) -> str:
    """The table of time and fragmentation; the checks, if no workload ran."""
    if result.workloads:
        header = [*table.header(result), "Note"]
        shared = table.warnings(result)
        rows = [
            [*row, " ".join([run.message, *shared]).strip()]
            for row, run in zip(table.rows(result), result.workloads)
        ]
    else:
        header = ["Check", "Policy", "Status", "Points", "Max points", "Message"]
        rows = [
            [c.id, c.policy, c.status, str(c.points), str(c.max_points), c.message]
            for c in result.checks
        ]
    text = io.StringIO()
    cells = ([spreadsheet_cell(cell) for cell in row] for row in (header, *rows))
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()
