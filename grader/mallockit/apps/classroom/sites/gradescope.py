"""Gradescope's export: numbered folders, and one file that says whose they are."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mallockit.apps.classroom.entries import Entry
from mallockit.apps.classroom.sheet import LARGEST_SHEET_MB, parse_sheet, records
from mallockit.apps.classroom.sites.attempts import Reading
from mallockit.apps.classroom.students import HandIn, Student, loose_name
from mallockit.apps.classroom.times import zone_of
from mallockit.base.errors import UsageError

_WANTED_KEYS = (":submitters", ":created_at")
_LONGEST_LINE = 2**16


def read_gradescope(entries: Sequence[Entry]) -> Reading:
    rest = {entry.name: entry for entry in entries}
    if "submission_metadata.yml" in rest:
        described = _from_yaml(rest.pop("submission_metadata.yml"))
    elif "submission_metadata.csv" in rest:
        described = _from_csv(rest.pop("submission_metadata.csv"))
    else:
        return [], list(entries)
    hand_ins: list[HandIn] = []
    seen: set[str] = set()
    for folder in sorted(described, key=lambda f: described[f].submitted, reverse=True):
        hand_in = described[folder]
        parts = tuple(rest.pop(folder).parts()) if folder in rest else ()
        students = hand_in.students or (Student(folder, folder),)
        # Students type their own number, so two may have the same one.
        who = {s: s.email.lower() or f"{s.id} {loose_name(s.name)}" for s in students}
        students = tuple(s for s in students if who[s] not in seen)
        seen.update(who.values())
        if students:
            hand_ins.append(replace(hand_in, students=students, parts=parts))
    return hand_ins, list(rest.values())


def _student(name: str, number: str, email: str) -> Student:
    return Student(name or email or number, number or email or name, email)


def _from_yaml(metadata: Entry) -> dict[str, HandIn]:
    import yaml

    described = {}
    for folder, lines, earlier in _submissions(metadata):
        try:
            # BaseLoader keeps every value as text: 00417 is not a number.
            facts = yaml.load("".join(lines), Loader=yaml.BaseLoader) or {}
            people = facts.get(":submitters") or []
            students = tuple(
                _student(*(_text(person, key) for key in (":name", ":sid", ":email")))
                for person in people
            )
        except (yaml.YAMLError, AttributeError):
            raise UsageError(
                f"{metadata.name} is damaged at {folder}; export the submissions again"
            ) from None
        time = _text(facts, ":created_at")
        described[folder] = HandIn(
            site="Gradescope",
            students=students,
            parts=(),
            submitted=time[:19],
            zone=zone_of(time),
            attempts=1 + earlier,
        )
    return described


def _text(facts: dict[str, Any], key: str) -> str:
    value = str(facts.get(key, "")).strip()
    return "" if value in ("null", "~") else value


def _submissions(metadata: Entry) -> Iterator[tuple[str, list[str], int]]:
    """Each submission's wanted lines, and how many other attempts it has. The rest,
    every test's output in every attempt, can run to hundreds of megabytes, so it is
    never parsed."""
    folder, indent, section, others = "", "", "", 0
    lines: list[str] = []
    for line in _lines(metadata):
        if start := re.match(r"[\"']?(submission_\d+)[\"']?:", line):
            if folder:
                yield folder, lines, others
            folder, indent, section, others, lines = start[1], "", "", 0, []
        elif line.startswith(" "):
            if key := re.match(r"( +)[\"']?(:\w+)[\"']?:", line):
                indent = indent or key[1]
                section = key[2] if key[1] == indent else section
            others += section == ":history" and line.startswith(f"{indent}- ")
            if section in _WANTED_KEYS:
                # An alias may point into the lines that are skipped.
                lines.append(re.sub(r": \*\w+$", ":", line))
    if folder:
        yield folder, lines, others


def _lines(file: Entry) -> Iterator[str]:
    rest = b""
    for chunk in file.chunks():
        *lines, rest = (rest[:_LONGEST_LINE] + chunk).split(b"\n")
        yield from (
            line.decode("utf-8-sig", "replace").rstrip() + "\n" for line in lines
        )
    yield rest.decode(errors="replace")


def _from_csv(metadata: Entry) -> dict[str, HandIn]:
    sheet = parse_sheet(metadata.head(LARGEST_SHEET_MB * 2**20), metadata.name)
    described: dict[str, HandIn] = {}
    for facts in records(sheet):
        if number := facts.get("submissionid"):
            name = f"{facts.get('firstname', '')} {facts.get('lastname', '')}".strip()
            student = _student(
                facts.get("name", name),
                facts.get("studentid", facts.get("sid", "")),
                facts.get("email", ""),
            )
            folder = f"submission_{number}"
            group = described[folder].students if folder in described else ()
            described[folder] = HandIn(
                site="Gradescope",
                students=(*group, student),
                parts=(),
                late=bool(re.search("[1-9]", facts.get("latenesshms", ""))),
                submitted=facts.get("submissiontime", "")[:19],
                zone=zone_of(facts.get("submissiontime", "")),
            )
    return described
