"""Tries the calls that the assignment lets students ignore."""

from dataclasses import dataclass

from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.judge import blocks
from mallockit.checks.judge.finding import Finding, Mark
from mallockit.checks.scenarios.advice import ADVICE_TRACES
from mallockit.checks.shrink import shrink
from mallockit.model.trace import NULL_ID, Trace
from mallockit.run.observed import Run

ALIGNMENT = 16


@dataclass(frozen=True)
class Trial:
    judged: bool  # false if a scored fault got in the way
    evidence: Evidence | None = None


def try_advice(check: str, examiner: Examiner, *, scored: bool) -> Trial:
    """Runs the traces of one advice check.

    Most hand-ins get advice, so only a scored one is worth the time that it takes
    to shrink its trace.
    """

    def attempt(trace: Trace) -> Evidence | None:
        run = examiner.runner.run(trace)
        finding = misalignment(run) if check == "alignment" else blocks.judge(run)
        return Evidence(finding, run, examiner.design) if finding else None

    def retry(trace: Trace) -> Evidence | None:
        found = attempt(trace)
        return found if found and found.finding.check == check else None

    for trace in ADVICE_TRACES[check]:
        if examiner.runner.exhausted:
            return Trial(judged=False)
        if evidence := attempt(trace):
            ordinary = examiner.runner.run(_without_unusual_calls(trace))
            if evidence.finding.check != check or blocks.judge(ordinary):
                return Trial(judged=False)
            return Trial(True, shrink(evidence, retry) if scored else evidence)
    return Trial(judged=True)


def misalignment(run: Run) -> Finding | None:
    for index, address in enumerate(run.addresses):
        if address and address % ALIGNMENT and run.trace[index].op == "a":
            message = (
                f"{blocks.describe(run.trace, index).capitalize()} should give a "
                f"multiple of {ALIGNMENT}, but gave offset {address}; look at the "
                "size of your header, and at how you round requests."
            )
            mark = Mark((address, address + 1), "misaligned")
            return Finding("alignment", "alignment", index, message, (mark,))
    return None


def _without_unusual_calls(trace: Trace) -> Trace:
    return tuple(
        call
        for call in trace
        if call.op in ("a", "f") and call.id != NULL_ID and call.size < blocks.HUGE
    )
