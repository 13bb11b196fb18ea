"""The ways in which a line can be tied to what one call did."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from mallockit.explain.debug_info.program import Place, Program
from mallockit.explain.inside.comparison import Spectrum
from mallockit.explain.inside.history import Moment
from mallockit.run.watch_runner import BLOCK, BREAK, LOAD, STORE, Event

# How directly a line is tied to the failure.
STATED, DIRECT, LIKELY, NEARBY, FAINT = 1.1, 1.0, 0.7, 0.4, 0.15

_LONGEST_FUNCTION = 1000  # lines
_LOCAL = re.compile(r"(?<![\w>.])[A-Za-z_]\w*")
POINTER = re.compile(r"(?<![\w>.])([A-Za-z_]\w*)(?:->|\[)")
_STATEMENT = re.compile(
    r"(?!return\b|perror|.*print|exit|assert|errno|//|/?\*)\w.*[=(].*;"
)


Scores = dict[Place, tuple[float, str]]  # and the reason


@dataclass
class Ties:
    program: Program
    moment: Moment  # of the call in which things first went wrong
    spectrum: Spectrum
    ever_run: set[Place]  # by any trace
    ever_storing: set[Place]
    _ties: Scores = field(default_factory=dict)
    _rarity: dict[Place, float] = field(default_factory=dict)

    @property
    def _number(self) -> int:
        return max(self.moment.step.index + 1, 1)

    @cached_property
    def _events(self) -> list[Event]:
        return [*self.moment.step.events, *self.moment.step.asking]

    @cached_property
    def _blocks(self) -> list[int]:
        return [each.code for each in self.moment.step.events if each.kind == BLOCK]

    @cached_property
    def _lines(self) -> list[Place]:
        """Those that the call ran, in order."""
        return [p for block in self._blocks for p in self.program.block_lines(block)]

    def _name(self, address: int) -> str:
        return self.moment.heap.name_of(address, self.moment.after, self.moment.before)

    def _is_a_statement(self, place: Place) -> bool:
        text = self.program.text(place)
        is_heading = f"{place.function}(" in text.replace(" (", "(") and ";" not in text
        return bool(re.search(r"\w", text)) and not is_heading

    def _tie(self, place: Place | None, weight: float, reason: str) -> None:
        if place and weight > self._ties.get(place, (0, ""))[0]:
            self._ties[place] = weight, reason

    def _tie_event(self, event: Event, weight: float, call: int | None = None) -> None:
        """Its line; and less so the lines that led to it."""
        action = f"asks sbrk for {event.change} bytes"
        if event.kind != BREAK:
            verb = "reads" if event.kind == LOAD else "sets"
            action = f"{verb} {self._name(event.address)}"
        action += f" in call {self._number if call is None else max(call + 1, 1)}"
        place = self.program.place_of(event)
        self._tie(place, weight, f"it {action}")
        if place:
            reason = f"it leads to line {place.line}, which {action}"
            self._tie(self.program.place(event.caller), weight * NEARBY, reason)
            self._tie(self._test_before(event), weight * NEARBY, reason)

    def _test_before(self, event: Event) -> Place | None:
        """The last line of the basic block that ran before the event's own."""
        blocks = []
        for each in self._events:
            if each is event:
                break
            if each.kind == BLOCK and each.caller == event.caller:
                blocks.append(each.code)
        else:
            return None
        lines = self.program.block_lines(blocks[-2]) if len(blocks) > 1 else ()
        return lines[-1] if lines else None

    def _tie_latest(self, events: Iterable[Event], weight: float) -> None:
        """The later, the likelier."""
        by_line = {self.program.place_of(each): each for each in events}
        order = {id(each): i for i, each in enumerate(self._events)}
        latest = sorted(by_line.values(), key=lambda each: -order[id(each)])
        for age, event in enumerate(latest):
            self._tie_event(event, weight * 0.9**age)

    def _touching(self, kind: int, cells: Iterable[int]) -> list[Event]:
        wanted = set(cells)
        return [
            e for e in self.moment.step.events if e.kind == kind and e.address in wanted
        ]

    def _cells_of(self, headers: Iterable[int]) -> list[int]:
        fields = self.moment.heap.layout.fields
        return [header + each.offset for header in headers for each in fields]

    def _tie_new_header(self, headers: Iterable[int], weight: float) -> None:
        """Both ends of the code that fills in a header which this call made."""
        made = {*headers} - self.moment.before.spans.keys()
        for store in self._touching(STORE, self._cells_of(made))[:1]:
            self._tie_event(store, weight)
            reason = f"it has {self._name(store.address)} set, in a new header"
            self._tie(self.program.place(store.caller), weight * LIKELY, reason)
            for place in self.program.block_lines(store.code)[-1:]:
                reason = f"it ends the code that sets {self._name(store.address)}"
                self._tie(place, weight * DIRECT, reason)
        if made:
            moves = [e for e in self.moment.step.events if e.kind == BREAK and e.change]
            self._tie_latest(moves, weight * LIKELY)
            self._tie_return(weight * LIKELY if moves else 0)

    def _tie_end(self, weight: float) -> None:
        """The last line of each function that changed something."""
        changing = {
            place.function
            for event in self.moment.step.events
            for code in (event.code, event.caller)
            if event.kind == STORE and (place := self.program.place(code))
        }
        changing = changing or {place.function for place in self._lines}
        ends = {p.function: p for p in self._lines if self._is_a_statement(p)}
        for function in sorted(changing & ends.keys()):
            reason = f"call {self._number} ends {function} here, with that left undone"
            self._tie(ends[function], weight, reason)

    def _tie_skipped(self, weight: float) -> None:
        """Stores that a test of this call jumped over."""
        ran = set(self._lines)
        for block, following in dict.fromkeys(pairwise(self._blocks)):
            for test in self.program.block_lines(block)[-1:]:
                if not re.search(r"\bif\b", self.program.text(test)):
                    continue
                for line in range(test.line + 1, test.line + 4):
                    place = test._replace(line=line)
                    if place in self.ever_storing and place not in ran:
                        reason = f"other calls run it, but call {self._number} goes by"
                        self._tie(place, weight, reason)
                        self._rarity[place] = self.spectrum.suspicion(
                            (block, following)
                        )

    def _tie_sources(
        self, place: Place, weight: float, names: re.Pattern[str] = _LOCAL
    ) -> None:
        """The lines that last set the local variables which this line uses."""
        if place not in self._lines:
            return
        earlier = self._lines[: self._lines.index(place)]
        for name in sorted(set(names.findall(self.program.text(place)))):
            setting = re.compile(rf"(?<![\w>.]){name} *[-+]?=[^=]")
            for line in reversed(earlier):
                if setting.search(self.program.text(line)):
                    reason = f"it works out `{name}`, which line {place.line} uses"
                    self._tie(line, weight, reason)
                    break

    def _tie_return(self, weight: float) -> None:
        returns = [
            p for p in self._lines if re.search(r"\breturn\b", self.program.text(p))
        ]
        for place in returns[-1:]:
            self._tie(place, weight, f"it gives the answer of call {self._number}")

    def _never_called(self, names: str) -> Iterator[Place]:
        """The first statement of a function for the missing step, if none runs."""
        functions = self.program.types.functions
        named = [f for f in functions if names and re.search(names, f.name.lower())]
        if not {f.name for f in named} & {place.function for place in self.ever_run}:
            for function in named[:1]:
                first = next((b for b in self.program.blocks if b > function.start), 0)
                yield from self.program.block_lines(first)[:1]

    def _dead_ends(self) -> Iterator[Place]:
        """Tests that this call ran, below which lies code that never runs."""
        running = {place.function for place in self._lines}
        for function in self.program.types.functions:
            first, last = map(self.program.place, (function.start, function.end - 1))
            if function.name not in running or not first or not last:
                continue
            for line in range(
                first.line, min(last.line, first.line + _LONGEST_FUNCTION)
            ):
                test, body = first._replace(line=line), first._replace(line=line + 1)
                if body not in self.ever_run and self.program.text(test).startswith(
                    "if"
                ):
                    if _STATEMENT.match(self.program.text(body)):
                        yield test
