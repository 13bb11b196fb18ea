"""The choices that a class folder keeps from run to run.

Without them, a run that left out `--rubric` would rescore the whole class.
"""

import json
import os
from collections.abc import Collection
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from mallockit.apps.classroom.store import Store
from mallockit.base.atomic import write_atomically
from mallockit.base.errors import UsageError
from mallockit.base.records import from_data
from mallockit.files.rubric_reader import read_rubric, usual_rubric_file
from mallockit.files.rubric_writer import full_text, named_files
from mallockit.model.rubric import Rubric


@dataclass(frozen=True)
class Choices:
    """As given on the command line."""

    rubric: Path | None = None
    roster: Path | None = None
    column: str | None = None
    scale: bool = False
    forget: Collection[str] = ()  # names of the fields above


@dataclass(frozen=True)
class _File:
    absolute: str
    relative: str  # from the class folder, which may be moved together with it


@dataclass(frozen=True)
class _Saved:
    rubric: _File | None = None
    roster: _File | None = None
    column: str = ""
    scale: bool = False


class Remembered:
    """What this run uses. A file is read afresh, so that edits to it count."""

    def __init__(self, store: Store, given: Choices) -> None:
        self._store = store
        self.said: list[str] = []  # what was not given, and is used all the same
        earlier = self._load(given.forget)
        rubric = given.rubric or self._find("rubric", earlier.rubric)
        usual = None if rubric else usual_rubric_file()
        if usual:
            self.said.append(f"Using the rubric {usual}, from $MALLOCKIT_RUBRIC.")
        elif not rubric:
            self.said.append("Using the default rubric.")
        rubric = rubric or usual
        self.rubric = read_rubric(rubric) if rubric else Rubric()
        self.roster = given.roster or self._find("roster", earlier.roster)
        self.column = given.column or earlier.column or None
        self.scale = given.scale or earlier.scale
        if not self.roster and (self.column or self.scale):
            option = "--column" if self.column else "--scale"
            raise UsageError(f"{option} is about the roster; give --roster too")
        if earlier.column and not given.column:
            self.said.append(f"Using the column '{earlier.column}', as before.")
        if earlier.scale and not given.scale:
            self.said.append("Scaling to the roster's maximum, as before.")
        self._saved = _Saved(
            self._place(given.rubric or usual) or earlier.rubric,
            self._place(given.roster) or earlier.roster,
            self.column or "",
            self.scale,
        )

    def save(self, roster: bytes) -> None:
        """With copies, in case the files go. A seed or a trace is never copied."""
        saved, copies = self._saved, {}
        if saved.rubric and not (self.rubric.seed or named_files(self.rubric)):
            copies[self._copy("rubric", saved.rubric)] = full_text(self.rubric).encode()
        if saved.roster:
            copies[self._copy("roster", saved.roster)] = roster
        for old in set(self._store.folder.glob("copy-of-*")) - copies.keys():
            old.unlink(missing_ok=True)
        for copy, content in copies.items():
            write_atomically(copy, content)
        write_atomically(self._store.folder / "choices.json", json.dumps(asdict(saved)))

    def _load(self, forget: Collection[str]) -> _Saved:
        file = self._store.folder / "choices.json"
        try:
            saved = from_data(_Saved, json.loads(file.read_bytes()))
        except (FileNotFoundError, NotADirectoryError):
            return _Saved()
        except ValueError:
            raise UsageError(
                f"{file} is damaged; delete it, and give --rubric and --roster again"
            ) from None
        if "roster" in forget:
            saved = _Saved(saved.rubric)
        return replace(saved, **{name: getattr(_Saved(), name) for name in forget})

    def _place(self, path: Path | None) -> _File | None:
        if not path:
            return None
        absolute = os.path.abspath(path)
        return _File(absolute, os.path.relpath(absolute, self._store.out.resolve()))

    def _copy(self, kind: str, file: _File) -> Path:
        return self._store.folder / f"copy-of-{kind}{Path(file.absolute).suffix}"

    def _find(self, kind: str, file: _File | None) -> Path | None:
        if not file:
            return None
        beside = os.path.normpath(self._store.out.resolve() / file.relative)
        for path in (beside, file.absolute):
            if os.path.isfile(path):
                shown = min(path, os.path.relpath(path), key=len)
                self.said.append(f"Using the {kind} {shown}, as before.")
                return Path(shown)
        if not self._copy(kind, file).is_file():
            raise UsageError(
                f"this class was graded with the {kind} {file.absolute}, which is "
                f"gone; give --{kind} FILE, or --forget {kind}"
            )
        self.said.append(f"Using a copy of the {kind} {file.absolute}, which is gone.")
        return self._copy(kind, file)
