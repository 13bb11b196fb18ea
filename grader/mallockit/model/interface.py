"""The functions that a hand-in must export."""

from typing import Literal

from mallockit.model.policies import POLICIES, Policy

# Which pair of statistics a library exports.
Edition = Literal["classic", "largest-free"]
STATISTICS: dict[Edition, tuple[str, str]] = {
    "classic": ("get_data_segment_size", "get_data_segment_free_space_size"),
    "largest-free": ("get_largest_free_data_segment_size", "get_total_free_size"),
}


def policy_functions(policy: Policy) -> tuple[str, str]:
    return f"{policy}_malloc", f"{policy}_free"


ALLOCATING = frozenset(name for p in POLICIES for name in policy_functions(p))
INTERFACE = ALLOCATING.union(*STATISTICS.values())


def edition_of(exports: frozenset[str]) -> Edition:
    """The edition with more of its statistics written; the classic on a tie."""
    return max(STATISTICS, key=lambda edition: len(exports & {*STATISTICS[edition]}))


def lacking(exports: frozenset[str]) -> frozenset[str]:
    return ALLOCATING.union(STATISTICS[edition_of(exports)]) - exports
