"""The files and sockets that a run used, and the bytes that it moved."""

from __future__ import annotations

import posixpath
from typing import Any

from msgspec import Struct

from tracer.events import SyscallEvent

MOST_FILES = 20_000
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
_OTHER_CALLS = ("close", "dup", "dup2", "dup3", "fcntl", "fcntl64", "pipe", "pipe2", "socketpair")
_SOCKET_CALLS = ("socket", "connect", "bind", "accept", "accept4")
CALLS = frozenset((*_TRANSFERS, *_OPENS, *_OTHER_CALLS, *_SOCKET_CALLS))
# A name and a kind: file, socket, pipe or descriptor.
Target = tuple[str, str]


class FileUse(Struct):
    name: str
    kind: str
    opens: int = 0
    bytes_read: int = 0
    bytes_written: int = 0


class Files:
    """Descriptors are followed from the calls that make them, or taken from `-y`."""

    def __init__(self) -> None:
        self.uses: dict[Target, FileUse] = {}
        self._tables: dict[int, dict[int, Target]] = {}

    def fork(self, parent: int, child: int) -> None:
        self._tables[child] = dict(self._tables.get(parent, ()))

    def end(self, pid: int) -> None:
        self._tables.pop(pid, None)

    def _use(self, target: Target) -> FileUse:
        if target not in self.uses and len(self.uses) >= MOST_FILES:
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

    def add(self, event: SyscallEvent, counts: bool) -> None:
        """Every call must come by, to follow descriptors; only one that `counts` is added up."""
        result = event.ret
        if result is None or (result < 0 and event.errno != "EINPROGRESS"):
            return
        transfer = _TRANSFERS.get(event.name)
        if transfer is None:
            opened = self._follow(event, result, self._tables.setdefault(event.pid, {}))
            if opened and counts:
                self._use(opened).opens += 1
        elif counts:
            if transfer[0]:
                self._use(self._target(event, transfer[0])).bytes_read += result
            if transfer[1]:
                self._use(self._target(event, transfer[1])).bytes_written += result

    def _follow(self, event: SyscallEvent, result: int, table: dict[int, Target]) -> Target | None:
        name, args = event.name, event.args
        first = next(iter(args), "")
        if name in _OPENS:
            folder, kind = self._target(event, "dirfd")
            path = posixpath.join(folder if kind == "file" else "", str(args.get("pathname")))
            table[result] = (event.ret_path or path, "file")
            return table[result]
        if name == "close" and type(args.get(first)) is int:
            table.pop(args[first], None)
        elif name.startswith("dup") or str(args.get("cmd")).startswith("F_DUPFD"):
            table[result] = self._target(event, first)
        elif name == "socket":
            table[result] = (f"{args.get('domain')} socket", "socket")
        elif name in ("pipe", "pipe2", "socketpair"):
            ends = args.get("pipefd") or args.get("sv")
            target = ("socket pair", "socket") if name == "socketpair" else ("pipe", "pipe")
            table.update(
                (fd, target) for fd in (ends if isinstance(ends, list) else ()) if type(fd) is int
            )
            return target
        elif name in _SOCKET_CALLS:
            fd, peer = (
                result if name.startswith("accept") else args.get(first),
                _peer(args.get("addr")),
            )
            if name.startswith("accept"):
                peer = f"accepted on {self._target(event, first)[0].removeprefix('bound to ')}"
            if type(fd) is int:
                table[fd] = (f"bound to {peer}" if name == "bind" else peer, "socket")
                return table[fd]
        return None


def _peer(address: Any) -> str:
    if not isinstance(address, dict):
        return "socket"
    if "sin_addr" in address:
        return f"{address['sin_addr']}:{address.get('sin_port')}"
    if "sin6_addr" in address:
        return f"[{address['sin6_addr']}]:{address.get('sin6_port')}"
    return str(address.get("sun_path") or f"{address.get('sa_family')} socket")
