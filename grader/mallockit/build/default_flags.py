"""Builds with our own flags, mending what the old kit's users never had to."""

import dataclasses
import functools
import os
import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from mallockit import confine
from mallockit.build.library import LIBRARY_NAME
from mallockit.build.supplies import Supplies
from mallockit.build.workshop import Attempt, Workshop, inspect
from mallockit.find import names
from mallockit.find.contents import defined_functions, included_names
from mallockit.model.assignment import Assignment

# -O3 as in the old kit; -fcommon as in the compilers of its day.
_FLAGS = {
    "gcc": ["-std=gnu17", "-O3", "-fPIC", "-fcommon", "-g"],
    "g++": ["-std=gnu++20", "-O3", "-fPIC", "-g"],
}
# A header that defines a global defines it once for each source.
_LINK_FLAGS = ["-shared", "-Wl,-Bsymbolic", "-Wl,--allow-multiple-definition", "-lm"]
_FIRST_STRICT_GCC = 14  # it refuses an undeclared sbrk, unless -fpermissive
_MOST_ROUNDS = 4
_MOST_SOURCES = 50


@functools.cache
def compiler_version(compiler: str) -> str:
    """Such as "12.2.0". `compiler` must be a name that we trust."""
    argv = [confine.find_tool(compiler), "-dumpfullversion", "-dumpversion"]
    return subprocess.run(argv, capture_output=True, text=True).stdout.strip()


def compiler_for(source: Path) -> str:
    return "gcc" if source.suffix == names.C_SUFFIX else "g++"


@dataclass
class DefaultBuild:
    workshop: Workshop
    compiler: str
    assignment: Assignment
    supplies: Supplies
    notes: list[str] = field(default_factory=list)
    _companions: list[Path] = field(default_factory=list)
    _aliases: dict[str, str] = field(default_factory=dict)

    def run(self) -> Attempt:
        """The source alone first; then with whatever it turns out to need."""
        best = attempt = self._compile()
        for _ in range(_MOST_ROUNDS):
            if not attempt.image or not self._mend(attempt):
                break
            attempt = self._compile()
            if best.problem or not attempt.problem:
                best = attempt
        if self._aliases and self._aliases.keys() <= best.exports:
            self.notes.append(
                'The functions lack extern "C", so the grader linked them by their '
                "C++ names. A C program could not call them."
            )
        return best

    def _mend(self, attempt: Attempt) -> bool:
        # At the top level, a C++ name is _Z, its length, itself and its parameters.
        mangled = sorted(name for name in attempt.exports if re.match(r"_Z\d", name))
        absent = self.assignment.interface - attempt.exports - self._aliases.keys()
        aliases = {
            readable_name(name): name
            for name in mangled
            if readable_name(name) in absent
        }
        self._aliases.update(aliases)
        wanted = {*map(readable_name, attempt.unresolved)}
        if self.assignment.lacking(attempt.exports | {*aliases}):
            wanted |= absent - aliases.keys()
        companions = self._sources_with(wanted) if wanted else []
        self._companions += companions
        return bool(aliases or companions)

    def _sources_with(self, symbols: set[str]) -> list[Path]:
        """Other sources that may define these; not tests or older versions."""
        source = self.workshop.submission.source
        interface = self.assignment.interface
        own = defined_functions(source.read_text(encoding="utf-8")) & interface
        others = sorted(filter(names.is_source, source.parent.rglob("*")))
        found = []
        for path in others[:_MOST_SOURCES]:
            if path == source or path in self._companions or not path.is_file():
                continue
            text = path.read_text(encoding="utf-8")
            defined = defined_functions(text)
            includes_source = any(
                Path(n).name == source.name for n in included_names(text)
            )
            is_ours = path.name in self.supplies.files
            if includes_source or is_ours or defined & {"main", *own}:
                continue
            # Variables are harder to see, so any mention of one will do.
            if symbols & defined or (symbols - interface) & {*re.findall(r"\w+", text)}:
                found.append(path)
        return found

    def _flags(self) -> list[str]:
        flags = list(_FLAGS[self.compiler])
        major = compiler_version(self.compiler).partition(".")[0]
        if self.compiler == "gcc" and int(major or 0) >= _FIRST_STRICT_GCC:
            flags.append("-fpermissive")
        if any(flag.startswith("-O") for flag in self.supplies.flags):
            flags.remove("-O3")
        return flags + self.supplies.flags

    def _supplied_inputs(self) -> list[str]:
        """Our headers come last in the search, so they stand in for missing ones."""
        folder = self.workshop.scratch / "supplied"
        folder.mkdir(exist_ok=True)
        inputs = [f"-idirafter{folder}"]
        for name, text in self.supplies.files.items():
            (folder / name).write_text(text, encoding="utf-8")
            inputs += ["-x", "c", str(folder / name)] if name.endswith(".c") else []
        return inputs

    def _include_flags(self) -> list[str]:
        """Where the hand-in keeps headers, the nearest first."""
        submission = self.workshop.submission
        here = submission.source.parent
        folders = {p.parent for p in submission.folder.rglob("*") if names.is_header(p)}
        routes = sorted((os.path.relpath(folder, here) for folder in folders), key=len)
        return [f"-idirafter{route}" for route in routes[:_MOST_SOURCES]]

    def _inputs(self) -> list[str]:
        source = self.workshop.submission.source
        as_cpp = self.compiler != compiler_for(source)
        inputs = []
        for path in (source, *self._companions):
            is_c = compiler_for(path) == "gcc" and not as_cpp
            name = str(path.relative_to(source.parent))
            inputs += ["-x", "c" if is_c else "c++"]
            inputs.append(name if name[0].isalnum() else f"./{name}")
        return inputs

    def _compile(self) -> Attempt:
        workshop, flags = self.workshop, self._flags()
        library = workshop.scratch / LIBRARY_NAME
        finished = workshop.run(
            workshop.copy_of(workshop.submission.source.parent),
            [
                *(confine.find_tool(self.compiler), *flags, workshop.debug_flag),
                *(*self._include_flags(), *self._inputs()),
                *(*self._supplied_inputs(), *_LINK_FLAGS),
                *(f"-Wl,--defsym={c}={cpp}" for c, cpp in self._aliases.items()),
                *("-o", str(library)),
            ],
        )
        failed = Attempt(workshop.log_of(finished), self.compiler, " ".join(flags))
        if limit := workshop.passed_limit(finished):
            return dataclasses.replace(failed, problem=limit)
        image = workshop.read(library) if finished.status == 0 else None
        if image is None:
            return dataclasses.replace(failed, problem="failed")
        parent = workshop.scratch.parent
        return inspect(
            image, parent, failed.log, failed.compiler, failed.flags, self.supplies.bits
        )


def readable_name(symbol: str) -> str:
    """`helper` for _Z6helperv, and the last name of one in a class or namespace."""
    name, rest = symbol, re.sub(r"^_Z[NKL]*", "", symbol)
    while symbol.startswith("_Z") and (length := re.match(r"\d{1,4}", rest)):
        end = length.end() + int(length[0])
        name, rest = rest[length.end() : end], rest[end:]
    return name
