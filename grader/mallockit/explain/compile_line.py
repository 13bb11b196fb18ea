"""The command that builds a reproduction straight from a hand-in's sources.

It needs no Makefile and no library, which may be missing or stale.
"""

import shlex

from mallockit.base.text import printable
from mallockit.build import Library, supplies
from mallockit.build.recipe import recipe_for

# For a header that was not handed in. One beside the source still comes first.
_WITH_STAND_IN = (
    "h=$(mktemp -d) && printf '#include <%s.h>\\n' stdio stdlib unistd > $h/{header}"
    " && {line} -I$h -include {header}"
)


def compile_line(program: str, library: Library) -> str:
    recipe = recipe_for(library)
    flags = [*recipe.flags, *["-DCXX_LINKAGE"] * bool(recipe.cpp_names), "-g"]
    sources = [recipe.handed_in_as, *recipe.sources[1:]]
    words = [recipe.compiler, *flags, program, *sources, "-lm", "-o", "reproduce"]
    line = printable(shlex.join(words)).replace("\n", "?")
    if library.supplied.keys() & recipe.lacking:
        return f"{line} -idirafter {printable(shlex.quote(str(supplies.FOLDER)))}"
    if recipe.lacking:
        return _WITH_STAND_IN.format(header=library.assignment.header, line=line)
    return line
