"""The table of workloads, read from the header that the C++ programs include."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from mallockit.base import kit

_TABLE_FILE = kit.ROOT / "alloc_policy_tests" / "workload_table.h"


@dataclass(frozen=True)
class Workload:
    """A `Row` of that header, which says what each field is."""

    id: str  # public
    pattern: str
    min_chunks: int
    max_chunks: int
    items: int
    seed: int
    full_iterations: int
    quick_iterations: int
    # For each policy that has been recorded, as (full, quick).
    textbook: Mapping[str, tuple[float, float]] = field(
        default_factory=dict, hash=False
    )

    def iterations(self, quick: bool) -> int:
        return self.quick_iterations if quick else self.full_iterations


def read_table(header: str) -> dict[str, Workload]:
    """With brackets for its braces, the C++ table is a Python list."""
    code = re.sub(r"//.*", "", header)
    table = code.partition("kTable[] =")[2].partition(";")[0].strip()
    workloads = {}
    for *fields, recorded in ast.literal_eval(
        table.translate(str.maketrans("{}", "[]"))
    ):
        fields.append({policy: (full, quick) for policy, full, quick in recorded})
        workloads[fields[0]] = Workload(*fields)
    return workloads


WORKLOAD_TABLE = read_table(_TABLE_FILE.read_text(encoding="utf-8"))
WORKLOADS = tuple(WORKLOAD_TABLE)


def textbook_fragmentation(workload: str, policy: str, quick: bool) -> float | None:
    """The figure that points for fragmentation are measured against, if recorded."""
    row = WORKLOAD_TABLE.get(workload)
    return row.textbook[policy][quick] if row and policy in row.textbook else None
