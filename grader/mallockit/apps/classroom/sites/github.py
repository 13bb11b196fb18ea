"""GitHub Classroom's clones: ASSIGNMENT-submissions/ASSIGNMENT-LOGIN/.

A commit's date is whatever its author says, so none is taken for a time.
"""

import os
import re
from collections.abc import Collection, Sequence

from mallockit.apps.classroom.entries import Entry
from mallockit.apps.classroom.sheet import LARGEST_SHEET_MB, parse_sheet, records
from mallockit.apps.classroom.sites.attempts import Reading
from mallockit.apps.classroom.students import HandIn, Student

_ROSTER = "classroom_roster.csv"


def read_github(
    entries: Sequence[Entry], title: str, logins: Collection[str]
) -> Reading:
    """`title` is the name of their folder, and `logins` are those on the roster."""
    rosters = [entry for entry in entries if entry.name.lower() == _ROSTER]
    people = _people(rosters[0]) if rosters else {}
    folders = [entry for entry in entries if entry.is_folder]
    prefix = _prefix(folders, title, {*people, *map(str.lower, logins)})
    clones = [entry for entry in folders if prefix and entry.name.startswith(prefix)]
    if not clones:
        return [], list(entries)
    hand_ins = []
    for clone in clones:
        login = clone.name.removeprefix(prefix)
        name, identifier = people.get(login.lower(), ("", ""))
        email = identifier if "@" in identifier else ""
        # The folder's whole name is the id that it has as a plain hand-in.
        aliases = (clone.name, identifier) if identifier else (clone.name,)
        student = Student(name or identifier or login, login, email, aliases=aliases)
        hand_ins.append(HandIn("GitHub Classroom", (student,), tuple(clone.parts())))
    used = {*clones, *rosters}
    return hand_ins, [entry for entry in entries if entry not in used]


def _people(roster: Entry) -> dict[str, tuple[str, str]]:
    """The name and the course's own identifier for each login."""
    sheet = parse_sheet(roster.head(LARGEST_SHEET_MB * 2**20), roster.name)
    return {
        facts["githubusername"].lower(): (
            facts.get("name", ""),
            facts.get("identifier", ""),
        )
        for facts in records(sheet)
        if facts.get("githubusername")
    }


def _prefix(folders: Sequence[Entry], title: str, logins: set[str]) -> str:
    """The assignment's name and a hyphen; empty if these are no clones."""
    names = [folder.name for folder in folders]
    if named := re.match("(.+-)submissions", title):
        if any(name.startswith(named[1]) for name in names):
            return named[1]
    if logins.intersection(map(str.lower, names)):  # named by the login alone
        return ""
    before_logins = [
        name[: hyphen.end()]
        for name in names
        for hyphen in re.finditer("-", name)
        if name[hyphen.end() :].lower() in logins
    ]
    if before_logins:
        return max(before_logins, key=before_logins.count)
    are_clones = all(f.path and os.path.exists(f.path / ".git") for f in folders)
    shared = os.path.commonprefix(names) if are_clones and names[1:] else ""
    return shared[: shared.rfind("-") + 1]
