"""What happened when a trace ran. Addresses count from the start of the heap."""

from dataclasses import dataclass
from typing import Literal

from mallockit.model.trace import Trace

HEAP_START = 0x1040000000  # as in harness/trace/private_heap.h

Phase = Literal["loading", "call", "statistics", "between calls"]


@dataclass(frozen=True)
class Stop:
    """The process ended before the trace did."""

    kind: Literal["signal", "hang", "exit", "limit"]
    cause: str  # "SIGSEGV", "hang", "exit(0)"
    phase: Phase = "call"
    frames: tuple[int, ...] = ()  # offsets in the library, innermost first
    output: str = ""


@dataclass(frozen=True)
class Damage:
    """A live block lost its contents."""

    made_by: int  # the index of the call that made the block
    offset: int


@dataclass(frozen=True)
class Run:
    """`addresses` has an entry for each call that returned.

    `breaks` and `statistics` have one more, first, for the time before any call.
    """

    trace: Trace
    addresses: list[int | None]
    breaks: list[int]
    statistics: list[tuple[int, ...]] | None = None  # both, and then both again
    stop: Stop | None = None
    damage: Damage | None = None

    @property
    def last_call(self) -> int:
        """The index of the call in progress when the run ended, or else the last."""
        return min(len(self.addresses), len(self.trace) - 1)
