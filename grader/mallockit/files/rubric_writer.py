"""Writes a rubric file."""

from collections.abc import Mapping
from pathlib import Path

from mallockit.base.atomic import write_atomically
from mallockit.files import rubric_tests, rubric_workloads
from mallockit.files.rubric_keys import KEYS
from mallockit.model.assignment import CLASSIC
from mallockit.model.rubric import Rubric


def full_text(rubric: Rubric) -> str:
    """A rubric file that gives this rubric again. It holds the private seed."""
    return _text(rubric, public=False)


def public_text(rubric: Rubric) -> str:
    """A rubric file for students: no seed, hidden test, time points or late policy."""
    return _text(rubric.without_hidden_tests(), public=True)


def named_files(rubric: Rubric) -> dict[str, str]:
    """What must lie beside that text: a path and its contents, for each file."""
    return rubric_workloads.files(rubric) | rubric_tests.files(rubric)


def save(rubric: Rubric, path: Path, *, public: bool = False) -> None:
    """Writes a rubric file, and beside it the files that it names."""
    write_atomically(path, public_text(rubric) if public else full_text(rubric))
    rubric = rubric.without_hidden_tests() if public else rubric
    for name, text in named_files(rubric).items():
        write_atomically(path.parent / name, text)


def _text(rubric: Rubric, *, public: bool) -> str:
    sections: dict[str, str] = {}
    for key in (key for key in KEYS if key.public or not public):
        if key.field.startswith("assignment.") and rubric.assignment == CLASSIC:
            continue  # so that an older mallockit can read the file too
        if key.section == "utilisation" and rubric.utilisation == Rubric.utilisation:
            continue  # likewise
        if (value := _value(rubric, key.field)) is not None:
            sections.setdefault(key.section, f"[{key.section}]\n")
            sections[key.section] += f"{key.name} = {key.write(value)}".rstrip() + "\n"
    own = rubric_workloads.sections(rubric) + rubric_tests.sections(rubric)
    return "\n".join([*sections.values(), *own])


def _value(holder: object, field: str) -> object:
    for name in field.split("."):
        holder = holder.get(name) if isinstance(holder, Mapping) else vars(holder)[name]
    return holder
