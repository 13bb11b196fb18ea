"""Short traces, some passing and some not, against which a failure is compared."""

import random
from collections.abc import Iterator

from mallockit.checks.script import Script
from mallockit.model.design import Terms
from mallockit.model.trace import REQUESTS, Call, Trace
from mallockit.run.watch_runner import Recording, WatchRunner

_TRACES = 48
_MENUS = ((256,), (128, 256, 512), (64, 100, 256, 600, 1024))
_ONLY_GROWING = (Call("a", 0, 256), Call("a", 1, 100), Call("a", 2, 512))
_MOST_SECONDS = 0.4  # of the allocator's own time; only a sleeper needs so much
_MOST_EVENTS = 50_000
_MOST_CLAIMS = 6
_LARGEST_CLAIM = 1 << 20


def record_sample(
    runner: WatchRunner, terms: Terms, statistics: bool
) -> list[Recording]:
    """Each trace ends by using all that it freed, so that no damage lies hidden."""
    recordings: list[Recording] = []
    deadline, events = runner.busy_seconds + _MOST_SECONDS, 0
    for trace in (_ONLY_GROWING[:1], _ONLY_GROWING):
        recordings.append(runner.watch(trace, terms))
    for trace in _beginnings():
        if runner.exhausted or runner.busy_seconds > deadline or events > _MOST_EVENTS:
            break
        for ending in (_with_holes_taken_and_all_freed, _with_holes_taken):
            run = runner.try_out(trace, terms)
            if run.corruption:
                break
            trace = ending(trace, [terms.design.capacity(b - a) for a, b in run.holes])
        recording = runner.watch(trace, terms, statistics=statistics)
        events += sum(len(step.events) + len(step.asking) for step in recording.steps)
        recordings.append(recording)
    return [each for each in recordings if each.is_whole]


def _beginnings() -> Iterator[Trace]:
    dice = random.Random(0)
    for number in range(_TRACES):
        sizes = _MENUS[number % len(_MENUS)]
        script = Script()
        live = [script.allocate(dice.choice(sizes)) for _ in range(1 + number // 8)]
        for turn in range(dice.randint(1, len(live) + 1)):
            if live and (turn < 1 or dice.random() < 0.7):
                script.free(live.pop(dice.randrange(len(live))))
            else:
                live.append(script.allocate(dice.choice(sizes)))
        yield script.trace


def _with_holes_taken(trace: Trace, capacities: list[int]) -> Trace:
    script = Script(trace)
    for size in sorted(capacities, reverse=True)[:_MOST_CLAIMS]:
        if size > 0:
            script.allocate(min(size, _LARGEST_CLAIM))
    script.allocate(64)  # which a hole that is listed, but gone, would serve
    return script.trace


def _with_holes_taken_and_all_freed(trace: Trace, capacities: list[int]) -> Trace:
    # Half of the traces go straight to the frees, which follow the back links.
    if len(trace) % 2:
        trace = _with_holes_taken(trace, capacities)
    freed = {call.id for call in trace if call.op == "f"}
    live = [call.id for call in trace if call.op in REQUESTS and call.id not in freed]
    random.Random(len(trace)).shuffle(live)
    return (*trace, *(Call("f", block) for block in live))
