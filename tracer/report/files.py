"""The files and sockets that a run used, and the bytes that it moved."""

from __future__ import annotations

import posixpath
from typing import Any

from msgspec import Struct

from tracer.events import SyscallEvent

MAX_FILES = 20_000
_OTHERS = "(other files)"
_STANDARD = {0: "standard input", 1: "standard output", 2: "standard error"}
# For each call, the arguments that it reads from and writes to.
_TRANSFERS: dict[str, tuple[str | None, str | None]] = {
    **dict.fromkeys(("read", "pread64", "readv", "preadv", "preadv2"), ("fd", None)),
    **dict.fromkeys(("write", "pwrite64", "writev", "pwritev", "pwritev2"), (None, "fd")),
    **dict.fromkeys(("recv", "recvfrom", "recvmsg"), ("sockfd", None)),
    **dict.fromkeys(("send", "sendto", "sendmsg"), (None, "sockfd")),
    **dict.fromkeys(("sendfile", "sendfile64"), ("in_fd", "out_fd")),
    **dict.fromkeys(("splice", "copy_file_range"), ("fd_in", "fd_out")),
}
_OPENS = ("open", "openat", "openat2", "creat")
_DUPLICATES = {"dup": "oldfd", "dup2": "oldfd", "dup3": "oldfd", "fcntl": "fd", "fcntl64": "fd"}
_SOCKET_CALLS = ("connect", "bind", "accept", "accept4")
_ANONYMOUS = (
    *("eventfd", "eventfd2", "epoll_create", "epoll_create1", "timerfd_create", "memfd_create"),
    *("signalfd", "signalfd4", "inotify_init", "inotify_init1", "pidfd_open", "userfaultfd"),
)
_OTHER_CALLS = ("close", "close_range", "chdir", "fchdir", "socket", "pipe", "pipe2", "socketpair")
CALLS = frozenset((*_TRANSFERS, *_OPENS, *_DUPLICATES, *_SOCKET_CALLS, *_ANONYMOUS, *_OTHER_CALLS))
# The working directory is kept in the descriptor table, under this key.
_AT_FDCWD = -100
# A name and a kind: file, socket, pipe or descriptor.
Target = tuple[str, str]


class FileUse(Struct):
    name: str
    kind: str
    opens: int = 0
    bytes_read: int = 0
    bytes_written: int = 0


