"""Makes a failing trace as short, and its sizes as round, as it will go."""

from collections.abc import Callable, Iterator
from itertools import combinations, takewhile

from mallockit.checks.examine import Evidence
from mallockit.model.trace import NULL_ID, REQUESTS, Call, Trace

SHORT = 12  # calls
# Counted in calls played, not in seconds, so that every run gives the same trace.
_EFFORT = 60_000
_EFFORT_PER_RUN = 40
_EFFORT_PER_HANG = 400
_ROUND_SIZES = (256, 128, 512, 64, 1024, 384, 32, 16, 2048, 4096, 768, 8)

# Gives the evidence if the trace still shows the same fault.
Retry = Callable[[Trace], Evidence | None]


def shrink(evidence: Evidence, retry: Retry) -> Evidence:
    shrinker = _Shrinker(evidence, retry)
    while True:
        shrinker.drop_blocks()
        if not any(
            shrinker.improve(moves)
            for moves in (_without_a_call, _rounder, _with_history_skipped)
        ) and not (len(shrinker.best.trace) > SHORT and shrinker.improve(_without_two)):
            return retry(renumbered(shrinker.best.trace)) or shrinker.best


class _Shrinker:
    def __init__(self, evidence: Evidence, retry: Retry) -> None:
        self.best = evidence
        self._retry = retry
        self._tried: set[Trace] = set()
        self._effort = 0

    def drop_blocks(self) -> None:
        """Tries without runs of blocks: half of them, a quarter, ... one."""
        count = max(len(_blocks(self.best.trace)), 2)
        while count := count // 2:
            start = 0
            while start < len(blocks := _blocks(self.best.trace)):
                dropped = set(blocks[start : start + count])
                if not self._try(_without(self.best.trace, dropped)):
                    start += count

    def improve(self, moves: Callable[[Trace], Iterator[Trace]]) -> bool:
        affordable = takewhile(lambda _: self._has_time, moves(self.best.trace))
        return any(map(self._try, affordable))

    @property
    def _has_time(self) -> bool:
        return self._effort <= _EFFORT

    def _try(self, trace: Trace) -> bool:
        if not trace or trace in self._tried or not self._has_time:
            return False
        self._tried.add(trace)
        found = self._retry(trace)
        # A run with statistics is followed by up to three more.
        runs = 4 if self.best.run.with_statistics else 1
        self._effort += runs * (_EFFORT_PER_RUN + len(trace))
        if found and found.finding.kind == "hang":
            self._effort += _EFFORT_PER_HANG
        if found and _cost(found.trace) < _cost(self.best.trace):
            self.best = found
            return True
        return False


def _oddness(size: int) -> tuple[int, int]:
    if size in _ROUND_SIZES:
        return 0, 0
    return bin(size).count("1") + (size % 8 != 0) * 8, size


def _cost(trace: Trace) -> tuple[int, list[tuple[int, int]]]:
    sizes = [_oddness(call.size) for call in trace if call.op in REQUESTS]
    return len(trace), sorted(sizes, reverse=True)


def _blocks(trace: Trace) -> list[int]:
    return list(dict.fromkeys(call.id for call in trace if call.op in REQUESTS))


def _without(trace: Trace, blocks: set[int]) -> Trace:
    return tuple(c for c in trace if not c.names_a_block or c.id not in blocks)


def _without_a_call(trace: Trace) -> Iterator[Trace]:
    """Any but the one that makes a block."""
    for index, call in enumerate(trace):
        if call.op not in ("a", "c"):
            yield trace[:index] + trace[index + 1 :]


def _without_two(trace: Trace) -> Iterator[Trace]:
    for pair in combinations(_blocks(trace), 2):
        yield _without(trace, set(pair))


def _with_history_skipped(trace: Trace) -> Iterator[Trace]:
    """Lets an early block stay, in the role of a later one that took its place."""
    freed: list[Call] = []
    for index, call in enumerate(trace):
        if call.op == "f" and call.id != NULL_ID:
            freed.append(call)
        elif call.op == "a":
            for free in freed[-4:]:
                rest = (c for at, c in enumerate(trace) if at != index and c != free)
                yield tuple(free if c == Call("f", call.id) else c for c in rest)


def _rounder(trace: Trace) -> Iterator[Trace]:
    """Changes equal sizes together, and close ones by the same amount."""
    sizes = {call.size for call in trace if call.op in REQUESTS}
    for size in sorted(sizes - {*_ROUND_SIZES}, key=_oddness, reverse=True):
        units = [1 << power for power in range(size.bit_length(), 2, -1)]
        near = [size // unit * unit + up for unit in units for up in (0, unit)]
        for new in dict.fromkeys((*_ROUND_SIZES, *near)):
            if not 0 < new < 2**64 or _oddness(new) >= _oddness(size):
                continue
            for reach in (0, 64):
                yield tuple(
                    call._replace(size=max(call.size + new - size, 1))
                    if call.op in REQUESTS and abs(call.size - size) <= reach
                    else call
                    for call in trace
                )


def renumbered(trace: Trace) -> Trace:
    numbers = {block: number for number, block in enumerate(_blocks(trace))}
    return tuple(
        call._replace(id=numbers.get(call.id, call.id)) if call.names_a_block else call
        for call in trace
    )
