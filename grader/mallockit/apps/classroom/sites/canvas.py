"""Canvas's download: NAME_USERID_FILEID_FILE for every file, and no times."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from mallockit.apps.classroom.entries import Entry
from mallockit.apps.classroom.sites import attempts
from mallockit.apps.classroom.sites.attempts import Reading, Upload
from mallockit.apps.classroom.students import HandIn, Student, is_name_of
from mallockit.find import names
from mallockit.find.contents import included_names

_AFTER_NAME = re.compile(
    r"(?P<late>(?i:late)_)?(?P<id>\d+|anon_[A-Za-z0-9]+)"
    r"_(?:(?P<upload>[1-9]\d*|0)_(?P<file>.+)|(?:text|link)\.html)"
)
_RESUBMISSION_SUFFIX = re.compile(r"-\d{1,2}(?=(\.tar)?(\.\w+)?$)")
_BEFORE_A_NUMBER = re.compile(r"(.*_)?(team|group|grp|pair|gruppe|groupe|grupo)")
_SET_ASIDE = re.compile(r"(?<![a-z])(old|backup|bak|orig(inal)?|starter)(?![a-z])")


@dataclass(frozen=True)
class _Name:
    """One way to read an entry's name."""

    who: str  # a student's name or a group's; empty in anonymous grading
    id: str
    upload: str  # rises with time
    file: str
    late: bool
    prefix: str  # all that comes before the file's own name


def read_canvas(entries: Sequence[Entry], known: Mapping[str, str]) -> Reading:
    """`known` has the name for each Canvas id on the roster."""
    readings = {entry: _readings(entry.name) for entry in entries}
    sure = {(only[0].who, only[0].id) for only in readings.values() if len(only) == 1}
    found = {e: _likeliest(r, sure, known) for e, r in readings.items() if r}
    if not _are_from_canvas(list(found.values()), known):
        return [], list(entries)
    uploads = [
        Upload(
            Student(name.who or name.id, name.id),
            entry,
            name.file,
            late=name.late,
            return_as=name.prefix if name.upload and " " not in name.id else "",
        )
        for entry, name in sorted(found.items(), key=lambda f: int(f[1].upload or 0))
    ]
    rest = [entry for entry in entries if entry not in found]
    return list(map(_hand_in, attempts.by_student(uploads))), rest


def _readings(text: str) -> list[_Name]:
    """There are several if a group's name ends in a number, as team_1 does, or if
    the file's own name starts with one."""
    readings = []
    for start in (0, *(underscore.end() for underscore in re.finditer("_", text))):
        who, rest = text[:start].removesuffix("_"), _AFTER_NAME.fullmatch(text, start)
        if rest and not re.search(r"[\s.]", who):
            file, late = rest["file"] or "entry.html", bool(rest["late"])
            prefix = text.removesuffix(file)
            name = _Name(who, rest["id"], rest["upload"] or "", file, late, prefix)
            if late or name.id.startswith("anon_"):  # these show where the id is
                return [name]
            readings.append(name)
    return readings


def _likeliest(
    readings: list[_Name], sure: set[tuple[str, str]], known: Mapping[str, str]
) -> _Name:
    """Each kind of evidence in turn narrows them down, the strongest first."""
    for is_likely in (
        lambda r: "_" not in r.who and is_name_of(r.who, known.get(r.id, "")),
        lambda r: (r.who, r.id) in sure,
        lambda r: not _BEFORE_A_NUMBER.fullmatch(r.who),
        lambda r: len(r.id) >= 4 and len(r.upload) >= 3,  # as on any real site
        lambda r: names.usual_name(r.file),
        lambda r: r.id in known,
    ):
        readings = list(filter(is_likely, readings)) or readings
    ids = [reading.id for reading in readings if reading.id in known]
    # An id that is in doubt matches nobody, and so is listed.
    return replace(readings[0], id=" or ".join(ids)) if ids[1:] else readings[0]


def _are_from_canvas(found: Sequence[_Name], known: Mapping[str, str]) -> bool:
    """People name files so too, and lab_2025_1_ada.zip and lab_2025_2_bo.zip must
    not pass for two uploads by one student."""
    ids = {name.id for name in found}
    students = {(name.who, name.id) for name in found}
    files = {names.plain(name.file) for name in found}
    archives = [file for file in files if names.is_archive(PurePath(file))]
    nameless = all(not who and id_.isdigit() for who, id_ in students)
    if nameless or len(students) >= 2 * len(ids):
        return False
    # Real uploads are numbered across the whole site, not from 1.
    real = all(name.id in known or len(name.upload) >= 3 for name in found)
    return len(ids) > 1 or len(archives) < 2 or real


def _hand_in(uploads: list[Upload]) -> HandIn:
    """Canvas numbers its uploads, but does not say which belong together. One that
    defines an earlier one's functions again is a later attempt, by any name."""
    code = [u for u in uploads if attempts.may_hold_allocator(u.file or "")]
    held = {u: attempts.allocator_functions(*u.parts()[0]) for u in code if code[1:]}
    replaced_by = {
        earlier: later
        for place, earlier in enumerate(code)
        for later in code[place + 1 :]
        if held[earlier] and held[earlier] <= held[later]
        if _may_replace(earlier, later)
    }
    # Without its suffix, a later upload of any other file replaces the earlier one.
    kept = [replace(u, file=_own_name(u)) for u in uploads if u not in replaced_by]
    hand_in = attempts.latest_attempt("Canvas", kept)
    notes = [
        f"{later.file} was graded, not the earlier {earlier.file}."
        for earlier, later in replaced_by.items()
        if _own_name(earlier) != _own_name(later)
    ]
    return replace(
        hand_in,
        late=any(upload.late for upload in uploads),
        attempts=1 + len(replaced_by),
        notes=(*notes, *hand_in.notes),
    )


def _own_name(upload: Upload) -> str:
    return _RESUBMISSION_SUFFIX.sub("", upload.file or "")


def _may_replace(earlier: Upload, later: Upload) -> bool:
    included = included_names(attempts.source_text(*earlier.parts()[0]))
    name = _own_name(later)
    return name not in included and not _SET_ASIDE.search(name.lower())
