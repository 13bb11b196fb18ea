"""Writes the C program that shows a failure without the grader."""

import shlex
from collections.abc import Iterable
from pathlib import Path
from string import Template

from mallockit.base.text import printable
from mallockit.build import Library
from mallockit.checks.examine import Evidence
from mallockit.explain.compile_line import compile_line
from mallockit.model.design import Terms
from mallockit.model.result import CheckResult
from mallockit.model.trace import NULL_ID, Call
from mallockit.run.observed import heap_start

_TEMPLATE = Path(__file__).with_name("reproduction.c.in")


def file_stem(policy: str, check: str) -> str:
    """What a failure's trace and program are called when they are saved."""
    return f"{policy}-{check}"


def save_failures(checks: Iterable[CheckResult], folder: Path) -> None:
    """Writes each failure's trace and program, and removes those since mended."""
    for check in checks:
        stem = folder / file_stem(check.policy, check.id)
        trace = "".join(f"{line}\n" for line in check.trace)
        # The compile line at the top names the program; now it has a place.
        saved = printable(str(stem.absolute())).replace("\n", "?") + ".c"
        source = check.program.replace(f" {stem.name}.c ", f" {shlex.quote(saved)} ", 1)
        for suffix, text in ((".trace", trace), (".c", source)):
            if text:
                folder.mkdir(parents=True, exist_ok=True)
                stem.with_suffix(suffix).write_text(text, encoding="utf-8")
            else:
                stem.with_suffix(suffix).unlink(missing_ok=True)


def program(evidence: Evidence, library: Library) -> str:
    trace, finding, terms = evidence.trace, evidence.finding, evidence.run.terms
    statistics = terms.names.statistics if evidence.run.with_statistics else ()
    asking = [f"{name}();" for name in statistics]
    before, after = _expectation(evidence, terms)
    # Someone else's memory is watched as one more block.
    foreign = max((call.id for call in trace), default=0) + 1
    failing = _failing_function(evidence, terms)
    mark = f'failing_call("{failing}");'
    body = asking if finding.index >= 0 else [mark]
    for index, call in enumerate(trace[: finding.index + 1]):
        body = [*body, *([*before, mark] if index == finding.index else [])]
        body += _statements(call, foreign + (call.op == "sbrk") * index, terms)
        if any(choice.call == index for choice in finding.choices):
            body.append(_same_choice(evidence, index))
        body += asking if index < finding.index else []
    if finding.choices:
        body.insert(0, "int same_wrong_choice = 1;")
    body += after or asking
    return Template(_TEMPLATE.read_text(encoding="utf-8")).substitute(
        check=finding.check,
        compile=compile_line(file_stem(terms.policy, finding.check) + ".c", library),
        failing=failing,
        malloc=terms.names.malloc,
        free=terms.names.free,
        declarations="".join(f"unsigned long {name}(void);\n" for name in statistics),
        heap_start=hex(heap_start(trace)),
        blocks=foreign + 1 + len(trace) * any(call.op == "sbrk" for call in trace),
        calls="\n".join(f"  {statement}" for statement in body),
        may_hang=int(finding.kind == "hang"),
    )


def _failing_function(evidence: Evidence, terms: Terms) -> str:
    if evidence.finding.index < 0:  # before the first call, only statistics run
        return terms.names.statistics[0]
    malloc, free = terms.names.malloc, terms.names.free
    return free if evidence.trace[evidence.finding.index].op == "f" else malloc


def _statements(call: Call, foreign_id: int, terms: Terms) -> list[str]:
    if call.op == "a":
        return [f"allocate({call.id}, {call.size}{'u' * (call.size >= 2**63)});"]
    if call.op == "sbrk":
        return [f"keep({foreign_id}, sbrk({call.size}), {call.size}); /* not yours */"]
    if call.op == "dirty":
        return ["dirty = 1; /* new memory holds junk */"]
    if call.op == "high":
        return ["/* The heap's addresses have bit 31 set. */"]
    if call.op == "limit":
        return [f"heap_limit = heap_size + {call.size}; /* sbrk fails past this */"]
    if call.id == NULL_ID:
        return [f"{terms.names.free}(NULL);", "EXPECT(blocks_are_intact());"]
    return [f"release({call.id});"]


def _same_choice(evidence: Evidence, index: int) -> str:
    block, address = evidence.trace[index].id, evidence.run.addresses[index]
    return f"same_wrong_choice &= block[{block}] == heap + {address};"


def _expectation(evidence: Evidence, terms: Terms) -> tuple[list[str], list[str]]:
    """The statements that go just before the failing call, and after it."""
    finding = evidence.finding
    names = terms.names.statistics
    if finding.choices:
        return [], ["EXPECT(!same_wrong_choice);"]
    if finding.is_needless_growth:
        before = ["size_t size_before = heap_size;"]
        fact = "heap_size <= size_before"
        if finding.kind == "leftover":  # taking less in the first place mends it too
            fact += f" || size_before < {evidence.run.breaks[finding.index]}"
        return before, [f"EXPECT({fact}); /* a hole fits */"]
    if finding.kind == "alignment":
        address = f"(uintptr_t)block[{evidence.trace[-1].id}]"
        return [], [f"EXPECT({address} % {terms.assignment.alignment} == 0);"]
    if finding.kind == "unsteady":
        first = f"unsigned long first[] = {{{names[0]}(), {names[1]}()}};"
        return [], [
            first,
            *(f"EXPECT({n}() == first[{i}]);" for i, n in enumerate(names)),
        ]
    if "statistic" in (facts := finding.facts):
        reading = f"(long){names[facts['statistic']]}()"
        if finding.kind == "wrapped":
            return [], [f"EXPECT({reading} >= 0);"]
        of_change = finding.kind == "change"
        what = "change" if of_change else "answer"
        return [f"long before = {reading};"] * of_change, [
            f"long {what} = {reading}{' - before' * of_change};",
            f"EXPECT({what} >= {facts['low']} && {what} <= {facts['high']});",
        ]
    return [], []
