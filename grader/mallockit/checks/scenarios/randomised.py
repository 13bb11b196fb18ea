"""Seeded random traces, for the situations that nobody thought of."""

import random
from collections.abc import Callable, Iterator

from mallockit.checks.design import Design
from mallockit.checks.scenarios.scenario import FIRST, Scenario
from mallockit.checks.script import Script
from mallockit.model.trace import Trace

# Many short traces: most faults live at the ends of a heap or a list, and a small
# heap is all ends. (calls, most live blocks, how many traces)
_SHAPES = ((40, 4, 12), (80, 8, 12), (160, 20, 4), (500, 80, 1))

_Sizer = Callable[[random.Random], int]
_SIZERS: tuple[_Sizer, ...] = (
    lambda dice: 32 * dice.randint(4, 16),
    lambda dice: dice.choice((64, 128, 256, 512, 1024)),
    lambda dice: dice.randint(1, 300),
    lambda dice: int(2 ** dice.uniform(0, 14)),
    lambda dice: 32 * dice.randint(1, 2048),
)


def random_scenarios(design: Design, seed: int) -> Iterator[Scenario]:
    dice = random.Random(seed)
    for _ in range(3):
        yield Scenario(_whole_holes(dice))
    count = 0
    for calls, most_live, traces in _SHAPES:
        for _ in range(traces):
            sizer = _SIZERS[count % len(_SIZERS)]
            trace = random_trace(dice, design, sizer, calls, most_live)
            yield Scenario(trace, statistics=count % 2 == 0)
            count += 1


def _whole_holes(dice: random.Random) -> Trace:
    """Nothing is split or merged, so a fault in those cannot hide another."""
    script, live = FIRST.lay_out(*[256] * 6, apart=True)
    for _ in range(40):
        if dice.random() * 6 < len(live):
            script.free(live.pop(dice.randrange(len(live))))
        else:
            live.append(script.allocate(256))
    return script.trace


def random_trace(
    dice: random.Random, design: Design, sizer: _Sizer, calls: int, most_live: int
) -> Trace:
    """The heap fills and empties in waves, and requests often echo freed sizes."""
    script = Script()
    live: list[tuple[int, int]] = []
    freed: list[int] = []
    filling = True
    for _ in range(calls):
        if not live or len(live) >= most_live or dice.random() < 1 / (2 * most_live):
            filling = not live or not filling
        if live and dice.random() < (0.25 if filling else 0.7):
            block, size = live.pop(dice.randrange(len(live)))
            script.free(block)
            freed.append(size)
            continue
        size = sizer(dice)
        if freed and dice.random() < 0.4:
            echoed = freed[-dice.randint(1, 2) :]
            size = design.capacity(sum(map(design.least, echoed)))
            size = max(1, size - dice.choice((0, 0, 0, -8, -1, 1, 8, 16, 32, 64, 128)))
        live.append((script.allocate(size), size))
    return script.trace
