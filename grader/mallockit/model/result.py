"""The result of grading one hand-in. Every output is rendered from this.

The field names are the JSON format: add fields with defaults, never rename.
"""

from dataclasses import dataclass, field
from typing import Literal

from mallockit.model.assignment import CLASSIC, Assignment, Edition
from mallockit.model.policies import Policy

FORMAT = 1

CheckStatus = Literal["pass", "fail", "advice", "skip", "error"]
WorkloadStatus = Literal["ok", "timeout", "crash", "skip", "error"]


@dataclass
class Region:
    """One stretch of a heap picture, in bytes from the start of the heap."""

    start: int
    size: int
    kind: Literal["block", "hole", "spare", "foreign", "omitted"]
    label: str
    note: str = ""  # why the region matters to the failure


@dataclass
class Crash:
    """Where a call crashed, hung or exited."""

    cause: str  # "SIGSEGV", "hang", "exit(0)"
    function: str = ""
    file: str = ""
    line: int = 0
    source: str = ""  # the text of that line
    output: str = ""  # the end of what the library printed
    address: str = ""  # what kind of address it was, in words
    backtrace: list[str] = field(default_factory=list)  # the innermost first


@dataclass
class Suspect:
    """A line worth looking at."""

    file: str
    line: int
    function: str
    reason: str
    source: str = ""  # the text of that line


@dataclass
class Misstep:
    """The first thing that went wrong. One that was left undone has no line."""

    call: int  # from 1
    text: str
    file: str = ""
    line: int = 0
    function: str = ""
    source: str = ""


@dataclass
class OwnRow:
    """A block as its own header describes it, or a stretch between such blocks."""

    start: int
    size: int | None  # none where the header gives no usable size
    kind: Literal["block", "hole", "gap", "break", "omitted"]
    label: str
    fields: list[str] = field(default_factory=list)  # such as "next=@288"
    note: str = ""  # what is wrong with where it lies
    marked: bool = False  # the first wrong thing concerns it


@dataclass
class OwnHeap:
    """The heap as the allocator's own headers and globals have it."""

    moment: str  # such as "after call 3"
    struct: str  # the header's name; none where headers are bare words
    rows: list[OwnRow] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)  # its lists, then the rest


@dataclass
class Print:
    """The start of what one call printed."""

    call: int
    text: str


@dataclass
class CheckResult:
    id: str
    policy: Policy
    status: CheckStatus
    message: str = ""
    trace: list[str] = field(default_factory=list)
    heap: list[Region] = field(default_factory=list)  # at the failing call
    program: str = ""  # C source that reproduces the failure
    crash: Crash | None = None
    log: str = ""  # the compiler's words, for `build`
    points: float = 0
    max_points: float = 0
    # What the second build showed; or why it showed nothing.
    first_wrong: Misstep | None = None
    suspects: list[Suspect] = field(default_factory=list)  # the likeliest first
    own_heap: OwnHeap | None = None
    prints: list[Print] = field(default_factory=list)
    unwatched: str = ""


@dataclass
class Sample:
    """The heap at one moment of a run."""

    progress: float  # 0 to 1
    fragmentation: float | None
    holes: int


@dataclass
class Survey:
    """The course of a run, for the report's plots."""

    samples: list[Sample] = field(default_factory=list)
    hole_sizes: list[list[int]] = field(default_factory=list)  # [bytes, count]


@dataclass
class WorkloadFault:
    """A rule that a run broke. The score decides whether that costs its check."""

    check: str
    message: str
    lasting: bool = False  # no other rule's fault can explain it


@dataclass
class WorkloadResult:
    id: str
    policy: Policy
    status: WorkloadStatus
    iterations: int  # those that ran
    planned_iterations: int = 0
    seconds: float | None = None
    segment_bytes: int | None = None
    free_bytes: int | None = None
    largest_free_bytes: int | None = None  # the largest-free edition only
    fragmentation: float | None = None  # from the hand-in's own statistics
    measured_fragmentation: float | None = None  # 1 - live bytes / heap
    textbook_seconds: float | None = None  # when the rubric scores time
    message: str = ""
    survey: Survey | None = None
    points: float = 0
    max_points: float = 0
    faults: list[WorkloadFault] = field(default_factory=list)
    utilisation: float | None = None  # peak live bytes / peak heap
    calls_per_second: float | None = None
    textbook_fragmentation: float | None = None  # where it had to be measured
    forfeit: str = ""  # why its figures earn no points


@dataclass
class BuildInfo:
    source: str = ""  # the file that was graded, within the hand-in
    method: str = ""  # "makefile" or "default flags"
    compiler: str = ""
    flags: str = ""
    notes: list[str] = field(default_factory=list)


@dataclass
class Result:
    name: str
    format: int = FORMAT
    score: float | None = None  # None: withheld, after the grader's own error
    max_score: float = 0
    checks: list[CheckResult] = field(default_factory=list)
    workloads: list[WorkloadResult] = field(default_factory=list)
    edition: Edition = "classic"
    quick: bool = False
    designs: dict[str, str] = field(default_factory=dict)  # inferred, by policy
    build: BuildInfo = field(default_factory=BuildInfo)
    machine: str = ""
    confinement: str = ""
    notes: list[str] = field(default_factory=list)
    assignment: Assignment = CLASSIC
    with_rates: bool = False  # the table has utilisation and throughput
    # All of the rubric's workloads, run or not; none if they are the classic three.
    own_workloads: list[str] = field(default_factory=list)
