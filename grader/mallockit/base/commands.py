"""The table of commands. It is in commands.txt, so that bash can read it too."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_EMPTY = "-"


class Command(NamedTuple):
    name: str
    module: str
    app: str | None
    part_of: list[str]


def _rows() -> Iterator[Command]:
    for line in Path(__file__).with_suffix(".txt").read_text("utf-8").splitlines():
        if line.strip() and not line.startswith("#"):
            name, module, app, part_of, *_needs = line.split()
            copies = [] if part_of == _EMPTY else part_of.split(",")
            yield Command(name, module, None if app == _EMPTY else app, copies)


COMMANDS = {command.name: command for command in _rows()}
