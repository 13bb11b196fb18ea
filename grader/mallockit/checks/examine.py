"""Runs a trace and judges it, then follows up on findings with another cause."""

from dataclasses import dataclass, replace

from mallockit.checks.design import Design, Rules
from mallockit.checks.infer import infer_design, probe
from mallockit.checks.judge import Judgement, blocks, judge
from mallockit.checks.judge.finding import Finding
from mallockit.checks.judge.heap import Heap
from mallockit.checks.scenarios.directed import LEFTOVER
from mallockit.checks.scenarios.scenario import LOOSELY
from mallockit.checks.script import GUARD_BYTES, Script
from mallockit.model.interface import STATISTICS
from mallockit.model.trace import Trace
from mallockit.run.observed import Run
from mallockit.run.trace_runner import Runner

_CHUNK_EDGES = 192
_LARGEST_CLAIM = 1 << 27  # taking all of one vast chunk would be a test of `sbrk`


@dataclass(frozen=True)
class Evidence:
    finding: Finding
    run: Run
    design: Design

    @property
    def trace(self) -> Trace:
        """The calls up to the failing one; at least one, so that it can be run."""
        return self.run.trace[: max(self.finding.index, 0) + 1]

    @property
    def with_statistics(self) -> bool:
        return self.run.statistics is not None


class Examiner:
    """Learns the allocator's design when it is made."""

    def __init__(self, runner: Runner, rules: Rules, has_statistics: bool) -> None:
        self.runner = runner
        self.rules = rules
        self._has_statistics = has_statistics
        self._heaps: dict[Trace, Heap] = {}  # many scenarios start alike
        self.shown: set[str] = set()
        self.orders_ruled_out: set[str] = set()
        self.probes = [runner.run(probe(from_hole=cut)) for cut in (False, True)]
        self.design = self._as_measured = infer_design(*self.probes)
        self.first_evidence = self.examine(LEFTOVER.trace)
        if any(each.finding.kind == "leftover" for each in self.first_evidence):
            # Expect no more of that memory, so that the other checks can be judged.
            self.design = replace(self.design, loses_leftover=True, chunk=0)
        for run in self.probes:
            if fault := blocks.judge(run):
                self.first_evidence.append(Evidence(fault, run, self.design))

    def examine(
        self,
        trace: Trace,
        *,
        statistics: bool = False,
        design: Design | None = None,
    ) -> list[Evidence]:
        design = design or self.design
        statistics = statistics and self._has_statistics
        run = self.runner.run(trace, statistics=statistics)
        judgement = judge(run, design, self.rules)
        self._learn(judgement)
        found = [Evidence(finding, run, design) for finding in judgement.findings]
        if statistics and found:
            plain = self.examine(trace, design=design)
            return plain + self._accounting_only(found, plain)
        return [self._followed_up(each) for each in found]

    def again(self, evidence: Evidence, trace: Trace) -> list[Evidence]:
        """Examines a trace in the way that the evidence was found."""
        return self.examine(
            trace, statistics=evidence.with_statistics, design=evidence.design
        )

    def examine_as_measured(self, trace: Trace) -> list[Evidence]:
        """With statistics, and with no allowance for a fault that is known."""
        return self.examine(trace, statistics=True, design=self._as_measured)

    def plugged(self, trace: Trace) -> Trace:
        """The trace, with a chunk's leftover used up just before the first free.

        Otherwise the leftover would serve the requests meant for the holes.
        """
        first_free = next((at for at, c in enumerate(trace) if c.op == "f"), 0)
        before, after = trace[:first_free], trace[first_free:]
        frees_top = before and any(c.op == "f" and c.id == before[-1].id for c in after)
        first_growth = max(self.probes[0].breaks[:2])
        if first_growth <= 2 * _CHUNK_EDGES or not before or frees_top:
            return trace
        if before not in self._heaps:
            run = self.runner.run(before)
            self._heaps[before] = judge(run, self.design, self.rules).heap
        plugs = _claims(trace, self._heaps[before], 1)[len(trace) :]
        return before + plugs + after

    def _learn(self, judgement: Judgement) -> None:
        self.shown |= judgement.shown
        self.orders_ruled_out |= judgement.orders_ruled_out

    def _accounting_only(
        self, found: list[Evidence], plain: list[Evidence]
    ) -> list[Evidence]:
        """Of the findings of a run with statistics, those that are due to them."""
        first = found[0]
        for each in found:
            if each.finding.check == "accounting":
                return [self._followed_up(each)]
        if plain or first.finding.kind == "choice":
            return []
        names = " and ".join(STATISTICS[self.rules.edition])
        message = (
            f"Asking {names} should change nothing, but these calls work only when "
            f"they are not asked in between. {first.finding.message}"
        )
        finding = replace(first.finding, check="accounting", message=message)
        return [replace(first, finding=finding)]

    def _followed_up(self, evidence: Evidence) -> Evidence:
        """A hole that was passed over or miscounted may in truth be lost.

        So ask for every hole at that point. If one is not there, that is the fault.
        """
        finding, trace = evidence.finding, evidence.run.trace
        if finding.choices:
            moments = [(index, trace[index].size) for index in finding.choices]
        elif finding.check == "accounting" and finding.index >= 0:
            moments = [(finding.index + 1, 1)]
        else:
            return evidence
        for count, request in moments:
            heap = judge(evidence.run, evidence.design, self.rules, until=count).heap
            script = Script(_claims(trace[:count], heap, request))
            if evidence.design.chunk:
                # The ends of a chunk could stand in for a small hole that is lost.
                for _ in range(3 * _CHUNK_EDGES // evidence.design.least(request)):
                    script.allocate(request)
            # One more, which a hole that is still listed but gone would serve.
            script.allocate(trace[finding.index].size or GUARD_BYTES)
            run = self.runner.run(script.trace)
            for cause in judge(run, evidence.design, self.rules).findings:
                if not cause.choices:
                    return Evidence(cause, run, evidence.design)
        return evidence


def _claims(trace: Trace, heap: Heap, request: int) -> Trace:
    """The trace, and then a request that all but fills each hole that fits."""
    spaces = [hole.size for hole in heap.fitting(request)]
    if heap.design.chunk and heap.blocks and not heap.holes_in(heap.gap_at(-1)):
        # The first chunk's leftover, if it lies below the blocks, is in no hole.
        if heap.blocks[0].start > 2 * _CHUNK_EDGES:
            spaces.append(heap.blocks[0].start - _CHUNK_EDGES)
    script = Script(trace)
    spaces = [space for space in spaces if space < _LARGEST_CLAIM]
    sizes = sorted(map(heap.design.capacity, spaces), reverse=True)
    # What a loose fit leaves must be too small to stand in for another hole.
    spare = LOOSELY if sizes and sizes[-1] > 2 * LOOSELY else 0
    for size in sizes:
        script.allocate(max(size - spare, request))
    return script.trace
