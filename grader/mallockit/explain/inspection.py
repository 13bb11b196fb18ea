"""Plays a failure on the second build, and adds what that shows to its result.

Nothing here changes a verdict.
"""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field

from mallockit.base.text import printable
from mallockit.build import Library
from mallockit.build.instrumented import Unwatchable, build_instrumented
from mallockit.checks.examine import Evidence
from mallockit.explain.debug_info.program import Program
from mallockit.explain.inside.case import Case
from mallockit.explain.inside.comparison import Sampled
from mallockit.explain.inside.heap import Heap
from mallockit.explain.inside.history import first_calls
from mallockit.explain.inside.layout import Layout, infer_layout
from mallockit.explain.inside.sample import record_sample
from mallockit.model.design import Terms
from mallockit.model.result import CheckResult, Print
from mallockit.model.rubric import Rubric
from mallockit.run.judgement import Finding
from mallockit.run.watch_runner import Recording, WatchRunner

MOST_CALLS = 2000
_MOST_PRINTED_LINES = 3  # for one call
_MOST_PRINTING_CALLS = 8
_LONG_CALLS = 60  # a longer trace is recorded in full only near its end


@dataclass
class _SecondBuild:
    """A library's policies and failures share this."""

    library: Library
    outcome: Program | str  # or why there is none
    samples: dict[tuple[Terms, bool], tuple[Layout, list[Sampled]]] = field(
        default_factory=dict
    )


_latest: _SecondBuild | None = None
_building = threading.Lock()


class Inspector:
    """Raises Unwatchable if there is no second build."""

    def __init__(self, library: Library, rubric: Rubric, seconds: float) -> None:
        global _latest
        with _building:
            if _latest is None or _latest.library is not library:
                try:
                    program = Program(build_instrumented(library, seconds))
                    _latest = _SecondBuild(library, program)
                except Unwatchable as reason:
                    _latest = _SecondBuild(library, str(reason))
            build = _latest
        if isinstance(build.outcome, str):
            raise Unwatchable(build.outcome)
        self.program = build.outcome
        self._samples = build.samples
        self._rubric = rubric

    def runner(self, terms: Terms) -> WatchRunner:
        return WatchRunner(self.program.library, terms.policy, self._rubric.memory_mb)

    def sample(
        self, runner: WatchRunner, shown: Recording
    ) -> tuple[Layout, list[Sampled]]:
        key = terms, statistics = shown.run.terms, shown.run.with_statistics
        if key not in self._samples:
            recordings = record_sample(runner, terms, statistics)
            layout = infer_layout(
                self.program.types, [*recordings, shown], terms.design
            )
            self._samples[key] = layout, [
                Sampled(
                    each,
                    first_calls(each, Heap(each, layout, self.program.types.globals)),
                )
                for each in recordings
            ]
        return self._samples[key]

    def add_to(self, check: CheckResult, evidence: Evidence) -> int:
        """Returns a header's size. Raises Unwatchable unless this build fails alike."""
        run, trace = evidence.run, evidence.trace
        if len(trace) > MOST_CALLS:
            raise Unwatchable(f"plays no more than {MOST_CALLS} calls")
        with self.runner(run.terms) as runner:
            recording = runner.watch(
                trace,
                run.terms,
                statistics=run.with_statistics,
                fresh=True,
                detail_from=len(trace) - 3 if len(trace) > _LONG_CALLS else -1,
            )
            _require_same(recording, evidence)
            layout, sample = self.sample(runner, recording)
        case = Case(self.program, recording, layout, sample, evidence.finding)
        check.first_wrong = case.misstep()
        check.own_heap = case.own_heap()
        check.prints = list(_prints(recording))[-_MOST_PRINTING_CALLS:]
        check.suspects = case.suspects() if self._rubric.suspects else []
        if check.crash:
            case.add_to_crash(check)
        return layout.header


def _require_same(recording: Recording, evidence: Evidence) -> None:
    finding, first, second = evidence.finding, evidence.run, recording.run
    count = finding.index + 1
    if not recording.is_whole:
        raise Unwatchable("did more than can be recorded")
    if second.addresses[:count] != first.addresses[:count] or not (
        finding.rule == "alignment"
        or any(_alike(each, finding) for each in second.findings)
    ):
        raise Unwatchable(
            "behaves differently, which often means undefined behaviour, such as a "
            "local variable that is read before it is set"
        )


def _alike(second: Finding, first: Finding) -> bool:
    # The recorder ends an endless loop with the signal for too much CPU time.
    kind = "hang" if second.stop and second.stop.cause == "SIGXCPU" else second.kind
    return (kind, second.index) == (first.kind, first.index)


def _prints(recording: Recording) -> Iterator[Print]:
    for step in recording.steps:
        if lines := printable(step.printed).strip("\n").splitlines():
            more = ["..."] * (len(lines) > _MOST_PRINTED_LINES)
            yield Print(step.index + 1, "\n".join(lines[:_MOST_PRINTED_LINES] + more))
