"""Traces with a call that the other scenarios never make, for the check on it."""

from mallockit.model.trace import NULL_ID, Call, Trace

SIZE_MAX = 2**64 - 1
_NULL_FREE = Call("f", NULL_ID)
_BIG = 1 << 20


def _a(block: int, size: int) -> Call:
    return Call("a", block, size)


def _f(block: int) -> Call:
    return Call("f", block)


def _r(block: int, size: int) -> Call:
    return Call("r", block, size)


def _c(block: int, size: int) -> Call:
    return Call("c", block, size)


def _sbrk(size: int) -> Call:
    return Call("sbrk", size=size)


_NO_MORE = Call("limit", size=0)
_ROW = tuple(_a(block, 256) for block in range(4))
_DIRTY = Call("dirty")
_A_HOLE = (_a(0, 256), _a(1, 256), _f(0))

# The C library takes this much for the first printf of a program.
BESIDE_FOREIGN_MEMORY = (_a(0, 256), _sbrk(132 << 10), _a(1, 256))

UNUSUAL_TRACES: dict[str, tuple[Trace, ...]] = {
    "realloc": (
        (_a(0, 256), _r(0, 512), _a(1, 256), _r(0, 4096), _a(2, 256), _f(0)),
        (_a(0, 512), _a(1, 256), _r(0, 128), _a(2, 256), _r(0, 128), _r(0, 512)),
        (_r(0, 256), _a(1, 256), _r(0, 300), _f(0)),
        # Free space above, below, and on both sides: enough, and too little.
        *(
            (*_ROW, *map(_f, holes), _r(1, size), _a(4, 256), _a(5, 128), _f(1))
            for holes in ((2,), (0,), (0, 2))
            for size in (400, 512, 760, 2048)
        ),
        # Large, so that no chunk's leftover can stand in for the old block.
        (_a(0, _BIG), _a(1, _BIG), _r(0, 3 * _BIG), _a(2, _BIG)),
    ),
    "calloc": (
        (_c(0, 256), _a(1, 256), _f(0), _c(2, 256)),
        (_a(0, 1001), _a(1, 256), _f(0), _c(2, 1001)),
        (*_ROW, _f(0), _f(1), _c(4, 8), _c(5, 400)),
        (_a(0, _BIG), _f(0), _c(1, _BIG), _f(1), _c(2, 2 * _BIG)),
    ),
    "alignment": (
        (_a(0, 1), _a(1, 1), _r(0, 33), _r(1, 100), _r(1, 7), _a(2, 1)),
        (_a(0, 16), _a(1, 16), _a(2, 1), _a(3, 24), _a(4, 100), _a(5, 16)),
        (_a(0, 1024), _a(1, 16), _f(0), _a(2, 1), _a(3, 24), _a(4, 100), _a(5, 16)),
    ),
    "null-free": (
        (_NULL_FREE, _a(0, 256)),
        (*_A_HOLE, _NULL_FREE, _a(2, 256), _f(1), _f(2), _NULL_FREE, _a(3, 512)),
    ),
    "huge-request": tuple(
        (*_A_HOLE, request, _a(3, 256), _a(4, 512), _f(1))
        for size in (SIZE_MAX, SIZE_MAX - 15, SIZE_MAX - 200, SIZE_MAX - 4096, 2**63)
        for request in (_a(2, size), _r(1, size), _c(2, size))
    ),
    "out-of-memory": (
        (_NO_MORE, _a(0, 256), _a(1, 256)),
        (*_A_HOLE, _NO_MORE, _a(2, _BIG), _a(3, 256), _f(1), _a(4, _BIG), _a(5, 128)),
        (*_A_HOLE, _NO_MORE, _r(1, _BIG), _a(2, 256), _a(3, 256), _f(1)),
        (*_A_HOLE, _NO_MORE, _c(2, _BIG), _a(3, 256), _f(1)),
    ),
    "shared-break": (
        (_a(0, 256), _sbrk(4096), _a(1, _BIG), _f(0), _f(1), _a(2, _BIG + 256)),
        (_a(0, 256), _sbrk(4096), _a(1, _BIG), _f(1), _f(0), _a(2, _BIG + 256)),
        (_a(0, 256), _a(1, _BIG), _sbrk(64), _f(1), _a(2, 2 * _BIG), _f(0), _f(2)),
    ),
    "dirty-memory": (
        (_DIRTY, _a(0, 256), _a(1, 256), _f(1), _a(2, 512), _a(3, 256), _f(0)),
        (_DIRTY, *_A_HOLE, _a(2, 64), _a(3, 512), _f(1), _f(3), _f(2), _a(4, 900)),
        (
            _DIRTY,
            *(_a(block, 20_000) for block in range(6)),
            *(_f(2), _f(0), _f(4), _a(6, 5000), _a(7, 5000), _f(7), _f(3), _f(6)),
            *(_a(8, 30_000), _f(5), _f(1), _a(9, 200_000)),
        ),
    ),
}
