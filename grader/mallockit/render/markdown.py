"""A result as Markdown."""

import re

from mallockit.base.text import printable
from mallockit.model.result import Result
from mallockit.render import explanation, grid, heap, summary, table
from mallockit.render.grid import markdown_text


def as_markdown(result: Result) -> str:
    names = [summary.policy_name(p).capitalize() for p in summary.policies(result)]
    rows = [
        [id_, *map(summary.verdict_cell, checks)]
        for id_, checks in summary.verdict_rows(result)
    ]
    remarks = [*summary.designs(result), *summary.skips(result), *summary.notes(result)]
    parts = [
        f"# {markdown_text(result.name)}",
        f"**{summary.score_line(result)}**",
        markdown_text(summary.build_line(result)),
        "## Checks",
        grid.as_markdown(["Check", *names], rows, names=1 + len(names)),
        "\n".join(f"- {markdown_text(remark)}" for remark in remarks),
    ]
    if result.workloads:
        parts += ["## Time and fragmentation", table.as_markdown(result)]
    for problem in summary.problems(result, "fail", "error"):
        parts += _explained(problem)
    if advice := summary.problems(result, "advice"):
        points = (markdown_text(f"{p.title}: {p.check.message}") for p in advice)
        parts += ["## Advice", "\n".join(f"- {point}" for point in points)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _explained(problem: summary.Problem) -> list[str]:
    check = problem.check
    parts = [f"## Failed: {markdown_text(problem.title)}", markdown_text(check.message)]
    if check.crash:
        parts.append(markdown_text(explanation.crash_place(check.crash)))
    sections = explanation.sections(check)
    if check.heap:
        sections.append((explanation.heap_title(check), heap.as_text(check.heap)))
    return parts + [f"{title}:\n\n{fenced(text)}" for title, text in sections]


def fenced(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{fence}\n{printable(text)}\n{fence}"
