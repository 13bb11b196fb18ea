"""Makes one-line slips in our own plain allocators."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mallockit.base import kit

ALLOCATORS = sorted((kit.ROOT / "grader/tests/allocators/plain").glob("*.c"))

# What a line holds, and what a student might have written there instead.
_SLIPS = (
    (r"^( +)(?!return|break|continue)[\w*>-]+( [-+]?= |\().*;$", r"\1"),
    (r" >= ", " > "),
    (r" > ", " >= "),
    (r" < ", " <= "),
    (r" < ", " > "),
    (r" && ", " || "),
    (r" \+= ", " = "),
    (r" -= ", " += "),
    (r" [-+] sizeof\(\w+\)", ""),
    (r"sizeof\(\w+\) \+ ", ""),
    (r" - sizeof", " + sizeof"),
    (r"= \w+->(next|prev);", "= NULL;"),
    (r"= (\w+)->next;", r"= \1;"),
    (r"->next\b", "->prev"),
    (r"->prev\b", "->next"),
    (r"\(char\*\)(?=\w+ \+)", ""),
    (r"= 1;", "= 0;"),
    (r"^( +)if \(.*\) \{$", r"\1if (0) {"),
)


@dataclass(frozen=True)
class Mutant:
    allocator: Path
    number: int  # of the line, from 1
    line: str

    def write(self, folder: Path) -> Path:
        lines = self.allocator.read_text().split("\n")
        lines[self.number - 1] = self.line
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "my_malloc.c").write_text("\n".join(lines))
        return folder

    @property
    def policy(self) -> str:
        """One that runs the line."""
        above = self.allocator.read_text().split("\n")[: self.number]
        function = next(line for line in reversed(above) if line[:1].isalpha())
        return "bf" if "bf_" in function else "ff"

    def __str__(self) -> str:
        was = self.allocator.read_text().split("\n")[self.number - 1].strip()
        now = self.line.strip() or "(gone)"
        return f"{self.allocator.stem}:{self.number}: {was}  =>  {now}"


def mutants(allocator: Path) -> Iterator[Mutant]:
    source = allocator.read_text()
    for number, line in enumerate(source.split("\n"), 1):
        changed = (
            line[: found.start()] + found.expand(instead) + line[found.end() :]
            for pattern, instead in _SLIPS
            if "prev" not in instead or "* prev;" in source
            for found in re.finditer(pattern, line.partition("//")[0].rstrip())
        )
        for each in dict.fromkeys(changed):
            yield Mutant(allocator, number, each)
