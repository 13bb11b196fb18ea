"""The allocator's own heap, rebuilt from its stores, one call at a time."""

import copy
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mallockit.explain.debug_info.types import Field
from mallockit.explain.inside.layout import Layout
from mallockit.model.trace import REQUESTS
from mallockit.run.watch_runner import BREAK, STORE, Event, Recording, Step

NEAR = 1 << 29  # an address this close to the heap is given as an offset
_MOST_NODES = 2000
_LIBRARY_BYTES = 1 << 24


class Written(NamedTuple):
    event: Event
    call: int


class Live(NamedTuple):
    id: int
    pointer: int
    size: int  # as requested


class Chain(NamedTuple):
    """A list, as far as it can be followed."""

    nodes: list[int]
    cells: list[int]  # where the link to each node is kept; then the last link
    ending: Literal["end", "cycle", "astray"]


@dataclass
class Survey:
    """The headers at one moment. All are keyed by the header's address."""

    spans: dict[int, int | None] = field(default_factory=dict)  # by rising address
    live: dict[int, Live] = field(default_factory=dict)
    chains: dict[Field, Chain] = field(default_factory=dict)


class Heap:
    def __init__(self, recording: Recording, layout: Layout, variables: list[Field]):
        self.layout = layout
        self.start = self.end = recording.heap_start
        self.end += recording.run.breaks[0] if not _grows(recording.steps[0]) else 0
        self.base = recording.library_base
        self.variables = {self.base + each.offset: each for each in variables}
        self.live: dict[int, Live] = {}  # by id
        self.written: dict[int, Written] = {}  # for each byte
        self._ends = [self.start + size for size in recording.run.breaks]
        self._lowest: int | None = None  # header

    def copy(self) -> "Heap":
        other = copy.copy(self)
        other.live, other.written = dict(self.live), dict(self.written)
        return other

    def play(self, step: Step) -> None:
        self.begin(step)
        for event in step.events:
            self.apply(event, step.index)
        self.finish(step)

    def begin(self, step: Step) -> None:
        if step.call.op == "init":
            self.live.clear()
        elif step.call.op in ("f", "r"):
            is_refused = step.returned and step.call.size and not step.pointer
            if not is_refused:
                self.live.pop(step.call.id, None)

    def apply(self, event: Event, call: int) -> None:
        if event.kind == STORE:
            cells = range(event.address, event.address + min(event.size, 8))
            self.written.update(dict.fromkeys(cells, Written(event, call)))
        elif event.kind == BREAK and event.size:
            self.end += event.change

    def finish(self, step: Step) -> None:
        if step.returned:
            self.end = self._ends[step.index + 1]
        if step.pointer and step.call.op in REQUESTS:
            self.live[step.call.id] = Live(step.call.id, step.pointer, step.call.size)
            header = step.pointer - self.layout.header
            if self.start <= header < (self._lowest or self.end):
                self._lowest = header

    def hand_over(self, step: Step) -> None:
        """The caller fills its new block, over whatever the allocator kept there."""
        if step.pointer and step.call.op in REQUESTS:
            low, high = step.pointer, step.pointer + step.call.size
            for address in [at for at in self.written if low <= at < high]:
                del self.written[address]

    def word(self, address: int, size: int) -> int | None:
        """None if the allocator has set no byte of it."""
        first = self.written.get(address)
        if first and first is self.written.get(address + size - 1):
            if first.event.address == address and first.event.size == size:
                return first.event.value
        value = None
        for i in range(size):
            if cell := self.written.get(address + i):
                byte = cell.event.value >> 8 * (address + i - cell.event.address) & 255
                value = (value or 0) | byte << 8 * i
        return value

    def get(self, owner: int, member: Field) -> int | None:
        word = self.word(owner + member.offset, member.size)
        return None if word is None else member.within(word)

    def variable(self, each: Field) -> int:
        return self.get(self.base, each) or 0

    def span(self, header: int) -> int | None:
        """The bytes of the whole block, going by its header."""
        layout = self.layout
        size = self.get(header, layout.size) if layout.size else None
        return None if size is None else (size & ~layout.flag_bits) + layout.uncounted

    def block_at(self, address: int) -> Live | None:
        for block in self.live.values():
            if 0 <= address - block.pointer < block.size:
                return block
        return None

    def is_global(self, address: int) -> bool:
        return 0 <= address - self.base < _LIBRARY_BYTES

    def at(self, address: int) -> str:
        """An address in a form that is the same on every run."""
        if address == 0:
            return "NULL"
        if abs(address - self.start) < NEAR:
            return f"@{address - self.start}"
        if address in self.variables:
            return "&" + self.variables[address].name.rsplit(".", 1)[0]
        return str(address) if address < 1 << 16 else "(far from the heap)"

    def shown(self, member: Field, value: int | None) -> str:
        if value is None:
            return "unset"
        if member.kind == "pointer" or abs(value - self.start) < NEAR:
            return self.at(value)
        bits = member.bits or 8 * member.size
        is_negative = bits >= 32 and value >> bits - 1
        if is_negative and member.kind == "signed":
            return str(value - (1 << bits))
        return f"2^{bits}-{(1 << bits) - value}" if is_negative else str(value)

    def survey(self, also: tuple[int, ...] = ()) -> Survey:
        """Finds headers by the live blocks, by the lists, and by adding up sizes."""
        layout = self.layout
        live = {each.pointer - layout.header: each for each in self.live.values()}
        chains = {head: self._chain(head, link) for head, link in layout.lists.items()}
        known = {*live, *also, *(n for each in chains.values() for n in each.nodes)}
        spans = {header: self.span(header) for header in known}
        reached = self._lowest or self.end
        for header in (*sorted(known), self.end):
            while reached < min(header, self.end) and len(spans) < _MOST_NODES:
                if not (span := self.span(reached)):
                    break
                spans[reached] = span
                reached += span
            reached = max(reached, header + (spans.get(header) or 0))
        return Survey(dict(sorted(spans.items())), live, chains)

    def _chain(self, head: Field, link: Field) -> Chain:
        nodes: dict[int, None] = {}
        cells = [self.base + head.offset]
        node = self.variable(head)
        while node and not self.is_global(node) and len(nodes) < _MOST_NODES:
            if node in nodes:
                return Chain([*nodes], cells, "cycle")
            if not self.start <= node < self.end and self.span(node) is None:
                return Chain([*nodes], cells, "astray")
            nodes[node] = None
            cells.append(node + link.offset)
            node = self.get(node, link) or 0
        return Chain([*nodes], cells, "end")

    def owner(self, address: int, *surveys: Survey) -> tuple[int, Field] | None:
        """The header, and the field of it, that lies at the address."""
        for member in self.layout.fields:
            if any(address - member.offset in each.spans for each in surveys):
                return address - member.offset, member
        return None

    def name_of(self, address: int, *surveys: Survey) -> str:
        """Such as "`next` of @288"."""
        if address in self.variables:
            return f"`{self.variables[address].name}`"
        if owner := self.owner(address, *surveys):
            what = f"`{owner[1].name}` of" if self.layout.name else "the header at"
            return f"{what} {self.at(owner[0])}"
        is_near = abs(address - self.start) < NEAR
        return f"the word at {self.at(address)}" if is_near else "a word"


def _grows(step: Step) -> bool:
    return any(event.kind == BREAK for event in step.events)
