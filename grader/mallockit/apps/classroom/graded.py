"""A graded class: all that the summary and the pages are made from."""

from dataclasses import dataclass, field
from pathlib import Path

from mallockit.apps.classroom.gradebook.changes import Change
from mallockit.apps.classroom.gradebook.rows import Row
from mallockit.apps.classroom.gradebook.upload import GradeUpload
from mallockit.apps.classroom.store import Settings
from mallockit.model.result import Result

REFERENCE, TEXTBOOK = "reference", "textbook list"  # the names of the yardsticks


@dataclass(frozen=True)
class Concern:
    """Something that needs a person."""

    heading: str
    items: list[str]
    advice: str = ""
    is_routine: bool = False  # a long list of these is cut short in a terminal


@dataclass
class GradedClass:
    out: Path
    site: str
    shard: tuple[int, int] | None
    settings: Settings
    upload: GradeUpload | None = None
    using: list[str] = field(default_factory=list)  # what was not given this time
    rows: list[Row] = field(default_factory=list)
    hand_ins: int = 0
    graded_now: int = 0
    confinements: list[str] = field(default_factory=list)
    yardsticks: list[Result] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    concerns: list[Concern] = field(default_factory=list)
