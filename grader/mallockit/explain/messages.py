"""A finding in one sentence: what was expected, what happened, where to look."""

from collections.abc import Callable
from typing import NamedTuple

from mallockit.model.design import MOST_METADATA, Terms
from mallockit.model.policies import POLICY_DEMANDS
from mallockit.model.trace import NULL_ID, REQUESTS, Call
from mallockit.run.judgement import Finding
from mallockit.run.trace_runner import BUDGET_SECONDS

OFFSET = 128  # the constant by which a statistic may be off
_HUGE = 1 << 62


class _Words(NamedTuple):
    what: str
    hint: str


# Where to look when a fault needs an unusual call, whatever its symptom.
_CHECK_HINTS = {
    "null-free": "return at once when the pointer is null",
    "huge-request": "refuse such a size before adding anything to it",
    "out-of-memory": "compare sbrk's result with (void *)-1 before using it",
    "dirty-memory": "this happens only when new memory holds junk, so some field is "
    "read before it is set",
}
_HIGH_HINT = (
    "this happens only when bit 31 of the break is set, as in half of all real "
    "runs, so look for a pointer that is turned into an int"
)


def message(finding: Finding, terms: Terms, cause: str = "") -> str:
    """A `cause`, where one is known, takes the place of the general hint."""
    what, hint = _KINDS[finding.kind](finding, terms)
    if finding.check == "accounting" and finding.symptom:
        names = " and ".join(terms.names.statistics)
        what = f"asking {names} should change nothing, but once they are asked, {what}"
        hint = "look for a variable or a link that they write to"
    elif "high address" in finding.situations:
        hint, cause = _HIGH_HINT, ""
    hint = cause or _CHECK_HINTS.get(finding.check, hint)
    return f"{what[0].upper()}{what[1:]}; {hint}."


def describe(index: int, call: Call) -> str:
    """A call as a message names it."""
    if call.op == "r":
        return f"call {index + 1}, the realloc of block {call.id} to {call.size} bytes,"
    if call.op in REQUESTS:
        return f"call {index + 1}, {REQUESTS[call.op]}({call.size}),"
    if call.op == "f":
        freed = "null" if call.id == NULL_ID else f"block {call.id}"
        return f"call {index + 1}, the free of {freed},"
    if call.op == "init":
        return "the start-up function" + f", at call {index + 1}," * (index >= 0)
    return f"call {index + 1}"


def _call(finding: Finding) -> str:
    return describe(finding.index, finding.call)


def _other(finding: Finding) -> str:
    block = finding.facts["other_id"]
    return f"block {block}" if block >= 0 else "someone else's memory"


def _null(finding: Finding, _: Terms) -> _Words:
    what = f"{_call(finding)} should give a block but gave null"
    if finding.index > 0 or finding.facts["heap_size"]:
        return _Words(what, "look at how you grow the heap when no hole fits")
    return _Words(
        f"{what} without taking any memory",
        "write this function first: when no hole fits, it takes room for a "
        "header and the request from sbrk, and returns the address past the header",
    )


def _outside(finding: Finding, _: Terms) -> _Words:
    address, heap_size = finding.facts["address"], finding.facts["heap_size"]
    if finding.call.size >= _HUGE:
        return _Words(f"{_call(finding)} should give null, but gave a pointer", "")
    what = f"{_call(finding)} should give memory taken from sbrk, but"
    if 0 <= address <= heap_size + MOST_METADATA:
        beyond = address + finding.call.size - heap_size
        return _Words(
            f"{what} its block runs {beyond} bytes past the break",
            "look at how much you ask sbrk for, and at the size of the hole you chose",
        )
    where = "is nowhere near the heap"
    if abs(address) < 1 << 30:
        side = "below the heap" if address < 0 else "past the break"
        where = f"is {max(-address, address - heap_size)} bytes {side}"
    return _Words(
        f"{what} its pointer {where}",
        "take all memory from sbrk, and look at your pointer arithmetic",
    )


def _overlap(finding: Finding, _: Terms) -> _Words:
    return _Words(
        f"{_call(finding)} should give unused memory, but its block, whose pointer is "
        f"at offset {finding.facts['address']}, overlaps {_other(finding)}, which is "
        "still in use",
        "look at the sizes and links that a split, a merge or a reuse leaves behind",
    )


def _cut_off(finding: Finding, _: Terms) -> _Words:
    return _Words(
        f"{_call(finding)} should leave live memory alone, but lowered the break "
        f"into {_other(finding)}",
        "look at how you decide that a hole is at the top of the heap",
    )


