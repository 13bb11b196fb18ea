"""Clues in single loads, stores and calls of sbrk."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from mallockit.explain.debug_info.types import Field
from mallockit.explain.inside.clue import Clue
from mallockit.explain.inside.heap import NEAR, Heap, Live, Survey
from mallockit.model.design import MOST_OVERHEAD
from mallockit.run.watch_runner import BREAK, LOAD, STORE, Event, Step

_PAGE = 4096
_GIBIBYTE = 1 << 30


@dataclass(frozen=True)
class Access:
    """An event, with what was so when it happened."""

    event: Event
    end: int  # the break
    block: Live | None  # the one in use that it touched
    is_unset: bool


def notable(event: Event, heap: Heap) -> Access | None:
    """Before the event is applied. Most are loads of what the allocator has set."""
    if event.kind == LOAD and event.address in heap.written:
        return None
    if event.kind not in (LOAD, STORE, BREAK):
        return None
    if event.kind == LOAD and abs(event.address - heap.start) >= NEAR:
        return None
    return Access(event, heap.end, heap.block_at(event.address), event.kind == LOAD)


@dataclass(frozen=True)
class Accesses:
    heap: Heap
    before: Survey
    after: Survey
    step: Step

    def clues(self, accesses: list[Access]) -> Iterator[Clue]:
        for access in accesses:
            if access.event.kind == STORE:
                yield from self._wrapped(access.event)
            if access.event.kind == BREAK:
                yield from self._refusal(access.event)
            elif abs(access.event.address - self.heap.start) < NEAR:
                yield from self._in_or_near_heap(access)

    def _clue(self, kind: str, text: str, event: Event, *more: str) -> Clue:
        header = self._owner(event.address)
        headers = (header[0],) if header else ()
        cells = (event.address,)
        return Clue((kind, *more), self.step.index, text, event, cells, headers)

    def _owner(self, address: int) -> tuple[int, Field] | None:
        return self.heap.owner(address, self.after, self.before)

    def _name(self, address: int) -> str:
        return self.heap.name_of(address, self.after, self.before)

    def _refusal(self, event: Event) -> Iterator[Clue]:
        if not event.size:
            amount = event.change
            text = f"sbrk is asked for {amount} bytes"
            if amount >= _GIBIBYTE:
                text += f" (about {amount / _GIBIBYTE:.0f} GiB)"
            text += ", and refuses"
            if 0 < 2**32 - amount < _GIBIBYTE:
                text += f". That is {amount - 2**32} as a 32-bit unsigned number"
            yield Clue(("refused",), self.step.index, text, event)

    def _in_or_near_heap(self, access: Access) -> Iterator[Clue]:
        heap, event = self.heap, access.event
        address, verb = event.address, "write" if event.kind == STORE else "read"
        touch = f"a {verb} at {heap.at(address)} is"
        if address < heap.start:
            yield self._clue("outside", f"{touch} below the heap", event, verb)
        elif address + event.size > access.end:
            beyond = address - access.end
            far = f"{beyond} bytes past" if beyond > 0 else "just past"
            text = f"{touch} {far} the break, which is at {heap.at(access.end)}"
            yield self._clue("outside", text + self._scaling(address), event, verb)
        elif access.block:
            text = (
                f"{touch} inside block {access.block.id}, which is in use, at its "
                f"byte {address - access.block.pointer}{self._scaling(address)}"
            )
            yield self._clue("in block", text, event, verb)
        elif access.is_unset:
            if self._is_being_moved(address):
                return
            owner = self._owner(address)
            holds = "an earlier block's data" if event.value else "0"
            text = f"{self._name(address)} is read, but nothing has set it; it holds "
            key = owner[1].name if owner else "", holds
            yield self._clue("unset", text + holds, event, *key)
        else:
            yield from self._misplaced(event)

    def _is_being_moved(self, address: int) -> bool:
        """realloc rightly reads the caller's data."""
        call = self.step.call
        return call.op == "r" and any(
            block.id == call.id
            and 0 <= address - header < (self.before.spans[header] or 0)
            for header, block in self.before.live.items()
        )

    def _misplaced(self, store: Event) -> Iterator[Clue]:
        heap, step, layout = self.heap, self.step, self.heap.layout
        for header in self.before.live.keys() & self.after.live.keys():
            inside = store.address - header
            if -store.size < inside < layout.header and not any(
                0 <= inside - each.offset < max(each.size - store.size + 1, 1)
                for each in layout.fields
            ):
                text = (
                    f"a write at {heap.at(store.address)} goes over the header of "
                    f"block {self.after.live[header].id}, at {heap.at(header)}"
                )
                yield self._clue("over header", text, store)
        if step.call.op == "a" and step.pointer:
            if 0 <= (byte := store.address - step.pointer) < step.call.size:
                text = (
                    f"a write at {heap.at(store.address)} lands in the block that the "
                    f"call then returns, at its byte {byte}"
                )
                yield self._clue("in own block", text, store)

    def _wrapped(self, store: Event) -> Iterator[Clue]:
        bits = 8 * store.size
        if bits < 32 or store.value >> bits - 4 != 15 or not store.code:
            return
        owner = self._owner(store.address)
        member = owner[1] if owner else self.heap.variables.get(store.address)
        member = member or Field("", 0, store.size)
        if member.kind != "pointer":
            value = self.heap.shown(member, store.value)
            text = f"{self._name(store.address)} is set to {value}"
            text += ": a subtraction went below zero"
            if owner and member == self.heap.layout.size:
                text += self._too_small_to_split(owner[0])
            is_count = store.address in self.heap.variables
            kind = "wrapped count" if is_count else "wrapped"
            yield self._clue(kind, text, store, member.name)

    def _too_small_to_split(self, rest: int) -> str:
        header = (self.step.pointer or 0) - self.heap.layout.header
        span = self.before.spans.get(header)
        if not span or rest == header:
            return ""
        return (
            f". The call split the hole of {span} bytes at {self.heap.at(header)}, "
            "which is too small for the request and another header"
        )

    def _scaling(self, address: int) -> str:
        """Says so if the address is a header's, plus a size times a type's size."""
        layout = self.heap.layout
        units = {layout.struct_size: f"sizeof({layout.name})"} if layout.name else {}
        for (unit, name), (header, span) in product(
            (units | {8: "8"}).items(), self.before.spans.items()
        ):
            count, rest = divmod(address - header, unit)
            if (unit == layout.struct_size or not rest) and any(
                -layout.uncounted <= count - size <= 2 * layout.header + 16
                and unit * size > 2 * size + MOST_OVERHEAD
                for size in (self.step.call.size, span or 0)
            ):
                return (
                    f". That is {count} x {name} past {self.heap.at(header)}: what is "
                    "added to a pointer is scaled by its type"
                )
        return ""

    def bad_address(self, events: list[Event]) -> Clue | None:
        """What the last access of a call that crashed was aimed at."""
        heap = self.heap
        if not events or (last := events[-1]).kind not in (LOAD, STORE):
            return None
        address, verb = last.address, "write" if last.kind == STORE else "read"
        if heap.start <= address < heap.end or heap.is_global(address):
            return None
        text = f"a {verb} {self._kind_of(address)}"
        cells = []
        for load in reversed(events[-60:-1]):
            is_pointer = load.kind == LOAD and load.size >= 4
            if is_pointer and 0 <= address - load.value <= heap.layout.struct_size:
                if load.address in heap.variables or self._owner(load.address):
                    text += (
                        f"; the last such pointer read was {self._name(load.address)}"
                    )
                    cells.append(load.address)
                    break
        return Clue(("crash",), self.step.index, text, last, tuple(cells))

    def _kind_of(self, address: int) -> str:
        heap = self.heap
        if address < _PAGE:
            named = [each.name for each in heap.layout.fields if each.offset == address]
            field = f"of `{named[0]}` " if named and heap.layout.name else ""
            return f"{field}goes through a null pointer"
        if address >= 2**64 - _PAGE:
            return "goes just below address 0, as through sbrk's (void *)-1"
        if abs(address - heap.start) < NEAR:
            side = "below the heap" if address < heap.start else "past the break"
            return f"at {heap.at(address)} is {side}"
        if address >> 32 in (0, 2**32 - 1):
            if (address - heap.start) % 2**32 <= heap.end - heap.start:
                return "goes through a pointer into the heap that was cut to 32 bits"
        if len(set(address.to_bytes(8, "little")[2:])) == 1 and address >> 56:
            return "goes through a block's data or junk, taken for a pointer"
        return "goes to an address far from the heap"
