"""A trace with a purpose, and the surroundings in which a situation is tried."""

from dataclasses import dataclass
from typing import NamedTuple

from mallockit.checks.script import Script
from mallockit.model.trace import Trace

# A request this much smaller than a hole is no close fit for any allocator, and
# yet leaves too little to split off.
LOOSELY = 100
_BYSTANDER_BYTES = 192


@dataclass(frozen=True)
class Scenario:
    trace: Trace
    statistics: bool = False


class Setting(NamedTuple):
    """What lies on each side: "nothing", a "guard", or a guard and then a "hole".

    A "later hole" is freed after the blocks under test, not before them.
    """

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
        elif self.above == "later hole":
            script.guarded(_BYSTANDER_BYTES)
        script.free(*holes)
        return script, blocks

    def free(self, script: Script, *blocks: int) -> None:
        """Frees the blocks under test, straight after `lay_out`."""
        later = [call.id for call in script.trace if call.op == "a"][-2:-1]
        script.free(*blocks, *(later if self.above == "later hole" else ()))

    def plain_hole(self, size: int, request: int) -> Trace:
        script, blocks = self.lay_out(size)
        self.free(script, *blocks)
        script.allocate(request)
        return script.trace

    def finish(self, script: Script) -> Trace:
        """Asks for the surrounding holes, in case they have been lost."""
        for _ in range(sum(side.endswith("hole") for side in self)):
            script.allocate(_BYSTANDER_BYTES)
        return script.trace


FIRST = Setting("nothing", "guard")
ALONE = Setting("nothing", "nothing")
SETTINGS = (
    FIRST,
    ALONE,
    Setting("guard", "nothing"),
    Setting("hole", "nothing"),
    Setting("hole", "guard"),
    Setting("nothing", "hole"),
    Setting("hole", "hole"),
    Setting("hole", "later hole"),
)
