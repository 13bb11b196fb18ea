"""Decides which checks the evidence is charged to: one check for one slip.

A slip shows in many places. An allocator that never merges also passes over
"holes" that are really two. docs/checks.md gives the rules.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.script import GUARD_BYTES
from mallockit.checks.shrink import SHORT, shrink
from mallockit.model.trace import Call, Trace
from mallockit.run.judgement import SPACE_CHECKS, Finding

_HEAP_CHECKS = ("blocks", *SPACE_CHECKS)
# A fault of these harms no block and loses no space, so it causes no other.
_HARMLESS_CHECKS = ("placement", "accounting")
# Nearly every trace has these, so sharing them does not link two faults.
_EVERYDAY = frozenset({"free", "two holes"})
# A slip in a list's links does not depend on these.
_SIZES = frozenset({"tiny request", "large request", "vast request", "high address"})
_CHECK_ON_STEP = {"close fit": "reuse", "merge": "merge", "split": "split"}
_MOST_SHRINKS = 3  # for one check, in search of a short trace


@dataclass(frozen=True)
class _Fault:
    check: str
    seen_in: frozenset[frozenset[str]]  # the situations of each failing trace

    @cached_property
    def trigger(self) -> frozenset[str]:
        return frozenset.intersection(*self.seen_in)

    def needs_one_of(self, causes: Iterable["_Fault"]) -> bool:
        triggers = [cause.trigger for cause in causes]
        return all(any(map(trace.issuperset, triggers)) for trace in self.seen_in)

    def explains(self, other: "_Fault") -> bool:
        shared = self.trigger & other.trigger
        if other.check == "blocks" and (other.trigger - shared) & _SIZES:
            return False
        return shared == self.trigger or bool(shared - _EVERYDAY)


def charge(found: list[Evidence], examiner: Examiner) -> dict[str, Evidence]:
    """For each failed check, its shortest evidence."""
    found = list(found)
    shortest: dict[str, Evidence] = {}
    # Shorter traces narrow a trigger down, which may change who is charged.
    while True:
        checks = charged(each.finding for each in found)
        check = next((check for check in checks if check not in shortest), None)
        if check is None:
            return {check: shortest[check] for check in checks}
        alike = _simplest_first(found, check)
        shrunk = _shortest(alike, examiner)
        shortest[check] = shrunk if shrunk.finding.check == check else alike[0]
        found.append(shrunk)
        for trace in _with_guards(shrunk.trace):
            found += filter(None, [_same_fault(shrunk, trace, examiner)])


def charged(findings: Iterable[Finding]) -> list[str]:
    seen_in: dict[str, set[frozenset[str]]] = {}
    for each in findings:
        seen_in.setdefault(each.check, set()).add(each.situations)

    def faults(checks: tuple[str, ...]) -> list[_Fault]:
        return [_Fault(c, frozenset(seen_in[c])) for c in checks if c in seen_in]

    slips: dict[_Fault, list[_Fault]] = {}  # each cause, and all that it explains
    for fault in sorted(faults(_HEAP_CHECKS), key=lambda each: len(each.trigger)):
        if cause := next((each for each in slips if each.explains(fault)), None):
            slips[cause].append(fault)
        elif fault.check == "blocks" or not fault.needs_one_of(slips):
            slips[fault] = [fault]
    return [_check_for(effects) for effects in slips.values()] + [
        fault.check
        for fault in faults(_HARMLESS_CHECKS)
        if not any(cause.explains(fault) for cause in slips)
        if not fault.needs_one_of(slips)
    ]


def _check_for(effects: list[_Fault]) -> str:
    """`blocks` is gravest. Lost space is the fault of a step that it always needs."""
    checks = [each.check for each in effects]
    needed = frozenset.intersection(*(each.trigger for each in effects))
    steps = [check for step, check in _CHECK_ON_STEP.items() if step in needed]
    return next(each for each in ("blocks", *steps, "reuse", *checks) if each in checks)


def _simplest_first(found: list[Evidence], check: str) -> list[Evidence]:
    return sorted(
        (each for each in found if each.finding.check == check),
        key=lambda each: (len(each.finding.situations), len(each.trace)),
    )


def _shortest(alike: list[Evidence], examiner: Examiner) -> Evidence:
    shrunk = []
    for evidence in alike[:_MOST_SHRINKS]:
        shrunk.append(
            shrink(evidence, partial(_same_fault, evidence, examiner=examiner))
        )
        # A fault that needs many holes has no short trace to find.
        if (
            len(shrunk[-1].trace) <= SHORT
            or "many holes" in shrunk[-1].finding.situations
        ):
            break
    return min(shrunk, key=lambda each: len(each.trace))


def _with_guards(trace: Trace) -> Iterator[Trace]:
    """A shrunk trace is all ends. These show whether the fault needs the ends."""
    unused = max(call.id for call in trace) + 1
    start = int(trace[0].op == "high")
    below = (*trace[:start], Call("a", unused, GUARD_BYTES), *trace[start:])
    first_free = next((at for at, call in enumerate(below) if call.op == "f"), 0)
    if first_free:
        above = Call("a", unused + 1, GUARD_BYTES)
        yield below
        yield (*trace[: first_free - 1], above, *trace[first_free - 1 :])


def _same_fault(
    evidence: Evidence, trace: Trace, examiner: Examiner
) -> Evidence | None:
    if examiner.runner.exhausted:
        return None
    first = evidence.finding
    for each in examiner.again(evidence, trace):
        found = each.finding
        # A trace that brings in a new step may be showing another fault.
        if (found.situations - first.situations) & {"split", "merge"}:
            continue
        # Lost space is the fault of the step that the shortest trace still needs.
        lost_space = first.is_needless_growth and found.is_needless_growth
        if (
            found.check == first.check
            or lost_space
            and found.situations < first.situations
        ):
            return each
    return None
