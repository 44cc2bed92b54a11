"""The files and sockets that a run used, and the bytes that it moved."""

from __future__ import annotations

import posixpath
from functools import cache
from typing import Any

from msgspec import Struct

from syscalls import facts
from syscalls.abi import X86_64
from syscalls.decoder import signature_for
from syscalls.facts import by_call, calls_with
from tracer.events import SyscallEvent

MAX_FILES = 20_000
_OTHERS = "(other files)"
_STANDARD = {0: "standard input", 1: "standard output", 2: "standard error"}
_SOURCES, _TARGETS = by_call(facts.Receives), by_call(facts.Sends)
# The transfers whose result is a count of bytes.
_TRANSFERS = calls_with(facts.CAN_BE_CUT_SHORT).intersection(_SOURCES | _TARGETS) - calls_with(
    facts.MMSGHDRS
)
_OPENS, _DUPLICATES = calls_with(facts.OPENS_PATH), calls_with(facts.DUPLICATES)
_ACCEPTS = calls_with(facts.Receives, facts.CONNECTION)
_CLOSES, _CREATED = calls_with(facts.Closes) - _DUPLICATES, by_call(facts.Creates)
_OTHER_CALLS = ("bind", "connect", "chdir", "fchdir", "fcntl", "fcntl64")
CALLS = _TRANSFERS.union(_OPENS, _DUPLICATES, _ACCEPTS, _CLOSES, _CREATED, _OTHER_CALLS)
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
        if event.name not in _TRANSFERS:
            opened = self._follow(event, result, self._tables.setdefault(event.pid, {}))
            if opened and is_selected:
                self._use(opened).opens += 1
        elif is_selected and "MSG_PEEK" not in str(event.args.get("flags")):
            peer = event.args.get("dest_addr") or event.args.get("src_addr")
            named = (_peer(peer), "socket") if isinstance(peer, dict) else None
            source, target = _transfer_parameters(event.name)
            if source:
                self._use(named or self._target(event, source)).bytes_read += result
            if target:
                self._use(named or self._target(event, target)).bytes_written += result

    def _follow(self, event: SyscallEvent, result: int, table: dict[int, Target]) -> Target | None:
        """Update the descriptor table. Return the file or socket that the call opened, if any."""
        name, args = event.name, event.args
        made, target = [result], None
        kind = _CREATED[name].kind if name in _CREATED else None
        if name in _OPENS:
            target = (event.ret_path or self._resolved(event, table, "pathname"), "file")
        elif kind in ("pipe", "socket pair"):
            ends = args.get("pipefd") or args.get("sv")
            made = ends if isinstance(ends, list) else []
            target = (kind, "pipe" if kind == "pipe" else "socket")
        elif name in _ACCEPTS:
            listener = self._target(event, "sockfd")[0].removeprefix("bound to ")
            target = (f"accepted on {listener}", "socket")
        elif name in ("bind", "connect"):
            made = [args.get("sockfd", -1)]
            target = ("bound to " * (name == "bind") + _peer(args.get("addr")), "socket")
        elif kind and kind != "socket":
            target = (kind, "descriptor")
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
        elif name in _DUPLICATES or str(args.get("cmd")).startswith("F_DUPFD"):
            original = self._target(event, "oldfd" if name in _DUPLICATES else "fd")
            self._install(event, table, [result], original)
        elif name == "chdir":
            table[_AT_FDCWD] = (self._resolved(event, table, "path"), "file")
        elif name == "fchdir":
            table[_AT_FDCWD] = self._target(event, "fd")
        elif name in _CLOSES and "CLOEXEC" not in str(args.get("flags")):
            low, high = args.get("first", args.get("fd")), args.get("last", args.get("fd"))
            if type(low) is type(high) is int:
                for fd in [low] if low == high else [fd for fd in table if low <= fd <= high]:
                    table.pop(fd, None)


@cache
def _transfer_parameters(name: str) -> list[str | None]:
    """The names under which a record has the descriptors that it reads from and writes to."""
    names = signature_for(X86_64, name).names
    return [names[ends[name].descriptor] if name in ends else None for ends in (_SOURCES, _TARGETS)]


def _peer(address: Any) -> str:
    if not isinstance(address, dict):
        return "socket"
    if "sin_addr" in address:
        return f"{address['sin_addr']}:{address.get('sin_port')}"
    if "sin6_addr" in address:
        return f"[{address['sin6_addr']}]:{address.get('sin6_port')}"
    return str(address.get("sun_path") or f"{address.get('sa_family')} socket")
