"""Finds the student's function and line in the stack of a crash or a hang."""

from pathlib import Path

from mallockit import confine
from mallockit.base.text import decode, printable
from mallockit.build import Library
from mallockit.model.result import Crash
from mallockit.run.judgement import Stop

LONGEST_LINE = 200


def locate(stop: Stop, library: Library) -> Crash:
    crash = Crash(stop.cause, output=printable(stop.output).strip())
    for function, file, line in _places(stop, library):
        crash.function = crash.function or function
        # The innermost place in the hand-in itself, not in a system header.
        if source := _own_file(file, library):
            text = decode(source.read_bytes()).split("\n")[line - 1 : line]
            crash.function, crash.file, crash.line = function, source.name, line
            crash.source = printable("".join(text).strip())[:LONGEST_LINE]
            break
    return crash


def _own_file(file: Path, library: Library) -> Path | None:
    if file.is_relative_to("/usr/include") or file.is_relative_to("/usr/lib"):
        return None
    return own_files(library).get(file.name)


def own_files(library: Library) -> dict[str, Path]:
    """By name. Of two alike, the one nearer to the source."""
    home = library.source_folder
    files = sorted(
        filter(Path.is_file, (library.folder or home).rglob("*")),
        key=lambda path: (not path.is_relative_to(home), len(path.parts), path),
    )
    return {
        path.name: path
        for path in reversed(files)
        if path.name not in library.supplied or path.suffix == ".h"
    }


def _places(stop: Stop, library: Library) -> list[tuple[str, Path, int]]:
    if not stop.frames:
        return []
    # Confined, because the library is the student's work even as data.
    with confine.scratch_folder() as scratch:
        options = ("--functions", "--inlines", "--demangle", "--exe")
        output = confine.run(
            ["addr2line", *options, library.path, *map(hex, stop.frames)],
            scratch=scratch,
            readable=[library.path],
            limits=confine.Limits(cpu_seconds=5, wall_seconds=10),
        ).output.splitlines()
    places = []
    for function, place in zip(output[::2], output[1::2]):
        file, _, line = place.split(" (discriminator")[0].rpartition(":")
        name = function.replace("(anonymous namespace)::", "").split("(")[0]
        if name != "??":
            number = int(line) if line.isdecimal() else 0
            known = Path(file if number else "")
            places.append((printable(name)[:LONGEST_LINE], known, number))
    return places
