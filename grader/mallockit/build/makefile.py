"""Builds with the student's Makefile, and notes the flags that it really used."""

import os
import re
import shlex
import shutil
from pathlib import Path, PurePath

from mallockit import confine
from mallockit.base.text import printable
from mallockit.build.library import LIBRARY_NAME
from mallockit.build.workshop import Attempt, Workshop, inspect
from mallockit.confine.view import search_path
from mallockit.find import Submission, names
from mallockit.find.limits import MEGABYTE

_COMPILER = re.compile(
    r"(?<![\w./+-])(?:/usr(?:/local)?/bin/)?"
    r"((?:gcc|g\+\+|cc|c\+\+|clang\+\+|clang)(?:-\d+)?)(?![\w+./-])"
)
# Stands in for a compiler. It records the call, and adds only what changes no
# generated code: debug lines, and -Bsymbolic, without which a student's `remove`
# or `error` would mean the C library's once the grader loads the library.
_STAND_IN = r"""#!/bin/sh
printf '%s\037' {compiler} "$PWD" "$@" "\036" >> {record}
link=
for word; do
  shift
  case $word in
    -s | -Wl,-s | -Wl,--strip-*) continue ;;
    -shared | --shared) link=-Wl,-Bsymbolic ;;
  esac
  set -- "$@" "$word"
done
exec {compiler} "$@" -g {debug_flag} $link
"""
_END_OF_WORD, _END_OF_CALL = "\037", "\\036\037"
_NOT_FLAGS = ("-c", "-o", "-shared", "-s")
_TAKES_A_VALUE = ("-D", "-U", "-I", "-include", "-isystem", "-x")
_LONGEST_FLAGS = 300


def find_makefile(submission: Submission) -> Path | None:
    """The one beside the source, or else the nearest above it."""
    for folder in submission.source.parents:
        if folder.is_relative_to(submission.folder):
            for name in names.MAKEFILES:
                if (folder / name).is_file():
                    return folder / name
    return None


def _goals(text: str) -> list[list[str]]:
    """The narrowest first, as `all` may run tests too. [] is make's default."""
    # `all: CFLAGS += -O2` reaches the library only through `all`.
    only_all = re.search(r"^all *:.*=", text, re.MULTILINE)
    goals = ("all",) if only_all else (LIBRARY_NAME, "lib", "all")
    named = [goal for goal in goals if re.search(rf"(?m)^{goal}[ \t]*:", text)]
    return [[goal] for goal in named] + ([] if "all" in named else [[]])


def _write_stand_ins(workshop: Workshop, compilers: set[str], record: Path) -> Path:
    folder = workshop.scratch / "bin"
    folder.mkdir()
    scripts = {"strip": "#!/bin/sh\n"}
    for name in compilers:
        if real := shutil.which(name, path=search_path()):
            scripts[name] = _STAND_IN.format(
                compiler=shlex.quote(real),
                record=shlex.quote(str(record)),
                debug_flag=shlex.quote(workshop.debug_flag),
            )
    for name, script in scripts.items():
        (folder / name).write_bytes(os.fsencode(script))
        (folder / name).chmod(0o755)
    return folder


def _compilation(record: bytes, source: Path) -> tuple[str, str] | None:
    """The compiler and flags of the call that compiled the source."""
    for call in os.fsdecode(record).split(_END_OF_CALL)[:-1]:
        compiler, folder, *words = [*call.split(_END_OF_WORD), ""]
        if not any(os.path.normpath(Path(folder, w)) == str(source) for w in words):
            continue
        if {"-M", "-MM", "-E"}.isdisjoint(words):
            flags = [
                word
                for before, word in zip(["", *words], words)
                if before in _TAKES_A_VALUE
                or (word.startswith("-") and word not in _NOT_FLAGS)
            ]
            flags += [] if "-g" in flags else ["-g"]
            shown = printable(" ".join(flags)[:_LONGEST_FLAGS])
            return printable(PurePath(compiler).name), shown
    return None


def _library(workshop: Workshop, folder: Path) -> bytes | None:
    """Beside the Makefile, or one folder down, as in build/."""
    try:
        places = [folder, *sorted(folder.iterdir())]
    except OSError:
        return None
    images = (workshop.read(place / LIBRARY_NAME) for place in places)
    return next(filter(None, images), None)


def build_with_makefile(workshop: Workshop, makefile: Path) -> Attempt:
    text = makefile.read_text(encoding="utf-8")
    copy, record = workshop.copy_of(makefile), workshop.scratch / "calls"
    # A compiler named by its full path would slip past the stand-ins.
    copy.write_text(_COMPILER.sub(r"\1", text), encoding="utf-8")
    compilers = {"cc", "gcc", "g++", *_COMPILER.findall(text)}
    stand_ins = _write_stand_ins(workshop, compilers, record)
    make = [confine.find_tool("make"), "--keep-going", "-f", copy.name]
    env = {"PATH": f"{stand_ins}{os.pathsep}{search_path()}", "PWD": str(copy.parent)}
    log = ""
    for goal in _goals(text):
        finished = workshop.run(copy.parent, [*make, *goal], env)
        log += workshop.log_of(finished)
        if limit := workshop.passed_limit(finished):
            return Attempt(log, problem=limit)
        if image := _library(workshop, copy.parent):
            break
        if finished.status != 0:
            return Attempt(log, problem="failed")
    else:
        return Attempt(log, problem=f"gave no {LIBRARY_NAME}")
    source = workshop.copy_of(workshop.submission.source)
    compilation = _compilation((workshop.read(record) or b"")[:MEGABYTE], source)
    if compilation is None:
        return Attempt(log, problem=f"did not compile {source.name}")
    return inspect(image, workshop.scratch.parent, log, *compilation)
