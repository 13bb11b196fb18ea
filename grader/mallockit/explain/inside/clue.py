"""Something odd that an allocator did. It counts only if passing traces lack it."""

from dataclasses import dataclass

from mallockit.run.watch_runner import Event

Key = tuple[str, ...]  # the kind of clue, and then the variables that it concerns

SEARCH_KINDS = ("passed over", "not reached", "takes wrong")
# These are looked for only in the failing trace, knowing how it fails.
FROM_THE_SYMPTOM = (*SEARCH_KINDS, "grew as well", "drift")


@dataclass(frozen=True)
class Clue:
    key: Key
    call: int  # its index
    text: str  # follows "In call 3, " if it has an event, and else "After call 3, "
    event: Event | None = None
    cells: tuple[int, ...] = ()  # the addresses whose values do not fit together
    headers: tuple[int, ...] = ()  # those concerned; the one to point at first

    @property
    def kind(self) -> str:
        return self.key[0]
