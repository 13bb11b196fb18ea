"""What an allocator is judged against: the rules, and its own design."""

from dataclasses import dataclass
from functools import cached_property

from mallockit.model.assignment import CLASSIC, Assignment, Edition, Functions
from mallockit.model.policies import Policy

# The most that a legal design adds to a request, in metadata and in rounding.
MOST_METADATA = 64
MOST_ROUNDING = 64
# A smallest payload may add to those two.
MOST_OVERHEAD = 2 * MOST_METADATA + MOST_ROUNDING


@dataclass(frozen=True)
class Design:
    """A block's *footprint* is its metadata, payload and rounding together.

    `footprints[n - 1]` is that of an n-byte request; past the table's end it
    repeats with period `rounding`. Where it could not be pinned down, the true
    footprint is up to `blur` bytes more.
    """

    footprints: tuple[int, ...]
    rounding: int = 1
    blur: int = 0
    first_offset: int = MOST_METADATA  # of the first pointer, in the heap
    chunk: int = 0  # the step by which the heap grows; 0 if by the request
    loses_leftover: bool = False  # takes more from sbrk than it ever uses

    @cached_property
    def metadata(self) -> int:
        return min(size - n for n, size in enumerate(self.footprints, start=1))

    @cached_property
    def most_header(self) -> int:
        """The most of a block that can lie before its pointer."""
        return max(0, min(self.first_offset, self.metadata + self.blur))

    def least(self, request: int) -> int:
        beyond = request - len(self.footprints)
        if beyond <= 0:
            return self.footprints[max(request, 1) - 1]
        periods = -(-beyond // self.rounding) * self.rounding
        return self.footprints[request - periods - 1] + periods

    def most(self, request: int) -> int:
        return self.least(request) + self.blur

    def capacity(self, space: int) -> int:
        """The largest request that surely fits in this many bytes; 0 if none."""
        low, high = 0, max(space, 0)
        while low < high:
            middle = (low + high + 1) // 2
            if self.most(middle) <= space:
                low = middle
            else:
                high = middle - 1
        return low


# Any legal allocator fits this.
UNKNOWN_DESIGN = Design((1,), blur=MOST_OVERHEAD)


@dataclass(frozen=True)
class Terms:
    policy: Policy
    edition: Edition = "classic"
    split_threshold: int = 128
    design: Design = UNKNOWN_DESIGN
    assignment: Assignment = CLASSIC

    @property
    def names(self) -> Functions:
        return self.assignment.names(self.policy, self.edition)

    @property
    def threshold(self) -> int:
        """A smaller remainder need not be split off."""
        return max(self.split_threshold, self.design.most(1) + 1)

    def words(self) -> str:
        """As harness/judging/judging.h reads them."""
        design = self.design
        numbers = (
            self.split_threshold,
            design.rounding,
            design.blur,
            design.metadata,
            design.most_header,
            int(design.chunk > 0),
            int(design.loses_leftover),
            len(design.footprints),
            *design.footprints,
        )
        return " ".join([self.policy, self.edition, *map(str, numbers)])
