"""One failure as the second build shows it: its first misstep, heap and suspects."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from mallockit.explain.debug_info.program import Place, Program
from mallockit.explain.inside.clue import SEARCH_KINDS, Clue, Key
from mallockit.explain.inside.comparison import Comparison, Sampled
from mallockit.explain.inside.drawing import draw
from mallockit.explain.inside.heap import Heap
from mallockit.explain.inside.history import Moment, moments
from mallockit.explain.inside.layout import Layout
from mallockit.explain.inside.search import drift_clue, search_clue, statistic_events
from mallockit.explain.suspects.ranking import Ranking, choose
from mallockit.model.checks import SHOWN_AFTER
from mallockit.model.result import CheckResult, Misstep, OwnHeap, Suspect
from mallockit.run.judgement import Finding
from mallockit.run.watch_runner import BLOCK, BREAK, LOAD, STORE, Recording

_MOST_FRAMES = 6
# Damage that may lie unnoticed for many calls.
_LATENT = (
    *("cycle", "astray", "bad pointer", "no size", "short", "past break", "overlap"),
    *("gap", "flag", "lost block", "back link", "tail", "stale", "outside", "order"),
)


class Case:
    """One failure, and the clues that passing traces do not share."""

    def __init__(
        self,
        program: Program,
        recording: Recording,
        layout: Layout,
        sample: list[Sampled],
        finding: Finding,
    ) -> None:
        self._program = program
        self._recording, self._layout = recording, layout
        self._sample, self._finding = sample, finding
        self._comparison = Comparison(sample, finding)
        self._all: list[list[Clue]] = []  # for each call
        # Someone else's memory rightly has no header.
        is_shared = any(call.op == "sbrk" for call in recording.run.trace)
        excused = ("gap", "wilderness") if is_shared else ()
        symptom = None
        for moment in self._moments():
            self._all.append([c for c in moment.clues if c.kind not in excused])
            if moment.step.index >= finding.index:
                symptom = search_clue(moment, finding) or self._drift(moment)
                break
        self._clues = self._earliest(self._comparison.is_telling)
        if symptom and self._outranks_clues(symptom):
            self._clues = [symptom]
        # The crash itself is told with the crash.
        self._first = next((c for c in self._clues if c.kind != "crash"), None)

    def _outranks_clues(self, symptom: Clue) -> bool:
        if not self._clues:
            return True
        first = self._clues[0]
        if first.call < symptom.call:
            # With no passing trace to vouch for a clue, trust what is plain to see.
            return symptom.kind == "passed over" and not self._comparison.knows_design
        # A counter that follows a wrong size is not itself the fault.
        is_effect = symptom.kind == "drift" and first.call == symptom.call
        return not is_effect or first.kind == "wrapped count"

    def _earliest(self, counts: Callable[[Key], bool]) -> list[Clue]:
        found = ([clue for clue in clues if counts(clue.key)] for clues in self._all)
        return next(filter(None, found), [])

    def _drift(self, moment: Moment) -> Clue | None:
        statistic = self._finding.facts.get("statistic")
        if statistic is None or self._recording.run.terms.edition != "classic":
            return None
        events = statistic_events(moment.step.asking, statistic, self._program)
        read = {each.address for each in events if each.kind in (LOAD, BREAK)}
        if len(read) != 1 or (counter := read.pop()) not in moment.heap.variables:
            return None
        if moment.heap.variables[counter].kind == "pointer":
            return None
        return drift_clue(self._moments(), counter, statistic)

    def _moments(self) -> Iterator[Moment]:
        heap = Heap(self._recording, self._layout, self._program.types.globals)
        return moments(self._recording, heap)

    def _after(self, index: int) -> Moment:
        for moment in self._moments():
            if moment.step.index >= index:
                break
        return moment

    def misstep(self) -> Misstep | None:
        if not (clue := self._first):
            return None
        moment = self._after(clue.call)
        stores = [
            each
            for cell in clue.cells
            for each in reversed(moment.step.events)
            if each.kind == STORE and each.address == cell
        ]
        # Where the heap grew too, the fault may as well be in the amount.
        is_open = any(e.kind == BREAK and e.change for e in moment.step.events)
        is_open = is_open and clue.kind in ("past break", "wilderness", "gap")
        # A new header that is wrong is not the fault of the link that leads to it.
        is_open |= clue.kind == "overlap" and not any(
            each.address == clue.cells[0] for each in stores
        )
        event = clue.event or (stores[0] if stores and not is_open else None)
        place = self._program.place_of(event) if event else None
        when = "In" if clue.event or clue.kind in SEARCH_KINDS else "After"
        subject = f"{when} call {clue.call + 1}" if clue.call >= 0 else "At the start"
        text = f"{subject}, {clue.text}."
        if place and event and not clue.event:
            name = moment.heap.name_of(event.address, moment.after)
            text += f" That call set {name} here:"
        misstep = Misstep(clue.call + 1, text)
        if place:
            misstep.file, misstep.line, misstep.function = place
            misstep.source = self._program.text(place)
        return misstep

    def own_heap(self) -> OwnHeap | None:
        finding = self._finding
        is_after = (
            finding.rule in SHOWN_AFTER
            or finding.kind in ("overlap", "outside", "damage", "cut off")
            or (
                self._first is not None
                and self._first.call == finding.index
                and self._first.kind not in SEARCH_KINDS
            )
        )
        moment = self._after(finding.index - (not is_after))
        if moment.heap.end == moment.heap.start and not moment.heap.written:
            return None
        word = "after" if moment.step.returned else "in"
        when = f"{word if is_after else 'before'} call {max(finding.index + 1, 1)}"
        if finding.index < 0:
            when = "before any call"
        marked = self._first.headers if self._first else ()
        return draw(moment.heap, moment.after, when, marked)

    def suspects(self) -> list[Suspect]:
        seen = {
            (event.kind, event.code)
            for recording in (self._recording, *(s.recording for s in self._sample))
            for step in recording.steps
            for event in (*step.events, *step.asking)
        }
        program = self._program
        ran = {p for kind, at in seen if kind == BLOCK for p in program.block_lines(at)}
        storing = {p for kind, at in seen if kind == STORE if (p := program.place(at))}
        rankings = []
        for weight, clues in self._leads():
            moment = self._after(clues[0].call if clues else self._finding.index)
            if any(e.kind == BLOCK for e in (*moment.step.events, *moment.step.asking)):
                spectrum = self._comparison.spectrum(
                    moment.step, next(iter(clues), None)
                )
                ranking = Ranking(program, moment, spectrum, ran, storing)
                rankings.append((weight, ranking.scores(clues, self._finding)))
        return choose(rankings, program)

    def _leads(self) -> Iterator[tuple[float, list[Clue]]]:
        """The clues from which to look for lines, and how much to trust them."""
        finding = self._finding
        if not self._clues and finding.kind in ("remainder", "merged"):
            return  # some earlier call lost the hole, and nothing says which
        forgotten = self._backdated()
        if forgotten:
            yield 1, forgotten
        yield 0.9 if forgotten else 1, self._clues
        # Damage that passing traces get away with is no fact to state, but a lead.
        latent = self._earliest(
            lambda key: key[0] in _LATENT and self._comparison.is_possible(key)
        )
        call = self._clues[0].call if self._clues else self._finding.index + 1
        if latent and latent[0].call < call:
            yield 0.95, latent

    def _backdated(self) -> list[Clue]:
        """A field that is read unset was forgotten when its header was last made."""
        junk = self._earliest(lambda key: key[0] == "unset" and key[2] != "0")
        first = self._first
        if junk and not (first and first.call < junk[0].call):
            first = junk[0]
        if not first or first.kind != "unset" or not first.headers:
            return []
        header, made = first.headers[0], first.call
        is_link = any(first.key[1] == each.name for each in self._layout.links)
        for moment in self._moments():
            was_used = header in moment.before.live and header not in moment.after.live
            was_used = was_used and is_link  # only a hole needs its links
            is_new = header in moment.after.spans and header not in moment.before.spans
            if moment.step.index <= first.call and (was_used or is_new):
                made = moment.step.index
        return [replace(first, key=("forgotten",), call=made, event=None)]

    def add_to_crash(self, check: CheckResult) -> None:
        crash, stop = check.crash, self._recording.run.stop
        if not crash or not stop:
            return
        places: list[Place] = list(filter(None, map(self._program.place, stop.frames)))
        crash.backtrace = [
            f"{place.function}, {place.file}:{place.line}"
            for place in list(dict.fromkeys(places))[:_MOST_FRAMES]
        ]
        if places:  # with no optimiser, the line is exact
            crash.file, crash.line, crash.function = places[0]
            crash.source = self._program.text(places[0])
        crash.address = next((c.text for c in self._all[-1] if c.kind == "crash"), "")
