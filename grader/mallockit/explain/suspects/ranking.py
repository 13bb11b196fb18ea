"""Ranks the lines that the call which went wrong ran.

A line counts for more if it touched what the clues point at, and if sound calls
seldom run it.
"""

from dataclasses import dataclass
from itertools import pairwise

from mallockit.explain.debug_info.program import Place, Program
from mallockit.explain.inside.clue import SEARCH_KINDS, Clue
from mallockit.explain.inside.search import (
    looks_at,
    missed_holes,
    search_of,
    statistic_events,
)
from mallockit.explain.suspects.ties import (
    DIRECT,
    FAINT,
    LIKELY,
    NEARBY,
    POINTER,
    STATED,
    Scores,
    Ties,
)
from mallockit.model.result import Suspect
from mallockit.run.judgement import Finding
from mallockit.run.watch_runner import BLOCK, BREAK, LOAD, STORE, Event

_MOST_SUSPECTS = 3
_APART = 3  # lines; closer ones are one place to look
_LEAST_RARITY = 0.25
_TELLING_RARITY = 0.6  # for a line that nothing else ties to the failure
_LEAST_SCORE = 0.2
_LEAST_SHARE = 0.3  # of the best score
# Clues of a step that was left out, rather than of one done wrongly.
_OMISSIONS = ("unmerged", "unsplit", "holds live", "lost hole", "off list")
_STEP_NAMES = {"unsplit": "split|carve", "unmerged": "merge|coalesc"}


