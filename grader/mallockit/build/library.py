"""What a build gives."""

from dataclasses import dataclass
from pathlib import Path

from mallockit.catalog import POLICIES, STATISTICS, Edition, Policy
from mallockit.errors import HandInError
from mallockit.result import BuildInfo

LIBRARY_NAME = "libmymalloc.so"


def policy_functions(policy: Policy) -> tuple[str, str]:
    return f"{policy}_malloc", f"{policy}_free"


ALLOCATING = frozenset(name for p in POLICIES for name in policy_functions(p))
INTERFACE = ALLOCATING.union(*STATISTICS.values())


def edition_of(exports: frozenset[str]) -> Edition:
    """The edition with more of its statistics written; the classic on a tie."""
    return max(STATISTICS, key=lambda edition: len(exports & {*STATISTICS[edition]}))


def lacking(exports: frozenset[str]) -> frozenset[str]:
    return ALLOCATING.union(STATISTICS[edition_of(exports)]) - exports


@dataclass(frozen=True)
class Library:
    path: Path
    source_folder: Path  # the clean copy, to which the debug lines point
    exports: frozenset[str]
    info: BuildInfo
    log: str

    @property
    def edition(self) -> Edition:
        return edition_of(self.exports)

    @property
    def missing_statistics(self) -> list[str]:
        return [name for name in STATISTICS[self.edition] if name not in self.exports]

    def missing(self, policy: Policy) -> list[str]:
        return [name for name in policy_functions(policy) if name not in self.exports]


class BuildError(HandInError):
    """The hand-in gives no library that loads."""

    def __init__(self, message: str, log: str, info: BuildInfo) -> None:
        super().__init__(message)
        self.log = log
        self.info = info
