"""Runs the experiment programs of alloc_policy_tests/ on the kit's own designs."""

import re
import shutil
import subprocess
from pathlib import Path

from mallockit.apps.designs.comparison import Stretch
from mallockit.base import kit
from mallockit.base.errors import GraderError
from mallockit.model.policies import Policy
from mallockit.run.cores import own_core

TIMED = ("refill_order", "free_order")
_MAPPED = "external_fragmentation"

_TIME = re.compile(r"^(.+) = ([\d.]+) microseconds", re.MULTILINE)
_STRETCH = re.compile(r"^(\w+) +(\d+) +(\d+) +(\d+)$", re.MULTILINE)


class Experiments:
    """Builds the programs once, and changes the library under them."""

    def __init__(self, scratch: Path, policy: Policy, fixed_segment: Path) -> None:
        self._folder = scratch / "alloc_policy_tests"
        self._library = scratch / "libmymalloc.so"
        kit.copy(kit.ROOT / "alloc_policy_tests", self._folder)
        # Linked to the one design that has every function they may call.
        shutil.copyfile(fixed_segment, self._library)
        self._run("make", f"MALLOC_VERSION={policy.upper()}", *TIMED, _MAPPED)
        self.heap_map = [
            Stretch(kind, *map(int, numbers))
            for kind, *numbers in _STRETCH.findall(self._run(f"./{_MAPPED}"))
        ]

    def times(self, library: Path) -> dict[str, dict[str, float]]:
        shutil.copyfile(library, self._library)
        return {name: self._time(name) for name in TIMED}

    def _time(self, name: str) -> dict[str, float]:
        with own_core() as cpu:
            output = self._run("taskset", "--cpu-list", str(cpu), f"./{name}")
        return {order: float(time) for order, time in _TIME.findall(output)}

    def _run(self, *command: str) -> str:
        finished = subprocess.run(
            command, cwd=self._folder, capture_output=True, errors="replace"
        )
        if finished.returncode != 0:
            raise GraderError(f"`{' '.join(command)}` failed:\n{finished.stderr}")
        return finished.stdout
