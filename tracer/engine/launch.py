"""Start the command with all that it would have had without us, and trace it from its exec."""

from __future__ import annotations

import ctypes
import errno
import os
import signal
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NoReturn

from tracer.arch import native
from tracer.engine.loop import Engine
from tracer.engine.stops import SYSCALL_STATUS, Stop, classify, stop_signal
from tracer.engine.tracees import AddressSpace, Process, Thread
from tracer.errors import CannotExecuteError, CommandNotFoundError, PytraceError
from tracer.linux import procfs, ptrace, seccomp
from tracer.linux.libc import libc

_TIMERS = (signal.ITIMER_REAL, signal.ITIMER_VIRTUAL, signal.ITIMER_PROF)
_FILTERED, _UNFILTERED = b"y", b"n"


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
            # CPython may have added LC_CTYPE to its own.
            environment = procfs.strings("self", "environ")
        self.path = _find(argv[0], environment)
        self.environment = _changed(environment, environment_changes)
        self.user = user
        self.stdout_to_stderr = stdout_to_stderr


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


def launch(engine: Engine, command: Command, call_filter: bytes | None) -> Thread:
    """Gives the command's thread, with the entry stop of its execve in the queue.

    An empty `call_filter` installs nothing, but allows filters to be injected later.
    """
    go_reader, go_writer = os.pipe()
    news_reader, news_writer = os.pipe()
    ignores_children = signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    # Timers last through an exec but not through a fork, and these were meant for the command.
    timers = {which: signal.setitimer(which, 0) for which in _TIMERS}
    pid = os.fork()
    if pid == 0:
        os.close(go_writer)
        for which, setting in timers.items():
            signal.setitimer(which, *setting)
        _become(command, call_filter, go_reader, news_writer, ignores_children)
    os.close(go_reader)
    os.close(news_writer)
    try:
        # The child installs the filter only once it is traced, as its own calls may stop.
        options = ptrace.O_FOLLOW_ALL | ptrace.O_EXITKILL
        options |= ptrace.O_TRACESECCOMP if call_filter is not None else 0
        try:
            ptrace.seize(pid, options)
        except OSError as error:
            from tracer.engine.attach import refusal

            reason = refusal(pid, error)
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
            raise PytraceError(f"cannot trace {command.argv[0]}: {reason}") from None
        thread = engine.lineage.add(pid, Process(pid), AddressSpace(engine.arch.abis[0]))
        thread.started = thread.process.launched = True
        thread.process.ptrace_options, thread.process.has_program = options, False
        ptrace.interrupt(pid)
        os.waitpid(pid, 0)
        os.write(go_writer, b"!")
        _run_to_exec(engine, thread, command)
        thread.process.filtered = os.read(news_reader, 1) == _FILTERED
    finally:
        os.close(go_writer)
        os.close(news_reader)
    return thread


def drop_inherited_descriptors(keep_stdout: bool) -> None:
    """The command has them now. Our copies would keep its peers from seeing it close them."""
    nothing = os.open(os.devnull, os.O_RDWR)
    for fd in map(int, os.listdir("/proc/self/fd")):
        with suppress(OSError):
            if fd == 0 or (fd == 1 and not keep_stdout):
                os.dup2(nothing, fd)
            elif fd > 2 and os.get_inheritable(fd):
                os.close(fd)
    os.close(nothing)


def _run_to_exec(engine: Engine, thread: Thread, command: Command) -> None:
    execve = engine.arch.abis[0].call_numbers["execve"]
    try:
        while True:
            status = engine.run_to_stop(thread, ptrace.SYSCALL)
            if status == SYSCALL_STATUS:
                info = ptrace.syscall_info(thread.tid)
                if (info[0], info[4]) == (ptrace.INFO_ENTRY, execve):
                    engine.defer(thread, status)
                    return
            elif classify(status) is Stop.SIGNAL:
                thread.signal = stop_signal(status)
    except ProcessLookupError:
        raise PytraceError(f"could not start {command.argv[0]}: it ended before its exec") from None
    except OSError:
        raise PytraceError("this kernel is too old; pytrace needs Linux 5.3 or later") from None


def _become(
    command: Command, call_filter: bytes | None, go: int, news: int, ignores_children: bool
) -> NoReturn:
    try:
        if not os.read(go, 1):
            os._exit(PytraceError.exit_code)
        # CPython has replaced these two, and what they were is lost.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        if ignores_children:
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        if command.stdout_to_stderr:
            os.dup2(2, 1)
        argv, environment = _strings(map(os.fsencode, command.argv)), _strings(command.environment)
        filtered = bool(call_filter) and seccomp.install(native().abis[0], call_filter or b"")
        if command.user:
            uid, gid, groups = command.user
            os.setgroups(groups)
            os.setresgid(gid, gid, gid)
            os.setresuid(uid, uid, uid)
        os.write(news, _FILTERED if filtered else _UNFILTERED)
        libc.execve(os.fsencode(command.path), argv, environment)
    finally:
        os._exit(CannotExecuteError.exit_code)


def _strings(items: Iterable[bytes]) -> ctypes.Array[ctypes.c_char_p]:
    listed = list(items)
    return (ctypes.c_char_p * (len(listed) + 1))(*listed, None)
