"""The worked examples that apply to an assignment, under its names.

They are kept as plain C++, written for the classic assignment.
"""

import re

from mallockit.apps.handout.templates import scored_checks, steps
from mallockit.base import kit
from mallockit.model.assignment import CLASSIC, Assignment
from mallockit.model.policies import ANY, POLICY_NAMES, Policy
from mallockit.model.rubric import Rubric

_EXAMPLE = re.compile(r'^TEST_CASE\("step \d+, ([^:]+): (.*?^}\n)', re.M | re.S)
_CONSTANTS = re.compile(r"(?:^constexpr Policy .*\n)+", re.M)
_POLICY_CALLED = {name: policy for policy, name in POLICY_NAMES.items()}


def examples(rubric: Rubric) -> str:
    assignment = rubric.assignment
    usual, more = (
        (kit.ROOT / "starter" / name).read_text()
        for name in ("my_malloc_test.cc", "more_examples.inc")
    )
    chosen = [
        (step, f'TEST_CASE("step {step}, {topic}: {_renamed(rest, assignment)}')
        for topic, rest in _EXAMPLE.findall(usual + more)
        if (step := _step(topic, rest, rubric))
    ]
    chosen.sort(key=lambda example: example[0])
    top = usual[: usual.index("TEST_CASE")].replace(CLASSIC.header, assignment.header)
    constants = "".join(_definition(p, assignment) for p in assignment.policies)
    return _CONSTANTS.sub(constants, top) + "\n".join(text for _, text in chosen)


def _step(topic: str, example: str, rubric: Rubric) -> int | None:
    """None for an example of what the assignment does not ask for."""
    assignment, numbers = rubric.assignment, steps(rubric.assignment)
    title = f"{topic}: {example}".partition("\n")[0]
    named = {policy for name, policy in _POLICY_CALLED.items() if name in title}
    if not named.issubset(assignment.policies):
        return None
    if named == {assignment.policies[0]}:
        # Its search is finished once holes merge, and that step churns it already.
        return None if "churn" in example else numbers["merge"]
    if topic == "alignment":
        return None if assignment.is_advice(topic) else numbers["grow"]
    is_advice = topic in assignment.checks and topic not in scored_checks(rubric)
    # Where a rule is only advice, an allocator that ignores it must pass.
    return None if is_advice and "from_a_hole" in example else numbers.get(topic)


def _renamed(example: str, assignment: Assignment) -> str:
    first = assignment.policies[0]
    words = {
        "kFirstFit": _constant(first),
        "ALIGNMENT": str(assignment.alignment),
        "sbrk": assignment.functions.sbrk,
        **dict(zip(CLASSIC.functions.statistics, assignment.names(first).statistics)),
    }
    return re.sub(r"\w+", lambda word: words.get(word[0], word[0]), example)


def _constant(policy: Policy) -> str:
    name = "allocator" if policy == ANY else POLICY_NAMES[policy]
    return "k" + name.title().replace(" ", "")


def _definition(policy: Policy, assignment: Assignment) -> str:
    """The fields of `Policy` in test_heap.h, as far as they are used."""
    names = assignment.names(policy)
    fields = [names.malloc, names.free, f'"{names.malloc}"', f'"{names.free}"']
    lines = [", ".join(fields)]
    if names.realloc or names.calloc or names.init:
        lines += [
            f'{name or "nullptr"}, "{name}"'
            for name in (names.realloc, names.calloc, names.init)
        ]
    start = f"constexpr Policy {_constant(policy)}{{"
    return start + f",\n{' ' * len(start)}".join(lines) + "};\n"
