"""Writes the clean copy: text only, UTF-8, under the names that a build expects."""

import posixpath
from contextlib import suppress
from pathlib import Path, PurePosixPath

from mallockit.find import names
from mallockit.find.contents import Contents, included_names

_MOST_MENDED_INCLUDES = 50


def usual_path(path: PurePosixPath) -> PurePosixPath:
    return path.with_name(names.usual_name(path.name) or path.name)


def _meant_by(
    name: str, includer: PurePosixPath, headers: list[PurePosixPath]
) -> PurePosixPath | None:
    """The header meant by an #include that only macOS or Windows would find."""
    wanted = posixpath.normpath(includer.parent / name.replace("\\", "/"))
    matches = [
        path for path in headers if names.plain(str(path)) == names.plain(wanted)
    ]
    return max(matches, key=lambda path: names.attempt(path.name)) if matches else None


def _forwarding_headers(files: Contents, source: PurePosixPath) -> Contents:
    """Headers that make the source's #include lines work as they are."""
    headers = list(filter(names.is_header, files))
    added: Contents = {}
    includers, unread, tries = [source], set(files) - {source}, _MOST_MENDED_INCLUDES
    for includer in includers:
        for name in included_names(files[includer]):
            header = PurePosixPath(posixpath.normpath(includer.parent / name))
            if header not in files and tries > 0:
                tries -= 1
                meant = _meant_by(name, includer, headers)
                if meant is None or ".." in header.parts:
                    continue
                route = posixpath.relpath(f"/{meant}", f"/{header.parent}")
                added[header], header = f'#include "{route}"\n', meant
            if header in unread:
                unread.remove(header)
                includers.append(header)
    return added


def write_copy(contents: Contents, source: PurePosixPath, folder: Path) -> None:
    files = {usual_path(path): text for path, text in contents.items()}
    files.update(_forwarding_headers(files, usual_path(source)))
    for path, text in files.items():
        file = folder / path
        # A name with backslashes can make one path both a file and a folder.
        with suppress(FileExistsError, NotADirectoryError, IsADirectoryError):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(text.encode(errors="surrogateescape"))
            file.chmod(0o755 if text.startswith("#!") else 0o644)
