"""Who has the other end of the pipes and Unix sockets that a thread waits on."""

from __future__ import annotations

import os
import re
import select
import stat
import struct
from typing import NamedTuple

from syscalls import facts
from syscalls.call import FD_DETAILS
from syscalls.facts import calls_with
from tracer.linux import pidfd, procfs
from tracer.linux.blocking import Descriptor
from tracer.linux.descriptors import ask_unix_diag, describe_fd
from tracer.snapshot.calls import ActiveCall
from tracer.snapshot.open_files import File, OpenFiles, file_at, file_of, nobody_visible
from tracer.snapshot.threads import Process, Thread
from tracer.snapshot.waits import Wait, threads_of

_RECEIVES, _SENDS = facts.by_call(facts.Receives), facts.by_call(facts.Sends)
_POLLS, _EPOLLS = calls_with(facts.POLLFDS), calls_with(facts.WAITS_FOR_EPOLL)
_MOST_POLLED, _MOST_NAMED = 1024, 4
_EPOLL_ENTRY = re.compile(rb"^tfd: +(\d+) events: +([0-9a-f]+)", re.MULTILINE)
_FIFO_WAITS = ("wait_for_partner", "fifo_open")


class _End(NamedTuple):
    fd: int
    receives: bool


def channel_wait(thread: Thread, call: ActiveCall, files: OpenFiles) -> Wait | None:
    if call.name in calls_with(facts.OPENS_PATH):
        return _fifo_opening(thread, call)
    is_transfer = call.name in _RECEIVES or call.name in _SENDS or call.name == "tee"
    ends = _transferring(thread, call) if is_transfer else _polled(thread, call)
    found = [_wait_at(thread, end, files) for end in ends[:_MOST_POLLED]]
    waits = [wait for wait in found if wait and (is_transfer or wait.holders)]
    if not waits:
        return None
    wait = waits[0] if len(waits) == 1 else _any_of(waits)
    wait.others = len(ends) - len(waits)
    # Most event loops have a pipe by which to wake themselves, which explains nothing.
    if wait.others and wait.holders == [thread.process.pid]:
        return None
    # Another thread can add to an epoll set.
    if wait.others or call.name in _EPOLLS:
        wait.needs = []
    wait.timed = call.has_timeout_argument
    if is_transfer and wait.kind == "socket":
        wait.timed = bool(Descriptor(thread.tid, ends[0].fd).socket_timeout(ends[0].receives))
    return wait


def _transferring(thread: Thread, call: ActiveCall) -> list[_End]:
    if call.name in calls_with(facts.CONNECTION):
        return []
    ends = [_End(call.integer(0), True), _End(call.integer(1), False)]
    if call.name != "tee":
        sides = ((_RECEIVES.get(call.name), True), (_SENDS.get(call.name), False))
        ends = [_End(call.integer(fact.descriptor), receives) for fact, receives in sides if fact]
    return [end for end in ends if len(ends) == 1 or _is_blocked(thread.tid, end)][:1]


def _is_blocked(tid: int, end: _End) -> bool:
    file = file_of(tid, end.fd)
    # Closing a copy of any other file could wait for its server.
    if not file or file.type not in (stat.S_IFIFO, stat.S_IFSOCK):
        return False
    with pidfd.copy_of(tid, end.fd) as copy:
        if copy is None or not _is_open_for(_flags(tid, end.fd), end.receives):
            return False
        poller = select.poll()
        poller.register(copy, select.POLLIN if end.receives else select.POLLOUT)
        return not poller.poll(0)


def _flags(tid: int, fd: int) -> int:
    return int(procfs.fdinfo(tid, fd).get("flags", "0"), 8)


def _is_open_for(flags: int, reading: bool) -> bool:
    mode = flags & os.O_ACCMODE
    return not flags & os.O_PATH and mode in (os.O_RDWR, os.O_RDONLY if reading else os.O_WRONLY)


def _polled(thread: Thread, call: ActiveCall) -> list[_End]:
    if call.name in _POLLS:
        data = thread.read(call.arguments[0], 8 * min(call.arguments[1], _MOST_POLLED + 1))
        entries = list(struct.iter_unpack("<iH2x", data[: len(data) & ~7]))
    elif call.name in _EPOLLS:
        listed = _EPOLL_ENTRY.findall(procfs.read(thread.tid, f"fdinfo/{call.integer(0)}"))
        entries = sorted((int(fd), int(events, 16)) for fd, events in listed)
    elif call.name in calls_with(facts.DESCRIPTOR_SETS):
        count, entries = min(max(call.integer(0), 0), 1 << 16), []
        for index, events in ((1, select.POLLIN), (2, select.POLLOUT), (3, select.POLLPRI)):
            data = thread.read(call.arguments[index], count + 7 >> 3)
            bits = int.from_bytes(data, "little")
            entries += [(fd, events) for fd in range(count) if bits >> fd & 1]
    else:
        return []
    ends = []
    for fd, events in (entry for entry in entries if entry[0] >= 0):
        ends += [_End(fd, False)] if events & select.POLLOUT else []
        ends += [_End(fd, True)] if events & ~select.POLLOUT or not events else []
    return list(dict.fromkeys(ends))


