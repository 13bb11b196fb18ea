"""Chooses between the student's Makefile and our own flags."""

import dataclasses
import functools
import re
import tempfile
from pathlib import Path

from mallockit import confine
from mallockit.base import kit
from mallockit.base.errors import GraderError
from mallockit.base.text import printable
from mallockit.build.advice import advice
from mallockit.build.default_flags import (
    DefaultBuild,
    compiler_for,
    compiler_version,
    readable_name,
)
from mallockit.build.library import LIBRARY_NAME, BuildError, Library
from mallockit.build.makefile import build_with_makefile, find_makefile
from mallockit.build.supplies import Supplies, supplies_for
from mallockit.build.word_size import require_32_bit
from mallockit.build.workshop import Attempt, Workshop, check_disk, inspect
from mallockit.find import Submission
from mallockit.find.contents import included_names
from mallockit.model.assignment import Assignment
from mallockit.model.result import BuildInfo
from mallockit.model.rubric import Rubric

# What the assignment's own header includes.
STAND_IN_HEADER = "".join(
    f"#include <{name}.h>\n" for name in ("stddef", "stdio", "stdlib", "unistd")
)
_FIRST_ERROR = re.compile(
    r"^[^\n]{0,200}?\b(error|out of memory)\b[^\n]{0,200}", re.MULTILINE
)
# The compiler's, then the linker's, the shell's and make's own.
_COMPLAINTS = (
    r"^(?!collect2).*\berror: ",
    r"\bld: (?!.*in function)|undefined reference|multiple definition",
    r"not found|No such file|Permission denied",
    r"\*\*\*",
)
_LONGEST_COMPLAINT = 240
_LONGEST_LOG = 16_000


def build(submission: Submission, scratch: Path, rubric: Rubric) -> Library:
    """Builds a copy of the submission, confined. The library lies in `scratch`."""
    try:
        scratch.mkdir(parents=True, exist_ok=True)
        home = Path(tempfile.mkdtemp(prefix="library-", dir=scratch)).resolve()
        return _Builder(submission, home, rubric).library()
    except OSError as error:
        cause = error.strerror or error
        raise GraderError(f"cannot build in {scratch}: {cause}") from None


