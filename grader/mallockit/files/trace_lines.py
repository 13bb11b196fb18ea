"""The lines of a trace file: what typed traces and .rep files have in common."""

import io
import re
from typing import Iterator, NamedTuple

from mallockit.model.trace import FORMS, NULL_ID, Call, Op

_OPS = {str(op): (op, form.split()[1:]) for op, form in FORMS.items()}
_LARGEST = {"ID": 2**30, "SIZE": 2**64 - 1}
_NUMBER = re.compile(r"[+-]?[0-9]{1,30}")
_COMMENT = re.compile(r"#|//")


class BadLine(Exception):
    def __init__(self, number: int, problem: str) -> None:
        super().__init__(problem)
        self.number = number


class Row(NamedTuple):
    number: int
    words: list[str]


class Line(NamedTuple):
    number: int
    op: Op
    id: int = 0
    size: int = 0

    def __str__(self) -> str:
        return str(Call(self.op, self.id, self.size))


def split_words(text: str) -> Iterator[Row]:
    """The words of each line that has any, without comments."""
    for number, line in enumerate(io.StringIO(text), 1):
        line = _COMMENT.split(line, maxsplit=1)[0]
        words = line.replace("\ufeff", " ").lower().split()
        if words:
            yield Row(number, words)


def parse_line(row: Row) -> Line:
    word, *arguments = row.words
    if word not in _OPS:
        raise _bad(row, "is not a call; write one of: " + ", ".join(FORMS.values()))
    op, names = _OPS[word]
    if len(arguments) != len(names) or not all(map(_NUMBER.fullmatch, arguments)):
        raise _bad(row, f"should be `{FORMS[op]}`, in whole numbers")
    values = dict(zip(names, map(int, arguments)))
    for name, value in values.items():
        if not (0 <= value <= _LARGEST[name] or (op, value) == ("f", NULL_ID)):
            raise _bad(row, f"is out of range: {name} is 0 to {_LARGEST[name]}")
    return Line(row.number, op, values.get("ID", 0), values.get("SIZE", 0))


def _bad(row: Row, problem: str) -> BadLine:
    text = " ".join(row.words)
    shown = text if len(text) <= 40 else text[:37] + "..."
    return BadLine(row.number, f"`{shown}` {problem}")
