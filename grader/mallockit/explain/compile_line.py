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
# For a header that was not handed in. One beside the source still comes first.
_WITH_STAND_IN = (
    "h=$(mktemp -d) && printf '#include <%s.h>\\n' stdio stdlib unistd > $h/{header}"
    " && {line} -I$h -include {header}"
)


def compile_line(program: str, library: Library) -> str:
    folder, image = library.source_folder, library.path.read_bytes()
    name = Path(library.info.source).name
    copy = folder / (names.usual_name(name) or name)
    included = included_names(copy.read_text("utf-8")) if copy.is_file() else []
    # The library's symbol table names each source that went into it.
    others = [
        str(path.relative_to(folder))
        for path in sorted(folder.rglob("*"))
        if names.is_source(path) and path.name not in (copy.name, *included)
        if b"\0%s\0" % path.name.encode(errors="replace") in image
    ]
    compiler = "g++" if "++" in library.info.compiler else "gcc"
    flags = [flag.replace(" ", "") for flag in _NEEDED_FLAG.findall(library.info.flags)]
    if any(
        f"_Z{len(each)}{each}".encode() in image
        for each in library.assignment.allocating
    ):
        flags.append("-DCXX_LINKAGE")  # the source lacks extern "C"
    words = [compiler, *flags, "-g", program, name, *others, "-lm", "-o", "reproduce"]
    line = printable(shlex.join(words)).replace("\n", "?")
    header = library.assignment.header
    if header in included and not any(folder.rglob(header)):
        return _WITH_STAND_IN.format(header=header, line=line)
    return line
