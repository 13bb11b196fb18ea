"""A replay, in whichever format is asked for."""

import csv
import dataclasses
import io
import json
import textwrap

from mallockit.apps.replay import outcome as words
from mallockit.apps.replay.judging import Replay
from mallockit.apps.replay.outcome import Outcome
from mallockit.files.trace_file import TraceFile
from mallockit.render import explanation, grid, heap, markdown

FORMAT = 1

_STEP_COLUMNS = ("line", "call", "offset", "heap_bytes")


def render(outcome: Outcome, output_format: str) -> str:
    if output_format == "html":
        from mallockit.apps.replay.page import as_html  # Jinja is slow to import

        return as_html(outcome)
    return {
        "text": _as_text,
        "markdown": _as_markdown,
        "json": _as_json,
        "csv": _as_csv,
    }[output_format](outcome)


def _heading(outcome: Outcome) -> str:
    return f"{outcome.trace.name} on {outcome.name}"


def _as_text(outcome: Outcome) -> str:
    def listed(title: str, facts: list[str]) -> str:
        return "\n".join([explanation.paragraph(title), *map(grid.bullet, facts)])

    parts = [listed(_heading(outcome), words.about(outcome.trace))]
    for run in outcome.replays:
        parts.append(listed(words.title(run), words.facts(run, outcome.trace)))
        if run.failure:
            parts.append(explanation.as_text(run.failure))
        else:
            picture = textwrap.indent(heap.as_text(run.heap), "    ")
            parts.append(f"  The heap at the end:\n{picture}")
    return "\n\n".join(parts) + "\n"


def _as_markdown(outcome: Outcome) -> str:
    def listed(facts: list[str]) -> str:
        return "\n".join(f"- {grid.markdown_text(fact)}" for fact in facts)

    parts = [f"# {grid.markdown_text(_heading(outcome))}"]
    parts.append(listed(words.about(outcome.trace)))
    for run in outcome.replays:
        parts += [f"## {words.title(run)}", listed(words.facts(run, outcome.trace))]
        picture = heap.as_text(run.heap)
        parts.append(
            markdown.fenced(
                explanation.as_text(run.failure) if run.failure else picture
            )
        )
    return "\n\n".join(parts) + "\n"


def _steps(run: Replay, trace: TraceFile) -> list[tuple[object, ...]]:
    return [
        (line.number, str(call), step.address, step.heap_bytes)
        for line, call, step in zip(trace.origins, trace.calls, run.steps)
    ]


def _as_json(outcome: Outcome) -> str:
    trace = outcome.trace
    policies = [
        {
            "policy": run.policy,
            "status": run.failure.status if run.failure else "pass",
            "design": run.design,
            "peak_heap_bytes": words.peak_heap(run),
            "peak_utilisation": words.utilisation(run, trace),
            "failure": run.failure and dataclasses.asdict(run.failure),
            "failed_line": (
                None if run.failed_at is None else trace.origins[run.failed_at].number
            ),
            "heap": [dataclasses.asdict(region) for region in run.heap],
            "steps": [dict(zip(_STEP_COLUMNS, step)) for step in _steps(run, trace)],
        }
        for run in outcome.replays
    ]
    document = {
        "format": FORMAT,
        "name": outcome.name,
        "trace": trace.name,
        "dialect": trace.dialect or None,
        "calls": len(trace.calls),
        "peak_requested_bytes": trace.peak_bytes,
        "notes": trace.notes,
        "policies": policies,
    }
    return json.dumps(document, indent=1) + "\n"


def _as_csv(outcome: Outcome) -> str:
    """A row for each call that returned, and for the one that broke a rule."""
    trace = outcome.trace
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(("policy", *_STEP_COLUMNS, "broken_rule"))
    for run in outcome.replays:
        steps = _steps(run, trace)
        if run.failed_at == len(steps):  # it never returned
            line, call = trace.origins[len(steps)], trace.calls[len(steps)]
            steps.append((line.number, str(call), None, None))
        for index, step in enumerate(steps):
            broken = run.failure.id if run.failure and index == run.failed_at else ""
            writer.writerow((run.policy, *step, broken))
    return text.getvalue()
