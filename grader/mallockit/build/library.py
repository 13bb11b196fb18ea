"""What a build gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mallockit.base.errors import HandInError
from mallockit.model.assignment import CLASSIC, Assignment, Edition, Functions
from mallockit.model.policies import Policy
from mallockit.model.result import BuildInfo

LIBRARY_NAME = "libmymalloc.so"


@dataclass(frozen=True)
class Library:
    path: Path
    source_folder: Path  # the clean copy, to which the debug lines point
    exports: frozenset[str]
    info: BuildInfo
    log: str
    assignment: Assignment = CLASSIC
    bits: int = 64  # of a pointer
    folder: Path | None = None  # all of the clean copy, if it is more than the above
    imports: frozenset[str] = frozenset()
    supplied: Mapping[str, str] = field(default_factory=dict)  # our files in it

    @property
    def edition(self) -> Edition:
        return self.assignment.edition_of(self.exports)

    def names(self, policy: Policy) -> Functions:
        return self.assignment.names(policy, self.edition)

    def missing(self, policy: Policy) -> list[str]:
        return [name for name in self.names(policy).calls if name not in self.exports]

    def missing_statistics(self, policy: Policy) -> list[str]:
        return [n for n in self.names(policy).statistics if n not in self.exports]

    def statistics(self, policy: Policy) -> tuple[str, ...]:
        """The two that can be asked; none unless it exports both."""
        return () if self.missing_statistics(policy) else self.names(policy).statistics


class BuildError(HandInError):
    """The hand-in gives no library that loads."""

    def __init__(self, message: str, log: str, info: BuildInfo) -> None:
        super().__init__(message)
        self.log = log
        self.info = info
