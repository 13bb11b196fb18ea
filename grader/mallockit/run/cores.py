"""The machine, and a core of it for each timed run."""

import errno
import os
import platform
import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mallockit.base.errors import GraderError

_RETRY_SECONDS = 0.05


def machine() -> str:
    """What a reader needs in order to judge the times."""
    model = re.search(r"^model name\s*: (.+)", _read("/proc/cpuinfo"), re.MULTILINE)
    processor = " ".join(model[1].split()) if model else platform.machine()
    cores = core_count()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{processor}, {cores} core{'s' * (cores > 1)}, {memory:.0f} GB, "
        f"{platform.system()} {platform.release()}"
    )


def core_count() -> int:
    """How many timed runs can go on at once."""
    return len({_core_of(cpu) for cpu in os.sched_getaffinity(0)})


@contextmanager
def own_core(waiting: Callable[[], None] = lambda: None) -> Iterator[int]:
    """Waits for a core that no other timed run has, and gives a CPU of it.

    The lock is a name in the kernel's abstract socket namespace. Unlike a lock
    file it holds between users, whatever their TMPDIR, and leaves nothing behind.
    """
    cpus = sorted(os.sched_getaffinity(0), reverse=True)  # CPU 0 is the busiest
    cores = [f"core-{_core_of(cpu)}" for cpu in cpus]
    with socket.socket(socket.AF_UNIX) as lock:
        # Only the head of the queue tries the cores. Otherwise a process with
        # many runs would take its core back before anyone else noticed.
        with socket.socket(socket.AF_UNIX) as head:
            _take_one(head, [f"queue-{hash(tuple(cpus))}"], waiting)
            cpu = cpus[_take_one(lock, cores, waiting)]
        yield cpu


def _take_one(
    lock: socket.socket, names: list[str], waiting: Callable[[], None]
) -> int:
    """Waits until one of the names is free, and gives its index."""
    while True:
        for index, name in enumerate(names):
            if _take(lock, f"\0mallockit-{name}"):
                return index
        waiting()
        time.sleep(_RETRY_SECONDS)


def _take(lock: socket.socket, name: str) -> bool:
    try:
        lock.bind(name)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            return False
        raise GraderError(f"cannot reserve a core: {error.strerror}") from None
    return True


def _core_of(cpu: int) -> str:
    """The same for two CPUs that are threads of one core."""
    siblings = f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list"
    return _read(siblings).strip() or str(cpu)


def _read(path: str) -> str:
    try:
        return Path(path).read_text(errors="replace")
    except OSError:
        return ""
