"""`make zip`: packs the student's own files and report, and lists them."""

import os
import sys
import zipfile
from fnmatch import fnmatch
from pathlib import Path
from typing import Iterator, List

# The kit's files and what it makes; then what tools leave in any folder.
KIT_PATHS = (
    "ASSIGNMENT.*",
    "MODULE.bazel*",
    "WORKSPACE",
    "alloc_policy_tests",
    "bazel-*",
    "compile_flags.txt",
    "failures",
    "figures",
    "mallockit",
    "my_malloc_test",
    "report/draft",
    "report/result.previous.json",
    "traces",
    "viewer.html",
)
LEFT_OUT = (".*", "*~", "*.o", "*.so", "*.zip", "core", "core.[0-9]*", "__pycache__")
SOURCES = (".c", ".cc", ".cpp", ".h", ".hpp")
REPORT_IS_DUE = True
RESULT = Path("report/result.json")
REPORT = Path("report/report.md")
# What the kit leaves in report.md -> what is then left to do.
UNFINISHED = {
    b"*(fill in)*": "lacks your name or your id",
    b"*Write your answer here.*": "still has unanswered questions",
    b"> **Old figures.**": "has a sentence with an earlier run's figures",
}


def own_files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if any(map(path.match, LEFT_OUT)) or is_kits(path):
            continue
        if path.is_dir() and not path.is_symlink():
            yield from own_files(path)
        elif path.is_file() and not is_program(path):
            yield path


def is_kits(path: Path) -> bool:
    return any(fnmatch(str(path), pattern) for pattern in KIT_PATHS)


def is_program(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"\x7fELF"


def warnings(files: List[Path]) -> Iterator[str]:
    if not RESULT.exists():
        yield "the report has no figures yet; run make report."
        return
    for sign, problem in UNFINISHED.items():
        if REPORT.exists() and sign in REPORT.read_bytes():
            yield f"{REPORT} {problem}."
    if b'"quick": true' in RESULT.read_bytes():
        yield "the report's figures are from quick runs; run make report."
    measured = RESULT.stat().st_mtime
    for path in files:
        is_allocator = path.suffix in SOURCES and "test" not in path.stem
        if is_allocator and path.stat().st_mtime > measured:
            yield f"{path} changed after the figures were made; run make report."


def main(archive: str) -> None:
    files = list(own_files(Path()))
    unfinished = f".{archive}.part"
    with zipfile.ZipFile(
        unfinished, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
    ) as packed:
        for path in files:
            packed.write(path)
    os.replace(unfinished, archive)
    print(f"{archive} holds:", *files, sep="\n  ")
    for warning in warnings(files) if REPORT_IS_DUE else ():
        print("Warning:", warning)
    print()


if __name__ == "__main__":
    try:
        main(sys.argv[1])
    except (OSError, UnicodeError) as error:
        sys.exit(f"The zip could not be made: {error}")
