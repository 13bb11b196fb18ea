"""Finds the strongest confinement that works here, and says what it is."""

import dataclasses
import errno
import functools
import os
import shutil
from collections.abc import Iterator

from mallockit.base.errors import GraderError, UsageError
from mallockit.confine.launch import Method, Request, launch
from mallockit.confine.scratch import scratch_folder

_WITHOUT = "MALLOCKIT_CONFINE_WITHOUT"
_MEANS = ("namespaces", "users", "landlock", "seccomp")
_LANDLOCK_WITH_SIGNALS = 6


def _allowed_means() -> set[str]:
    without = set(os.environ.get(_WITHOUT, "").lower().replace(",", " ").split())
    if unknown := sorted(without.difference(_MEANS)):
        raise UsageError(
            f"{_WITHOUT} names {unknown[0]!r}; choose among {', '.join(_MEANS)}"
        )
    return set(_MEANS) - without


def _candidates() -> Iterator[Method]:
    means = _allowed_means()
    seccomp = "seccomp" in means
    own_users = (True, False) if os.geteuid() == 0 and "users" in means else (False,)
    if "namespaces" in means and (bubblewrap := shutil.which("bwrap")):
        for own_user in own_users:
            yield Method(bubblewrap, own_user, 0, seccomp)
    for own_user in own_users:
        yield Method(None, own_user, int("landlock" in means), seccomp)


def _tried(method: Method) -> Method:
    """The method, with what a trial found to be in force."""
    with scratch_folder() as scratch:
        with launch(Request(["true"], scratch), method) as job:
            landlock, seccomp = job.await_start()
            if job.wait() != 0:
                raise GraderError(f"a confined `true` gave status {job.returncode}")
    return dataclasses.replace(method, landlock=landlock, seccomp=seccomp)


@functools.cache
def best_method() -> Method:
    *stronger, weakest = _candidates()
    for method in stronger:
        try:
            return _tried(method)
        except GraderError:
            continue
        except OSError as error:
            if error.errno not in (errno.EPERM, errno.EINVAL, errno.EACCES):
                raise  # a full disk is no reason to confine less
    return _tried(weakest)


def _exposed(method: Method) -> Iterator[str]:
    if method.bubblewrap:
        return
    if not method.landlock and method.own_user:
        yield "files that every user may read or write"
    elif not method.landlock:
        yield "your files (other hand-ins, the rubric and the reference among them)"
    elif not method.own_user and not method.seccomp:
        yield "the permissions of your files"
    if not method.seccomp:
        yield "the network"
    if not method.own_user and method.landlock < _LANDLOCK_WITH_SIGNALS:
        yield "your other processes, to signals"
    yield "the names of files and processes"


def description(method: Method) -> str:
    means = {
        "bubblewrap": method.bubblewrap,
        "Landlock": method.landlock,
        "seccomp": method.seccomp,
        "a user for each job": method.own_user,
        "private folders": not method.bubblewrap and method.own_user,
        "limits": True,
    }
    in_force = ", ".join(name for name, used in means.items() if used)
    if exposed := "; ".join(_exposed(method)):
        # Feedback shows this text only if it has the word "Exposed:".
        return f"{in_force} (no namespaces). Exposed: {exposed}"
    return in_force
