"""Which version of the assignment a course sets. See docs/courses.md."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from mallockit.model.checks import CHECKS, OWN_TEST, CheckRow
from mallockit.model.policies import ANY, POLICY_RULES, Policy

# Which pair of statistics a library exports.
Edition = Literal["classic", "largest-free"]
STATISTICS: dict[Edition, tuple[str, str]] = {
    "classic": ("get_data_segment_size", "get_data_segment_free_space_size"),
    "largest-free": ("get_largest_free_data_segment_size", "get_total_free_size"),
}
SOURCES = ("my_malloc", "mm")  # what a hand-in's source and header can be called
_ALIGNMENT_POINTS = 5  # where a profile scores it


@dataclass(frozen=True)
class Functions:
    """A name for each role. An empty one means that there is no such function."""

    malloc: str = "{policy}_malloc"
    free: str = "{policy}_free"
    realloc: str = ""
    calloc: str = ""
    init: str = ""
    segment_size: str = STATISTICS["classic"][0]
    free_size: str = STATISTICS["classic"][1]
    sbrk: str = "sbrk"  # the only one that the hand-in calls, and does not write

    @property
    def calls(self) -> tuple[str, ...]:
        """Those without which no trace can be run."""
        names = self.init, self.malloc, self.free, self.realloc, self.calloc
        return tuple(filter(None, names))

    @property
    def statistics(self) -> tuple[str, ...]:
        """Both, or none."""
        return tuple(filter(None, (self.segment_size, self.free_size)))


@dataclass(frozen=True)
class Assignment:
    profile: str = "classic"
    policies: tuple[Policy, ...] = ("ff", "bf")
    functions: Functions = Functions()  # with {policy} still in them
    alignment: int = 16  # bytes
    bits: int | None = None  # of a pointer; None leaves it to the hand-in's Makefile
    source: str = SOURCES[0]
    tests: tuple[str, ...] = ()  # the ids of the instructor's own checks

    @property
    def header(self) -> str:
        return f"{self.source}.h"

    @property
    def may_be_32_bit(self) -> bool:
        return self.bits == 32 if self.bits else self.profile == "csapp"

    @property
    def largest_request(self) -> int | None:
        """That lab's whole heap is 20 MB, so its students expect no more."""
        return 4 << 20 if self.profile == "csapp" else None

    def names(self, policy: Policy, edition: Edition = "classic") -> Functions:
        """What one policy's functions are called."""
        names = {
            role: name.replace("{policy}", policy)
            for role, name in vars(self.functions).items()
        }
        if edition != "classic":
            names["segment_size"], names["free_size"] = STATISTICS[edition]
        return Functions(**names)

    @cached_property
    def allocating(self) -> frozenset[str]:
        """Every policy's functions, less the statistics."""
        return frozenset(n for p in self.policies for n in self.names(p).calls)

    @cached_property
    def interface(self) -> frozenset[str]:
        """Every name that the grader looks for."""
        return self.allocating.union(*self._statistics.values())

    def edition_of(self, exports: frozenset[str]) -> Edition:
        """The edition with more of its statistics written; the classic on a tie."""
        return max(self._statistics, key=lambda e: len(exports & self._statistics[e]))

    def lacking(self, exports: frozenset[str]) -> frozenset[str]:
        return (self.allocating | self._statistics[self.edition_of(exports)]) - exports

    @cached_property
    def _statistics(self) -> dict[Edition, frozenset[str]]:
        # The other edition's names stand in only for the classic ones.
        is_usual = self.functions.statistics == STATISTICS["classic"]
        return {
            edition: frozenset(
                name
                for p in self.policies
                for name in self.names(p, edition).statistics
            )
            for edition in STATISTICS
            if is_usual or edition == "classic"
        }

    @cached_property
    def checks(self) -> Mapping[str, CheckRow]:
        """The checks that this assignment has, with their default points."""
        rows, functions = dict(CHECKS), self.functions
        for check, needs in {
            "placement": ANY not in self.policies,
            "realloc": functions.realloc,
            "calloc": functions.calloc,
            "accounting": functions.statistics,
            "shared-break": functions.sbrk == "sbrk",
        }.items():
            if not needs:
                del rows[check]
        if ANY in self.policies:  # where blocks go is then the student's choice
            for check in ("reuse", "split", "merge"):
                rows[check] = replace(rows[check], points=0, is_advice=True)
        if self.profile == "csapp":
            rows["alignment"] = replace(
                rows["alignment"], points=_ALIGNMENT_POINTS, is_advice=False
            )
        return rows | {check: replace(OWN_TEST, id=check) for check in self.tests}

    def is_advice(self, check: str) -> bool:
        """Whether it costs nothing to fail, unless a rubric gives it points."""
        return check in self.checks and self.checks[check].is_advice

    def rule(self, check: str, split_threshold: int) -> str:
        return CHECKS.get(check, OWN_TEST).rule.format(
            split_threshold=split_threshold,
            alignment=self.alignment,
            sbrk=self.functions.sbrk,
            policies=" ".join(sorted(POLICY_RULES[p] for p in self.policies)),
        )


CLASSIC = Assignment()
CSAPP = Assignment(
    "csapp",
    (ANY,),
    Functions("mm_malloc", "mm_free", "mm_realloc", "", "mm_init", "", "", "mem_sbrk"),
    alignment=8,
    source="mm",
)
PROFILES = {each.profile: each for each in (CLASSIC, CSAPP)}
