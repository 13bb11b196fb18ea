"""The table of placement policies. Their ids are public.

Each needs a rule of the same id in grader/judge/policies/.
"""

from dataclasses import dataclass

Policy = str  # an id from the table
ANY = "any"


@dataclass(frozen=True)
class PolicyRow:
    id: Policy  # what {policy} stands for in a function's name
    name: str
    demand: str  # the hole that a request must take
    rule: str  # its part of the `placement` rule
    colour: str  # in plots; told apart by colour-blind readers and in grey print


# In the order in which a student should write them.
_TABLE = (
    PolicyRow(
        "ff",
        "first fit",
        "the first hole that fits",
        "First fit takes the first that fits, by rising address, falling address, "
        "newest first or oldest first.",
        "#0072b2",
    ),
    PolicyRow(
        "bf",
        "best fit",
        "a smallest hole that fits",
        "Best fit takes a smallest hole that fits.",
        "#e69f00",
    ),
    PolicyRow(
        "wf",
        "worst fit",
        "a largest hole",
        "Worst fit takes a largest hole.",
        "#004d38",
    ),
    PolicyRow(
        "nf",
        "next fit",
        "the next hole that fits",
        "Next fit takes the next hole that fits, going on from the hole last taken "
        "and wrapping around, by rising address, falling address, newest first or "
        "oldest first.",
        "#cc79a7",
    ),
    PolicyRow(ANY, "any policy", "any hole that fits", "", "#0072b2"),
)

POLICY_NAMES = {row.id: row.name for row in _TABLE}
POLICY_DEMANDS = {row.id: row.demand for row in _TABLE}
POLICY_RULES = {row.id: row.rule for row in _TABLE}
POLICY_COLOURS = {row.id: row.colour for row in _TABLE}
