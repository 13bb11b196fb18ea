"""How `check` and `grade` hand a result over."""

import os
import sys
from pathlib import Path

import click

from mallockit.explain.reproduction import file_stem, save_failures
from mallockit.grading.score import exit_status
from mallockit.model.result import Result
from mallockit.render import summary, terminal
from mallockit.render.explanation import paragraph
from mallockit.render.formats import render


def deliver(
    result: Result, output_format: str, out: Path | None, *, everything: bool
) -> int:
    """Prints the result, saves its failures, and returns the exit status."""
    text = render(result, output_format, everything=everything)
    if out:
        save_failures(result.checks, out)
    if output_format == "text":
        plain = os.environ.get("NO_COLOR")
        click.echo(text if plain else terminal.coloured(text), nl=False)
        _point_to_files(result, out)
    else:
        sys.stdout.buffer.write(text.encode())  # UTF-8, whatever the locale
        sys.stdout.flush()
    return exit_status(result)


def _point_to_files(result: Result, out: Path | None) -> None:
    traced = [p.check for p in summary.problems(result, "fail") if p.check.trace]
    if not traced:
        return
    hint = "--out DIR saves a C program for gdb, and a trace for replay."
    if out:
        stem = out / file_stem(traced[0].policy, traced[0].id)
        hint = f"For gdb: {stem}.c. For replay: {stem}.trace."
    click.echo(paragraph(hint), err=True)
