"""What an output says, before a writer gives it a format.

All text here is plain. Escaping, wrapping and colour are the writer's job, and a
block with nothing in it is left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Tone = Literal["pass", "fail", "error", "advice", "skip"]


@dataclass(frozen=True)
class Span:
    """Words that a writer may colour. They must read the same without it."""

    text: str
    tone: Tone | None = None


Cell = str | tuple[Span, ...]


def spans(cell: Cell) -> tuple[Span, ...]:
    return (Span(cell),) if isinstance(cell, str) else cell


def plain(cell: Cell) -> str:
    return "".join(span.text for span in spans(cell))


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2  # 1 is the document's title


@dataclass(frozen=True)
class Paragraph:
    text: str
    strong: bool = False
    hanging: bool = False  # where it wraps, the later lines are indented


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    names: int = 1  # how many columns hold words; the figures follow, to the right
    words: int = 0  # how many more columns of words come after the figures

    def is_figure(self, column: int) -> bool:
        return self.names <= column < len(self.header) - self.words


@dataclass(frozen=True)
class Preformatted:
    """Text whose lines and spaces must stay as they are."""

    text: str
    title: str = ""


@dataclass(frozen=True)
class Tight:
    """Blocks that a terminal shows with no blank line between them."""

    blocks: "Document"


@dataclass(frozen=True)
class Indented:
    """Blocks that belong to the one before, which a terminal shows by an indent."""

    blocks: "Document"


Block = Heading | Paragraph | Bullets | Table | Preformatted | Tight | Indented
Document = Sequence[Block]
