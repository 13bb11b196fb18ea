"""The second build: unoptimised, and announcing every load, store and branch.

It serves explanations only. harness/watch/hooks.h has the functions that it calls.
"""

from dataclasses import dataclass, replace

from mallockit import confine
from mallockit.build.building import STAND_IN_HEADER
from mallockit.build.library import LIBRARY_NAME, Library
from mallockit.build.recipe import recipe_for
from mallockit.find import names
from mallockit.find.limits import MEGABYTE

_FLAGS = (
    *("-O0", "-gdwarf-4", "-w", "-pipe", "-fPIC", "-shared", "-U_FORTIFY_SOURCE"),
    *("-fsanitize=thread", "-fsanitize-coverage=trace-pc"),
    *(f"-fno-builtin-{name}" for name in ("memset", "memcpy", "memmove")),
    # The player has one thread, and only a plain global has a fixed place.
    *("-D__thread=", "-D_Thread_local=", "-Dthread_local="),
)
_LINK_FLAGS = (
    "-nodefaultlibs",  # or the sanitizer's own library would take our hooks' place
    "-Wl,-Bsymbolic,--allow-multiple-definition,--as-needed",
    *(f"-Wl,--wrap={name}" for name in ("sbrk", "brk", "memset", "memcpy", "memmove")),
)
_LIBRARIES = ("-lm", "-lc", "-lgcc_s", "-lgcc")
# The library is the student's work even as data, so confined tools read it.
_COMPILE_AND_DESCRIBE = f"""
out=$PWD; cd "$1"; shift
"$@" -o "$out/{LIBRARY_NAME}" && cd "$out" &&
readelf --wide --debug-dump=info {LIBRARY_NAME} > types &&
readelf --wide --debug-dump=decodedline {LIBRARY_NAME} > lines &&
objdump --disassemble --no-show-raw-insn {LIBRARY_NAME} |
  grep '<__sanitizer_cov_trace_pc@plt>$' > blocks
"""
_MOST_BYTES = 16 * MEGABYTE
_MOST_HEADER_FOLDERS = 50


class Unwatchable(Exception):
    """Why there is no look inside. Completes "The unoptimised second build ..."."""


@dataclass(frozen=True)
class Instrumented:
    """The library, and what binutils print about it."""

    library: Library
    types: str
    lines: str
    blocks: str


def build_instrumented(library: Library, seconds: float) -> Instrumented:
    recipe, root = recipe_for(library), library.folder or library.source_folder
    headers = sorted({p.parent for p in root.rglob("*") if names.is_header(p)})
    with confine.scratch_folder() as scratch:
        given = dict.fromkeys(recipe.lacking, STAND_IN_HEADER) | dict(library.supplied)
        for name, text in given.items():
            (scratch / name).write_text(text, encoding="utf-8")
        command = [
            *(confine.find_tool(recipe.compiler), *recipe.flags, *_FLAGS),
            *(f"-idirafter{p}" for p in (*headers[:_MOST_HEADER_FOLDERS], scratch)),
            *(f"./{source}" for source in recipe.sources),
            *("-x", "c", *(str(scratch / n) for n in given if n.endswith(".c"))),
            *("-x", "none", *_LINK_FLAGS),
            *(f"-Wl,--defsym={c}={cpp}" for c, cpp in recipe.cpp_names.items()),
            *(["-lstdc++"] if recipe.compiler == "g++" else []),
            *_LIBRARIES,
        ]
        finished = confine.run(
            ["sh", "-c", _COMPILE_AND_DESCRIBE, "sh", library.source_folder, *command],
            scratch=scratch,
            readable=[root],
            limits=confine.Limits(cpu_seconds=seconds, wall_seconds=5 * seconds),
        )
        if finished.timed_out:
            raise Unwatchable(f"took over {seconds:g} s to compile")
        image, *texts = (
            confine.read_file(scratch / name, inside=scratch, most_bytes=_MOST_BYTES)
            for name in (LIBRARY_NAME, "types", "lines", "blocks")
        )
    if finished.status != 0 or not image:
        raise Unwatchable("did not compile")
    path = library.path.with_name("instrumented.so")
    path.write_bytes(image)
    path.chmod(0o755)
    return Instrumented(
        replace(library, path=path),
        *((text or b"").decode(errors="replace") for text in texts),
    )
