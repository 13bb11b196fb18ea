"""Works out the allocator's header and lists, from its types and what it stores."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

from mallockit.explain.debug_info.types import Field, Struct, Types
from mallockit.model.design import MOST_OVERHEAD, Design
from mallockit.run.watch_runner import LOAD, STORE, Event, Recording

_LARGEST_HEADER = 128
_MOST_FIELDS = 16
_MOST_MALLOCS = 60
_TAIL_NAME = re.compile("tail|last|rear", re.IGNORECASE)
_FLAG_BITS = 7  # what a rounded size leaves free
_HEAP_BYTES = 1 << 29


@dataclass(frozen=True)
class Layout:
    name: str = ""  # of the header's struct; none where headers are bare words
    fields: Sequence[Field] = ()
    struct_size: int = 0
    header: int = 0  # bytes from a header's start to the block's pointer
    size: Field | None = None
    flag_bits: int = 0  # those of the size that are no part of it
    uncounted: int = 0  # bytes of a block that its size leaves out
    flags: dict[Field, int] = field(default_factory=dict)  # as in a block in use
    lists: dict[Field, Field] = field(default_factory=dict)  # each head's link
    markers: Sequence[Field] = ()  # other globals that point at headers

    @property
    def links(self) -> list[Field]:
        return [each for each in self.fields if each.kind == "pointer"]


class _Malloc(NamedTuple):
    request: int
    stores: dict[int, Event]  # by their distance below the block's pointer

    def value(self, header: int, member: Field) -> int | None:
        below = header - member.offset
        for back in range(member.size if member.bits else 1):
            if store := self.stores.get(below - back):
                if store.size == member.size or member.bits:
                    return member.within(store.value << 8 * back)
        return None


def infer_layout(types: Types, recordings: list[Recording], design: Design) -> Layout:
    mallocs = list(_mallocs(recordings))[:_MOST_MALLOCS]
    start = recordings[0].heap_start
    fits = [
        (_fit(struct, header, mallocs, design, start), struct, header)
        for struct in types.structs
        if 0 < len(struct.fields) <= _MOST_FIELDS and struct.size <= _LARGEST_HEADER
        for header in _header_sizes(struct, design)
    ]
    layout = Layout()
    fit, struct, header = max(fits, key=lambda each: each[0], default=(0, None, 0))
    if struct and fit > 0:
        layout = Layout(struct.name, struct.fields, struct.size, header)
        freeing = _set_by_frees(layout, recordings)
        # What free clears is no block's size, though it may be the request.
        cleared = {member for member, value in freeing if value == 0}
        layout = _with_size(layout, mallocs, design, cleared)
        for member, value in sorted(freeing):  # a flag that malloc forgets
            if value == 1 and member != layout.size:
                layout.flags.setdefault(member, 0)
    if not layout.size and not layout.links and (bare := _bare_words(mallocs, design)):
        layout = bare
    return _with_lists(layout, types.globals, recordings)


def _mallocs(recordings: list[Recording]) -> Iterator[_Malloc]:
    for recording in recordings:
        for step in recording.steps[:_MOST_MALLOCS]:
            if step.call.op == "a" and step.pointer:
                stores = {
                    step.pointer - each.address: each
                    for each in step.events
                    if each.kind == STORE
                    and 0 < step.pointer - each.address <= _LARGEST_HEADER
                }
                yield _Malloc(step.call.size, stores)


def _header_sizes(struct: Struct, design: Design) -> list[int]:
    """A struct may be padded, or keep its last fields where the payload goes."""
    sizes = {struct.size, -(-struct.size // 16) * 16, design.most_header}
    return sorted({*sizes, *(each.offset for each in struct.fields)} - {0})


def _fit(
    struct: Struct, header: int, mallocs: list[_Malloc], design: Design, start: int
) -> float:
    """How well the stores below the pointers match the struct's fields."""
    members = {(each.offset, each.size): each for each in struct.fields}
    members |= {(each.offset, 1): each for each in struct.fields if each.bits}
    score = 0.0
    for malloc in mallocs[:12]:
        for below, store in malloc.stores.items():
            member = members.get((header - below, store.size))
            is_address = 0 <= store.value - start < _HEAP_BYTES
            if below > header:
                continue
            if member is None:
                score -= 1
            elif member.kind == "pointer":
                score += 1 if is_address or not store.value else -1
            else:
                score += 0 if is_address else 1
    is_linked = any(each.kind == "pointer" for each in struct.fields)
    likely = (header == design.most_header) + (header == struct.size) + is_linked
    return score * (1 + likely / 2)


def _usual(values: Iterable[int]) -> int:
    return Counter(values).most_common(1)[0][0]


