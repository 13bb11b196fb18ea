"""What will go wrong in a real program, though the grader's calls get past it."""

import re

from mallockit.find import Submission
from mallockit.find.contents import included_names, without_comments
from mallockit.model.assignment import Assignment

# The parameters that a caller passes, by the function's role.
_PARAMETERS = {
    "malloc": ("size_t",),
    "free": ("void *",),
    "realloc": ("void *", "size_t"),
    "calloc": ("size_t", "size_t"),
    "init": (),
    "segment_size": (),
    "free_size": (),
}
_NARROW = re.compile(
    r"(?:const |unsigned |signed )*(?:unsigned|int|short|u?int32_t) \w+"
)
_PRINTING = re.compile(r"_*v?(?:printf|puts|putchar)(?:_chk)?|stdout|_ZSt4cout")


def printing_function(imports: frozenset[str]) -> str:
    """With which the library writes to standard output, if it does."""
    names = set(filter(_PRINTING.fullmatch, imports))
    return "std::cout" if "_ZSt4cout" in names else "printf" if names else ""


def advice(
    submission: Submission,
    assignment: Assignment,
    exports: frozenset[str],
    imports: frozenset[str],
) -> list[str]:
    source = without_comments(submission.source.read_text(encoding="utf-8"))
    notes = _signatures(source, assignment)
    notes += _header(submission, assignment, exports)
    if "malloc" in exports and (name := printing_function(imports)):
        notes.append(
            f"The library defines malloc, and calls {name}. In a real program {name} "
            f"calls malloc for its buffer, so a {name} inside malloc calls malloc "
            "again, until the stack runs out. Print with write(2), or do not define "
            "malloc."
        )
    return notes


def _signatures(source: str, assignment: Assignment) -> list[str]:
    roles = {
        name: role
        for policy in assignment.policies
        for role, name in vars(assignment.names(policy)).items()
        if name and role in _PARAMETERS
    }
    notes = []
    for name, role in roles.items():
        pattern = (
            rf"(?<![\w:]){name}\s{{0,80}}\(([^(){{}};]{{0,400}})\)[\w\s]{{0,80}}\{{"
        )
        lists = [_parameters(text) for text in re.findall(pattern, source)]
        wanted = _PARAMETERS[role]
        # C++ may overload the name.
        if not lists or any(_suits(each, wanted) for each in lists):
            continue
        surplus = len(lists[0]) - len(wanted)
        count = "a parameter" if abs(surplus) == 1 else f"{abs(surplus)} parameters"
        fault = f"{count} too {'many' if surplus > 0 else 'few'}"
        if not surplus:
            fault = "a parameter that is narrower than what it is given"
        notes.append(
            f"{name} has {fault}: programs call it as "
            f"{name}({', '.join(wanted) or 'void'})."
        )
    return notes


def _parameters(text: str) -> list[str]:
    parts = [" ".join(part.split()) for part in text.split(",")]
    return [] if parts in ([""], ["void"]) else parts


def _suits(parameters: list[str], wanted: tuple[str, ...]) -> bool:
    return len(parameters) == len(wanted) and not any(
        map(_NARROW.fullmatch, parameters)
    )


def _header(
    submission: Submission, assignment: Assignment, exports: frozenset[str]
) -> list[str]:
    header = submission.source.with_name(assignment.header)
    if not header.is_file():
        return []
    text = without_comments(header.read_text(encoding="utf-8"))
    if included_names(text) or "##" in text:  # they may be declared out of sight
        return []
    written = assignment.interface & exports
    absent = sorted(written - set(re.findall(r"\w+", text)))
    if not absent:
        return []
    which = f"does not declare {' or '.join(absent)}"
    if len(absent) == len(written):
        which = "declares none of the functions"
    return [
        f"{header.name} {which}. A C program that includes it takes each result for "
        "an int, which cuts a pointer to 32 bits and crashes; C++ refuses to compile."
    ]
