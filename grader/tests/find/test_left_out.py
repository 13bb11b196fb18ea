"""What a tool put in a hand-in does not count towards the limit on files."""

import tarfile
import zipfile
from dataclasses import replace

import pytest

from mallockit.base.errors import HandInError
from mallockit.find import find_submission, listing
from mallockit.find.limits import HAND_IN_LIMITS


@pytest.fixture(autouse=True)
def small_limit(monkeypatch):
    monkeypatch.setattr(listing, "HAND_IN_LIMITS", replace(HAND_IN_LIMITS, files=20))


def hand_in(folder, form, crowded):
    names = ["my_malloc.c", *(crowded.format(n) for n in range(30)), "env/pyvenv.cfg"]
    for name in names:
        (folder / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "lab" / name).write_text("int x;\n")
    if form == "folder":
        return folder / "lab"
    path = folder / f"lab.{form}"
    with zipfile.ZipFile(path, "w") if form == "zip" else tarfile.open(path, "w") as f:
        for name in names:
            (f.write if form == "zip" else f.add)(folder / "lab" / name, f"lab/{name}")
    return path


@pytest.mark.parametrize("form", ["folder", "zip", "tar"])
@pytest.mark.parametrize(
    "crowded", [".venv/{}", "env/lib/{}", "node_modules/{}", ".{}"]
)
def test_files_that_are_left_out_do_not_count(tmp_path, form, crowded):
    found = find_submission(hand_in(tmp_path, form, crowded), tmp_path / "scratch")
    assert [file.name for file in found.folder.rglob("*.*")] == ["my_malloc.c"]


@pytest.mark.parametrize("form", ["folder", "zip", "tar"])
def test_other_files_still_count(tmp_path, form):
    with pytest.raises(HandInError, match="limit of 20 files"):
        find_submission(hand_in(tmp_path, form, "data/{}"), tmp_path / "scratch")
