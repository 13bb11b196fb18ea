"""What the rows and columns of a site's gradebook export mean."""

import re
from dataclasses import dataclass

from mallockit.apps.classroom.sheet import cell, heading
from mallockit.base.errors import UsageError

# Headings as `heading` spells them. The most telling ids come first.
IDS = (
    *("sisuserid", "sisloginid", "username", "displayid", "studentid", "sid"),
    *("orgdefinedid", "idnumber", "useridnumber", "userid", "netid", "login"),
    *("email", "emailaddress", "useremail", "githubusername", "rosteridentifier"),
    *("identifier", "id"),
)
NAMES = (
    *("student", "name", "fullname", "studentname"),
    *("firstname", "lastname", "surname"),
)
EMAILS = ("email", "emailaddress", "useremail")
GROUPS = ("group", "groups", "groupname", "team")
TIMES = ("lastmodifiedsubmission", "submissiontimestamp")
_COMMENTS = ("feedbackcomments", "feedbacktolearner", "feedback", "comments", "comment")
_OTHER_FACTS = (
    *("section", "sections", "integrationid", "rootaccount", "institution"),
    *("department", "githubid", "lastaccess", "availability", "notes"),
    *("childcourseid", "lastdownloadedfromthiscourse", "endoflineindicator"),
    *("feedbackformat", "gradingnotes", "notesformat", *GROUPS, *_COMMENTS),
)
# How Blackboard, Brightspace and Sakai put a column's maximum in its heading.
_MAXIMUM = re.compile(r"(?:Total Pts: ?(?:up to )?|MaxPoints: ?|\[)(\d+(?:[.,]\d+)?)")
# The heading of a column that takes points, and of a new one, on each site.
_TAKES_POINTS = {
    "Canvas": r".*\(\d+\)",
    "Blackboard": r"(?!(Weighted )?Total \[).*\|\s*\d+",
    "Brightspace": r".* Points Grade( <.*)?",
    "GitHub Classroom": r".*alloc.*",
    "": r"(?![#*])(?!.*(total|\((feedback|letter|percentage)\))).+",
}
_OWN_GRADE = ("grade", "pointsawarded")
_NEW_COLUMN = {"Brightspace": "Malloc Points Grade"}


@dataclass(frozen=True)
class Layout:
    header_row: int
    header: list[str]

    def columns(self, headings: tuple[str, ...]) -> list[int]:
        own = [heading(text) for text in self.header]
        return [own.index(name) for name in headings if name in own]

    @property
    def site(self) -> str:
        if self.columns(("endoflineindicator", "orgdefinedid")):
            return "Brightspace"
        if self.columns(("githubusername",)):
            return "GitHub Classroom"
        if len(self.columns(("student", "id"))) == 2:
            return "Canvas"
        if any(re.search(r"\]\s*\|\s*\d+", text) for text in self.header):
            return "Blackboard"
        return ""

    @property
    def new_heading(self) -> str:
        return _NEW_COLUMN.get(self.site, "Malloc")

    def assignments(self) -> list[int]:
        """The columns that could take our points."""
        if grade := self.columns(_OWN_GRADE):  # one assignment's own sheet
            return grade
        return [
            column
            for column, text in enumerate(self.header)
            if heading(text) not in IDS + NAMES + _OTHER_FACTS
            and re.fullmatch(_TAKES_POINTS[self.site], text.strip(), re.IGNORECASE)
        ]

    def comment_column(self, grades: int | None) -> int | None:
        """Sakai and Moodle name it after the column of grades."""
        title = re.sub(r"\s*(\[.*|\(\w+\))$", "", cell(self.header, grades))
        own = (f"* {title}".casefold(), f"{title} (feedback)".casefold())
        named = [c for c, t in enumerate(self.header) if t.strip().casefold() in own]
        # A column with a general name may be about any of several assignments.
        general = (
            self.columns(_COMMENTS) if self.assignments() in ([], [grades]) else []
        )
        return next(iter(named + general), None)

    def maximum_in_heading(self, grades: int | None) -> str:
        stated = _MAXIMUM.search(cell(self.header, grades))
        return stated[1] if stated else ""


def header_row(rows: list[list[str]]) -> Layout | None:
    """Sakai, among others, puts a title above the headings."""
    layouts = (Layout(number, row) for number, row in enumerate(rows[:20]))
    return next((each for each in layouts if each.columns(IDS + NAMES)), None)


def find_layout(rows: list[list[str]], name: str) -> Layout:
    if layout := header_row(rows):
        return layout
    raise UsageError(
        f"{name} has no column that names the students, such as ID, Username, "
        "Email or Name; give the site's gradebook export, with English headings"
    )


def grade_column(
    layout: Layout, student_rows: list[list[str]], wanted: str | None, name: str
) -> int | None:
    """The column to fill in, or None if one must be added. Never a guess that
    could replace another assignment's grades."""
    header, candidates = layout.header, layout.assignments()
    if wanted:
        part = heading(wanted)
        chosen = [c for c, text in enumerate(header) if heading(text) == part]
        chosen = chosen or [c for c, t in enumerate(header) if part in heading(t)]
        chosen = [c for c in chosen if c in candidates] or chosen
        if set(chosen) & set(layout.columns(IDS + NAMES)):
            chosen = []
    elif not candidates:
        return None
    elif layout.columns(_OWN_GRADE):
        chosen = candidates
    else:
        chosen = [c for c in candidates if "alloc" in heading(header[c])]
        if not chosen and len(candidates) == 1:
            if not any(_is_grade(cell(row, candidates[0])) for row in student_rows):
                chosen = candidates
    if len(chosen) == 1:
        return chosen[0]
    choices = ", ".join(f"'{header[c]}'" for c in chosen or candidates) or "none"
    problem = f"'{wanted}' is not one" if wanted else "cannot tell which is the"
    raise UsageError(
        f"{name}: {problem} column for this assignment. "
        f"Name it with --column. The candidates: {choices}"
    )


def _is_grade(text: str) -> bool:
    return bool(re.search("[0-9]", text))
