"""Fork the command with the state that it would inherit untraced, and trace it from execve."""

from __future__ import annotations

import ctypes
import os
import signal
from collections.abc import Iterable
from contextlib import suppress
from typing import NoReturn

from msgspec.structs import astuple

from tracer.arch import native
from tracer.engine.core.choice import Choice
from tracer.engine.core.control import Control
from tracer.engine.core.states import IN_USER_CODE
from tracer.engine.core.stops import SYSCALL_STATUS, Stop, classify, stop_signal
from tracer.engine.core.threads import AddressSpace, Thread
from tracer.engine.life.lineage import Lineage
from tracer.errors import CannotExecuteError, PytraceError
from tracer.linux import children, ptrace, seccomp
from tracer.linux.command import Command, Host
from tracer.linux.libc import libc

_TIMERS = (signal.ITIMER_REAL, signal.ITIMER_VIRTUAL, signal.ITIMER_PROF)
_FILTERED, _UNFILTERED = b"y", b"n"
_LONGEST_MESSAGE = 1 << 16
_PR_SET_PTRACER = 0x59616D61


def _fork_host(command: Command) -> Host:
    (go_reader, go_writer), (news_reader, news_writer) = os.pipe(), os.pipe()
    ignores_children = signal.signal(signal.SIGCHLD, signal.SIG_DFL) == signal.SIG_IGN
    # Timers last through an exec but not through a fork, and these were meant for the command.
    timers = {which: signal.setitimer(which, 0) for which in _TIMERS}
    pid = os.fork()
    if pid == 0:
        os.close(go_writer)
        for which, setting in timers.items():
            signal.setitimer(which, *setting)
        _become(command, go_reader, news_writer, ignores_children)
    os.close(go_reader)
    os.close(news_writer)
    return Host(pid, go_writer, news_reader)


def become_grandchild(command: Command) -> None:
    """For `-D`: fork twice, and return only in the grandchild. This process becomes the command."""
    (go_reader, go_writer), (news_reader, news_writer) = os.pipe(), os.pipe()
    ignores_children = signal.signal(signal.SIGCHLD, signal.SIG_DFL) == signal.SIG_IGN
    host = Host(os.getpid(), go_writer, news_reader)
    # Yama lets only ancestors trace, unless the tracee allows more.
    libc.prctl(_PR_SET_PTRACER, ctypes.c_long(-1), 0, 0, 0)
    # A subreaper would get the tracer back as its child, and might wait for it.
    was_subreaper = children.set_subreaper(False)
    if child := os.fork():
        os.close(go_writer)
        os.waitpid(child, 0)
        children.set_subreaper(was_subreaper)
        _become(command, go_reader, news_writer, ignores_children)
    if os.fork():
        os._exit(0)
    os.close(go_reader)
    os.close(news_writer)
    command.host = host


def launch(
    control: Control, choice: Choice, lineage: Lineage, command: Command, call_filter: bytes | None
) -> Thread:
    """Start the command. Gives its thread, with the entry stop of its execve in the queue.

    An empty `call_filter` installs nothing, but allows filters to be injected later.
    """
    pid, go_writer, news_reader = astuple(command.host or _fork_host(command))
    try:
        # The child installs the filter only once it is traced, as its own calls may stop.
        options = ptrace.O_FOLLOW_ALL | ptrace.O_EXITKILL
        options |= ptrace.O_TRACESECCOMP if call_filter is not None else 0
        try:
            ptrace.seize(pid, options)
        except OSError as error:
            from tracer.linux.refusals import refusal

            reason = refusal(pid, error)
            os.kill(pid, signal.SIGKILL)
            with suppress(ChildProcessError):
                os.waitpid(pid, 0)
            raise PytraceError(f"cannot trace {command.argv[0]}: {reason}") from None
        thread = lineage.add(pid, choice.new_process(pid), AddressSpace(control.arch.abis[0]))
        thread.process.launched = True
        thread.process.ptrace_options, thread.process.has_program = options, False
        ptrace.interrupt(pid)
        os.waitpid(pid, 0)
        thread.take_stop()
        thread.position = IN_USER_CODE
        os.write(go_writer, b"!" + (call_filter or b""))
        _run_to_exec(control, thread, command)
        thread.process.our_filters = int(os.read(news_reader, 1) == _FILTERED)
        if thread.process.filtered:
            thread.process.has_our_no_new_privs = seccomp.has_no_new_privs(
                pid
            ) and not seccomp.has_no_new_privs("self")
            thread.process.filter_follows_signals = choice.mode.filter_follows_signals
        elif call_filter:
            choice.add_need(thread.process, lacks_filter=True)
    finally:
        os.close(go_writer)
        os.close(news_reader)
    return thread


def _run_to_exec(control: Control, thread: Thread, command: Command) -> None:
    execve = control.arch.abis[0].call_numbers["execve"]
    try:
        while True:
            status = control.run_to_stop(thread, ptrace.SYSCALL)
            if status == SYSCALL_STATUS:
                info = ptrace.syscall_info(thread.tid)
                if (info[0], info[4]) == (ptrace.INFO_ENTRY, execve):
                    control.defer(thread, status)
                    # The stops so far were our own fork's, and not the command's.
                    control.stop_counts.clear()
                    return
            elif classify(status) is Stop.SIGNAL:
                thread.signal = stop_signal(status)
    except ProcessLookupError:
        raise PytraceError(f"could not start {command.argv[0]}: it ended before its exec") from None
    except OSError:
        raise PytraceError("this kernel is too old for pytrace; use Linux 6.1 or later") from None


def _become(command: Command, go: int, news: int, ignores_children: bool) -> NoReturn:
    try:
        # It was written whole while we were stopped: a mark, and the filter.
        if not (message := os.read(go, _LONGEST_MESSAGE)):
            os._exit(PytraceError.exit_code)
        call_filter = message[1:]
        libc.prctl(_PR_SET_PTRACER, 0, 0, 0, 0)
        # CPython sets these two to SIG_IGN at startup, without saving their dispositions.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        if ignores_children:
            signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        if command.group:
            os.setpgid(0, command.group)
        if command.stdout_to_stderr:
            os.dup2(2, 1)
        argv, environment = _strings(map(os.fsencode, command.argv)), _strings(command.environment)
        filtered = bool(call_filter) and seccomp.install(native().abis[0], call_filter)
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