@dataclass
class Ranking(Ties):
    _only_tied: bool = False  # whether being seldom run is not enough

    def scores(self, clues: list[Clue], finding: Finding) -> Scores:
        for number, clue in enumerate(clues[:3]):
            self._follow(clue, LIKELY if number else DIRECT)
        if not clues or clues[0].kind in (*SEARCH_KINDS, "drift"):
            self._follow_symptom(finding)
        kind = clues[0].kind if clues else ""
        for place in self._dead_ends() if finding.rule != "accounting" else ():
            reason = "no trace ever runs the code below it"
            self._tie(place, DIRECT if kind in ("", *_OMISSIONS) else LIKELY, reason)
        for place in self._never_called(_STEP_NAMES.get(kind, "")):
            self._tie(place, 2 * DIRECT, "no trace ever calls this function")
        rarity = self._rarities()
        highest = max(rarity.values(), default=1)  # for a line that did not run
        untied = 0, f"call {self._number} runs it, and calls that go well seldom do"
        seldom = [place for place in rarity if rarity[place] >= _TELLING_RARITY]
        scores = {}
        for place in {*self._ties, *([] if self._only_tied else seldom)}:
            if self._is_a_statement(place):
                tie, reason = self._ties.get(place, untied)
                score = (FAINT + tie) * (_LEAST_RARITY + rarity.get(place, highest))
                scores[place] = score, reason
        return scores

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
            self._tie_latest(about, weight * LIKELY)
            self._tie_latest(self._touching(STORE, clue.cells), weight * NEARBY)
            self._tie_end(weight * LIKELY)
            return
        wrong = self._touching(STORE, clue.cells[:1])
        self._tie_latest(wrong, weight)
        for place in filter(None, map(self.program.place_of, wrong[-1:])):
            self._tie_sources(place, weight * LIKELY)
        # A store that is missing would stand beside those to the same header.
        beside = self._touching(STORE, [*clue.cells, *self._cells_of(clue.headers[:1])])
        self._tie_latest(beside, weight * (NEARBY if wrong else DIRECT))
        if not wrong:
            self._tie_latest(self._touching(STORE, clue.cells), weight * STATED)
            concerned = clue.headers if clue.kind == "overlap" else clue.headers[:1]
            self._tie_new_header(concerned, weight * STATED)
        if clue.kind in ("order", "lost hole"):  # the walk that chose the place
            nodes = self.moment.before.spans
            walk = [e for e in events if e.kind == LOAD and e.value in nodes]
            first = events.index(wrong[0]) if wrong else len(events)
            walk = [each for each in walk if each in events[:first]]
            self._tie_latest(
                walk, weight * (DIRECT if clue.kind == "order" else LIKELY)
            )
        others = self._touching(STORE, self._cells_of(clue.headers))
        others += [e for e in events if e.kind == STORE and e.value in clue.headers]
        self._tie_latest(others, weight * (NEARBY if wrong else LIKELY))
        self._tie_latest(self._touching(LOAD, clue.cells), weight * NEARBY)
        if clue.kind in ("past break", "gap", "wilderness", "overlap"):
            self._tie_latest([e for e in events if e.kind == BREAK], weight * LIKELY)
        if not wrong:
            self._tie_skipped(weight * DIRECT)
            self._tie_end(weight * (LIKELY if clue.kind in _OMISSIONS else NEARBY))

    def _follow_access(self, clue: Clue, event: Event, weight: float) -> None:
        heap = self.moment.heap
        is_cause = clue.kind not in ("unset", "crash")
        self._tie_event(event, weight * (DIRECT if is_cause else LIKELY))
        place = self.program.place_of(event)
        if place and clue.kind in (
            "outside",
            "in block",
            "over header",
            "crash",
            "unset",
        ):
            self._tie_sources(place, weight * DIRECT, POINTER)
        if place and clue.kind != "unset":
            reason = f"it lets call {self._number} reach line {place.line}"
            guard = DIRECT if clue.kind in ("wrapped", "crash") else LIKELY
            self._tie(self._test_before(event), weight * guard, reason)
            caller = self.program.place(event.caller)
            self._tie(
                caller, weight * (LIKELY if clue.kind == "crash" else NEARBY), reason
            )
        for cell in clue.cells if clue.kind == "crash" else ():
            if written := heap.written.get(cell):
                self._tie_event(written.event, weight * LIKELY, written.call)
        if clue.kind == "in own block":
            self._tie_return(weight)

    def _follow_symptom(self, finding: Finding) -> None:
        """The heap is sound, so the fault is in how the call read it."""
        heap, events = self.moment.heap, self.moment.step.events
        if finding.rule == "accounting":
            self._follow_statistic(finding)
        elif finding.choices or missed_holes(self.moment, finding):
            self._follow_search(finding)
        elif finding.is_needless_growth:  # the hole was lost in some earlier call
            if finding.kind == "leftover":
                self._tie_latest([e for e in events if e.kind == BREAK], DIRECT)
        elif finding.kind in ("not copied", "not zero"):
            start = self.moment.step.pointer or 0
            block = range(start, start + self.moment.step.call.size)
            filling = [e for e in events if e.kind == STORE and e.address in block]
            self._tie_latest(filling, DIRECT)
            self._tie_return(LIKELY)
            self._only_tied = True
        elif finding.stop:
            loop = [e.code for e in self._events if e.kind == BLOCK][-6:]
            for place in (p for code in loop for p in self.program.block_lines(code)):
                self._tie(place, LIKELY, f"call {self._number} stops near here")
        else:
            self._tie_latest([e for e in events if e.kind == BREAK], DIRECT)
            self._tie_return(LIKELY)
            self._tie_skipped(NEARBY)
            cells = self._cells_of(
                [(self.moment.step.pointer or 0) - heap.layout.header]
            )
            self._tie_latest(self._touching(LOAD, cells), LIKELY)

    def _follow_search(self, finding: Finding) -> None:
        search = search_of(self.moment)
        if finding.choices:  # what then happens to the chosen hole is no part of it
            first = (
                self.program.place_of(e)
                for e in search
                if e.value in self.moment.before.spans
            )
            searcher = next(filter(None, first), None)
            places = map(self.program.place_of, search)
            search = [
                event
                for event, place in zip(search, places)
                if place and searcher and place.function == searcher.function
            ]
            self._only_tied = True
        looks = looks_at(missed_holes(self.moment, finding), self.moment)
        self._tie_latest(looks, DIRECT)
        self._tie_latest(search, NEARBY if looks else DIRECT)
        grown = [e for e in self.moment.step.events if e.kind == BREAK and e.change]
        self._tie_latest(grown, NEARBY)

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
        self._tie_latest(updates, DIRECT)
        only_returns = bool(counters) and read == counters and len(counters) == 1
        weight = NEARBY if only_returns and not finding.stop else LIKELY
        for place in dict.fromkeys(
            p
            for e in asked
            if e.kind == BLOCK
            for p in self.program.block_lines(e.code)
        ):
            self._tie(place, weight, "it works out the statistic")
        self._tie_latest([e for e in asked if e.kind == LOAD], weight + FAINT)
        if any(not heap.is_global(address) for address in read):
            # It walks a heap that is in order, so the fault is in the walk.
            self._rarity |= dict.fromkeys(self._ties, 1)
            self._only_tied = True
        elif counters:  # an update may be missing, beside what it should count
            size = heap.layout.size
            sizes = {h + size.offset for h in self.moment.after.spans} if size else ()
            changes = [e for e in step.events if e.kind == BREAK and e.address]
            changes += self._touching(STORE, sizes)
            self._tie_latest(changes, NEARBY if updates else LIKELY)
            if not updates:  # the function that directs the others keeps the counts
                callers = {e.caller for e in step.events if e.kind == STORE}
                for place in filter(None, map(self.program.place, sorted(callers))):
                    self._tie(place, LIKELY, "the heap changes here, but no count does")
            for place in filter(
                self._is_a_statement, self._lines if not updates else ()
            ):
                self._tie(
                    place, NEARBY, f"call {self._number} runs it, and counts nothing"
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
