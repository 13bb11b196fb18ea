"""The checks on calls that the other scenarios never make, such as realloc.

A fault is such a check's if the same trace is sound without those calls.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from mallockit.checks.examine import Evidence, Examiner
from mallockit.checks.scenarios.unusual import BESIDE_FOREIGN_MEMORY, UNUSUAL_TRACES
from mallockit.checks.shrink import SHORT, shrink
from mallockit.model.trace import NULL_ID, REQUESTS, Call, Op, Trace
from mallockit.run.judgement import Finding
from mallockit.run.observed import Run

_HUGE = 1 << 62
_SURE_HEAP = 1 << 28  # as in judge/rules/blocks.h
_STATISTIC_OFFSET = 128  # as in judge/rules/accounting.h
_CHECK_ON = {"sbrk": "shared-break", "limit": "out-of-memory", "dirty": "dirty-memory"}
# The checks on a function of their own, which malloc and free can stand in for.
_FUNCTIONS: dict[str, Op] = {"realloc": "r", "calloc": "c"}


@dataclass(frozen=True)
class Trial:
    judged: bool  # false if another fault got in the way
    evidence: Evidence | None = None


def try_check(
    check: str, examiner: Examiner, *, scored: bool, seed: int | None = None
) -> Trial:
    """Runs the traces of one such check; with a seed, random ones too.

    Most hand-ins get advice, so a short trace is shrunk only if it is scored.
    """

    def fault_in(run: Run, lost_space: bool) -> Evidence | None:
        if check == "alignment":
            finding = misalignment(run)
            return Evidence(finding, run) if finding else None
        for each in run.findings:
            if each.check == "blocks" or lost_space and each.is_needless_growth:
                evidence = attributed(Evidence(each, run), examiner)
                if evidence.finding.check == check:
                    return evidence
        return None

    judged = False
    for run, is_directed in _runs(check, examiner, seed):
        # Without the unusual calls a long trace takes another course, so only a
        # short one can show that they lose space.
        if evidence := fault_in(run, lost_space=is_directed):
            lost = evidence.finding.is_needless_growth
            if scored or len(evidence.trace) > SHORT:
                evidence = shrink(evidence, lambda t: fault_in(examiner.run(t), lost))
            return Trial(True, evidence)
        judged = judged or not run.corruption
    if check == "shared-break" and not scored:
        return Trial(judged, _counts_foreign_memory(examiner))
    return Trial(judged)


def _counts_foreign_memory(examiner: Examiner) -> Evidence | None:
    """Only ever advice: the assignment does not say whose memory the heap's size is."""
    if not examiner.has_statistics or examiner.terms.edition != "classic":
        return None
    trace = BESIDE_FOREIGN_MEMORY
    run = examiner.runner.run(trace, examiner.terms, statistics=True)
    if run.findings or not run.reading:
        return None
    value, whole = run.reading[0], run.breaks[-1]
    if abs(value - whole) > _STATISTIC_OFFSET:
        return None
    own = whole - sum(call.size for call in trace if call.op == "sbrk")
    facts = {"statistic": 0, "value": value, "low": 0, "high": own + _STATISTIC_OFFSET}
    last = len(trace) - 1
    return Evidence(
        Finding("shared-break", "counts foreign", last, trace[last], facts), run
    )


def _runs(
    check: str, examiner: Examiner, seed: int | None
) -> Iterator[tuple[Run, bool]]:
    names, runner = examiner.terms.names, examiner.runner
    absent = [op for role, op in _FUNCTIONS.items() if not getattr(names, role)]
    for trace in UNUSUAL_TRACES[check]:
        if not runner.exhausted and not any(call.op in absent for call in trace):
            yield examiner.run(trace), True
    if check == "alignment":
        yield from ((run, False) for run in examiner.probes)
    if check in _FUNCTIONS and seed is not None and not runner.exhausted:
        extra = _FUNCTIONS[check]
        search = runner.search(examiner.terms, seed, statistics=False, extra=extra)
        yield from ((examiner.run(each.trace), False) for each in search.suspects)


def attributed(evidence: Evidence, examiner: Examiner) -> Evidence:
    """Charged to the check on an unusual call, if it needs such a call."""
    trace, run = evidence.trace, evidence.run
    advice = [check for call in reversed(trace) if (check := _advice_on(call))]
    trials = (
        [(advice[0], tuple(c for c in trace if not _advice_on(c)))] if advice else []
    )
    for check, op in _FUNCTIONS.items():
        if any(call.op == op for call in trace):
            trials.append((check, _with_stand_ins(trace, op)))
    for check, usual in trials:
        without = examiner.runner.run(usual, run.terms, statistics=run.with_statistics)
        if not (
            without.corruption
            if evidence.finding.check == "blocks"
            else without.findings
        ):
            return evidence.charged_to(check)
    return evidence


def _advice_on(call: Call) -> str | None:
    if call.op in REQUESTS and call.size >= _SURE_HEAP:
        return "huge-request" if call.size >= _HUGE else "out-of-memory"
    return "null-free" if call == Call("f", NULL_ID) else _CHECK_ON.get(call.op)


def _with_stand_ins(trace: Trace, op: Op) -> Trace:
    """Each such call becomes a malloc, and a free of any block that it replaces."""
    calls: list[Call] = []
    now_called: dict[int, int] = {}
    for index, call in enumerate(trace):
        old = now_called.get(call.id)
        if call.op == "f" and old is not None:
            calls.append(Call("f", now_called.pop(call.id)))
        elif call.op == op:
            now_called[call.id] = index
            calls += [Call("a", index, call.size)] if call.size else []
            calls += [Call("f", old)] if old is not None else []
        elif call.op in REQUESTS:
            calls.append(call._replace(id=now_called.setdefault(call.id, index)))
        else:
            calls.append(call)
    return tuple(calls)


def misalignment(run: Run) -> Finding | None:
    for index, (call, address) in enumerate(zip(run.trace, run.addresses)):
        if address and address % run.terms.assignment.alignment and call.op in REQUESTS:
            return Finding("alignment", "alignment", index, call, {"address": address})
    return None
