"""What a build gives."""

from dataclasses import dataclass
from pathlib import Path

from mallockit.base.errors import HandInError
from mallockit.model.interface import STATISTICS, Edition, edition_of, policy_functions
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