def _with_size(
    layout: Layout,
    mallocs: list[_Malloc],
    design: Design,
    cleared: Container[Field] = (),
) -> Layout:
    """The size is the field that follows the request. Any steady one is a flag."""
    numbers = {
        member: [
            (malloc.request, value)
            for malloc in mallocs
            if (value := malloc.value(layout.header, member)) is not None
        ]
        for member in layout.fields
        if member.kind != "pointer"
    }
    flags = {
        member: usual
        for member, pairs in numbers.items()
        if pairs and (usual := _usual(value for _, value in pairs)) <= 1
    }
    following = {
        member: [(n, value) for n, value in pairs if 0 <= value - n <= MOST_OVERHEAD]
        for member, pairs in numbers.items()
        if member not in flags and member not in cleared
    }
    # On a tie the larger: the other may be the request itself.
    size = max(
        following,
        key=lambda each: (len(following[each]), sum(v for _, v in following[each])),
        default=None,
    )
    if size is None or not (pairs := following[size]):
        return replace(layout, flags=flags)
    is_rounded = design.rounding % 8 == 0 or not layout.name
    has_room = all(value & ~_FLAG_BITS >= n for n, value in pairs)
    flag_bits = _FLAG_BITS if is_rounded and has_room else 0
    pairs = [(n, value & ~flag_bits) for n, value in pairs]
    counts_header = 2 * sum(v >= n + layout.header for n, v in pairs) > len(pairs)
    uncounted = 0 if counts_header else layout.header
    if not design.blur:  # there may be a footer too
        uncounted = max(uncounted, _usual(design.least(n) - v for n, v in pairs))
    return replace(
        layout, size=size, flag_bits=flag_bits, uncounted=uncounted, flags=flags
    )


def _set_by_frees(
    layout: Layout, recordings: list[Recording]
) -> set[tuple[Field, int]]:
    """The numbers that free stores in its own block's header."""
    numbers = {
        each.offset - layout.header: each
        for each in layout.fields
        if each.kind != "pointer" and not each.bits
    }
    found = set()
    for recording in recordings[:_MOST_MALLOCS]:
        pointers = {s.call.id: s.pointer for s in recording.steps if s.pointer}
        for step in recording.steps:
            for event in step.events if step.call.op == "f" else ():
                member = numbers.get(event.address - pointers.get(step.call.id, 0))
                if member and event.kind == STORE:
                    found.add((member, event.value))
    return found


def _bare_words(mallocs: list[_Malloc], design: Design) -> Layout | None:
    seen = Counter((at, s.size) for each in mallocs for at, s in each.stores.items())
    for (below, width), count in seen.most_common(4):
        word = Layout("", [Field("header", 0, width)], width, below)
        if 2 * count > len(mallocs):
            values = [(m.request, m.value(below, word.fields[0]) or 0) for m in mallocs]
            if 2 * sum(0 <= v - n <= MOST_OVERHEAD for n, v in values) > len(mallocs):
                return _with_size(word, mallocs, design)
    return None


class _Walks:
    """How the allocator uses its global pointers."""

    def __init__(self, links: list[Field], variables: list[Field]) -> None:
        self._links = links
        self._pointers = {v.offset: v for v in variables if v.kind == "pointer"}
        # For each that ever points into the heap, the links that are followed from it.
        self.followed: dict[Field, Counter[Field]] = {}
        self.alike: set[frozenset[Field]] = set()  # pairs that have been equal
        self.first_read: Field | None = None

    def see(self, recording: Recording) -> None:
        values: dict[Field, int] = {}
        for step in recording.steps[-_MOST_MALLOCS:]:
            self._see_call((*step.events, *step.asking), recording, values)
            pointing = [each for each in values if values[each]][:_MOST_FIELDS]
            for one, other in combinations(pointing, 2):
                if values[one] == values[other]:
                    self.alike.add(frozenset((one, other)))

    def _see_call(
        self, events: Iterable[Event], recording: Recording, values: dict[Field, int]
    ) -> None:
        start, base = recording.heap_start, recording.library_base
        ahead: dict[int, tuple[Field, Field]] = {}  # where a walk would read next
        for kind, _, _, address, _, value in events:
            header = value if 0 <= value - start < _HEAP_BYTES else 0
            if head := self._pointers.get(address - base):
                values[head] = header
                if header:
                    self.followed.setdefault(head, Counter())
                if kind == LOAD:
                    self.first_read = self.first_read or head
                    for link in self._links if header else ():
                        ahead.setdefault(header + link.offset, (head, link))
            elif kind == LOAD and address in ahead:
                head, link = ahead.pop(address)
                self.followed[head][link] += 1
                if header:
                    ahead[header + link.offset] = head, link


def _with_lists(
    layout: Layout, variables: list[Field], recordings: list[Recording]
) -> Layout:
    """A list is a global that the allocator reads, and then follows by one link."""
    walks = _Walks(layout.links, variables)
    for recording in recordings:
        walks.see(recording)
    followed, lists = walks.followed, dict[Field, Field]()
    forward = [each for each in layout.links if "prev" not in each.name.lower()]
    if forward and walks.first_read and walks.first_read not in followed:
        if len(followed) < 2:  # a head that is never set, and perhaps its tail
            lists[walks.first_read] = forward[0]
            return replace(layout, lists=lists, markers=list(followed))
    for head in sorted(followed, key=lambda each: -followed[each].total()):
        links = [link for link, _ in followed[head].most_common()]
        link = next((each for each in links + forward if each in forward), None)
        # A tail is followed now and then too, but it shares its list with the head.
        is_tail = any(
            link == lists[other] or link not in links
            for other in lists
            if frozenset((head, other)) in walks.alike
        )
        is_tail |= len(followed) > 1 and bool(_TAIL_NAME.search(head.name))
        if link and links and not is_tail:
            lists[head] = link
    markers = [each for each in followed if each not in lists] if layout.name else []
    return replace(layout, lists=lists, markers=markers)
