"""What `designs` found. The field names are its JSON format."""

from dataclasses import dataclass, field

from mallockit.model.policies import POLICY_NAMES, Policy
from mallockit.model.result import CheckResult, WorkloadResult

FORMAT = 1


@dataclass
class DesignRun(WorkloadResult):
    published: float | None = None  # fragmentation


@dataclass
class Entry:
    name: str
    description: str
    verdict: str  # "passes", "fails merge"
    checks: list[CheckResult]
    workloads: list[DesignRun]
    # Experiment -> order -> the median microseconds of one round.
    experiments: dict[str, dict[str, float]]


@dataclass
class Stretch:
    """One line of a heap map. `end` is the first byte after it."""

    kind: str  # "head", "block" or "hole"
    start: int
    end: int
    size: int


@dataclass
class Comparison:
    quick: bool
    machine: str
    experiment_policy: Policy
    format: int = FORMAT
    designs: list[Entry] = field(default_factory=list)
    heap_map: list[Stretch] = field(default_factory=list)

    @property
    def policies(self) -> list[Policy]:
        """Those under which a workload ran."""
        ran = {run.policy for entry in self.designs for run in entry.workloads}
        return [policy for policy in POLICY_NAMES if policy in ran]