def _wait_at(thread: Thread, end: _End, files: OpenFiles) -> Wait | None:
    file = file_of(thread.tid, end.fd)
    if file and file.type == stat.S_IFIFO:
        return _at_pipe(thread, end, file, files)
    return _at_socket(thread, end, file, files) if file and file.type == stat.S_IFSOCK else None


def _at_pipe(thread: Thread, end: _End, file: File, files: OpenFiles) -> Wait | None:
    if not _is_open_for(_flags(thread.tid, end.fd), end.receives):
        return None
    others = (
        o for o in files.openings(file) if _is_open_for(_flags(o.tid, o.fd), not end.receives)
    )
    name = os.fsdecode(procfs.link(thread.tid, f"fd/{end.fd}") or b"?")
    wait = _on_processes("pipe", name, end, {opening.pid for opening in others})
    is_own = end.receives and thread.process.pid in wait.holders
    # A server keeps its own FIFO open for clients to come.
    if is_own and (not name.startswith("pipe:") or _is_idle(thread.process)):
        wait.needs = []
    return wait


def _at_socket(thread: Thread, end: _End, file: File, files: OpenFiles) -> Wait | None:
    path = procfs.path(thread.tid, f"fd/{end.fd}")
    try:
        if not os.getxattr(path, "system.sockprotoname").startswith(b"UNIX"):
            return None
    except OSError:
        return None
    described = describe_fd(thread.tid, end.fd, FD_DETAILS["socket"]) or b"?"
    name = described.lstrip(b"\0").decode(errors="replace")
    answer = ask_unix_diag(file.inode)
    if answer is None:
        why = "its peer is not known, as it is in another network namespace or unix_diag is missing"
        return Wait(kind="socket", subject=name, unknown=why)
    if not answer[0]:
        why = "it has no peer, or that has yet to be accepted"
        return Wait(kind="socket", subject=name, unknown=why)
    holders = {opening.pid for opening in files.openings(file._replace(inode=answer[0]))}
    wait = _on_processes("socket", name, end, holders)
    if end.receives and thread.process.pid in holders and _is_idle(thread.process):
        wait.needs = []
    return wait


def _is_idle(process: Process) -> bool:
    """For a thread that reads what its own process writes: whether that may be as intended.

    A handler can write, and a program that has paused for good has only parked this thread too.
    """
    return process.has_handlers or bool(process.paused)


def _on_processes(kind: str, name: str, end: _End, holders: set[int]) -> Wait:
    return Wait(
        kind=kind,
        subject=name,
        holders=sorted(holders),
        detail="empty" if end.receives else "full",
        unknown=None if holders else nobody_visible("its other end"),
        needs=[threads_of(holders)] if holders else [],
    )


def _any_of(waits: list[Wait]) -> Wait:
    kinds, details = {wait.kind for wait in waits}, {wait.detail for wait in waits}
    names = list(dict.fromkeys(str(wait.subject) for wait in waits))
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    holders = sorted({holder for wait in waits for holder in wait.holders})
    is_certain = all(wait.needs for wait in waits)
    return Wait(
        kind=kinds.pop() if len(kinds) == 1 else "descriptors",
        subject=", ".join(names[:_MOST_NAMED]) + more,
        holders=holders,
        detail=details.pop() if len(details) == 1 else None,
        needs=[threads_of(holders)] if is_certain else [],
    )


def _fifo_opening(thread: Thread, call: ActiveCall) -> Wait | None:
    is_at = call.name.startswith("openat")
    path = os.fsdecode(thread.read(call.arguments[is_at], 4096).partition(b"\0")[0])
    # Looking the path up can hang as the call does, so that is only for a kernel without wchan.
    if function := procfs.kernel_function(thread.tid):
        is_fifo = function in _FIFO_WAITS
    else:
        folder = f"fd/{call.integer(0)}" if is_at and call.integer(0) >= 0 else "cwd"
        file = file_at(procfs.path(thread.tid, f"{'root' if path[:1] == '/' else folder}/{path}"))
        is_fifo = bool(file and file.type == stat.S_IFIFO)
    why = "nobody has opened its other end"
    return Wait(kind="pipe", subject=path, unknown=why) if is_fifo else None
