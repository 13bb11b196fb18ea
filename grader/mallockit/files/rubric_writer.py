"""Writes a rubric file."""

from collections.abc import Iterable, Mapping

from mallockit.files.rubric_keys import KEYS, Key
from mallockit.model.assignment import CLASSIC
from mallockit.model.rubric import Rubric


def full_text(rubric: Rubric) -> str:
    """A rubric file that gives this rubric again. It holds the private seed."""
    return _text(rubric, KEYS)


def public_text(rubric: Rubric) -> str:
    """A rubric file for students: no seed, points for time or late policy."""
    return _text(rubric, (key for key in KEYS if key.public))


def _text(rubric: Rubric, keys: Iterable[Key]) -> str:
    sections: dict[str, str] = {}
    for key in keys:
        if key.field.startswith("assignment.") and rubric.assignment == CLASSIC:
            continue  # so that an older mallockit can read the file too
        if (value := _value(rubric, key.field)) is not None:
            sections.setdefault(key.section, f"[{key.section}]\n")
            sections[key.section] += f"{key.name} = {key.write(value)}".rstrip() + "\n"
    return "\n".join(sections.values())


def _value(holder: object, field: str) -> object:
    for name in field.split("."):
        holder = holder.get(name) if isinstance(holder, Mapping) else vars(holder)[name]
    return holder
