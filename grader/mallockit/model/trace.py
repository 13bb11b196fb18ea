"""A trace is a list of calls: the currency of scenarios, failures and replays."""

from typing import Iterable, Literal, NamedTuple

NULL_ID = -1


class Call(NamedTuple):
    """One line of a trace.

    a ID SIZE    malloc
    f ID         free; `f -1` frees a null pointer
    sbrk SIZE    someone else moves the break up
    limit SIZE   from now on, sbrk grants only SIZE more bytes
    """

    op: Literal["a", "f", "sbrk", "limit"]
    id: int = 0
    size: int = 0

    def __str__(self) -> str:
        if self.op == "a":
            return f"a {self.id} {self.size}"
        return f"f {self.id}" if self.op == "f" else f"{self.op} {self.size}"


Trace = tuple[Call, ...]


def lines(trace: Iterable[Call]) -> list[str]:
    return [str(call) for call in trace]
