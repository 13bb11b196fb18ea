"""The project's own folders and files, apart from what users leave beside them."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def packages() -> list[Path]:
    """The top folders that Bazel builds. A handout is a workspace of its own."""
    return [
        build.parent
        for build in sorted(ROOT.glob("*/BUILD"))
        if not build.parent.is_symlink() and not build.with_name("WORKSPACE").exists()
    ]


def files() -> list[Path]:
    found = list(ROOT.iterdir())
    for folder in (*packages(), ROOT / ".ci", ROOT / "third_party"):
        found += folder.rglob("*")
    return sorted(
        path for path in found if path.is_file() and "__pycache__" not in path.parts
    )


def is_test(path: Path) -> bool:
    return path.is_relative_to(ROOT / "grader" / "tests")
