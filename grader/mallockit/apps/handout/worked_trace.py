"""The assignment's worked example: three holes, three requests, and each policy."""

from dataclasses import dataclass
from typing import NamedTuple

from mallockit.model.assignment import CLASSIC, Assignment
from mallockit.model.policies import ANY, POLICY_NAMES, Policy

HEADER = 16  # bytes, as in the textbook list
_GUARD = 64


class Piece(NamedTuple):
    size: int  # of the payload
    block: int | None = None  # its id in the trace; a hole has none


Heap = tuple[Piece, ...]


def heap_bytes(heap: Heap) -> int:
    return sum(HEADER + piece.size for piece in heap)


@dataclass(frozen=True)
class WorkedPolicy:
    id: Policy
    heaps: tuple[Heap, ...]  # after each request

    @property
    def name(self) -> str:
        return POLICY_NAMES[self.id]

    @property
    def final_bytes(self) -> int:
        return heap_bytes(self.heaps[-1])

    @property
    def free_bytes(self) -> int:
        return heap_bytes(tuple(p for p in self.heaps[-1] if p.block is None))


@dataclass(frozen=True)
class WorkedTrace:
    shown: tuple[Policy, ...]

    @property
    def is_first_and_best(self) -> bool:
        return self.shown == CLASSIC.policies

    # Worst fit and next fit would serve the first set just as first fit does.
    @property
    def holes(self) -> tuple[int, ...]:
        return (1024, 256, 512) if self.is_first_and_best else (384, 1024, 768)

    @property
    def requests(self) -> tuple[int, ...]:
        return (256, 512, 1024) if self.is_first_and_best else (512, 256, 768)

    @property
    def start(self) -> Heap:
        return tuple(
            piece
            for number, size in enumerate(self.holes)
            for piece in (Piece(size), Piece(_GUARD, 2 * number + 1))
        )

    @property
    def policies(self) -> list[WorkedPolicy]:
        return [WorkedPolicy(policy, self._played(policy)) for policy in self.shown]

    def _played(self, policy: Policy) -> tuple[Heap, ...]:
        heap, heaps, at = list(self.start), [], 0
        for block, size in enumerate(self.requests, start=len(heap)):
            at = _chosen(policy, heap, size, last=at)
            rest = heap[at].size - size - HEADER if at < len(heap) else 0
            heap[at : at + 1] = [Piece(size, block), *[Piece(rest)] * (rest > 0)]
            heaps.append(tuple(heap))
        return tuple(heaps)


def worked_trace(assignment: Assignment) -> WorkedTrace:
    """A lone policy is set beside another, as there must be something to compare."""
    policies = assignment.policies
    if policies in ((ANY,), ("ff",)):
        return WorkedTrace(CLASSIC.policies)
    return WorkedTrace(policies if policies[1:] else ("ff", *policies))


def _chosen(policy: Policy, heap: list[Piece], size: int, last: int) -> int:
    """The index of the hole; or the heap's length, if it must grow."""

    def rank(at: int) -> int:
        hole = heap[at].size
        ranks = {"ff": at, "bf": hole, "wf": -hole, "nf": (at - last) % len(heap)}
        return ranks[policy]

    fits = [at for at, p in enumerate(heap) if p.block is None and p.size >= size]
    return min(fits, key=rank, default=len(heap))
