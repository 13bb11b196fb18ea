"""The judge: a pure function from what happened to findings.

docs/checks.md gives the argument for each rule.
"""

from dataclasses import dataclass, field, replace

from mallockit.checks.design import Design, Rules
from mallockit.checks.judge import blocks, placement, space
from mallockit.checks.judge.accounting import Accountant
from mallockit.checks.judge.finding import Finding
from mallockit.checks.judge.heap import Block, Contradiction, Heap, Hole
from mallockit.run.observed import Run


@dataclass
class Judgement:
    heap: Heap  # as far as the run could be followed
    findings: list[Finding] = field(default_factory=list)  # in the order of the calls
    shown: set[str] = field(default_factory=set)  # checks seen to work
    orders_ruled_out: set[str] = field(default_factory=set)


def judge(
    run: Run,
    design: Design,
    rules: Rules,
    *,
    until: int | None = None,
) -> Judgement:
    """Judges the run, or its first `until` calls."""
    fault = blocks.judge(run)
    sound = len(run.addresses) if fault is None else max(fault.index, 0)
    walk = _Walk(run, design, rules)
    walk.follow(sound if until is None else min(sound, until))
    judgement = walk.judgement
    if fault:
        judgement.findings.append(replace(fault, leans_on=judgement.heap.exercised))
    return judgement


class _Walk:
    """Follows a run on the model heap. Each rule is dropped at its first finding."""

    def __init__(self, run: Run, design: Design, rules: Rules) -> None:
        self._run = run
        self._heap = heap = Heap(design, rules, run.breaks[0])
        self._first_fit = placement.FirstFitJudge()
        self._judge_choice = (
            self._first_fit.judge if rules.policy == "ff" else placement.judge_best_fit
        )
        self._judges_choices = True
        self._accountant = Accountant(run, heap, rules) if run.statistics else None
        self.judgement = Judgement(heap)

    def follow(self, count: int) -> None:
        run, heap = self._run, self._heap
        self._account(-1, None)
        for index, call in enumerate(run.trace[:count]):
            address, block = run.addresses[index], heap.live.get(call.id)
            if call.op in ("sbrk", "limit"):
                break  # the scored rules assume a break that is the allocator's own
            if call.op == "f":
                if block:
                    heap.free(index, call.id)
                heap.move_break(run.breaks[index + 1])
            elif address is not None and call.size:
                block = self._allocate(index, address)
                if block is None:
                    break
            elif address is not None or run.breaks[index + 1] != heap.size:
                break  # no rule says what a refused or empty request may take
            self._account(index, block)
        self.judgement.orders_ruled_out = set(self._first_fit.ruled_out)

    def _allocate(self, index: int, address: int) -> Block | None:
        run, heap, judgement = self._run, self._heap, self.judgement
        call, new_size = run.trace[index], run.breaks[index + 1]
        fitting = heap.fitting(call.size)
        if fitting and new_size > heap.size:
            judgement.findings.append(space.needless_growth(run, index, heap, fitting))
            return None
        if fitting:
            self._judge_placement(index, address, fitting)
        is_first = heap.is_bare
        heap.move_break(new_size)
        try:
            block = heap.allocate(index, call.id, call.size, address)
        except Contradiction:
            return None
        if is_first:
            heap.forget_below(address)
        return block

    def _judge_placement(self, index: int, address: int, fitting: list[Hole]) -> None:
        heap, judgement = self._heap, self.judgement
        size = self._run.trace[index].size
        if shown := space.shown_to_work(heap, size, address):
            judgement.shown.add(shown)
        choice = placement.choice_of(heap, fitting, size, address)
        if not self._judges_choices or not choice.rivals:
            return
        if finding := self._judge_choice(self._run, index, heap, choice):
            judgement.findings.append(finding)
            self._judges_choices = False
        else:
            judgement.shown.add("placement")

    def _account(self, index: int, block: Block | None) -> None:
        if self._accountant is None:
            return
        if finding := self._accountant.judge(index, block):
            self.judgement.findings.append(finding)
            self._accountant = None
        elif block and self._run.trace[index].op == "f" and self._heap.holes:
            self.judgement.shown.add("accounting")
