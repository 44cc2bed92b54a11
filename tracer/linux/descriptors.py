"""What a tracee's descriptor refers to, for `-y` and `-yy`."""

from __future__ import annotations

import ctypes
import os
import re
import stat
import struct

from syscalls.call import FD_DETAILS, NETLINK_ONLY
from syscalls.scalars import AT_FDCWD
from tracer.linux import descriptor_text as text
from tracer.linux import pidfd, procfs
from tracer.linux.libc import libc
from tracer.linux.unlinked import link_target

_PATH = FD_DETAILS["path"]
_SPECIAL = re.compile(rb"(?:anon_inode:\[)?(eventfd|pidfd|signalfd)(?:\]$|:\[)")
_SOCK_DIAG, _SOCK_DIAG_BY_FAMILY = 4, 20
_UDIAG_SHOW_NAME, _UDIAG_SHOW_PEER, _UNIX_DIAG_NAME, _UNIX_DIAG_PEER = 1, 4, 0, 2


def describe_fd(tid: int, fd: int, detail: int) -> bytes | None:
    """A path. A NUL and inert text may follow it or stand in its place, as `detail` asks."""
    name = "cwd" if fd == AT_FDCWD else f"fd/{fd}"
    target = link_target(tid, name)
    if target is None or detail == _PATH:
        return target
    full_name, plain = procfs.path(tid, name), target if detail & _PATH else None
    try:
        if target.startswith(b"socket:[") and detail & FD_DETAILS["socket"]:
            protocol = os.getxattr(full_name, "system.sockprotoname").rstrip(b"\0")
            if detail == NETLINK_ONLY and protocol != b"NETLINK":
                return target
            return text.socket(protocol, _endpoints(tid, fd, protocol, int(target[8:-1])))
        if detail == NETLINK_ONLY:
            return target
        if (special := _SPECIAL.match(target)) and detail & FD_DETAILS[special[1].decode()]:
            return _from_fdinfo(tid, fd, special[1].decode()) or plain
        if not detail & FD_DETAILS["dev"]:
            return plain
        info = os.stat(full_name)
    except OSError:
        return plain
    if stat.S_ISCHR(info.st_mode) or stat.S_ISBLK(info.st_mode):
        index = _number(procfs.fdinfo(tid, fd), "tty-index")
        numbers = os.major(info.st_rdev), os.minor(info.st_rdev)
        return text.device(target, info.st_mode, *numbers, index)
    return plain


def _number(info: dict[str, str], key: str) -> int | None:
    return int(info[key]) if key in info else None


def _from_fdinfo(tid: int, fd: int, kind: str) -> bytes | None:
    info = procfs.fdinfo(tid, fd)
    if kind == "pidfd" and "Pid" in info:
        return text.pidfd(int(info["Pid"]))
    if kind == "signalfd" and "sigmask" in info:
        return text.signalfd(int(info["sigmask"], 16))
    if kind == "eventfd" and "eventfd-count" in info:
        count = int(info["eventfd-count"], 16)
        return text.eventfd(count, _number(info, "eventfd-id"), _number(info, "eventfd-semaphore"))
    return None


def _endpoints(tid: int, fd: int, protocol: bytes, inode: int) -> str:
    if protocol in text.INET_PROTOCOLS:
        for row in _table(tid, protocol.decode().lower().replace("v6", "6"), 10):
            if int(row[9]) == inode:
                return text.inet_ends(inode, _inet_address(row[1]), _inet_address(row[2]))
        return text.inet_ends(inode, _bound_address(tid, fd), text.NO_ADDRESS)
    if protocol.startswith(b"UNIX"):
        return text.unix_ends(inode, *(ask_unix_diag(inode) or (0, _listed_unix_name(tid, inode))))
    if protocol == b"NETLINK":
        for row in _table(tid, "netlink", 10):
            if int(row[9]) == inode:
                return text.netlink_end(int(row[1]), int(row[2]))
    return str(inode)


def _bound_address(tid: int, fd: int) -> text.InetAddress:
    """/proc does not list a TCP socket before it listens or connects."""
    name, size = ctypes.create_string_buffer(28), ctypes.c_int(28)
    with pidfd.copy_of(tid, fd) as copy:
        if copy is None or libc.getsockname(copy, name, ctypes.byref(size)):
            return text.NO_ADDRESS
    host = name.raw[4:8] if size.value == 16 else name.raw[8:24]
    return host, int.from_bytes(name.raw[2:4], "big")


def _table(tid: int, name: str, columns: int) -> list[list[bytes]]:
    rows = (line.split(None, columns) for line in procfs.read(tid, f"net/{name}").split(b"\n")[1:])
    return [row for row in rows if len(row) >= columns]


def _inet_address(column: bytes) -> text.InetAddress:
    host, port = column.decode().split(":")
    packed = b"".join(bytes.fromhex(host[i : i + 8])[::-1] for i in range(0, len(host), 8))
    return packed, int(port, 16)


def _listed_unix_name(tid: int, inode: int) -> bytes:
    for row in _table(tid, "unix", 7):
        if row[6] == b"%d" % inode and len(row) > 7:
            return b"\0" + row[7][1:] if row[7].startswith(b"@") else row[7]
    return b""


def ask_unix_diag(inode: int) -> tuple[int, bytes] | None:
    """The inode of a Unix socket's peer, or 0, and its own `sun_path`, from sock_diag(7).

    /proc does not pair sockets, and shows a NUL in a name as "@". But this knows only those of our
    own network namespace, and needs a module that a kernel may lack.
    """
    import socket

    shown = _UDIAG_SHOW_NAME | _UDIAG_SHOW_PEER
    query = struct.pack("<BxxxiII8s", socket.AF_UNIX, -1, inode, shown, b"\xff" * 8)
    header = struct.pack("<IHHII", 16 + len(query), _SOCK_DIAG_BY_FAMILY, 1, 0, 0)
    try:
        with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, _SOCK_DIAG) as channel:
            channel.send(header + query)
            reply = channel.recv(512, socket.MSG_DONTWAIT)
    except OSError:
        return None
    if int.from_bytes(reply[4:6], "little") != _SOCK_DIAG_BY_FAMILY:
        return None
    # The attributes follow a struct nlmsghdr and a struct unix_diag_msg.
    at, attributes = 32, {}
    while at + 4 <= len(reply):
        size, kind = struct.unpack_from("<HH", reply, at)
        attributes[kind] = reply[at + 4 : at + size]
        at += max(4, size + 3 & ~3)
    peer = int.from_bytes(attributes.get(_UNIX_DIAG_PEER, b""), "little")
    return peer, attributes.get(_UNIX_DIAG_NAME, b"")
