"""How large a hand-in may be."""

from dataclasses import dataclass

MEGABYTE = 1 << 20


@dataclass(frozen=True)
class ArchiveLimits:
    megabytes: int  # unpacked
    files: int
    depth: int  # of folders

    @property
    def entries(self) -> int:
        """With what is left out, such as .venv/, which must still be read past."""
        return max(self.files, 200_000)


HAND_IN_LIMITS = ArchiveLimits(megabytes=200, files=10_000, depth=32)
MOST_NESTED_ARCHIVES = 4  # one inside another
MOST_ARCHIVES = 100  # side by side
LARGEST_SOURCE_MB = 4
LARGEST_REPORT_MB = 100
