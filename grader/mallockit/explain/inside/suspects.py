"""Ranks the lines that the call which went wrong ran.

A line counts for more if it touched what the clues point at, and if sound calls
seldom run it. docs/explanations.md gives the method.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from mallockit.explain.debug_info.program import Place, Program
from mallockit.explain.inside.clue import SEARCH_KINDS, Clue
from mallockit.explain.inside.comparison import Spectrum
from mallockit.explain.inside.history import Moment
from mallockit.explain.inside.search import (
    looks_at,
    missed_holes,
    search_of,
    statistic_events,
)
from mallockit.model.result import Suspect
from mallockit.run.judgement import Finding
from mallockit.run.watch_runner import BLOCK, BREAK, LOAD, STORE, Event

# How directly a line is tied to the failure.
_STATED, _DIRECT, _LIKELY, _NEARBY, _FAINT = 1.1, 1.0, 0.7, 0.4, 0.15

_MOST_SUSPECTS = 3
_APART = 3  # lines; closer ones are one place to look
_LEAST_RARITY = 0.25
_TELLING_RARITY = 0.6  # for a line that nothing else ties to the failure
_LEAST_SCORE = 0.2
_LEAST_SHARE = 0.3  # of the best score
# Clues of a step that was left out, rather than of one done wrongly.
_OMISSIONS = ("unmerged", "unsplit", "holds live", "lost hole", "off list")
_STEP_NAMES = {"unsplit": "split|carve", "unmerged": "merge|coalesc"}
_LOCAL = re.compile(r"(?<![\w>.])[A-Za-z_]\w*")
_POINTER = re.compile(r"(?<![\w>.])([A-Za-z_]\w*)(?:->|\[)")
_STATEMENT = re.compile(
    r"(?!return\b|perror|.*print|exit|assert|errno|//|/?\*)\w.*[=(].*;"
)


Scores = dict[Place, tuple[float, str]]  # and the reason


@dataclass
class Ranking:
    program: Program
    moment: Moment  # of the call in which things first went wrong
    spectrum: Spectrum
    ever_run: set[Place]  # by any trace
    ever_storing: set[Place]
    _ties: Scores = field(default_factory=dict)
    _rarity: dict[Place, float] = field(default_factory=dict)
    _only_tied: bool = False

    def scores(self, clues: list[Clue], finding: Finding) -> Scores:
        for number, clue in enumerate(clues[:3]):
            self._follow(clue, _LIKELY if number else _DIRECT)
        if not clues or clues[0].kind in (*SEARCH_KINDS, "drift"):
            self._follow_symptom(finding)
        kind = clues[0].kind if clues else ""
        for place in self._dead_ends() if finding.rule != "accounting" else ():
            reason = "no trace ever runs the code below it"
            self._tie(place, _DIRECT if kind in ("", *_OMISSIONS) else _LIKELY, reason)
        for place in self._never_called(_STEP_NAMES.get(kind, "")):
            self._tie(place, 2 * _DIRECT, "no trace ever calls this function")
        rarity = self._rarities()
        highest = max(rarity.values(), default=1)  # for a line that did not run
        untied = 0, f"call {self._number} runs it, and calls that go well seldom do"
        return {
            place: (
                (_FAINT + tie) * (_LEAST_RARITY + rarity.get(place, highest)),
                reason,
            )
            for place in {*rarity, *self._ties}
            if self._is_a_statement(place)
            if place in self._ties
            or not self._only_tied
            and rarity[place] >= _TELLING_RARITY
            for tie, reason in [self._ties.get(place, untied)]
        }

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

    def _rarities(self) -> dict[Place, float]:
        rarity = self._rarity
        blocks = [each.code for each in self._events if each.kind == BLOCK]
        for block, following in dict.fromkeys(pairwise([*blocks, 0])):
            lines = self.program.block_lines(block)
            for place in lines:
                own = self.spectrum.suspicion((block,))
                if place == lines[-1]:  # the test that chose the next block
                    own = max(own, 0.9 * self.spectrum.suspicion((block, following)))
                rarity[place] = max(rarity.get(place, 0), own)
        return rarity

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
            self._tie(self.program.place(event.caller), weight * _NEARBY, reason)
            self._tie(self._test_before(event), weight * _NEARBY, reason)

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

    def _follow(self, clue: Clue, weight: float) -> None:
        if clue.kind in SEARCH_KINDS:
            self._tie_latest(looks_at(list(clue.headers), self.moment), weight)
            return
        if clue.event:
            self._follow_access(clue, clue.event, weight)
            return
        events = self.moment.step.events
        if clue.kind == "bad pointer":
            self._tie_return(weight)
            return
        if clue.kind in ("unmerged", "unsplit"):  # the test that decided against it
            self._tie_latest(self._touching(LOAD, clue.cells), weight)
            about = [e for e in events if e.kind == LOAD and e.value in clue.headers]
            self._tie_latest(about, weight * _LIKELY)
            self._tie_latest(self._touching(STORE, clue.cells), weight * _NEARBY)
            self._tie_end(weight * _LIKELY)
            return
        wrong = self._touching(STORE, clue.cells[:1])
        self._tie_latest(wrong, weight)
        for place in filter(None, map(self.program.place_of, wrong[-1:])):
            self._tie_sources(place, weight * _LIKELY)
        # A store that is missing would stand beside those to the same header.
        beside = self._touching(STORE, [*clue.cells, *self._cells_of(clue.headers[:1])])
        self._tie_latest(beside, weight * (_NEARBY if wrong else _DIRECT))
        if not wrong:
            self._tie_latest(self._touching(STORE, clue.cells), weight * _STATED)
            concerned = clue.headers if clue.kind == "overlap" else clue.headers[:1]
            self._tie_new_header(concerned, weight * _STATED)
        if clue.kind in ("order", "lost hole"):  # the walk that chose the place
            nodes = self.moment.before.spans
            walk = [e for e in events if e.kind == LOAD and e.value in nodes]
            first = events.index(wrong[0]) if wrong else len(events)
            walk = [each for each in walk if each in events[:first]]
            self._tie_latest(
                walk, weight * (_DIRECT if clue.kind == "order" else _LIKELY)
            )
        others = self._touching(STORE, self._cells_of(clue.headers))
        others += [e for e in events if e.kind == STORE and e.value in clue.headers]
        self._tie_latest(others, weight * (_NEARBY if wrong else _LIKELY))
        self._tie_latest(self._touching(LOAD, clue.cells), weight * _NEARBY)
        if clue.kind in ("past break", "gap", "wilderness", "overlap"):
            self._tie_latest([e for e in events if e.kind == BREAK], weight * _LIKELY)
        if not wrong:
            self._tie_skipped(weight * _DIRECT)
            self._tie_end(weight * (_LIKELY if clue.kind in _OMISSIONS else _NEARBY))

    def _tie_new_header(self, headers: Iterable[int], weight: float) -> None:
        """Both ends of the code that fills in a header which this call made."""
        made = {*headers} - self.moment.before.spans.keys()
        for store in self._touching(STORE, self._cells_of(made))[:1]:
            self._tie_event(store, weight)
            reason = f"it has {self._name(store.address)} set, in a new header"
            self._tie(self.program.place(store.caller), weight * _LIKELY, reason)
            for place in self.program.block_lines(store.code)[-1:]:
                reason = f"it ends the code that sets {self._name(store.address)}"
                self._tie(place, weight * _DIRECT, reason)
        if made:
            moves = [e for e in self.moment.step.events if e.kind == BREAK and e.change]
            self._tie_latest(moves, weight * _LIKELY)
            self._tie_return(weight * _LIKELY if moves else 0)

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

    def _follow_access(self, clue: Clue, event: Event, weight: float) -> None:
        heap = self.moment.heap
        is_cause = clue.kind not in ("unset", "crash")
        self._tie_event(event, weight * (_DIRECT if is_cause else _LIKELY))
        place = self.program.place_of(event)
        if place and clue.kind in (
            "outside",
            "in block",
            "over header",
            "crash",
            "unset",
        ):
            self._tie_sources(place, weight * _DIRECT, _POINTER)
        if place and clue.kind != "unset":
            reason = f"it lets call {self._number} reach line {place.line}"
            guard = _DIRECT if clue.kind in ("wrapped", "crash") else _LIKELY
            self._tie(self._test_before(event), weight * guard, reason)
            caller = self.program.place(event.caller)
            self._tie(
                caller, weight * (_LIKELY if clue.kind == "crash" else _NEARBY), reason
            )
        for cell in clue.cells if clue.kind == "crash" else ():
            if written := heap.written.get(cell):
                self._tie_event(written.event, weight * _LIKELY, written.call)
        if clue.kind == "in own block":
            self._tie_return(weight)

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
            for line in range(first.line, last.line):
                test, body = first._replace(line=line), first._replace(line=line + 1)
                if body not in self.ever_run and self.program.text(test).startswith(
                    "if"
                ):
                    if _STATEMENT.match(self.program.text(body)):
                        yield test

    def _follow_symptom(self, finding: Finding) -> None:
        """The heap is sound, so the fault is in how the call read it."""
        heap, events = self.moment.heap, self.moment.step.events
        if finding.rule == "accounting":
            self._follow_statistic(finding)
        elif finding.choices or missed_holes(self.moment, finding):
            self._follow_search(finding)
        elif finding.is_needless_growth:  # the hole was lost in some earlier call
            if finding.kind == "leftover":
                self._tie_latest([e for e in events if e.kind == BREAK], _DIRECT)
        elif finding.stop:
            loop = [e.code for e in self._events if e.kind == BLOCK][-6:]
            for place in (p for code in loop for p in self.program.block_lines(code)):
                self._tie(place, _LIKELY, f"call {self._number} stops near here")
        else:
            self._tie_latest([e for e in events if e.kind == BREAK], _DIRECT)
            self._tie_return(_LIKELY)
            self._tie_skipped(_NEARBY)
            cells = self._cells_of(
                [(self.moment.step.pointer or 0) - heap.layout.header]
            )
            self._tie_latest(self._touching(LOAD, cells), _LIKELY)

    def _follow_search(self, finding: Finding) -> None:
        search = search_of(self.moment)
        looks = looks_at(missed_holes(self.moment, finding), self.moment)
        self._tie_latest(looks, _DIRECT)
        self._tie_latest(search, _NEARBY if looks else _DIRECT)
        grown = [e for e in self.moment.step.events if e.kind == BREAK and e.change]
        self._tie_latest(grown, _NEARBY)

    def _follow_statistic(self, finding: Finding) -> None:
        heap, step = self.moment.heap, self.moment.step
        asked = statistic_events(
            step.asking, finding.facts.get("statistic"), self.program
        )
        read = {each.address for each in asked if each.kind == LOAD}
        counters = {
            address
            for address in read & heap.variables.keys()
            if heap.variables[address].kind != "pointer"
        }
        updates = self._touching(STORE, counters)
        self._tie_latest(updates, _DIRECT)
        only_returns = bool(counters) and read == counters and len(counters) == 1
        weight = _NEARBY if only_returns and not finding.stop else _LIKELY
        for place in dict.fromkeys(
            p
            for e in asked
            if e.kind == BLOCK
            for p in self.program.block_lines(e.code)
        ):
            self._tie(place, weight, "it works out the statistic")
        self._tie_latest([e for e in asked if e.kind == LOAD], weight + _FAINT)
        if any(not heap.is_global(address) for address in read):
            # It walks a heap that is in order, so the fault is in the walk.
            self._rarity |= dict.fromkeys(self._ties, 1)
            self._only_tied = True
        elif counters:  # an update may be missing, beside what it should count
            size = heap.layout.size
            sizes = {h + size.offset for h in self.moment.after.spans} if size else ()
            changes = [e for e in step.events if e.kind == BREAK and e.address]
            changes += self._touching(STORE, sizes)
            self._tie_latest(changes, _NEARBY if updates else _LIKELY)
            if not updates:  # the function that directs the others keeps the counts
                callers = {e.caller for e in step.events if e.kind == STORE}
                for place in filter(None, map(self.program.place, sorted(callers))):
                    self._tie(
                        place, _LIKELY, "the heap changes here, but no count does"
                    )
            for place in filter(
                self._is_a_statement, self._lines if not updates else ()
            ):
                self._tie(
                    place, _NEARBY, f"call {self._number} runs it, and counts nothing"
                )


def choose(rankings: list[tuple[float, Scores]], program: Program) -> list[Suspect]:
    """The best lines of several rankings, each of which has a weight."""
    best: Scores = {}
    for weight, scores in rankings:
        top = max((score for score, _ in scores.values()), default=0)
        for place, (score, reason) in scores.items() if top >= _LEAST_SCORE else ():
            entry = weight * score / top, reason
            best[place] = max(best.get(place, entry), entry)
    chosen: list[Place] = []
    for place in sorted(best, key=lambda each: (-best[each][0], each)):
        if best[place][0] >= _LEAST_SHARE and not any(_close(place, p) for p in chosen):
            chosen.append(place)
    return [
        Suspect(*place, best[place][1], program.text(place))
        for place in chosen[:_MOST_SUSPECTS]
    ]


def _close(one: Place, other: Place) -> bool:
    return one.file == other.file and abs(one.line - other.line) < _APART
