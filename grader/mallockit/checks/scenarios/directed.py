"""Scenarios for the situations in which allocators go wrong."""

from collections.abc import Iterator
from itertools import permutations

from mallockit.checks.scenarios.scenario import (
    ALONE,
    FIRST,
    LOOSELY,
    SETTINGS,
    Scenario,
    Setting,
)
from mallockit.checks.script import Script
from mallockit.model.design import MOST_METADATA, Design, Terms
from mallockit.model.trace import Call

_MANY = 260
_PAGE = 4096
_MEGABYTE = 1 << 20


def _requests(*sizes: int) -> Script:
    script = Script()
    for size in sizes:
        script.allocate(size)
    return script


ONE_BLOCK = Scenario(_requests(256).trace)


def leftover_scenarios(
    design: Design, leftovers: list[tuple[int, int]]
) -> Iterator[Scenario]:
    """The last request fits in what was taken for the others but not used."""
    yield Scenario(_requests(1024, 1024, 512).trace)
    for size, taken in leftovers[:1]:
        script, blocks = Setting("guard", "guard").lay_out(size)
        script.free(*blocks)
        script.allocate(design.capacity(taken - MOST_METADATA - design.most_header))
        yield Scenario(script.trace)


def directed_scenarios(terms: Terms) -> Iterator[Scenario]:
    design = terms.design
    yield from _growth(design)
    yield from _same_size_again()
    yield from _close_fits()
    yield from _list_orders()
    yield from _splits(design, terms.threshold)
    yield from _merges(design)
    yield from _merges_after_splits(design)
    yield from _choices()
    yield from _many_holes(design)
    yield from _statistics(design)
    if terms.names.init:
        yield from _second_starts()


