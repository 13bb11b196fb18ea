"""Starts one job by one method: writes the warden's orders and its command."""

import dataclasses
import functools
import os
import platform
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from mallockit.base import kit
from mallockit.base.errors import GraderError
from mallockit.confine import toolchain, users, view
from mallockit.confine.job import Job, Stream
from mallockit.confine.limits import Limits
from mallockit.confine.scratch import scratch_folder

LOADER_32 = "/lib/ld-linux.so.2"


@dataclass(frozen=True)
class Method:
    """The means by which jobs are confined."""

    bubblewrap: str | None  # the program
    own_user: bool
    landlock: int  # its version, or 0 for none
    seccomp: bool


@dataclass(frozen=True)
class Request:
    argv: Sequence[str]
    scratch: Path
    readable: Sequence[Path] = ()
    limits: Limits = Limits()
    streams: tuple[Stream, Stream, Stream] = (subprocess.DEVNULL,) * 3
    env: Mapping[str, str] = field(default_factory=dict)
    core: int | None = None
    pass_fds: Sequence[int] = ()


@functools.cache
def _warden() -> Path:
    return kit.program("warden").resolve()


def find_tool(name: str) -> str:
    """Where a job finds the program. Its absence is no fault of a student's."""
    found = shutil.which(name, path=view.search_path())
    if found is None:
        package = "binutils" if name == "readelf" else name
        raise GraderError(f"{name} is missing; install it (apt install {package})")
    return os.path.abspath(found)


def _with_program(request: Request) -> Request:
    """The request with its program found, and readable."""
    name, *arguments = request.argv
    program = request.scratch / name if os.sep in name else Path(find_tool(name))
    visible = program.is_relative_to(request.scratch) or view.is_system_program(program)
    readable = [*request.readable, *([] if visible else [program])]
    return dataclasses.replace(
        request, argv=[str(program), *arguments], readable=readable
    )


def _with_copies(request: Request, method: Method, stack: ExitStack) -> Request:
    """The request with copies in place of what the job's user cannot read.

    The harness in root's home folder is the usual case.
    """
    argv, readable = list(request.argv), []
    for path in dict.fromkeys(request.readable):
        reachable = method.bubblewrap or users.can_reach(path, request.scratch)
        if reachable and users.anyone_may_read(path):
            readable.append(path)
            continue
        copy = users.open_copy(path, stack.enter_context(scratch_folder()))
        readable.append(copy)
        argv = [
            str(copy / Path(word).relative_to(path))
            if Path(word).is_relative_to(path)
            and not Path(word).is_relative_to(request.scratch)
            else word
            for word in argv
        ]
    return dataclasses.replace(request, argv=argv, readable=readable)


def _is_32_bit(argv: Sequence[str]) -> bool:
    """Only a job that is such a program, or names their loader, makes such calls."""
    with suppress(OSError), open(argv[0], "rb") as file:
        if file.read(5) == b"\x7fELF\x01" or LOADER_32 in argv:
            return platform.machine() == "x86_64"
    return False


def _orders(request: Request, method: Method, report_fd: int) -> list[object]:
    orders: list[tuple[str, object]] = [
        ("report", report_fd),
        ("grader", os.getpid()),
        ("scratch", request.scratch),
        ("bubblewrap", int(bool(method.bubblewrap))),
        ("landlock", method.landlock),
        ("seccomp", int(method.seccomp)),
        ("i386", int(_is_32_bit(request.argv))),
        ("core", -1 if request.core is None else request.core),
        *dataclasses.asdict(request.limits).items(),
    ]
    if method.own_user:
        if not method.bubblewrap:
            paths = (request.scratch, *request.readable)
            keys = {key for path in paths for key in users.keys_to(path)}
            orders += [("group", key) for key in keys]
        orders.append(("user", users.hand_over(request.scratch)))
    if method.landlock:
        paths = (*view.landlock_paths(), *request.readable)
        orders += [("read", path) for path in paths]
    return [word for order in orders for word in order]


def _command(request: Request, method: Method, report_fd: int) -> list[str]:
    orders = _orders(request, method, report_fd)
    command: list[object] = [*request.argv]
    if method.bubblewrap:
        command = [
            method.bubblewrap,
            # Root needs no user namespace, and could not change user inside one.
            *([] if method.own_user else ["--unshare-user"]),
            *("--unshare-pid", "--unshare-net", "--unshare-ipc"),
            *("--as-pid-1", "--die-with-parent"),
            *view.bubblewrap_mounts([*request.readable, _warden()], request.scratch),
            *(_warden(), "enter", *orders, "--", *command),
        ]
    return [str(word) for word in (_warden(), "watch", *orders, "--", *command)]


def _environment(request: Request) -> dict[str, str]:
    """Nothing of the caller's: it may hold secrets, and would change results."""
    scratch = str(request.scratch)
    usual = {"PATH": view.search_path(), "HOME": scratch, "TMPDIR": scratch}
    if runtime := toolchain.runtime_folder():
        usual["LD_LIBRARY_PATH"] = str(runtime)
    return {**usual, "LC_ALL": "C", **request.env}


@contextmanager
def launch(request: Request, method: Method) -> Iterator[Job]:
    with ExitStack() as stack:
        request = _with_program(request)
        if method.own_user:
            request = _with_copies(request, method, stack)
        read_fd, write_fd = os.pipe()
        report = stack.enter_context(open(read_fd, "rb"))
        try:
            job = Job(
                _command(request, method, write_fd),
                report,
                write_fd,
                request.streams,
                _environment(request),
                request.pass_fds,
            )
        finally:
            os.close(write_fd)
        try:
            job.await_start()
            yield job
        finally:
            job.end()
        job.raise_own_failure()
