"""What sets a failure apart from the traces that pass."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from mallockit.explain.inside.clue import FROM_THE_SYMPTOM, Clue, Key
from mallockit.run.judgement import SPACE_CHECKS, Finding
from mallockit.run.watch_runner import BLOCK, Recording, Step

# A basic block, or a jump from one to the next.
Path = tuple[int] | tuple[int, int]

_HEAP_RULES = ("blocks", *SPACE_CHECKS)
# Clues that can explain only some failures.
_BEARS_ON = {
    "unmerged": ("merge", "placement"),
    "unsplit": ("split",),
    "wrapped count": ("accounting",),
    "order": ("merge", "placement"),
}
# Many legal designs do these, so there must be passing traces to ask.
_MATTERS_OF_DESIGN = ("order", "tail", "top", "stale", "back link", "off list")
_ENOUGH_PASSING = 4
# If these are part of the design, they show in a heap that has only grown.
_EARLY_HABITS = ("holds live", "lacks live", *_MATTERS_OF_DESIGN)
# So do these, but they may also be why even such a heap fails.
_RISKY_HABITS = ("wilderness", "unset", "in own block", "over header")
# Damage may lie unused until a short trace ends, which then passes by luck. Such a
# clue still counts if it is this much commoner among the traces that fail.
_CONTRAST = 1.5


@dataclass(frozen=True)
class Sampled:
    recording: Recording
    first_calls: dict[Key, int]

    @property
    def only_grows(self) -> bool:
        return all(call.op != "f" for call in self.recording.run.trace)

    def failure(self, rules: Iterable[str]) -> Finding | None:
        return next((f for f in self.recording.run.findings if f.check in rules), None)


class Comparison:
    def __init__(self, sample: list[Sampled], finding: Finding) -> None:
        self._sample = sample
        self._rule = finding.rule
        rules = _HEAP_RULES if self._rule in _HEAP_RULES else ("blocks", self._rule)
        self._rules = rules
        passing = [each for each in sample if not each.failure(rules)]
        self._grown = [each for each in sample if each.only_grows]
        self._passing = [each for each in passing if not each.only_grows]
        self._failing = [each for each in sample if each.failure(rules)]
        self.knows_design = len(self._passing) >= _ENOUGH_PASSING
        self.is_telling = cache(self._is_telling)

    def is_possible(self, key: Key) -> bool:
        """Whether the clue can explain the failure, and is no plain habit."""
        kind = key[0]
        if self._rule not in _BEARS_ON.get(kind, (self._rule,)):
            return False
        for each in self._grown:
            habits = _EARLY_HABITS + (() if each.failure(["blocks"]) else _RISKY_HABITS)
            if kind in habits and key in each.first_calls:
                return False
        return True

    def _is_telling(self, key: Key) -> bool:
        """Whether it also sets the failing traces apart from the passing ones."""
        if not self.is_possible(key):
            return False
        if key[0] in _MATTERS_OF_DESIGN and not self.knows_design:
            return False
        in_passing = _share(key, self._passing)
        in_failing = _share(key, self._failing)
        return not in_passing or in_failing >= max(0.75, _CONTRAST * in_passing)

    def spectrum(self, step: Step, clue: Clue | None) -> "Spectrum":
        """Compares the calls that go wrong as this one does with the sound ones."""
        bad, good = [step], []
        for each in self._sample:
            steps = each.recording.steps
            failure = each.failure(self._rules)
            telling = {
                k: at for k, at in each.first_calls.items() if self.is_telling(k)
            }
            ends = [*telling.values(), *([failure.index] if failure else [])]
            end = min(ends, default=len(steps)) + 1
            if clue and clue.key in each.first_calls:
                end = min(end, each.first_calls[clue.key] + 1)
            good += steps[1:end]
            if clue and clue.key[0] not in FROM_THE_SYMPTOM:
                is_alike = each.first_calls.get(clue.key) == end - 1
            else:
                is_alike = bool(failure and failure.check == self._rule and not telling)
            bad += steps[end : end + 1] if is_alike else []
        return Spectrum(bad, good)


def _share(key: Key, traces: list[Sampled]) -> float:
    return sum(key in each.first_calls for each in traces) / max(len(traces), 1)


def paths_of(step: Step) -> set[Path]:
    blocks = [e.code for e in (*step.events, *step.asking) if e.kind == BLOCK]
    return {*zip(blocks), *pairwise(blocks)}


class Spectrum:
    def __init__(self, bad: list[Step], good: list[Step]) -> None:
        self._bad_calls = len(bad)
        self._in_bad = Counter(path for step in bad for path in paths_of(step))
        self._in_good = Counter(path for step in good for path in paths_of(step))

    def suspicion(self, path: Path) -> float:
        """The Ochiai coefficient: 1 if all bad calls take the path, and no good one."""
        bad, good = self._in_bad[path], self._in_good[path]
        return bad / math.sqrt(self._bad_calls * (bad + good)) if bad else 0
