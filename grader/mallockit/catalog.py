"""The policies, workloads and checks. Their ids are public."""

from typing import Literal

Policy = Literal["ff", "bf"]
POLICIES: tuple[Policy, ...] = ("ff", "bf")
POLICY_NAMES = {"ff": "first fit", "bf": "best fit"}

WORKLOADS = ("equal", "small", "large")

# Which pair of statistics a library exports.
Edition = Literal["classic", "largest-free"]
STATISTICS: dict[Edition, tuple[str, str]] = {
    "classic": ("get_data_segment_size", "get_data_segment_free_space_size"),
    "largest-free": ("get_largest_free_data_segment_size", "get_total_free_size"),
}

# Both lists are in the order in which a student should work through them.
SCORED_CHECKS = (
    "build",
    "blocks",
    "reuse",
    "split",
    "merge",
    "placement",
    "accounting",
)
ADVICE_CHECKS = (
    "alignment",
    "null-free",
    "huge-request",
    "out-of-memory",
    "shared-break",
)

_RULES = {
    "build": "The sources build and export the functions.",
    "blocks": "Every block lies wholly in memory taken from sbrk, overlaps no "
    "live block and keeps its contents. No call crashes, hangs or exits.",
    "reuse": "The heap grows only when no hole fits. Space that held n bytes "
    "holds n bytes again.",
    "split": "What a request leaves of a hole stays usable, if it is "
    "{split_threshold} bytes or more, metadata included.",
    "merge": "Adjacent free blocks serve a request as one.",
    "placement": "Best fit takes a smallest hole that fits. First fit takes the "
    "first that fits, by rising address, falling address, newest first or "
    "oldest first.",
    "accounting": "The two statistics agree with the heap, metadata included: "
    "before the first call, when asked twice, and with many separate holes.",
    "alignment": "Every pointer is a multiple of 16.",
    "null-free": "Freeing a null pointer does nothing.",
    "huge-request": "A request near SIZE_MAX gives null.",
    "out-of-memory": "When sbrk fails, malloc gives null and the heap still works.",
    "shared-break": "The heap still works when someone else moves the break.",
}


def rule(check_id: str, split_threshold: int) -> str:
    """What the check enforces, in the words that students read."""
    return _RULES[check_id].format(split_threshold=split_threshold)
