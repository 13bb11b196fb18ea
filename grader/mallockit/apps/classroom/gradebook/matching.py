"""Which row of the roster is each student of the download."""

import re
from collections.abc import Collection, Sequence

from mallockit.apps.classroom.gradebook.roster import Person, Roster
from mallockit.apps.classroom.students import (
    HandIn,
    Student,
    Way,
    is_name_of,
    looks_like_a_group,
    loose_id,
    loose_name,
    match_rows,
    name_words,
    run_together,
)

# These sites name files by a number of their own. It can equal another student's
# number in any column but the one that holds it.
_OWN_NUMBER = {"Canvas": "id", "Moodle": "identifier", "Brightspace": ""}
# These name files by the login, so a namesake with another login is someone else.
_BY_LOGIN = ("Sakai", "Blackboard")


def participant_number(person: Person) -> str:
    """From Moodle's "Participant 70412", in any language."""
    number = re.fullmatch(r"\D*(\d+)", person.ids.get("identifier", ""))
    return number[1] if number else ""


class Matcher:
    def __init__(self, roster: Roster, hand_ins: Sequence[HandIn]) -> None:
        self._roster = roster
        self._people = {person.row: person for person in roster.people}
        self._participants = {participant_number(p): p for p in roster.people}
        self._sites = {s: each.site for each in hand_ins for s in each.students}

    def by_id(self) -> dict[Student, Person]:
        ways = map(self._way, self._roster.id_headings)
        matched = match_rows(list(self._sites), list(self._people), ways)
        return {
            student: self._people[row]
            for student, row in matched.items()
            if self._is_credible(student, self._people[row])
        }

    def by_name(
        self, students: Collection[Student], people: Collection[Person]
    ) -> dict[Student, Person]:
        def rotations(row: int) -> list[str]:
            words = name_words(self._people[row].name)
            return ["".join(words[i:] + words[:i]) for i in range(len(words))]

        def of_row(row: int) -> list[str]:
            return [loose_name(self._people[row].name)]

        ways: list[Way] = [
            (lambda student: [loose_name(student.name)], of_row),
            (lambda student: [run_together(student.name)], rotations),
        ]
        matched = match_rows(
            [student for student in students if not self._needs_an_id(student)],
            [person.row for person in people],
            ways,
        )
        return {student: self._people[row] for student, row in matched.items()}

    def _has_own_number(self, student: Student) -> bool:
        """Whether the roster has the number by which the download names them."""
        site, roster = self._sites[student], self._roster
        if site == "Moodle":
            return not roster.site and "identifier" in roster.id_headings
        return site == roster.site == "Canvas"

    def _own_number(self, student: Student) -> list[str]:
        if self._sites[student] != "Moodle":
            return [loose_id(student.id)]
        # Of a group and a student with the same number, the second is "3 (2)".
        number = student.id.partition(" ")[0]
        person = self._participants.get(number)
        return (
            [loose_id(number)] if person and self._is_credible(student, person) else []
        )

    def _needs_an_id(self, student: Student) -> bool:
        site = self._sites[student]
        by_login = site in _BY_LOGIN or site == self._roster.site == "GitHub Classroom"
        has_ids = bool(self._roster.id_headings)
        return self._has_own_number(student) or by_login and has_ids

    def _is_credible(self, student: Student, person: Person) -> bool:
        site, own_number = self._sites[student], self._has_own_number(student)
        if site not in _OWN_NUMBER or site == "Canvas" and own_number:
            return True
        # The number may be a group's, so the name must bear it out.
        written, name = name_words(student.name), set(name_words(person.name))
        if not name and site == "Moodle":  # in blind marking, both say "Participant"
            return bool(written) and written[:1] == name_words(person.id)[:1]
        if not name:
            return not looks_like_a_group(student.name) and not student.name.isdigit()
        if site != "Moodle":
            return is_name_of(student.name, person.name)
        login = person.ids.get("username", "").casefold()
        by_login = not login.isdigit() and written[:1] == [login]
        return name <= set(written) or by_login

    def _way(self, column: str) -> Way:
        def of_student(student: Student) -> list[str]:
            site = self._sites[student]
            if self._has_own_number(student):
                return self._own_number(student) if column == _OWN_NUMBER[site] else []
            keys = [*student.aliases, student.email, student.email.partition("@")[0]]
            # Moodle and Brightspace may put the login before the name.
            if site in _OWN_NUMBER and column == "username":
                keys += student.name.split()[:1]
            # Anyone may take a classmate's university login as their name on GitHub.
            is_mapped = site == "GitHub Classroom" and (
                student.aliases[1:] or self._roster.site == site
            )
            if not is_mapped or column == "githubusername":
                keys.insert(0, student.id)
            return [loose_id(key) for key in keys]

        def of_row(row: int) -> list[str]:
            text = self._people[row].ids.get(column, "")
            if column == "identifier" and not self._roster.site:
                text = participant_number(self._people[row]) or text
            return [loose_id(text), loose_id(text.partition("@")[0])]

        return of_student, of_row
