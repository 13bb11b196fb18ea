"""Who gets a grade, and for which hand-in: students, members of groups, absentees."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from mallockit.apps.classroom.gradebook.matching import Matcher
from mallockit.apps.classroom.gradebook.roster import Person, Roster
from mallockit.apps.classroom.students import (
    HandIn,
    Student,
    is_name_of,
    looks_like_a_group,
    run_together,
    with_own_folders,
)


@dataclass(frozen=True)
class Seat:
    student: Student  # with the roster's spelling of the name
    hand_in: HandIn | None
    person: Person | None = None  # their row of the roster

    @property
    def is_uploader(self) -> bool:
        """Whether the download names this student, and not only their group."""
        owners = self.hand_in.students if self.hand_in else ()
        return any(owner.folder == self.student.folder for owner in owners)


@dataclass
class Seating:
    seats: list[Seat]
    by_name: list[Student] = field(default_factory=list)  # matched by nothing better
    unknown_groups: list[Student] = field(default_factory=list)  # with whom in them?
    in_two_groups: list[Student] = field(default_factory=list)


def seat_students(hand_ins: Sequence[HandIn], roster: Roster | None) -> Seating:
    owners = {student: each for each in hand_ins for student in each.students}
    if not roster:
        return Seating([Seat(student, each) for student, each in owners.items()])
    matcher = Matcher(roster, hand_ins)
    matched = matcher.by_id()
    # Canvas names a group's files by the group, and by the id of one member.
    not_persons = [
        student
        for student, each in owners.items()
        if student not in matched
        or each.site == "Canvas"
        and not is_name_of(student.name, matched[student].name)
    ]
    groups = _groups(not_persons, roster.people)
    taken = {*matched.values(), *(p for members in groups.values() for p in members)}
    by_name = matcher.by_name(
        [
            student
            for student in owners
            if student not in matched and student not in groups
        ],
        [person for person in roster.people if person not in taken],
    )
    matched |= by_name
    seating = Seating([], by_name=list(by_name))
    for student, each in owners.items():
        if person := matched.get(student):
            seating.seats.append(Seat(_as_on_roster(student, person), each, person))
        elif student not in groups:
            seating.seats.append(Seat(student, each))
    seating.unknown_groups = [
        student
        for student in not_persons
        if student not in groups and student not in by_name
        if looks_like_a_group(student.name)
        or student in matched
        and not student.id.startswith("anon_")
    ]
    seated = set(matched.values())
    others = [person for person in roster.people if person not in seated]
    _seat_others(seating, others, groups, owners)
    return seating


def _groups(
    owners: Sequence[Student], people: Sequence[Person]
) -> dict[Student, list[Person]]:
    """The members, for each owner of a hand-in that has the name of a group."""
    members = defaultdict(list)
    for person in people:
        names = map(run_together, (person.group, *person.group.split(",")))
        for name in set(filter(None, names)):
            members[name].append(person)
    groups = {}
    for owner in owners:
        # Brightspace adds the name of the member who uploaded it.
        names = map(run_together, (owner.name, owner.name.rpartition(" - ")[0]))
        if name := next((name for name in names if name in members), ""):
            groups[owner] = members[name]
    return groups


def _seat_others(
    seating: Seating,
    people: Sequence[Person],
    groups: dict[Student, list[Person]],
    owners: dict[Student, HandIn],
) -> None:
    """Those whom the download does not name: with their group, or with nothing."""
    counts = Counter(person for members in groups.values() for person in members)
    work = {p: owners[group] for group, members in groups.items() for p in members}
    students = with_own_folders(
        [_as_on_roster(Student(p.id, p.id or p.name), p) for p in people],
        taken=[owner.folder for owner in owners],
    )
    for person, student in zip(people, students):
        hand_in = work[person] if counts[person] == 1 else None
        seating.seats.append(Seat(student, hand_in, person))
        if counts[person] > 1:
            seating.in_two_groups.append(student)
    # No hand-in may drop out of sight, even if none of its members got it.
    graded = {seat.hand_in.key for seat in seating.seats if seat.hand_in}
    lost = [group for group in groups if owners[group].key not in graded]
    seating.seats += [Seat(group, owners[group]) for group in lost]


def _as_on_roster(student: Student, person: Person) -> Student:
    return replace(
        student,
        name=person.name or student.name,
        email=student.email or person.email,
        aliases=(*student.aliases, person.id or person.name, *person.ids.values()),
    )
