"""What [assignment] and [functions] can hold, and the mistakes that span keys."""

import re
from dataclasses import dataclass

from mallockit.base.errors import UsageError
from mallockit.model.assignment import Assignment
from mallockit.model.policies import ANY, POLICY_NAMES, Policy

_IDENTIFIER = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,99}")
_PLACEHOLDER = re.compile(r"\{ *policy *\}", re.IGNORECASE)
# A header must do for C and for C++.
_RESERVED = frozenset(
    """alignas alignof and asm auto bool break case catch char class const constexpr
    continue default delete do double else enum explicit export extern false float for
    friend goto if inline int long main mutable namespace new not nullptr operator or
    private protected public register restrict return short signed sizeof static struct
    switch template this throw true try typedef typename union unsigned using virtual
    void volatile while xor""".split()
)
# One function can serve every policy in these roles.
_SHARED_ROLES = ("init", "segment_size", "free_size", "sbrk")


def policies(text: str) -> tuple[Policy, ...]:
    """In the table's order, whatever order they were written in."""
    named = set(text.lower().replace(",", " ").split())
    if named and named <= POLICY_NAMES.keys() and (named == {ANY} or ANY not in named):
        return tuple(policy for policy in POLICY_NAMES if policy in named)
    known = ", ".join(f"{p} ({name})" for p, name in POLICY_NAMES.items() if p != ANY)
    raise ValueError(f"write some of {known}; or {ANY}, alone")


@dataclass(frozen=True)
class FunctionName:
    optional: bool = True
    per_policy: bool = True

    def __call__(self, text: str) -> str:
        if not text and self.optional:
            return ""
        name = _PLACEHOLDER.sub("{policy}", text) if self.per_policy else text
        example = name.replace("{policy}", "ff") if self.per_policy else name
        if example in _RESERVED:
            raise ValueError("C or C++ keeps that word for itself; choose another name")
        if not _IDENTIFIER.fullmatch(example):
            raise ValueError(
                "write a C identifier: letters, digits and _, with no digit first"
                + ". {policy} stands for ff, bf and so on" * self.per_policy
            )
        return name


def check_functions(assignment: Assignment) -> None:
    functions = assignment.functions
    if len(functions.statistics) == 1:
        empty = "free_size" if functions.segment_size else "segment_size"
        raise UsageError(
            f"'{empty}' in [functions] is empty; name both 'segment_size' and "
            "'free_size', or leave both empty for no statistics"
        )
    roles: dict[str, str] = {}
    for policy in assignment.policies:
        for role, name in vars(assignment.names(policy)).items():
            if name and roles.get(name, role) != role:
                raise UsageError(
                    f"'{roles[name]}' and '{role}' in [functions] are both '{name}'; "
                    "give each a name of its own"
                )
            if name and name in roles and role not in _SHARED_ROLES:
                raise UsageError(
                    f"'{role}' in [functions] is '{name}' for each of the policies "
                    f"{' '.join(assignment.policies)}; put {{policy}} in it, as in "
                    f"{{policy}}_{role}, or set one policy in [assignment]"
                )
            roles[name] = role
