"""A library's structs, globals and functions, from `readelf --debug-dump=info`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Literal, NamedTuple

_ENTRY = re.compile(
    r"^ <(\d+)><(\w+)>: Abbrev Number: \d+ \(DW_TAG_(\w+)\)\n((?:  .*\n)*)", re.M
)
_ATTRIBUTE = re.compile(r"DW_AT_(\w+) *: (?:\(\w+\) )?(.*)")
_NUMBER = re.compile(r"<?(0x[0-9a-f]+|\d+)")
_ADDRESS = re.compile(r"DW_OP_addr: ([0-9a-f]+)\)")
_NOT_IN_A_NAME = re.compile(r"[^\w<>:,*~ ]")
_RECORDS = ("structure_type", "class_type", "union_type")
_ALIASES = ("typedef", "const_type", "volatile_type", "atomic_type", "restrict_type")
_SIGNED_ENCODINGS = (5, 6)
_MOST_FIELDS = 160
_DEEPEST = 12
_MOST_VISITS = 100_000  # arrays within arrays multiply
_LONGEST_NAME = 40


class Field(NamedTuple):
    """A number or a pointer, within a struct or among the globals."""

    name: str
    offset: int
    size: int
    kind: Literal["pointer", "signed", "unsigned"] = "unsigned"
    shift: int = 0  # these two are for a bit field
    bits: int = 0

    def within(self, word: int) -> int:
        return word >> self.shift & (1 << self.bits) - 1 if self.bits else word


class Struct(NamedTuple):
    name: str
    size: int
    fields: list[Field]


class Function(NamedTuple):
    start: int
    end: int
    name: str


@dataclass
class _Entry:
    tag: str
    text: str
    children: list["_Entry"] = field(default_factory=list)

    def get(self, attribute: str) -> str:
        if f"DW_AT_{attribute}" not in self.text:
            return ""
        return str(dict(_ATTRIBUTE.findall(self.text)).get(attribute, ""))

    def number(self, attribute: str) -> int:
        found = _NUMBER.match(self.get(attribute))
        return int(found[1], 16 if "x" in found[1] else 10) if found else 0


class Types:
    def __init__(self, dump: str) -> None:
        self._entries: dict[int, _Entry] = {}
        self._visits = 0
        parents: list[_Entry] = []
        for depth, offset, tag, text in _ENTRY.findall(dump):
            entry = self._entries[int(offset, 16)] = _Entry(tag, text)
            del parents[int(depth) :]
            if parents:
                parents[-1].children.append(entry)
            parents.append(entry)
        self.functions = sorted(self._functions())
        self.globals = list(dict.fromkeys(self._globals()))
        self._visits = 0
        self.structs = list(self._structs())

    def _tagged(self, *tags: str) -> Iterator[_Entry]:
        return (entry for entry in self._entries.values() if entry.tag in tags)

    def _declared(self, entry: _Entry) -> _Entry:
        """In C++, a definition leaves its name and type to the declaration."""
        for attribute in ("abstract_origin", "specification"):
            entry = self._entries.get(entry.number(attribute), entry)
        return entry

    def _name(self, entry: _Entry) -> str:
        name = self._declared(entry).get("name").rpartition("): ")[2]
        return _NOT_IN_A_NAME.sub("?", name.strip())[:_LONGEST_NAME]

    def _type(self, entry: _Entry) -> _Entry | None:
        number = entry.number("type") or self._declared(entry).number("type")
        return self._entries.get(number)

    def _functions(self) -> Iterator[Function]:
        for entry in self._tagged("subprogram"):
            if start := entry.number("low_pc"):
                end = start + entry.number("high_pc")
                yield Function(start, end, self._name(entry))

    def _globals(self) -> Iterator[Field]:
        for entry in self._tagged("variable"):
            address = _ADDRESS.search(entry.text)
            if address and not (name := self._name(entry)).startswith("__"):
                fields = self._fields(self._type(entry), name, int(address[1], 16))
                yield from islice(fields, _MOST_FIELDS)

    def _structs(self) -> Iterator[Struct]:
        aliases = {id(self._type(each)): each for each in self._tagged("typedef")}
        for entry in self._tagged(*_RECORDS):
            name = self._name(entry) or self._name(aliases.get(id(entry), entry))
            # The system's own have names such as _IO_FILE and __mbstate_t.
            if name and not re.match(r"__|_IO_|_G_|l*div_t|max_align_t", name):
                fields = list(islice(self._fields(entry, "", 0), _MOST_FIELDS))
                yield Struct(name, entry.number("byte_size"), fields)

    def _plain(self, kind: _Entry | None) -> _Entry | None:
        for _ in range(_DEEPEST):
            kind = self._type(kind) if kind and kind.tag in _ALIASES else kind
        return kind

    def _fields(
        self, kind: _Entry | None, name: str, offset: int, depth: int = 0
    ) -> Iterator[Field]:
        """Flattens a value, so that `heap.bins[2]` is one field."""
        kind = self._plain(kind)
        self._visits += 1
        if kind is None or depth > _DEEPEST or self._visits > _MOST_VISITS:
            return
        size = kind.number("byte_size")
        if kind.tag == "pointer_type":
            yield Field(name, offset, size, "pointer")
        elif kind.tag in ("base_type", "enumeration_type") and 0 < size <= 8:
            signed = kind.number("encoding") in _SIGNED_ENCODINGS
            yield Field(name, offset, size, "signed" if signed else "unsigned")
        elif kind.tag in _RECORDS:
            for member in kind.children:
                yield from self._member(member, name, offset, depth + 1)
        elif kind.tag == "array_type" and len(kind.children) == 1:
            item = self._plain(self._type(kind))
            stride = item.number("byte_size") if item else 0
            if stride > 1 and kind.children[0].get("upper_bound"):  # not padding
                count = min(kind.children[0].number("upper_bound") + 1, _MOST_FIELDS)
                for i in range(count):
                    at = offset + i * stride
                    yield from self._fields(item, f"{name}[{i}]", at, depth + 1)

    def _member(
        self, member: _Entry, outer: str, offset: int, depth: int
    ) -> Iterator[Field]:
        if member.tag not in ("member", "inheritance") or member.get("declaration"):
            return
        name = ".".join(filter(None, (outer, self._name(member))))
        offset += member.number("data_member_location")
        for each in self._fields(self._type(member), name, offset, depth):
            if bits := member.number("bit_size"):  # counted from the highest bit
                shift = max(8 * each.size - member.number("bit_offset") - bits, 0)
                each = each._replace(shift=shift, bits=min(bits, 64))
            yield each
