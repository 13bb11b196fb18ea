"""Builds the wheel: the package, with the files of MANIFEST.in as its data/."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py
from setuptools.command.egg_info import FileList


class BuildWithKit(build_py):
    def run(self) -> None:
        package = Path(self.build_lib, "mallockit")
        # What an earlier build left here would otherwise reach the wheel.
        shutil.rmtree(package, ignore_errors=True)
        super().run()
        kit = FileList()
        for line in Path("MANIFEST.in").read_text().splitlines():
            if not line.startswith("#"):
                kit.process_template_line(line)
        for name in kit.files:
            copy = package / "data" / name
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(name, copy)


setup(cmdclass={"build_py": BuildWithKit})
