"""Builds the wheel: the package, with the rest of the kit as its data/."""

import runpy
import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist


def kit_files() -> list[Path]:
    project = runpy.run_path("tools/project.py")
    names = [path.relative_to(project["ROOT"]) for path in project["distributed"]()]
    return [name for name in names if not name.match("grader/*.egg-info/*")]


class BuildWithKit(build_py):
    def run(self) -> None:
        package = Path(self.build_lib, "mallockit")
        # What an earlier build left here would otherwise reach the wheel.
        shutil.rmtree(package, ignore_errors=True)
        super().run()
        for name in kit_files():
            if name.is_relative_to("grader/mallockit"):
                copy = package / name.relative_to("grader/mallockit")
            else:
                copy = package / "data" / name
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(name, copy)


class SourceWithKit(sdist):
    def make_distribution(self) -> None:
        self.filelist.extend(map(str, kit_files()))
        super().make_distribution()


setup(cmdclass={"build_py": BuildWithKit, "sdist": SourceWithKit})
