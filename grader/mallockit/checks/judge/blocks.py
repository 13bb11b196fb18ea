"""The `blocks` rule. It needs no model of the allocator, only addresses."""

from bisect import bisect_left

from mallockit.checks.design import MOST_METADATA
from mallockit.checks.judge.finding import Finding, Mark
from mallockit.model.trace import NULL_ID, Call, Trace
from mallockit.run.observed import HEAP_START, Run, Stop

# The private heap always grows this far, so up to here null is no answer.
_SURE_HEAP = 1 << 28
HUGE = 1 << 62

_ADVICE_HINTS = {
    "null-free": "return at once when the pointer is null",
    "huge-request": "refuse such a size before adding anything to it",
    "out-of-memory": "compare sbrk's result with (void *)-1 before using it",
    "shared-break": "do not assume that your blocks touch each other or the break",
}


def judge(run: Run) -> Finding | None:
    starts: list[int] = []
    live: dict[int, tuple[int, int]] = {}  # start -> end, and the call that made it
    start_of: dict[int, int] = {}
    limited = False
    for index, (call, address) in enumerate(zip(run.trace, run.addresses)):
        heap_end = run.breaks[index + 1]
        limited = limited or call.op == "limit"
        if call.op == "f" and call.id in start_of:
            start = start_of.pop(call.id)
            del live[start], starts[bisect_left(starts, start)]
        if starts and live[starts[-1]][0] > heap_end:
            return _cut_off(run, index, live[starts[-1]][1])
        if address is None:
            may_fail = limited or not 0 < call.size < _SURE_HEAP - heap_end
            if call.op == "a" and not may_fail:
                return _null(run, index)
            continue
        end = address + call.size
        if address < 0 or end > heap_end:
            return _outside(run, index, address)
        place = bisect_left(starts, address)
        for start in starts[max(place - 1, 0) : place + 1]:
            if start < end and address < live[start][0] or start == address:
                return _overlap(run, index, address, live[start][1])
        starts.insert(place, address)
        live[address] = end, index
        if call.op == "a":
            start_of[call.id] = address
    if run.damage:
        return _damaged(run, run.damage.made_by, run.damage.offset)
    return _stopped(run, run.stop) if run.stop else None


def describe(trace: Trace, index: int) -> str:
    """A call as a message names it."""
    call = trace[index]
    if call.op == "a":
        return f"call {index + 1}, malloc({call.size}),"
    if call.op == "f":
        freed = "null" if call.id == NULL_ID else f"block {call.id}"
        return f"call {index + 1}, the free of {freed},"
    return f"call {index + 1}"


def _check_at(run: Run, index: int) -> str:
    """A fault that needs an unusual call is a matter for that advice check."""
    for call in reversed(run.trace[: index + 1]):
        if call.op == "a" and call.size >= HUGE:
            return "huge-request"
        if call.op == "limit" or call.op == "a" and call.size >= _SURE_HEAP:
            return "out-of-memory"
        if call.op == "sbrk":
            return "shared-break"
    is_null_free = index >= 0 and run.trace[index] == Call("f", NULL_ID)
    return "null-free" if is_null_free else "blocks"


def _finding(
    run: Run, index: int, kind: str, what: str, hint: str, *marks: Mark
) -> Finding:
    check = _check_at(run, index)
    message = f"{what[0].upper()}{what[1:]}; {_ADVICE_HINTS.get(check, hint)}."
    return Finding(check, kind, index, message, marks)


def _name(run: Run, made_by: int) -> str:
    call = run.trace[made_by]
    return f"block {call.id}" if call.op == "a" else "someone else's memory"


def _mark(run: Run, made_by: int, note: str) -> Mark:
    start = run.addresses[made_by] or 0
    return Mark((start, start + run.trace[made_by].size), note)


def _null(run: Run, index: int) -> Finding:
    what = f"{describe(run.trace, index)} should give a block but gave null"
    hint = "look at how you grow the heap when no hole fits"
    if index == 0 and run.breaks[1] == 0:
        what += " without taking any memory"
        hint = (
            "write this function first: when no hole fits, it takes room for a "
            "header and the request from sbrk, and returns the address past the header"
        )
    return _finding(run, index, "null", what, hint)


def _outside(run: Run, index: int, address: int) -> Finding:
    heap_end = run.breaks[index + 1]
    what = f"{describe(run.trace, index)} should give memory taken from sbrk, but "
    if run.trace[index].size >= HUGE:
        what = f"{describe(run.trace, index)} should give null, but gave a pointer"
        hint = ""
    elif 0 <= address <= heap_end + MOST_METADATA:
        beyond = address + run.trace[index].size - heap_end
        what += f"its block runs {beyond} bytes past the break"
        hint = (
            "look at how much you ask sbrk for, and at the size of the hole you chose"
        )
    else:
        what += f"its pointer, {address + HEAP_START:#x}, is not in the heap"
        hint = "take all memory from sbrk, and look at your pointer arithmetic"
    return _finding(run, index, "outside", what, hint)


def _overlap(run: Run, index: int, address: int, made_by: int) -> Finding:
    what = (
        f"{describe(run.trace, index)} should give unused memory, but its block, at "
        f"offset {address}, overlaps {_name(run, made_by)}, which is still in use"
    )
    hint = "look at the sizes and links that a split, a merge or a reuse leaves behind"
    mark = _mark(run, made_by, "the new block overlaps this")
    return _finding(run, index, "overlap", what, hint, mark)


def _cut_off(run: Run, index: int, made_by: int) -> Finding:
    what = (
        f"{describe(run.trace, index)} should leave live memory alone, but lowered "
        f"the break into {_name(run, made_by)}"
    )
    hint = "look at how you decide that a hole is at the top of the heap"
    mark = _mark(run, made_by, "the break drops into this")
    return _finding(run, index, "cut off", what, hint, mark)


def _damaged(run: Run, made_by: int, offset: int) -> Finding:
    what = (
        f"{_name(run, made_by)} should keep its contents, but after "
        f"{describe(run.trace, run.last_call)} its byte {offset} had changed"
    )
    hint = "look for a header written in the wrong place, or through a stale link"
    mark = _mark(run, made_by, f"byte {offset} is overwritten")
    return _finding(run, run.last_call, "damage", what, hint, mark)


def _stopped(run: Run, stop: Stop) -> Finding:
    happened, hint = {
        "signal": (
            f"crashed with {stop.cause}",
            "look for a null or stale link, or a size that went wrong earlier",
        ),
        "hang": ("never did", "look for a loop that cannot end, or a cycle in a list"),
        "exit": (
            f"ended the program with {stop.cause}",
            "an allocator reports failure by returning null",
        ),
        "limit": (stop.cause, "an allocator needs nothing from the system but sbrk"),
    }[stop.kind]
    if stop.cause == "SIGABRT":
        hint = "look at the assertion that failed"
    if stop.phase == "statistics":
        index = len(run.statistics or ()) - 1
        when = (
            f"after {describe(run.trace, index)}" if index >= 0 else "before any call"
        )
        message = (
            f"Asked {when} the statistics should return, but {happened}; look at "
            "what they do with an empty heap or list, and where their loops end."
        )
        return Finding("accounting", stop.kind, index, message)
    if stop.phase == "loading":
        what = f"loading the library should succeed, but it {happened}"
        hint = "look at code that runs before the first call, such as a constructor"
        return _finding(run, -1, stop.kind, what, hint)
    subject = describe(run.trace, run.last_call)
    if stop.kind == "limit":
        subject = "each of these calls"
    what = f"{subject} should return, but {happened}"
    return _finding(run, run.last_call, stop.kind, what, hint)
