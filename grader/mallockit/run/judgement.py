"""What the judge says of a trace or a timed run: facts, not yet words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from mallockit.model.trace import FORMS, Call

Span = tuple[int, int]  # from, to
Phase = Literal["loading", "call", "statistics", "between calls"]

# The checks that fail when the heap grows although a hole fits.
SPACE_CHECKS = ("reuse", "split", "merge")

_OPS = {op[0]: op for op in FORMS}


@dataclass(frozen=True)
class Stop:
    """The process ended before the trace did."""

    kind: Literal["signal", "hang", "exit", "limit"]
    cause: str  # "SIGSEGV", "hang", "exit(0)"
    phase: Phase = "call"
    frames: tuple[int, ...] = ()  # offsets in the library, innermost first
    output: str = ""


class WrongChoice(NamedTuple):
    """A call whose choice of hole rules out one order of searching."""

    order: str
    call: int  # its index
    address: int
    chosen: Span
    passed_over: Span


@dataclass(frozen=True)
class Finding:
    """One piece of evidence against an allocator.

    grader/judge/rules/ has each kind, with its facts; run/observed.py has those
    that only the process itself shows.
    """

    check: str
    kind: str  # which way the check's rule was broken
    index: int  # of the failing call; -1 is before the first
    call: Call
    facts: Mapping[str, int] = field(default_factory=dict)
    situations: frozenset[str] = frozenset()  # see judge/finding.h
    choices: tuple[WrongChoice, ...] = ()
    stop: Stop | None = None
    # The rule that the judge found broken, if the fault is charged to another check.
    symptom: str = ""

    @property
    def rule(self) -> str:
        return self.symptom or self.check

    @property
    def is_needless_growth(self) -> bool:
        return self.rule in SPACE_CHECKS


@dataclass(frozen=True)
class Judgement:
    findings: list[Finding]  # in the order of the calls
    shown: frozenset[str]  # the checks that were seen to work
    orders_ruled_out: frozenset[str]


def call_from(letter: str, id_: int, size: int) -> Call:
    return Call(_OPS[letter], id_, size)


def judgement_from(record: dict[str, Any]) -> Judgement:
    """The record is what `judgement_of` in harness/judging/judging.h writes."""
    choices = tuple(
        WrongChoice(
            each["order"],
            each["index"],
            each["address"],
            (each["chosen"][0], each["chosen"][1]),
            (each["passed_over"][0], each["passed_over"][1]),
        )
        for each in record["ruled_out"]
    )
    findings = [
        Finding(
            each["check"],
            each["kind"],
            each["index"],
            call_from(each["op"], each["id"], each["size"]),
            dict(each["facts"]),
            frozenset(each["situations"]),
            choices if each["kind"] == "choice" else (),
        )
        for each in record["findings"]
    ]
    orders = frozenset(choice.order for choice in choices)
    return Judgement(findings, frozenset(record["shown"]), orders)
