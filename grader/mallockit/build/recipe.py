"""How to compile a library's sources again, with no Makefile."""

import re
from dataclasses import dataclass
from pathlib import Path

from mallockit.build.library import Library
from mallockit.find import names
from mallockit.find.contents import included_names

# Flags that change what a source means. The rest, such as -O2, only hinder gdb.
_NEEDED_FLAG = re.compile(
    r"(?<!\S)(?:-std=\S+|-ansi|-[DUI] ?\S+|-m32"
    r"|-fcommon|-fpermissive|-fpack-struct|-fno-strict-aliasing)"
)


@dataclass(frozen=True)
class Recipe:
    compiler: str
    flags: list[str]
    sources: list[str]  # from the source's folder; the graded one first
    handed_in_as: str  # which the clean copy may call by its usual name
    cpp_names: dict[str, str]  # of the functions that lack extern "C"
    lacking: list[str]  # headers that the source includes, and the grader gave it


def recipe_for(library: Library) -> Recipe:
    folder, image = library.source_folder, library.path.read_bytes()
    name = Path(library.info.source).name
    source = folder / (names.usual_name(name) or name)
    included = included_names(source.read_text("utf-8")) if source.is_file() else []
    # The library's symbol table names each source that went into it.
    others = [
        str(path.relative_to(folder))
        for path in sorted(folder.rglob("*"))
        if names.is_source(path)
        and path.name not in (source.name, *included, *library.supplied)
        if b"\0%s\0" % path.name.encode(errors="replace") in image
    ]
    header, root = library.assignment.header, library.folder or folder
    return Recipe(
        "g++" if "++" in library.info.compiler else "gcc",
        [flag.replace(" ", "") for flag in _NEEDED_FLAG.findall(library.info.flags)],
        [source.name, *others],
        name,
        {
            function: symbol
            for function in sorted(library.assignment.interface)
            for symbol in sorted(library.exports)
            if symbol.startswith(f"_Z{len(function)}{function}")
        },
        [
            each
            for each in included
            if each in (header, *library.supplied) and not any(root.rglob(each))
        ],
    )
