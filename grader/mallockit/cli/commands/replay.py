"""`mallockit replay`: judges one trace, and draws the heap."""

import sys
from pathlib import Path

import click

from mallockit.apps.replay.formats import render
from mallockit.apps.replay.outcome import run_trace
from mallockit.base.errors import HandInError
from mallockit.build import BuildError
from mallockit.cli import options
from mallockit.files.trace_file import read_trace
from mallockit.find import name_of
from mallockit.grading.pipeline import built, resolved
from mallockit.model.policies import Policy
from mallockit.model.result import CheckResult
from mallockit.model.rubric import Rubric
from mallockit.render import explanation


@click.command("replay", short_help="Judge one trace, and draw the heap.")
@click.argument("trace_path", metavar="TRACE", type=click.Path(path_type=Path))
@options.hand_in
@options.policies
@options.rubric
@options.output_format
def command(
    trace_path: Path,
    path: Path,
    policies: tuple[Policy, ...],
    rubric: Rubric,
    output_format: str,
) -> int:
    """Run TRACE on the hand-in at PATH, judge it, and draw the heap.

    TRACE has a call on each line: `a 0 100` allocates 100 bytes as block 0, and
    `f 0` frees it. A .rep file of the CMU malloc lab will do too. With
    --format html, the output is a page that steps through the calls.
    """
    trace = read_trace(trace_path)
    try:
        with built(path, rubric) as library:
            name = name_of(resolved(path))
            outcome = run_trace(name, library, trace, policies, rubric)
    except HandInError as error:
        log = error.log if isinstance(error, BuildError) else ""
        check = CheckResult("build", policies[0], "fail", str(error), log=log)
        click.echo(f"Nothing was replayed.\n\n{explanation.as_text(check)}", err=True)
        return 1
    sys.stdout.buffer.write(render(outcome, output_format).encode(errors="replace"))
    sys.stdout.flush()
    return int(outcome.has_fault)