def _damage(finding: Finding, _: Terms) -> _Words:
    return _Words(
        f"{_other(finding)} should keep its contents, but after {_call(finding)} "
        f"its byte {finding.facts['offset']} had changed",
        "look for a header written in the wrong place, or through a stale link",
    )


def _not_copied(finding: Finding, _: Terms) -> _Words:
    return _Words(
        f"{_call(finding)} should keep the block's contents, but its byte "
        f"{finding.facts['offset']} had changed",
        "look at how many bytes you copy, and whether the old block is still whole "
        "when you do",
    )


def _not_zero(finding: Finding, _: Terms) -> _Words:
    return _Words(
        f"{_call(finding)} should give zeros, but its byte "
        f"{finding.facts['offset']} was not zero",
        "memory that is used again holds whatever was there before",
    )


def _stopped(finding: Finding, _: Terms) -> _Words:
    assert finding.stop
    stop = finding.stop
    happened, hint = {
        "signal": (
            f"crashed with {stop.cause}",
            "look for a null or stale link, or a size that went wrong earlier",
        ),
        "hang": ("never did", "look for a loop that cannot end, or a cycle in a list"),
        "exit": (
            f"ended the program with {stop.cause}",
            "an allocator reports failure by returning null",
        ),
        "limit": (stop.cause, "an allocator needs nothing from the system but sbrk"),
    }[stop.kind]
    if stop.cause == "SIGABRT":
        hint = "look at the assertion that failed"
    if stop.phase == "statistics":
        when = f"after {_call(finding)}" if finding.index >= 0 else "before any call"
        return _Words(
            f"asked {when} the statistics should return, but {happened}",
            "look at what they do with an empty heap or list, and where their loops "
            "end",
        )
    if stop.phase == "loading":
        return _Words(
            f"loading the library should succeed, but it {happened}",
            "look at code that runs before the first call, such as a constructor",
        )
    subject = "each of these calls" if stop.kind == "limit" else _call(finding)
    return _Words(f"{subject} should return, but {happened}", hint)


def _slow(_: Finding, __: Terms) -> _Words:
    return _Words(
        f"these calls should take a moment, but took over {BUDGET_SECONDS} seconds "
        "in all",
        "look for a sleep, or for work that need not be done",
    )


# For each way that a hole comes to be: the hole in words, and where to look.
_HOLES = {
    "freed": _Words(
        "the freed block",
        "look at whether free keeps every block findable, at its full size, and "
        "whether your search reaches every hole and accepts a close or exact fit",
    ),
    "leftover": _Words(
        "the unused memory that you had already taken from sbrk",
        "look at how often you call sbrk, and at what becomes of the surplus",
    ),
    "remainder": _Words(
        "what an earlier request left of the hole",
        "look at when you split a hole, and whether the rest is listed with the "
        "right size",
    ),
    "merged": _Words(
        "the adjacent free blocks",
        "look at how a freed block joins each of its neighbours, and at the size "
        "and links of the result",
    ),
}


def _hole(finding: Finding, terms: Terms) -> str:
    """The judge counts from a block's pointer, and a student from its header."""
    start = max(finding.facts["hole_start"] - terms.design.most_header, 0)
    return f"{finding.facts['hole_size']} bytes at offset {start}"


def _needless_growth(finding: Finding, terms: Terms) -> _Words:
    place, hint = _HOLES[finding.kind]
    facts = finding.facts
    if used_the_hole(finding):
        return _growth_beside_reuse(finding, terms)
    what = (
        f"{_call(finding)} should fit in {place} ({_hole(finding, terms)}), but the "
        f"heap grew by {facts['growth']} bytes"
    )
    if finding.kind == "remainder":
        what += f". A rest of {facts['threshold']} bytes or more must stay usable"
    elif finding.kind != "merged" and _is_ample(facts["hole_size"], finding, terms):
        what += ". The hole is far larger than the request, and was passed over"
        hint = "look at which holes your search reaches, and which it turns down"
    return _Words(what, hint)


def used_the_hole(finding: Finding) -> bool:
    """Whether the call that grew the heap took its block from the hole even so."""
    facts = finding.facts
    return 0 <= facts["address"] - facts["hole_start"] < facts["hole_size"]


def _is_ample(hole: int, finding: Finding, terms: Terms) -> bool:
    need = terms.design.most(finding.call.size)
    return hole >= max(2 * need, need + terms.threshold)


