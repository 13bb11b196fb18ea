"""The project's own folders and files, apart from what users leave beside them."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

PACKAGES = (  # those that Bazel builds
    "alloc_policy_tests",
    "benchmarks",
    "grader",
    "reference",
    "starter",
    "tools",
)
_FOLDERS = (*PACKAGES, ".ci", "docs", "report_template", "third_party")


def files() -> list[Path]:
    found = list(ROOT.iterdir())
    for folder in _FOLDERS:
        found += (ROOT / folder).rglob("*")
    return sorted(
        path for path in found if path.is_file() and "__pycache__" not in path.parts
    )


def is_test(path: Path) -> bool:
    return path.is_relative_to(ROOT / "grader" / "tests")