class Files:
    """Tracks each process's descriptors through the calls that create them, or by `-y` paths."""

    def __init__(self) -> None:
        self.uses: dict[Target, FileUse] = {}
        self._tables: dict[int, dict[int, Target]] = {}
        self._closed_on_exec: dict[int, set[int]] = {}

    def fork(self, parent: int, child: int) -> None:
        self._tables[child] = dict(self._tables.get(parent, ()))
        self._closed_on_exec[child] = set(self._closed_on_exec.get(parent, ()))

    def execute(self, pid: int) -> None:
        for fd in self._closed_on_exec.pop(pid, ()):
            self._tables.get(pid, {}).pop(fd, None)

    def end(self, pid: int) -> None:
        self._closed_on_exec.pop(pid, None)
        self._tables.pop(pid, None)

    def _use(self, target: Target) -> FileUse:
        if target not in self.uses and len(self.uses) >= MAX_FILES:
            target = (_OTHERS, "file")
        use = self.uses.get(target)
        if use is None:
            use = self.uses[target] = FileUse(*target)
        return use

    def _target(self, event: SyscallEvent, argument: str) -> Target:
        fd, path = event.args.get(argument), event.args.get(f"{argument}_path")
        if type(fd) is not int:
            return "(unknown)", "descriptor"
        known = self._tables.get(event.pid, {}).get(fd)
        if isinstance(path, str) and (path[:1] == "/" or not known):
            return path, "file" if path[:1] == "/" else "pipe" if "pipe" in path else "socket"
        return known or (_STANDARD.get(fd) or f"descriptor {fd}", "descriptor")

    def add(self, event: SyscallEvent, is_selected: bool) -> None:
        """Give every call, so that descriptors are tracked. Only selected calls are counted."""
        result = event.ret
        if result is None or (result < 0 and event.errno != "EINPROGRESS"):
            return
        transfer = _TRANSFERS.get(event.name)
        if transfer is None:
            opened = self._follow(event, result, self._tables.setdefault(event.pid, {}))
            if opened and is_selected:
                self._use(opened).opens += 1
        elif is_selected and "MSG_PEEK" not in str(event.args.get("flags")):
            peer = event.args.get("dest_addr") or event.args.get("src_addr")
            named = (_peer(peer), "socket") if isinstance(peer, dict) else None
            if transfer[0]:
                self._use(named or self._target(event, transfer[0])).bytes_read += result
            if transfer[1]:
                self._use(named or self._target(event, transfer[1])).bytes_written += result

    def _follow(self, event: SyscallEvent, result: int, table: dict[int, Target]) -> Target | None:
        """Update the descriptor table. Return the file or socket that the call opened, if any."""
        name, args = event.name, event.args
        made, target = [result], None
        if name in _OPENS:
            target = (event.ret_path or self._resolved(event, table, "pathname"), "file")
        elif name in ("pipe", "pipe2", "socketpair"):
            ends = args.get("pipefd") or args.get("sv")
            made = ends if isinstance(ends, list) else []
            target = ("socket pair", "socket") if name == "socketpair" else ("pipe", "pipe")
        elif name.startswith("accept"):
            listener = self._target(event, "sockfd")[0].removeprefix("bound to ")
            target = (f"accepted on {listener}", "socket")
        elif name in _SOCKET_CALLS:
            made = [args.get("sockfd", -1)]
            target = ("bound to " * (name == "bind") + _peer(args.get("addr")), "socket")
        elif name in _ANONYMOUS:
            target = (name.rstrip("124").partition("_")[0], "descriptor")
        else:
            self._update_table(event, result, table)
        if target:
            self._install(event, table, made, target)
        return target

    def _install(
        self, event: SyscallEvent, table: dict[int, Target], fds: list[Any], target: Target
    ) -> None:
        closing = self._closed_on_exec.setdefault(event.pid, set())
        for fd in (fd for fd in fds if type(fd) is int):
            table[fd] = target
            if "CLOEXEC" in str([event.args.get(key) for key in ("flags", "type", "cmd")]):
                closing.add(fd)
            elif event.name not in ("bind", "connect"):
                closing.discard(fd)

    def _resolved(self, event: SyscallEvent, table: dict[int, Target], argument: str) -> str:
        folder, kind = self._target(event, "dirfd")
        base = folder if kind == "file" else table.get(_AT_FDCWD, ("", ""))[0]
        return posixpath.normpath(posixpath.join(base, str(event.args.get(argument))))

    def _update_table(self, event: SyscallEvent, result: int, table: dict[int, Target]) -> None:
        name, args = event.name, event.args
        if name == "socket":
            self._install(event, table, [result], (f"{args.get('domain')} socket", "socket"))
        elif name.startswith("dup") or str(args.get("cmd")).startswith("F_DUPFD"):
            self._install(event, table, [result], self._target(event, _DUPLICATES.get(name, "fd")))
        elif name == "chdir":
            table[_AT_FDCWD] = (self._resolved(event, table, "path"), "file")
        elif name == "fchdir":
            table[_AT_FDCWD] = self._target(event, "fd")
        elif name.startswith("close") and "CLOEXEC" not in str(args.get("flags")):
            low, high = args.get("first", args.get("fd")), args.get("last", args.get("fd"))
            if type(low) is type(high) is int:
                for fd in [low] if low == high else [fd for fd in table if low <= fd <= high]:
                    table.pop(fd, None)


def _peer(address: Any) -> str:
    if not isinstance(address, dict):
        return "socket"
    if "sin_addr" in address:
        return f"{address['sin_addr']}:{address.get('sin_port')}"
    if "sin6_addr" in address:
        return f"[{address['sin6_addr']}]:{address.get('sin6_port')}"
    return str(address.get("sun_path") or f"{address.get('sa_family')} socket")