@dataclasses.dataclass
class _Builder:
    submission: Submission
    home: Path
    rubric: Rubric
    notes: list[str] = dataclasses.field(default_factory=list)

    @property
    def assignment(self) -> Assignment:
        return self.rubric.assignment

    @functools.cached_property
    def supplies(self) -> Supplies:
        makefile = find_makefile(self.submission)
        return supplies_for(self.submission, self.assignment, makefile)

    def library(self) -> Library:
        if self.supplies.bits == 32:
            require_32_bit()
            kit.prepare("trace_runner", bits=32)
        confine.find_tool(compiler_for(self.submission.source))
        method, attempt = self._best_attempt()
        info = BuildInfo(
            source=self.submission.handed_in_as or self.submission.source.name,
            method=method,
            compiler=_with_version(attempt.compiler),
            flags=attempt.flags,
            notes=self.notes,
        )
        log = _shortened(attempt.log)
        if attempt.problem:
            raise BuildError(self._explain(attempt), log, info)
        self.notes += advice(
            self.submission, self.assignment, attempt.exports, attempt.imports
        )
        path = self.home / LIBRARY_NAME
        path.write_bytes(attempt.image)
        path.chmod(0o755)
        return Library(
            path,
            self.submission.source.parent,
            attempt.exports,
            info,
            log,
            self.assignment,
            self.supplies.bits,
            self.submission.folder,
            attempt.imports,
            self.supplies.files,
        )

    def _best_attempt(self) -> tuple[str, Attempt]:
        makefile = find_makefile(self.submission)
        # A Makefile cannot know what the grader supplies, and a lab's builds a driver.
        if makefile is None or self.supplies != Supplies():
            return "default flags", self._with_default_flags(None)
        with confine.scratch_folder(self.home) as scratch:
            workshop = self._workshop(scratch)
            theirs = build_with_makefile(workshop, makefile)
        check_disk(theirs.log, self.home)
        shortfall = _shortfall(theirs, self.assignment)
        if not shortfall:
            return "makefile", theirs
        ours = self._with_default_flags(makefile)
        if self._merit(theirs) >= self._merit(ours) and not theirs.problem:
            self.notes.clear()
            return "makefile", theirs
        if not ours.problem:
            note = f"The Makefile {shortfall}, so the grader's own flags were used."
            self.notes.insert(0, note + _its_words(theirs))
        elif theirs.unresolved and not ours.image:
            return "makefile", theirs  # only their flags got as far as linking
        return "default flags", ours

    def _merit(self, attempt: Attempt) -> tuple[bool, int, bool]:
        absent = self.assignment.lacking(attempt.exports)
        return not attempt.problem, -len(absent), attempt.has_debug_lines

    def _with_default_flags(self, makefile: Path | None) -> Attempt:
        compiler = compiler_for(self.submission.source)
        attempt = self._compile(compiler)
        # C++ in a .c file works where the Makefile calls g++.
        if compiler == "gcc" and attempt.problem == "failed" and makefile:
            if re.search(rb"(g|c|clang)\+\+", makefile.read_bytes()):
                as_cpp = self._compile("g++")
                attempt = attempt if as_cpp.problem else as_cpp
        if attempt.problem:
            check_disk(attempt.log, self.home)
            _check_machine(compiler, self.home)
        return attempt

    def _compile(self, compiler: str) -> Attempt:
        with confine.scratch_folder(self.home) as scratch:
            workshop = self._workshop(scratch)
            default = DefaultBuild(workshop, compiler, self.assignment, self.supplies)
            if self._lacks_header():
                header = self.submission.source.with_name(self.assignment.header)
                workshop.copy_of(header).write_text(STAND_IN_HEADER)
                default.notes.append(f"{self.assignment.header} was not handed in.")
            attempt = default.run()
        self.notes += [note for note in default.notes if note not in self.notes]
        return attempt

    def _workshop(self, scratch: Path) -> Workshop:
        limits = self.rubric.build_seconds, self.rubric.memory_mb
        return Workshop(self.submission, scratch, *limits)

    def _lacks_header(self) -> bool:
        included = included_names(self.submission.source.read_text(encoding="utf-8"))
        header = self.assignment.header
        if header in self.supplies.files:
            return False
        return header in included and not any(self.submission.folder.rglob(header))

    def _explain(self, attempt: Attempt) -> str:
        name = self.submission.source.name
        if attempt.unresolved:
            symbols = ", ".join(map(readable_name, attempt.unresolved[:5]))
            message = (
                f"{name} uses {symbols}, which nothing defines. Write it or mend its "
                "spelling; a C function marked `inline` needs `static` too."
            )
        elif attempt.problem != "failed":
            message = f"Building {name} {attempt.problem}."
        elif error := _FIRST_ERROR.search(attempt.log):
            message = f"{name} does not compile: {error[0]}"
        else:
            message = f"{name} does not compile."
        if self._lacks_header():
            message = (
                f"{self.assignment.header} was not handed in, and without it {message}"
            )
        return message


def _its_words(attempt: Attempt) -> str:
    """The line that says best why make failed."""
    if attempt.problem != "failed":
        return ""
    lines = [line.strip() for line in attempt.log.splitlines()]
    for pattern in _COMPLAINTS:
        if line := next((each for each in lines if re.search(pattern, each)), None):
            return f" It said: {printable(line)[:_LONGEST_COMPLAINT]}"
    return ""


def _shortfall(attempt: Attempt, assignment: Assignment) -> str:
    if attempt.problem:
        return attempt.problem
    if absent := assignment.lacking(attempt.exports):
        return f"gave a library without {', '.join(sorted(absent))}"
    return "" if attempt.has_debug_lines else "gave a library without debug lines"


def _with_version(compiler: str) -> str:
    """A Makefile could name any program, so only the usual ones are asked."""
    usual = compiler in ("gcc", "g++", "cc")
    return f"{compiler} {compiler_version(compiler)}" if usual else compiler[:40]


def _shortened(log: str) -> str:
    return log if len(log) <= _LONGEST_LOG else log[:_LONGEST_LOG] + "\n[and more]\n"


def _check_machine(compiler: str, parent: Path) -> None:
    """Before blaming a student, see that any library at all builds and loads here."""
    with confine.scratch_folder(parent) as scratch:
        (scratch / "trial.c").write_text("#include <unistd.h>\n")
        finished = confine.run(
            [compiler, "-shared", "-fPIC", "trial.c", "-o", LIBRARY_NAME],
            scratch=scratch,
            limits=confine.Limits(),
        )
        if finished.status != 0:
            raise GraderError(
                f"{compiler} cannot build even an empty library here; mend or install "
                f"it (apt install build-essential):\n{finished.output[:1000]}"
            )
        trial = inspect((scratch / LIBRARY_NAME).read_bytes(), parent, "", compiler, "")
    if trial.problem:
        raise GraderError(
            f"even an empty source {trial.problem}; if the temporary folder is "
            "mounted noexec, set TMPDIR to another"
        )
