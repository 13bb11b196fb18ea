"""Who handed in what, and ways to tell that two spellings are one person."""

import hashlib
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from mallockit.apps.classroom.entries import Entry


@dataclass(frozen=True)
class Student:
    name: str
    id: str  # as the site gives it; unique in the class
    email: str = ""
    folder: str = ""  # in students/
    aliases: tuple[str, ...] = field(default=(), compare=False)  # their other ids

    @property
    def label(self) -> str:
        if self.id in ("", self.name):
            return self.name
        return f"{self.name} ({self.id})".strip()


@dataclass(frozen=True)
class HandIn:
    """One attempt, by a student or by a group."""

    site: str  # empty for a plain folder or archive
    students: tuple[Student, ...]
    parts: tuple[tuple[str, Entry], ...] = field(repr=False)  # by their own names
    late: bool = False
    submitted: str = ""  # "2025-03-04 21:07:55", where the site tells
    zone: str = ""  # of that time, such as "-0800"; empty for the course's own
    attempts: int = 1
    notes: tuple[str, ...] = ()  # on which uploads were graded
    doubt: str = ""  # why these may be the wrong files; if so, it earns no total
    return_as: str = ""  # how a name must start for the site to take it as feedback

    @property
    def name(self) -> str:
        return " and ".join(student.name for student in self.students)

    @property
    def folder(self) -> str:
        """In sources/. A group has one, or its members would seem to have copied."""
        return "+".join(student.folder for student in self.students[:2])

    @property
    def key(self) -> str:
        """Stays the same when a name changes or other students come and go."""
        return short_hash(sorted(student.id for student in self.students))


def short_hash(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:20]


def with_folders(hand_ins: Sequence[HandIn]) -> list[HandIn]:
    housed = iter(with_own_folders([s for each in hand_ins for s in each.students]))
    return [
        replace(each, students=tuple(next(housed) for _ in each.students))
        for each in hand_ins
    ]


def with_own_folders(
    students: Sequence[Student], taken: Iterable[str] = ()
) -> list[Student]:
    """Gives each student a folder name that is plain ASCII, and unique in any case."""
    uses = Counter(name.lower() for name in (*map(_plain_name, students), *taken))

    def housed(student: Student) -> Student:
        name = _plain_name(student)
        if not name or uses[name.lower()] > 1:
            name = f"{name or 'student'}-{short_hash(student.id)[:8]}"
        return replace(student, folder=name)

    return list(map(housed, students))


def _plain_name(student: Student) -> str:
    slugs = [
        re.sub(r"[^A-Za-z0-9_]+", "-", _without_accents(label)).strip("-")[:40]
        for label in dict.fromkeys((student.name, student.id))
    ]
    return "_".join(filter(None, slugs))


def _without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(c for c in letters if not unicodedata.combining(c))


def name_words(name: str) -> list[str]:
    plain = re.sub("['’]", "", _without_accents(name).casefold())
    return re.findall(r"[^\W_]+", plain)


def loose_name(name: str) -> str:
    """The same for "Okafor, Ada" and "ada_okafor"."""
    return " ".join(sorted(name_words(name)))


def run_together(name: str) -> str:
    """The same for "Team 1" and "team_1"."""
    return "".join(name_words(name))


def is_name_of(written: str, name: str) -> bool:
    """Whether a file's name, such as "okaforada", has all of this person's name."""
    words, letters = name_words(name), run_together(written)
    return bool(words) and all(word in letters for word in words)


def looks_like_a_group(name: str) -> bool:
    return bool(re.search(r"(^|[\W_])(team|group|pair|gruppe|grupo)", name, re.I))


def loose_id(text: str) -> str:
    """The same for an id, and for what a spreadsheet or an export makes of it."""
    text = unicodedata.normalize("NFC", text).strip().lstrip("'#").casefold()
    number = re.fullmatch(r"0*([0-9]+)(\.0+)?", text)
    return number[1] if number else text


# Each way to match gives the keys of a student, and the keys of a row.
Way = tuple[Callable[[Student], Iterable[str]], Callable[[int], Iterable[str]]]


def match_rows(
    students: Sequence[Student], rows: Sequence[int], ways: Iterable[Way]
) -> dict[Student, int]:
    """Pairs students with rows, trying each way in turn on those that are left.

    A key that two students or two rows share pairs nobody.
    """
    matched: dict[Student, int] = {}
    taken: set[int] = set()
    for student_keys, row_keys in ways:
        by_key: Mapping[str, tuple[set[Student], set[int]]]
        by_key = defaultdict(lambda: (set(), set()))
        for student in students:
            for key in () if student in matched else student_keys(student):
                by_key[key][0].add(student)
        for row in rows:
            for key in () if row in taken else row_keys(row):
                by_key[key][1].add(row)
        for key, (its_students, its_rows) in by_key.items():
            if key and len(its_students) == len(its_rows) == 1:
                student, row = its_students.pop(), its_rows.pop()
                if student not in matched and row not in taken:
                    matched[student] = row
                    taken.add(row)
    return matched