def _second_starts() -> Iterator[Scenario]:
    """The start-up function is called again, on an empty heap."""
    for first, second in permutations((256, 64, 5000), 2):
        script, blocks = FIRST.lay_out(first, first, first, apart=True)
        script.free(*blocks)
        script.allocate(first // 2)
        script = Script((*script.trace, Call("init")))
        blocks = script.guarded(second, first, second)
        script.free(*blocks)
        script.guarded(first, second)
        yield Scenario(script.trace)


def _growth(design: Design) -> Iterator[Scenario]:
    script = _requests(1, 2, 3, _PAGE - 1, _PAGE, _PAGE + 1, 65536, _MEGABYTE + 1)
    yield Scenario(script.trace)
    yield Scenario((Call("high"), *FIRST.plain_hole(256, 512)))
    # The heap ends with a page, so that a look past the break crashes.
    start_up = max(design.first_offset - design.most_header, 0) % _PAGE
    page = design.capacity(2 * _PAGE - start_up)
    yield Scenario(ALONE.plain_hole(page, page))
    if not 0 < design.chunk <= 64 * _MEGABYTE:
        return
    # Requests that fill a chunk to the brim: a new one, or the rest of one.
    for used in (0, 256):
        brim = design.capacity(design.chunk - (design.least(used) if used else 0))
        for spare in (-64, -32, -16, -8, -1, 0, 1, 8, 16, 24, 32, 48, 64, 96, 128):
            sizes = (used, brim - spare, 64, brim - spare, 256)
            script = _requests(*(size for size in sizes if size > 0))
            script.free(0, 2, 1)
            script.allocate(design.chunk)
            yield Scenario(script.trace)


def _same_size_again() -> Iterator[Scenario]:
    for setting in SETTINGS:
        yield Scenario(setting.plain_hole(256, 256))
        yield Scenario(setting.plain_hole(512, 512 - LOOSELY))
    for size in (1, 8, 100, _PAGE, 200_000, 40 * _MEGABYTE):
        for setting in (FIRST, ALONE):
            yield Scenario(setting.plain_hole(size, size))
    yield Scenario(FIRST.plain_hole(40 * _MEGABYTE, 256))
    # More tiny holes than the ends of a chunk could stand in for.
    script, blocks = FIRST.lay_out(*[1] * 15, apart=True)
    script.free(*blocks)
    for _ in blocks:
        script.allocate(1)
    yield Scenario(script.trace)


def _close_fits() -> Iterator[Scenario]:
    below = (1, 8, 16, 24, 32, 40, 48, 56, 64, 72, 96, 120)
    for request in (*(256 - less for less in below), 257, 264, 272, 280, 288, 320):
        script = Script()
        hole, neighbour = script.allocate(256), script.allocate(256)
        script.guard()
        script.free(hole)
        script.free(script.allocate(request))
        again = script.allocate(256)
        # Then the same fit stays live while its neighbours come and go.
        script.free(again)
        close = script.allocate(request)
        script.guard()
        script.free(neighbour)
        script.allocate(200)
        script.free(close)
        script.allocate(256)
        yield Scenario(script.trace)


def _list_orders() -> Iterator[Scenario]:
    """Every order of putting three separate holes on a list and taking them off."""
    for setting, sizes in (
        (FIRST, (256, 256, 256)),
        (ALONE, (256, 256, 256)),
        (FIRST, (256, 512, 384)),
    ):
        for order in permutations(range(3)):
            script, blocks = setting.lay_out(*sizes, apart=True)
            for _ in range(2):
                script.free(*(blocks[place] for place in order))
                blocks = [script.allocate(size) for size in sorted(sizes)[::-1]]
                script.guard()
            yield Scenario(script.trace)


def _splits(design: Design, threshold: int) -> Iterator[Scenario]:
    def split(setting: Setting, size: int, left: int, spare: int = 0) -> Scenario:
        request = design.capacity(design.least(size) - left)
        room = design.capacity(design.least(size) - design.most(request))
        script, blocks = setting.lay_out(size)
        setting.free(script, *blocks)
        script.allocate(max(request, 1))
        script.allocate(max(room - spare, 1))
        return Scenario(setting.finish(script))

    size = 8 * max(threshold, 128)
    for setting in SETTINGS:
        yield split(setting, size, size - 256)
        yield split(setting, size, size // 4, LOOSELY)
    for hole in (size // 4, size, 100 * size):
        yield split(FIRST, hole, threshold)
        yield split(FIRST, hole, threshold + 64, LOOSELY)
    script, blocks = FIRST.lay_out(_PAGE)
    script.free(*blocks)
    for _ in range(design.least(_PAGE) // design.most(200)):
        script.allocate(200)
    yield Scenario(script.trace)


def _together(design: Design, *sizes: int) -> int:
    """The largest request that blocks of these sizes hold as one."""
    return design.capacity(sum(map(design.least, sizes)))


def _merges(design: Design) -> Iterator[Scenario]:
    def merge(setting: Setting, order: tuple[int, ...], spare: int = 0) -> Scenario:
        sizes = [256] * len(order)
        request = _together(design, *sizes) - spare
        script, blocks = setting.lay_out(*sizes)
        setting.free(script, *(blocks[place] for place in order))
        merged = script.allocate(request)
        setting.finish(script)
        # The merged block must be as good as any other, and so must the top.
        script.allocate(256)
        script.free(merged)
        script.allocate(request)
        return Scenario(script.trace)

    for setting in SETTINGS:
        for order in ((0, 1), (1, 0), (0, 2, 1), (2, 0, 1)):
            yield merge(setting, order)
    for setting in (FIRST, ALONE):
        for order in ((0, 1), (1, 0), (0, 2, 1)):
            yield merge(setting, order, LOOSELY)
    for sizes in ((1,) * 6, (100, 7, 333), (100_000, 300_000)):
        script, blocks = FIRST.lay_out(*sizes)
        script.free(*blocks[::2], *blocks[1::2])
        script.allocate(_together(design, *sizes))
        yield Scenario(script.trace)


def _merges_after_splits(design: Design) -> Iterator[Scenario]:
    for setting in (FIRST, ALONE):
        for order in ((0,), (0, 1), (1, 0), (0, 2, 1)):
            script, blocks = setting.lay_out(2048)
            script.free(*blocks)
            pieces = [script.allocate(256) for _ in order]
            script.free(*(pieces[place] for place in order))
            script.allocate(2048)
            yield Scenario(script.trace)
        # A neighbour of the split hole is freed: one that was there before the
        # split, or one that the heap has grown by since.
        for sizes, hole in (((1024, 256), 0), ((256, 1024), 1), ((1024,), 0)):
            script, blocks = setting.lay_out(*sizes)
            script.free(blocks.pop(hole))
            piece = script.allocate(256)
            script.free(*(blocks or [script.allocate(2048)]))
            script.free(script.allocate(_together(design, 1024)))
            script.free(piece)
            script.allocate(_together(design, *sizes))
            yield Scenario(script.trace)


def _choices() -> Iterator[Scenario]:
    def choose(sizes: tuple[int, ...], order: tuple[int, ...], *asks: int) -> Scenario:
        # A hole that touches start-up overhead is of unknown size and age.
        script, blocks = Setting("guard", "guard").lay_out(*sizes, apart=True)
        script.free(*(blocks[place] for place in order))
        for size in asks:
            script.allocate(size)
        return Scenario(script.trace)

    for sizes in permutations((384, 512, 768)):
        yield choose(sizes, (0, 1, 2), 256, 256)
    for more in (8, 16, 32, 64):
        # An exact fit, and then a close one, between two that are nearly as good.
        yield choose((256 + more, 256, 256 + more), (0, 1, 2), 256)
        yield choose((512 + more, 512, 512 + more), (0, 1, 2), 480)
    yield choose((2 * _MEGABYTE, _MEGABYTE, 3 * _MEGABYTE), (0, 1, 2), 256)
    # A search that resumes where it stopped goes on, in place of going back.
    for sizes in ((256, 512, 512), (512, 512, 256), (256, 1024, 1024)):
        for order in ((0, 1, 2), (2, 1, 0)):
            yield choose(sizes, order, 512, 256)
    # The one large hole is in the middle, so the search goes on from there.
    for large in (2, 3):
        sizes = (*[256] * large, 512, *[256] * (5 - large))
        yield choose(sizes, tuple(range(6)), 512, 256, 256, 256, 256, 256)


def _many_holes(design: Design) -> Iterator[Scenario]:
    """The holes that matter lie at the two ends, whichever way the search goes."""
    for usual, ends, asks in (
        (64, (512, 512), (512, 512)),
        (512, (256, 384), (200, 300, 500, 500)),
    ):
        sizes = (usual, ends[0], *[usual] * _MANY, ends[1], usual)
        script, blocks = FIRST.lay_out(*sizes, apart=True)
        script.free(*blocks)
        for size in asks:
            script.allocate(size)
        yield Scenario(script.trace)
    sizes = (64,) * (_MANY // 2)
    script, blocks = FIRST.lay_out(*sizes)
    script.free(*blocks[::2], *blocks[1::2])
    script.allocate(_together(design, *sizes))
    yield Scenario(script.trace)


def _statistics(design: Design) -> Iterator[Scenario]:
    def watched(script: Script) -> Scenario:
        return Scenario(script.trace, statistics=True)

    for setting, sizes in (
        (ALONE, (256, 1024, 512)),
        (FIRST, (256, 256, 4096)),
        (Setting("guard", "guard"), (256, 256, 256)),
        (FIRST, (64,) * (_MANY // 2)),
    ):
        script, blocks = setting.lay_out(*sizes, apart=True)
        script.free(*blocks[:-1])
        for size in sizes[:3]:
            script.allocate(size)
        script.free(blocks[-1])
        yield watched(script)
    # Over and over, so that a small drift adds up. The hole below keeps the free
    # space above zero throughout.
    for setting in (Setting("hole", "guard"), Setting("hole", "nothing")):
        for asks in ((256,), (256, 256, 256), (1024 - 8,), (1024 - 40,)):
            script, blocks = setting.lay_out(1024)
            script.free(*blocks)
            for _ in range(20 // len(asks)):
                pieces = [script.allocate(size) for size in asks]
                script.free(*pieces[::2], *pieces[1::2])
            yield watched(script)
    script, blocks = FIRST.lay_out(512, 512, 512)
    script.free(*blocks)
    script.allocate(2 * _together(design, 512, 512, 512))
    yield watched(script)
