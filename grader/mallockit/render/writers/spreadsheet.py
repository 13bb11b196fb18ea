"""Rows as CSV."""

import csv
import io
from collections.abc import Iterable

from mallockit.base.text import spreadsheet_cell


def write(rows: Iterable[Iterable[object]]) -> str:
    """None is an empty cell. Text stays text: no spreadsheet takes it for a formula."""
    file = io.StringIO()
    csv.writer(file, lineterminator="\n").writerows(
        [spreadsheet_cell(cell) if isinstance(cell, str) else cell for cell in row]
        for row in rows
    )
    return file.getvalue()
