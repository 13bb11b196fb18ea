"""Rows of cells, laid out for a terminal or as Markdown."""

import re
import textwrap
from collections.abc import Sequence

from mallockit.base.text import printable

WIDTH = 80

Rows = Sequence[Sequence[str]]


def as_text(header: Sequence[str], rows: Rows, *, names: int = 1) -> str:
    """The first `names` columns stand to the left, the figures to the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    gap = "  " if sum(widths) + 2 * (len(widths) - 1) <= WIDTH else " "
    lines = [
        gap.join(
            cell.ljust(width) if index < names else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths))
        ).rstrip()
        for row in (header, ["-" * width for width in widths], *rows)
    ]
    return printable("\n".join(lines))


def as_markdown(header: Sequence[str], rows: Rows, *, names: int = 1) -> str:
    rule = ["---" if index < names else "---:" for index in range(len(header))]
    cells = [[markdown_text(cell) for cell in row] for row in (header, *rows)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (cells[0], rule, *cells[1:]))


def markdown_text(text: str) -> str:
    """The text on one line, with nothing that Markdown would act on."""
    line = " ".join(printable(text).split())
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", line)


def bullet(text: str) -> str:
    """A note under a terminal table."""
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent="- ",
        subsequent_indent="  ",
        break_on_hyphens=False,
    )
