"""How `check` and `grade` hand a result over."""

import os
import shlex
import sys
from pathlib import Path

import click

from mallockit.checks.reproduction import save_failures
from mallockit.render import terminal
from mallockit.render.explanation import paragraph
from mallockit.render.formats import render
from mallockit.result import Result
from mallockit.score import exit_status


def deliver(
    result: Result, output_format: str, out: Path | None, *, everything: bool
) -> int:
    """Prints the result, saves its failures, and returns the exit status."""
    text = render(result, output_format, everything=everything)
    if output_format != "text":
        sys.stdout.buffer.write(text.encode())  # UTF-8, whatever the locale
        sys.stdout.flush()
    else:
        click.echo(
            text if os.environ.get("NO_COLOR") else terminal.coloured(text), nl=False
        )
    if out:
        save_failures(result.checks, out)
    if output_format == "text" and any(
        c.trace for c in result.checks if c.status == "fail"
    ):
        where = (
            f"They are in {shlex.quote(str(out))}." if out else "--out DIR saves them."
        )
        hint = f"Each failure has a C program for gdb and a trace for replay. {where}"
        click.echo(paragraph(hint), err=True)
    return exit_status(result)
