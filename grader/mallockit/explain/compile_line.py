"""The command that builds a reproduction straight from a hand-in's sources.

It needs no Makefile and no library, which may be missing or stale.
"""

import re
import shlex
from pathlib import Path

from mallockit.base.text import printable
from mallockit.build import Library
from mallockit.find import names
from mallockit.find.contents import included_names

# Flags that change what a source means. The rest, such as -O2, only hinder gdb.
_NEEDED_FLAG = re.compile(r"-std=\S+|-[DUI] ?\S+|-fcommon|-fpermissive")


def compile_line(program: str, library: Library) -> str:
    compiler = "g++" if "++" in library.info.compiler else "gcc"
    flags = [flag.replace(" ", "") for flag in _NEEDED_FLAG.findall(library.info.flags)]
    words = [compiler, *flags, "-g", program, *_sources(library), "-lm"]
    return printable(shlex.join([*words, "-o", "reproduce"])).replace("\n", "?")


def _sources(library: Library) -> list[str]:
    """The graded source, and the others that the library's symbol table names."""
    folder, image = library.source_folder, library.path.read_bytes()
    name = Path(library.info.source).name
    copy = folder / (names.usual_name(name) or name)
    included = included_names(copy.read_text("utf-8")) if copy.is_file() else []
    others = [
        str(path.relative_to(folder))
        for path in sorted(folder.rglob("*"))
        if names.is_source(path) and path.name not in (copy.name, *included)
        if b"\0%s\0" % path.name.encode(errors="replace") in image
    ]
    return [name, *others]
