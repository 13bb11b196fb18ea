"""A trace with a purpose, and the surroundings in which a situation is tried."""

from dataclasses import dataclass
from typing import NamedTuple

from mallockit.checks.script import Script
from mallockit.trace import Trace

# A request this much smaller than a hole is no close fit for any allocator, and
# yet leaves too little to split off.
LOOSELY = 100
_BYSTANDER_BYTES = 192


@dataclass(frozen=True)
class Scenario:
    trace: Trace
    aim: str = ""  # the check that it was written for; none, if it is random
    # Like the trace but with plain holes. If these pass, a failure of the trace
    # is the aim's own, even in an allocator that fails `blocks` or `reuse`.
    controls: tuple[Trace, ...] = ()
    statistics: bool = False


class Setting(NamedTuple):
    """What lies on each side: "nothing", a "guard", or a guard and then a "hole"."""

    below: str
    above: str

    def lay_out(self, *sizes: int, apart: bool = False) -> tuple[Script, list[int]]:
        """Blocks of these sizes in a row, or `apart` with guards between them."""
        script = Script()
        holes = []
        if self.below == "hole":
            holes.append(script.allocate(_BYSTANDER_BYTES))
        if self.below != "nothing":
            script.guard()
        if apart:
            blocks = [*script.guarded(*sizes[:-1]), script.allocate(sizes[-1])]
        else:
            blocks = [script.allocate(size) for size in sizes]
        if self.above != "nothing":
            script.guard()
        if self.above == "hole":
            holes += script.guarded(_BYSTANDER_BYTES)
        script.free(*holes)
        return script, blocks

    def plain_hole(self, size: int, request: int) -> Trace:
        script, blocks = self.lay_out(size)
        script.free(*blocks)
        script.allocate(request)
        return script.trace

    def finish(self, script: Script) -> Trace:
        """Asks for the surrounding holes, in case they have been lost."""
        for _ in range(self.count("hole")):
            script.allocate(_BYSTANDER_BYTES)
        return script.trace


FIRST = Setting("nothing", "guard")
ALONE = Setting("nothing", "nothing")
SETTINGS = (
    FIRST,
    ALONE,
    Setting("guard", "guard"),
    Setting("hole", "nothing"),
    Setting("hole", "guard"),
    Setting("nothing", "hole"),
    Setting("hole", "hole"),
)
