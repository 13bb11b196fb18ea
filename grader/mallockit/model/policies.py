"""The table of placement policies. Their ids are public.

Each needs a rule of the same id in grader/judge/policies/.
"""

from dataclasses import dataclass

Policy = str  # an id from the table


@dataclass(frozen=True)
class PolicyRow:
    id: Policy  # also the prefix of its functions, as in ff_malloc
    name: str
    demand: str  # the hole that a request must take
    colour: str  # in plots; told apart by colour-blind readers and in grey print


# In the order in which a student should write them.
_TABLE = (
    PolicyRow("ff", "first fit", "the first hole that fits", "#0072b2"),
    PolicyRow("bf", "best fit", "a smallest hole that fits", "#e69f00"),
)

POLICIES: tuple[Policy, ...] = tuple(row.id for row in _TABLE)
POLICY_NAMES = {row.id: row.name for row in _TABLE}
POLICY_DEMANDS = {row.id: row.demand for row in _TABLE}
POLICY_COLOURS = {row.id: row.colour for row in _TABLE}
