"""The instrumented library's code, as places in the student's own files."""

import re
from bisect import bisect_left, bisect_right
from functools import cache
from typing import NamedTuple

from mallockit.base.text import decode, printable
from mallockit.build.instrumented import Instrumented
from mallockit.explain.debug_info.types import Types
from mallockit.explain.locate import LONGEST_LINE, own_files
from mallockit.run.watch_runner import Event

_ROW = re.compile(r"^(\S.*?) +(\d+|-) +0x([0-9a-f]+)", re.M)
_BLOCK = re.compile(r"^ *([0-9a-f]+):", re.M)


class Place(NamedTuple):
    file: str
    line: int
    function: str


class Program:
    def __init__(self, build: Instrumented) -> None:
        self.library = build.library
        self.types = Types(build.types)
        self._files = own_files(build.library)
        rows = [
            (int(address, 16), line != "-", file.rpartition("/")[2], line)
            for file, line, address in _ROW.findall(build.lines)
        ]
        rows.sort(key=lambda row: row[:2])
        self._addresses = [row[0] for row in rows]
        self._lines = [
            (file, int(line)) if is_code and file in self._files else None
            for _, is_code, file, line in rows
        ]
        self._function_starts = [each.start for each in self.types.functions]
        # Each is the address of the call that announces a basic block.
        self.blocks = sorted(int(at, 16) for at in _BLOCK.findall(build.blocks))
        self.place = cache(self._place)
        self.block_lines = cache(self._block_lines)
        self.source = cache(self._source)

    def place_of(self, event: Event) -> Place | None:
        """What a library header's code does is put down to its caller."""
        return self.place(event.code) or self.place(event.caller)

    def text(self, place: Place) -> str:
        return "".join(self.source(place.file)[place.line - 1 : place.line]).strip()

    def _source(self, file: str) -> list[str]:
        text = printable(decode(self._files[file].read_bytes()))
        return [line[:LONGEST_LINE] for line in text.split("\n")]

    def _place(self, code: int) -> Place | None:
        row = bisect_right(self._addresses, code) - 1
        number = bisect_right(self._function_starts, code) - 1
        if row < 0 or number < 0 or not (line := self._lines[row]):
            return None
        function = self.types.functions[number]
        return Place(*line, function.name) if code < function.end else None

    def _block_lines(self, code: int) -> tuple[Place, ...]:
        """The lines of the basic block that holds the code, in order."""
        number = bisect_right(self.blocks, code)
        function = bisect_right(self._function_starts, code) - 1
        if number == 0 or function < 0:
            return ()
        start = self.blocks[number - 1]
        end = min([self.types.functions[function].end, *self.blocks[number:][:1]])
        rows = slice(*(bisect_left(self._addresses, at) for at in (start, end)))
        places = filter(None, map(self.place, (start, *self._addresses[rows])))
        return tuple(dict.fromkeys(places))
