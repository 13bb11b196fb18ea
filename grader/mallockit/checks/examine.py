"""Runs a trace past the judge, then follows up on findings with another cause."""

from dataclasses import dataclass, replace

from mallockit.checks.claims import CHUNK_EDGES, claims
from mallockit.checks.infer import infer_design, leftovers, probe
from mallockit.checks.scenarios.directed import leftover_scenarios
from mallockit.checks.script import GUARD_BYTES, Script
from mallockit.model.design import Design, Terms
from mallockit.model.trace import Trace
from mallockit.run.judgement import Finding
from mallockit.run.observed import Run
from mallockit.run.trace_runner import Runner


@dataclass(frozen=True)
class Evidence:
    finding: Finding
    run: Run

    @property
    def trace(self) -> Trace:
        """The calls up to the failing one; at least one, so that it can be run."""
        return self.run.trace[: max(self.finding.index, 0) + 1]

    def charged_to(self, check: str) -> "Evidence":
        finding = replace(self.finding, check=check, symptom=self.finding.rule)
        return replace(self, finding=finding)


class Examiner:
    """Learns the allocator's design when it is made."""

    def __init__(self, runner: Runner, terms: Terms, has_statistics: bool) -> None:
        self.runner = runner
        self.has_statistics = has_statistics
        self.shown: set[str] = set()  # the checks that were seen to work
        self.orders_ruled_out: set[str] = set()
        self._plugs: dict[Trace, list[int]] = {}  # many scenarios start alike
        self.probes = [runner.run(probe(from_hole=cut), terms) for cut in (False, True)]
        self.terms = self.as_measured = replace(
            terms, design=infer_design(*self.probes)
        )
        self.first_evidence = self._lost_leftovers() + [
            Evidence(run.corruption, replace(run, terms=self.terms))
            for run in self.probes
            if run.corruption
        ]

    @property
    def design(self) -> Design:
        return self.terms.design

    def run(self, trace: Trace, *, holes: bool = False) -> Run:
        return self.runner.run(trace, self.terms, holes=holes)

    def examine(
        self, trace: Trace, *, statistics: bool = False, terms: Terms | None = None
    ) -> list[Evidence]:
        statistics = statistics and self.has_statistics
        run = self.runner.run(trace, terms or self.terms, statistics=statistics)
        return self.evidence_in(run)

    def again(self, evidence: Evidence, trace: Trace) -> list[Evidence]:
        """Examines a trace in the way that the evidence was found."""
        run = evidence.run
        return self.examine(trace, statistics=run.with_statistics, terms=run.terms)

    def evidence_in(self, run: Run) -> list[Evidence]:
        if not run.findings:
            self.shown |= run.judgement.shown
            self.orders_ruled_out |= run.judgement.orders_ruled_out
            return []
        # Once space is lost, more of the same says nothing new.
        later_losses = [each for each in run.findings if each.is_needless_growth][1:]
        found = [Evidence(f, run) for f in run.findings if f not in later_losses]
        if not run.with_statistics:
            return [self._followed_up(each) for each in found]
        unasked = self.examine(run.trace, terms=run.terms)
        for each in found:
            if each.finding.check == "accounting":
                return [*unasked, self._followed_up(each)]
        if unasked or found[0].finding.choices:
            return unasked
        return [found[0].charged_to("accounting")]  # asking is what does the harm

    def plugged(self, trace: Trace) -> Trace:
        """The trace, with a chunk's leftover used up just before the first free.

        Otherwise the leftover would serve the requests meant for the holes.
        """
        if max(self.probes[0].breaks[:2]) <= 2 * CHUNK_EDGES:
            return trace
        first_free = next((at for at, c in enumerate(trace) if c.op in "fr"), 0)
        before, after = trace[:first_free], trace[first_free:]
        if not before or any(c.op == "f" and c.id == before[-1].id for c in after):
            return trace  # the top of the heap is what is being tried
        if before not in self._plugs:
            self._plugs[before] = claims(self.run(before, holes=True), 1)
        script = Script(trace)
        for size in self._plugs[before]:
            script.allocate(size)
        return before + script.trace[len(trace) :] + after

    def _lost_leftovers(self) -> list[Evidence]:
        spare = leftovers(self.probes[0], self.design)
        scenarios = leftover_scenarios(self.design, spare)
        found = [each for s in scenarios for each in self.examine(s.trace)]
        if any(each.finding.kind == "leftover" for each in found):
            # Expect no more of that memory, so that the other checks can be judged.
            design = replace(self.design, loses_leftover=True, chunk=0)
            self.terms = replace(self.terms, design=design)
        return found

    def _followed_up(self, evidence: Evidence) -> Evidence:
        """A hole that was passed over or miscounted may in truth be lost.

        So ask for every hole at that point. If one is not there, that is the fault.
        """
        finding, trace, terms = evidence.finding, evidence.run.trace, evidence.run.terms
        if finding.choices:
            calls = sorted({choice.call for choice in finding.choices})
            moments = [(index, trace[index].size) for index in calls]
        elif finding.check == "accounting" and finding.index >= 0:
            moments = [(finding.index + 1, 1)]
        else:
            return evidence
        for count, request in moments:
            script = Script(trace[:count])
            sizes = claims(self.runner.run(script.trace, terms, holes=True), request)
            if terms.design.chunk:
                # The ends of a chunk could stand in for a small hole that is lost.
                sizes += [request] * (3 * CHUNK_EDGES // terms.design.least(request))
            # One more, which a hole that is still listed but gone would serve.
            for size in (*sizes, finding.call.size or GUARD_BYTES):
                script.allocate(size)
            run = self.runner.run(script.trace, terms)
            for cause in run.findings:
                if not cause.choices:
                    return Evidence(cause, run)
        return evidence
