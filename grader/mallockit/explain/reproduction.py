"""Writes the C program that shows a failure without the grader."""

import re
import shlex
from collections.abc import Iterable
from pathlib import Path
from string import Template

from mallockit.base.text import printable
from mallockit.build import Library
from mallockit.checks.examine import Evidence
from mallockit.explain.compile_line import compile_line
from mallockit.model.assignment import Functions
from mallockit.model.design import Terms
from mallockit.model.result import CheckResult
from mallockit.model.trace import NULL_ID, Call
from mallockit.run.observed import heap_start

_TEMPLATE = Path(__file__).with_name("reproduction.c.in")
_HELPERS = {"a": "allocate", "r": "reallocate", "c": "allocate_zeros"}
# The scaffolding for the calls that only some assignments have.
_EXTRAS = {
    "r": """
static void reallocate(int id, size_t size) {
  size_t kept = block[id] == NULL ? 0 : size < size_of[id] ? size : size_of[id];
  char *pointer = (char *)$realloc(block[id], size);
  if (size > 0 && size < heap_limit - heap_size) EXPECT(pointer != NULL);
  if (pointer || size == 0) block[id] = NULL;
  if (pointer && size > 0) {
    EXPECT(in_heap(pointer, size));
    for (size_t i = 0; i < kept; i++) EXPECT(pointer[i] == 1 + id % 127);
    keep(id, pointer, size);
  }
  EXPECT(blocks_are_intact());
}
""",
    "c": """
static void allocate_zeros(int id, size_t size) {
  /* SIZE_MAX stands for a product that overflows. */
  char *pointer = (char *)(size == SIZE_MAX ? $calloc(SIZE_MAX / 16 + 2, 16)
                           : size % 4 == 0  ? $calloc(size / 4, 4) : $calloc(1, size));
  if (size < heap_limit - heap_size) EXPECT(pointer != NULL);
  if (pointer) EXPECT(in_heap(pointer, size));
  for (size_t i = 0; pointer && i < size; i++) EXPECT(pointer[i] == 0);
  if (pointer) keep(id, pointer, size);
  EXPECT(blocks_are_intact());
}
""",
}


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
    start_up = [f"{terms.names.init}();"] if terms.names.init else []
    body = [*start_up, *asking] if finding.index >= 0 else [mark, *start_up]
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
        declarations=_declarations(terms.names, statistics),
        extras="".join(
            Template(text).substitute(vars(terms.names))
            for op, text in _EXTRAS.items()
            if any(call.op == op for call in trace)
        ),
        supplied=_supplied(library),
        heap_start=hex(heap_start(trace, library.bits)),
        heap_limit="(size_t)4 << 30" if library.bits == 64 else "(size_t)1 << 29",
        blocks=foreign + 1 + len(trace) * any(call.op == "sbrk" for call in trace),
        calls="\n".join(f"  {statement}" for statement in body),
        may_hang=int(finding.kind == "hang"),
    )


def _declarations(names: Functions, statistics: Iterable[str]) -> str:
    forms = {
        names.realloc: "void *{}(void *ptr, size_t size);\n",
        names.calloc: "void *{}(size_t count, size_t size);\n",
        names.init: "int {}(void);\n",
        **dict.fromkeys(statistics, "unsigned long {}(void);\n"),
    }
    return "".join(form.format(name) for name, form in forms.items() if name)


def _supplied(library: Library) -> str:
    """The grader's own sources that the library was linked with."""
    text = "".join(t for name, t in library.supplied.items() if name.endswith(".c"))
    text = re.sub(r"(?m)^#include .*\n", "", text).replace("= sbrk(", "= (char*)sbrk(")
    in_cpp = "#ifdef __cplusplus\n{}\n#endif\n".format
    return text and "\n" + in_cpp('extern "C" {') + text + in_cpp("}")


def _failing_function(evidence: Evidence, terms: Terms) -> str:
    finding, names = evidence.finding, terms.names
    if finding.index < 0:
        is_asked = finding.rule == "accounting" or not names.init
        return (*names.statistics, names.malloc)[0] if is_asked else names.init
    by_op = {"f": names.free, "r": names.realloc, "c": names.calloc, "init": names.init}
    return by_op.get(evidence.trace[finding.index].op) or names.malloc


def _statements(call: Call, foreign_id: int, terms: Terms) -> list[str]:
    if call.op in _HELPERS:
        size = f"(size_t){call.size}u" if call.size >= 2**31 else call.size
        return [f"{_HELPERS[call.op]}({call.id}, {size});"]
    if call.op == "init":
        start_up = [f"{terms.names.init}();"] if terms.names.init else []
        return ["memset(block, 0, sizeof block), (void)!brk(heap);", *start_up]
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
