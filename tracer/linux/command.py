"""The command to launch: its file, its environment, and why it cannot be executed."""

from __future__ import annotations

import ctypes
import errno
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from msgspec import Struct

from tracer.errors import CannotExecuteError, CommandNotFoundError, PytraceError
from tracer.linux import procfs
from tracer.linux.libc import libc

_AT_EXECFN = 31
_MOST_PROBED_DESCRIPTORS = 1 << 16


class Host(Struct, frozen=True):
    """A process, the pipe that tells it to go on, and the one on which it answers."""

    pid: int
    go: int
    news: int


class Command:
    """What to run. `user` is a uid, a gid and the other groups."""

    def __init__(
        self,
        argv: Sequence[str],
        environment_changes: Sequence[str] = (),
        user: tuple[int, int, list[int]] | None = None,
        stdout_to_stderr: bool = False,
        environment: list[bytes] | None = None,
    ) -> None:
        self.argv = argv
        if environment is None:
            # Not os.environ: CPython's locale coercion may have added LC_CTYPE to that.
            environment = procfs.strings("self", "environ") or _environment_on_stack()
        self.path = _find(argv[0], environment)
        self.environment = _changed(environment, environment_changes)
        self.user = user
        # The process group to join, if that is not ours.
        self.group: int | None = None
        self.stdout_to_stderr = stdout_to_stderr
        # The process that is waiting to become the command, if that is not to be a child of ours.
        self.host: Host | None = None


def _environment_on_stack() -> list[bytes]:
    """Without /proc: execve has put the arguments, the environment and the file's name in a row."""
    find = libc["getauxval"]
    find.restype = ctypes.c_ulong
    start = ctypes.c_ulong.in_dll(libc, "program_invocation_name").value
    if (size := find(_AT_EXECFN) - start) <= 0:
        # The dynamic loader was run by hand, and has changed that pointer.
        return [b"=".join(pair) for pair in os.environb.items()]
    return ctypes.string_at(start, size).split(b"\0")[len(sys.orig_argv) : -1]


def _changed(entries: list[bytes], changes: Sequence[str]) -> list[bytes]:
    for change in map(os.fsencode, changes):
        name, is_set, _ = change.partition(b"=")
        entries = [entry for entry in entries if entry.partition(b"=")[0] != name]
        entries += [change] if is_set else []
    return entries


def _find(name: str, environment: list[bytes]) -> str:
    search = (os.fsdecode(entry[5:]) for entry in environment if entry.startswith(b"PATH="))
    folders = [""] if "/" in name else next(search, os.defpath).split(":")
    present = [path for folder in folders if os.path.exists(path := os.path.join(folder, name))]
    if not name or not present:
        here = f"; to run the one in this folder, write ./{name}"
        remedy = here if os.path.isfile(name) else "; check its name and PATH"
        raise CommandNotFoundError(f"{name}: command not found{remedy}")
    for path in present:
        if os.path.isfile(path) and os.access(path, os.X_OK):
            return path
    if os.path.isdir(present[0]):
        raise CannotExecuteError(f"cannot execute {present[0]}: it is a directory; name a program")
    raise CannotExecuteError(f"cannot execute {present[0]}: permission denied; chmod +x it")


def exec_failure(command: Command, error: int) -> PytraceError:
    if error == errno.ENOENT:
        return CommandNotFoundError(
            f"cannot execute {command.path}: its interpreter is not found; "
            "check its #! line or its dynamic loader"
        )
    remedy = {errno.ENOEXEC: "a script needs a #! line"}.get(error, "check the file and its mount")
    return CannotExecuteError(f"cannot execute {command.path}: {os.strerror(error)}; {remedy}")


def _possible_descriptors() -> range:
    return range(min(os.sysconf("SC_OPEN_MAX"), _MOST_PROBED_DESCRIPTORS))


def drop_inherited_descriptors(keep_stdout: bool) -> None:
    """Close our copies of the command's descriptors, so that its peers see it close them."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for fd in map(int, procfs.descriptors("self") or _possible_descriptors()):
        with suppress(OSError):
            if fd == 0 or (fd == 1 and not keep_stdout):
                os.dup2(nothing, fd)
            elif fd > 2 and os.get_inheritable(fd):
                os.close(fd)
    os.close(nothing)