def _growth_beside_reuse(finding: Finding, terms: Terms) -> _Words:
    return _Words(
        f"{_call(finding)} used the hole ({_hole(finding, terms)}), as it should, but "
        f"the heap grew as well, by {finding.facts['growth']} bytes",
        "look for a call of sbrk on the path that reuses a hole",
    )


def _choice(finding: Finding, terms: Terms) -> _Words:
    demand = POLICY_DEMANDS[terms.policy]
    if len(finding.choices) == 1:  # the policy has one order, which is by size
        chosen, passed = finding.choices[0].chosen, finding.choices[0].passed_over
        return _Words(
            f"{_call(finding)} should take {demand}, but took one of "
            f"{chosen[1] - chosen[0]} bytes and passed over one of "
            f"{passed[1] - passed[0]} at offset "
            f"{max(passed[0] - terms.design.most_header, 0)}",
            "look at what your search compares, and whether it visits every hole",
        )
    calls = sorted({choice.call + 1 for choice in finding.choices})
    subject = f"{_call(finding)} chose a hole that is not that one"
    if len(calls) > 1:
        numbers = " and ".join(map(str, calls))
        subject = f"calls {numbers} chose holes that cannot all be that one"
    return _Words(
        f"a request should take {demand}, but {subject} in any one order (rising "
        "or falling address, newest or oldest first)",
        "look at where your search starts and stops, and how your list is ordered",
    )


# For each edition, what its two statistics count.
_STATISTIC_HINTS = {
    "classic": (
        "it counts every byte held from sbrk, metadata included",
        "it counts each hole once, metadata included, so look at every place where "
        "a hole appears, shrinks, merges or goes",
    ),
    "largest-free": (
        "it looks at every hole and at no live block",
        "it counts each hole once, so look at every place where a hole appears, "
        "shrinks, merges or goes",
    ),
}


def _statistic(finding: Finding, terms: Terms) -> _Words:
    facts = finding.facts
    value = facts["value"] % 2**64
    hint = _STATISTIC_HINTS[terms.edition][facts["statistic"]]
    if finding.kind == "unsteady":
        what = f"give the same answer twice, but gave {value} and then "
        what += str(facts["again"] % 2**64)
        hint = "look for a sum that is not reset, or a list that asking changes"
    elif finding.kind == "wrapped":
        what = f"give a size, but gave {value}, which is {value - 2**64} as unsigned"
        hint = "look for a subtraction that can go below zero"
    elif finding.kind == "value":
        about = _between(max(facts["low"] + OFFSET, 0), max(facts["high"] - OFFSET, 0))
        what = f"give {about} (give or take {OFFSET}), but gave {value}"
    else:
        low, high = facts["low"], facts["high"]
        verb = "fallen" if high < 0 else "risen" if low > 0 else "changed"
        amount = _between(-high, -low) if high < 0 else _between(low, high)
        what = f"have {verb} by {amount}, but went from {facts['before']} to {value}"
    when = f"after {_call(finding)}" if finding.index >= 0 else "before any call,"
    name = terms.names.statistics[facts["statistic"]]
    return _Words(f"{when} {name} should {what}", hint)


def _counts_foreign(finding: Finding, terms: Terms) -> _Words:
    facts = finding.facts
    return _Words(
        f"after {_call(finding)} {terms.names.segment_size} should give about "
        f"{facts['high'] - OFFSET}, but gave {facts['value']}: it counts memory that "
        "someone else took from sbrk",
        "add up what you take yourself",
    )


def _between(low: int, high: int) -> str:
    return str(low) if low >= high else f"{low} to {high}"


def _misaligned(finding: Finding, terms: Terms) -> _Words:
    return _Words(
        f"{_call(finding)} should give a multiple of {terms.assignment.alignment}, "
        f"but gave offset {finding.facts['address']}",
        "look at the size of your header, and at how you round requests",
    )


_KINDS: dict[str, Callable[[Finding, Terms], _Words]] = {
    "null": _null,
    "outside": _outside,
    "overlap": _overlap,
    "cut off": _cut_off,
    "damage": _damage,
    "not copied": _not_copied,
    "not zero": _not_zero,
    **dict.fromkeys(("signal", "hang", "exit", "limit"), _stopped),
    "slow": _slow,
    **dict.fromkeys(_HOLES, _needless_growth),
    "choice": _choice,
    **dict.fromkeys(("unsteady", "wrapped", "value", "change"), _statistic),
    "counts foreign": _counts_foreign,
    "alignment": _misaligned,
}
