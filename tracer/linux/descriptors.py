"""What a tracee's descriptor refers to, for `-y` and `-yy`, and a socket's timeout."""

from __future__ import annotations

import ctypes
import os
import stat
import struct

from syscalls.abi import X86_64
from syscalls.call import NETLINK_ONLY
from syscalls.quoting import escape
from syscalls.scalars import AT_FDCWD
from tracer.linux import procfs
from tracer.linux.libc import libc

_INET_PROTOCOLS = ("TCP", "TCPv6", "UDP", "UDPv6", "RAW", "RAWv6")


def describe_fd(tid: int, fd: int, detail: int) -> bytes | None:
    """A path. With `detail` 2, a NUL and inert text may follow it or stand in its place."""
    name = "cwd" if fd == AT_FDCWD else f"fd/{fd}"
    target = procfs.link(tid, name)
    if target is None or detail in (0, 1):
        return target
    full_name = f"/proc/{tid}/{name}"
    try:
        if target.startswith(b"socket:["):
            protocol = os.getxattr(full_name, "system.sockprotoname").rstrip(b"\0")
            if detail == NETLINK_ONLY and protocol != b"NETLINK":
                return target
            inode = int(target[8:-1])
            return f"\0{escape(protocol)}:[{_endpoints(tid, protocol.decode(), inode)}]".encode()
        info = os.stat(full_name)
    except OSError:
        return target
    kind = {stat.S_IFCHR: "char", stat.S_IFBLK: "block"}.get(stat.S_IFMT(info.st_mode))
    if kind:
        return target + f"\0<{kind} {os.major(info.st_rdev)}:{os.minor(info.st_rdev)}>".encode()
    return target


def socket_timeout(pid: int, fd: int, receiving: bool) -> float | None:
    """A tracee socket's SO_RCVTIMEO or SO_SNDTIMEO, read through a copy of its descriptor."""
    from socket import SO_RCVTIMEO, SO_SNDTIMEO, SOL_SOCKET

    try:
        process = os.pidfd_open(pid)
    except OSError:
        return None
    # pidfd_getfd has one number on every architecture.
    copy = libc.syscall(X86_64.call_numbers["pidfd_getfd"], process, fd & 0x7FFFFFFF, 0)
    os.close(process)
    if copy < 0:
        return None
    value, size = (ctypes.c_long * 2)(), ctypes.c_int(16)
    option = SO_RCVTIMEO if receiving else SO_SNDTIMEO
    libc.getsockopt(copy, SOL_SOCKET, option, value, ctypes.byref(size))
    os.close(copy)
    return value[0] + value[1] / 1e6 or None


def _endpoints(tid: int, protocol: str, inode: int) -> str:
    if protocol in _INET_PROTOCOLS:
        for row in _table(tid, protocol.lower().replace("v6", "6"), 10):
            if int(row[9]) == inode:
                local, remote = _inet_address(row[1]), _inet_address(row[2])
                if not remote.endswith(":0"):
                    return f"{local}->{remote}"
                return str(inode) if local.endswith(":0") else local
    elif protocol.startswith("UNIX"):
        peer = _unix_peer(inode)
        text = f"{inode}->{peer}" if peer else str(inode)
        for row in _table(tid, "unix", 7):
            if row[6] == b"%d" % inode and len(row) > 7:
                abstract = "@" if row[7].startswith(b"@") else ""
                return f'{text},{abstract}"{escape(row[7][len(abstract) :])}"'
        return text
    elif protocol == "NETLINK":
        from syscalls.shared.socket_tables import NETLINK_PROTOCOLS

        for row in _table(tid, "netlink", 10):
            if int(row[9]) == inode:
                name = X86_64.names(NETLINK_PROTOCOLS).get(int(row[1]), row[1].decode())
                return f"{name.removeprefix('NETLINK_')}:{int(row[2])}"
    return str(inode)


def _table(tid: int, name: str, columns: int) -> list[list[bytes]]:
    rows = (line.split(None, columns) for line in procfs.read(tid, f"net/{name}").split(b"\n")[1:])
    return [row for row in rows if len(row) >= columns]


def _inet_address(column: bytes) -> str:
    import socket

    host, port = column.decode().split(":")
    packed = b"".join(bytes.fromhex(host[i : i + 8])[::-1] for i in range(0, len(host), 8))
    if len(packed) == 4:
        return f"{socket.inet_ntoa(packed)}:{int(port, 16)}"
    return f"[{socket.inet_ntop(socket.AF_INET6, packed)}]:{int(port, 16)}"


def _unix_peer(inode: int) -> int | None:
    """/proc does not pair Unix sockets; sock_diag(7) does."""
    import socket

    sock_diag, by_family, show_peer, peer_attribute = 4, 20, 4, 2
    query = struct.pack("<BxxxiII8s", socket.AF_UNIX, -1, inode, show_peer, b"\xff" * 8)
    try:
        with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, sock_diag) as channel:
            channel.send(struct.pack("<IHHII", 16 + len(query), by_family, 1, 0, 0) + query)
            reply = channel.recv(256, socket.MSG_DONTWAIT)
    except OSError:
        return None
    if len(reply) < 40:
        return None
    reply_type, attribute, peer = struct.unpack_from("<4xH28xHI", reply)
    return peer if (reply_type, attribute) == (by_family, peer_attribute) else None
