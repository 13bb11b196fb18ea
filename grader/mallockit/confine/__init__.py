"""Runs student code where it can harm nobody. See docs/confinement.md."""

from mallockit.confine.job import Job
from mallockit.confine.launch import LOADER_32, find_tool
from mallockit.confine.limits import Limits
from mallockit.confine.running import Finished, describe, run, start
from mallockit.confine.scratch import read_file, remove_folder, scratch_folder

__all__ = [
    "LOADER_32",
    "Finished",
    "Job",
    "Limits",
    "describe",
    "find_tool",
    "read_file",
    "remove_folder",
    "run",
    "scratch_folder",
    "start",
]
