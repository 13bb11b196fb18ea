"""A trace is a list of calls: the currency of scenarios, failures and replays."""

from typing import Iterable, Literal, NamedTuple

NULL_ID = -1


Op = Literal["a", "f", "r", "c", "init", "sbrk", "limit", "dirty", "high"]

# How each is written. docs/traces.md says what they do.
FORMS: dict[Op, str] = {
    "a": "a ID SIZE",
    "f": "f ID",
    "r": "r ID SIZE",
    "c": "c ID SIZE",
    "init": "init",
    "sbrk": "sbrk SIZE",
    "limit": "limit SIZE",
    "dirty": "dirty",
    "high": "high",
}
# Those that ask for a block, and the function that each calls.
REQUESTS: dict[Op, str] = {"a": "malloc", "r": "realloc", "c": "calloc"}


class Call(NamedTuple):
    """One line of a trace."""

    op: Op
    id: int = 0
    size: int = 0

    @property
    def names_a_block(self) -> bool:
        return self.op == "f" or self.op in REQUESTS

    def __str__(self) -> str:
        form = FORMS[self.op]
        return form.replace("ID", str(self.id)).replace("SIZE", str(self.size))


Trace = tuple[Call, ...]


def lines(trace: Iterable[Call]) -> list[str]:
    return [str(call) for call in trace]
