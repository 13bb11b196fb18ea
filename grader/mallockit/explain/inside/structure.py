"""Clues in the heap that a call leaves behind: in its sizes, flags and lists."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from mallockit.explain.debug_info.types import Field
from mallockit.explain.inside.clue import Clue, Key
from mallockit.explain.inside.heap import Chain, Heap, Survey
from mallockit.model.design import Terms
from mallockit.run.watch_runner import BLOCK, BREAK, Step

_MOST_LISTS = 3  # with more, each holds only some of the holes


@dataclass(frozen=True)
class Structure:
    heap: Heap
    survey: Survey
    step: Step
    terms: Terms

    def clues(self) -> Iterator[Clue]:
        """The likeliest cause first."""
        chains = self.survey.chains
        yield from self._pointer()
        for head, chain in chains.items():
            yield from self._broken_list(head, chain)
        yield from self._sizes()
        yield from self._flags()
        for head, chain in chains.items():
            yield from self._members(head, chain)
            yield from self._back_links(head, chain)
        yield from self._markers()
        for head, chain in chains.items():
            yield from self._order(head, chain)
        yield from self._wasted_space()

    def _clue(self, key: Key, text: str, cells: list[int], *headers: int) -> Clue:
        return Clue(key, self.step.index, text, None, tuple(cells), headers)

    def _size_cell(self, header: int) -> int:
        size = self.heap.layout.size
        return header + (size.offset if size else 0)

    def _links_to(self, header: int) -> list[int]:
        chains = self.survey.chains.values()
        return [c.cells[c.nodes.index(header)] for c in chains if header in c.nodes]

    def _is(self, cell: int, member: Field) -> str:
        """Such as "`next` of @0 is NULL"."""
        heap = self.heap
        value = heap.get(cell - member.offset, member)
        if value is None and cell in heap.variables:
            value = 0
        return f"{heap.name_of(cell, self.survey)} is {heap.shown(member, value)}"

    def _last_link(self, head: Field, chain: Chain) -> str:
        link = self.heap.layout.lists[head]
        return self._is(chain.cells[-1], link if chain.nodes else head)

    def _pointer(self) -> Iterator[Clue]:
        heap, step = self.heap, self.step
        if step.call.op != "a" or not step.pointer or not heap.layout.size:
            return
        touched = {each.address for each in step.events}
        header = step.pointer - heap.layout.header
        if not any(header + each.offset in touched for each in heap.layout.fields):
            if any(event.kind == BLOCK for event in step.events):
                text = (
                    f"block {step.call.id} has the pointer {heap.at(step.pointer)}, "
                    f"but the call used no header {heap.layout.header} bytes below that"
                )
                yield self._clue(("bad pointer",), text, [])

    def _broken_list(self, head: Field, chain: Chain) -> Iterator[Clue]:
        if chain.ending != "end":
            fault = "has a cycle" if chain.ending == "cycle" else "leaves the heap"
            text = (
                f"the list from `{head.name}` {fault}: {self._last_link(head, chain)}"
            )
            key = chain.ending, head.name
            yield self._clue(key, text, chain.cells[-1:], *chain.nodes[-1:])

    def _sizes(self) -> Iterator[Clue]:
        heap, spans, size = self.heap, self.survey.spans, self.heap.layout.size
        if size is None:
            return
        for header, above in pairwise([*spans, heap.end]):
            span, block = spans[header], self.survey.live.get(header)
            cell = self._size_cell(header)
            is_short = span and block and span < heap.layout.header + block.size
            if header + (span or 0) == above and not is_short:
                continue
            says, cells = self._is(cell, size), [cell]
            if span is None:
                text = f"{says}, although a link or a block leads there"
                yield self._clue(("no size",), text, cells, header)
            elif block and is_short:
                text = f"{says}, too little for block {block.id}, of {block.size} bytes"
                yield self._clue(("short",), text, cells, header)
            elif header + span > heap.end:
                text = (
                    f"{says}, so that block ends {header + span - heap.end} bytes "
                    f"past the break, which is at {heap.at(heap.end)}"
                )
                yield self._clue(("past break",), text + self._growth(), cells, header)
            elif header + span > above:
                text = (
                    f"{says}, so that block reaches {heap.at(header + span)} and "
                    f"overlaps {self._described(above)}"
                )
                cells += self._links_to(above)
                yield self._clue(("overlap",), text, cells, header, above)
            else:
                text = (
                    f"{says}, so that block ends at {heap.at(header + span)}, and no "
                    f"header covers the {above - header - span} bytes after it"
                )
                key = ("wilderness" if above == heap.end else "gap",)
                yield self._clue(key, text + self._growth(), cells, header)

    def _growth(self) -> str:
        """Either the size or this may be what is wrong."""
        moves = [each for each in self.step.events if each.kind == BREAK and each.size]
        taken = sum(each.change for each in moves)
        return f". The call took {taken} bytes from sbrk" if taken > 0 else ""

    def _described(self, header: int) -> str:
        place = self.heap.at(header)
        if block := self.survey.live.get(header):
            return f"block {block.id}, at {place}"
        if links := self._links_to(header):
            link = self.heap.name_of(links[0], self.survey)
            return f"the header at {place}, to which {link} still leads"
        return f"the header at {place}"

    def _flags(self) -> Iterator[Clue]:
        for flag, in_use in self.heap.layout.flags.items():
            for header in self.survey.spans:
                block = self.survey.live.get(header)
                if ((self.heap.get(header, flag) or 0) == in_use) != bool(block):
                    cell = header + flag.offset
                    state = (
                        f"block {block.id} is in use" if block else "a block is free"
                    )
                    text = f"{state}, but {self._is(cell, flag)}"
                    key = "flag", flag.name, str(bool(block))
                    yield self._clue(key, text, [cell], header)
                    break

    def _members(self, head: Field, chain: Chain) -> Iterator[Clue]:
        heap, survey = self.heap, self.survey
        the_list = f"the list from `{head.name}`"
        if used := next((node for node in chain.nodes if node in survey.live), None):
            cell = chain.cells[chain.nodes.index(used)]
            text = (
                f"block {survey.live[used].id} is in use, but is still on {the_list}: "
                f"{heap.name_of(cell, survey)} is {heap.at(used)}"
            )
            yield self._clue(("holds live", head.name), text, [cell], used)
        listed = set(chain.nodes)
        if len(survey.chains) > _MOST_LISTS:
            the_list = "any list"
            listed = {node for each in survey.chains.values() for node in each.nodes}
        missing = {
            h in survey.live: h for h in reversed(survey.spans) if h not in listed
        }
        for is_live, header in sorted(missing.items()):
            what = self._described(header) + "," * is_live
            what = what if is_live else f"the free block at {heap.at(header)}"
            # The link that passes it by, in a list that is in address order.
            place = sum(node < header for node in chain.nodes)
            cells = list(dict.fromkeys((chain.cells[place], chain.cells[-1])))
            # With two lists, a hole may rightly be on only one of them.
            kind = "off list" if self._links_to(header) else "lost hole"
            if is_live:  # a free list lacks them all; a list of all blocks, none
                kind = "lost block" if used else "lacks live"
            key = kind, the_list
            yield self._clue(key, f"{what} is not on {the_list}", cells, header)

    def _back_links(self, head: Field, chain: Chain) -> Iterator[Clue]:
        heap, link = self.heap, self.heap.layout.lists[head]
        others = [each for each in heap.layout.links if each != link]
        twin = link.name.lower().replace("next", "prev")
        twins = [each for each in others if each.name.lower() == twin]
        for back in twins or (others if len(others) == 1 else []):
            for i, node in enumerate(chain.nodes):
                before, value = chain.nodes[i - 1] if i else 0, heap.get(node, back)
                if (value or 0) != before and not heap.is_global(value or 0):
                    cells = [node + back.offset, chain.cells[i]]
                    text = (
                        f"a back link disagrees: {heap.name_of(cells[1], self.survey)} "
                        f"is {heap.at(node)}, but {self._is(cells[0], back)}"
                    )
                    key = "back link", head.name, back.name, "later" if i else "first"
                    yield self._clue(key, text, cells, node, *filter(None, [before]))

    def _markers(self) -> Iterator[Clue]:
        """A global such as `tail` keeps to the end of a list, or of the heap."""
        heap, spans = self.heap, self.survey.spans
        for marker in heap.layout.markers:
            cell, value = heap.base + marker.offset, heap.variable(marker)
            if (
                heap.is_global(value)
                or value not in spans
                and heap.owner(value, self.survey)
            ):
                continue  # it points at a sentinel or at a link
            says = f"`{marker.name}` is {heap.at(value)}"
            for head, (nodes, cells, _) in self.survey.chains.items():
                if value != (nodes[-1] if nodes else 0):
                    end = f"ends at {heap.at(nodes[-1])}" if nodes else "is empty"
                    text = f"{says}, but the list from `{head.name}` {end}"
                    key = "tail", marker.name, head.name
                    yield self._clue(key, text, [cell, cells[-1]], *nodes[-1:])
            if value and value not in spans:
                text = f"{says}, where no block begins any more"
                yield self._clue(("stale", marker.name), text, [cell], value)
            elif spans and value != (top := max(spans)):
                text = f"{says}, but the highest block is at {heap.at(top)}"
                yield self._clue(("top", marker.name), text, [cell], top)

    def _order(self, head: Field, chain: Chain) -> Iterator[Clue]:
        for i, (first, second) in enumerate(pairwise(chain.nodes)):
            if first > second:
                text = (
                    f"the list from `{head.name}` is out of address order: "
                    f"{self.heap.at(first)} comes before {self.heap.at(second)}"
                )
                cells = chain.cells[i : i + 2]
                yield self._clue(("order", head.name), text, cells, second, first)
                return

    def _wasted_space(self) -> Iterator[Clue]:
        heap, spans, live = self.heap, self.survey.spans, self.survey.live
        for low, high in pairwise(spans):
            if low not in live and high not in live and spans[low] == high - low:
                text = (
                    f"the free blocks at {heap.at(low)} and {heap.at(high)} touch, "
                    "but are still two"
                )
                cells = [self._size_cell(low)]
                yield self._clue(("unmerged",), text, cells, high, low)
        header = (self.step.pointer or 0) - heap.layout.header
        if header in live and heap.layout.size:
            spare = (spans[header] or 0) - self.terms.design.most(self.step.call.size)
            if spare >= self.terms.threshold:
                cell = self._size_cell(header)
                text = (
                    f"block {self.step.call.id} keeps {spare} bytes that it does not "
                    f"need: {self._is(cell, heap.layout.size)}"
                )
                yield self._clue(("unsplit",), text, [cell], header)
