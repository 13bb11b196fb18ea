"""CSV files as spreadsheets save them, and written back in the same way."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from mallockit.base.errors import UsageError
from mallockit.base.text import decode, encoding_of

LARGEST_SHEET_MB = 32
_DELIMITERS = ",;\t"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Sheet:
    rows: list[list[str]]
    delimiter: str = ","
    encoding: str = "utf-8"
    line_end: str = "\n"
    quote_all: bool = False
    preamble: str = ""  # Excel's "sep=;" line
    saved: bytes = b""  # the file that it was read from

    def _text(self, rows: list[list[str]]) -> str:
        text = io.StringIO()
        csv.writer(
            text,
            delimiter=self.delimiter,
            lineterminator=self.line_end,
            quoting=csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL,
        ).writerows(rows)
        return text.getvalue()

    def to_bytes(self) -> bytes:
        preamble = self.preamble and self.preamble + self.line_end
        try:
            return (preamble + self._text(self.rows)).encode(self.encoding)
        except UnicodeEncodeError:
            return replace(self, encoding="utf-8-sig").to_bytes()

    def appended(self, rows: list[list[str]]) -> bytes:
        """The file with more rows. Its own bytes are kept, whatever they mean."""
        whole = replace(self, rows=self.rows + rows).for_excel()
        if not self.saved or self.encoding.startswith(("utf-16", "utf-32")):
            return whole.to_bytes()
        saved = self.saved.rstrip(b"\x1a")
        text = ("" if saved.endswith((b"\n", b"\r")) else self.line_end) + self._text(
            rows
        )
        mark = codecs.BOM_UTF8 if whole.encoding != self.encoding else b""
        return mark + saved + text.encode(self.encoding.removesuffix("-sig"), "replace")

    def for_excel(self) -> "Sheet":
        """Excel garbles accents in UTF-8 unless a byte-order mark comes first."""
        plain = all(cell.isascii() for row in self.rows for cell in row)
        if plain or self.encoding != "utf-8":
            return self
        return replace(self, encoding="utf-8-sig")


def read_sheet(path: Path) -> Sheet:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_SHEET_MB * 2**20 + 1)
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > LARGEST_SHEET_MB * 2**20:
        raise UsageError(f"{path} is past the limit of {LARGEST_SHEET_MB} MB")
    return parse_sheet(data, str(path))


def parse_sheet(data: bytes, name: str) -> Sheet:
    if data.startswith(_WORKBOOK_MARKS):
        raise UsageError(f"{name} is a workbook; save it as CSV")
    text = decode(data).lstrip("\ufeff").replace("\0", "")
    preamble = ""
    if declared := re.match(r"(sep=(.))\n", text, re.IGNORECASE):
        preamble, delimiter = declared.groups()
        text = text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error as error:
        raise UsageError(
            f"{name}, row {len(rows) + 1}: {error}; look for a stray quotation mark"
        ) from None
    encoding = encoding_of(data)
    return Sheet(
        rows=rows,
        delimiter=delimiter,
        encoding=encoding,
        line_end="\r\n" if "\r\n" in data.decode(encoding, "replace") else "\n",
        quote_all=bool(re.match(r'"[^"\n]*"(.?"[^"\n]*")+\n', text)),
        preamble=preamble,
        saved=data,
    )


def _delimiter(text: str) -> str:
    """The one that the headings use. A title above them has too few to count."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text.split("\n", 20)[:20]]
    for least in (2, 1):
        for line in lines:
            commonest = max(_DELIMITERS, key=line.count)
            if line.count(commonest) >= least:
                return commonest
    return ","


def cell(row: Sequence[str], column: int | None) -> str:
    """Spreadsheets leave out the empty cells at the end of a row."""
    return "" if column is None or column >= len(row) else row[column].strip()


def heading(text: str) -> str:
    """A column's heading, whatever its case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def number_text(number: Decimal | None) -> str:
    return "" if number is None else f"{number.normalize() + 0:f}"
