"""Emit the copy of a socket's addresses. R6 is where it goes.

It has no more than `describe_fd` can learn, so that a call reads the same with and without a stop.
That finds a socket in /proc's tables for the thread's network namespace, or through sock_diag in
pytrace's own.
"""

from __future__ import annotations

import os
import socket
from functools import cache

from tracer.bpf.assembler import R0, R1, R2, R3, R6, R8, R9, Helper, Label
from tracer.bpf.descriptors import layout
from tracer.bpf.descriptors.details import finish
from tracer.bpf.descriptors.layout import INODE, SOCK
from tracer.bpf.descriptors.own import Own
from tracer.bpf.descriptors.reader import Reader
from tracer.bpf.shared import TASK
from tracer.linux.descriptors import ask_unix_diag

_TCP_CLOSE = 7
# In a struct sockaddr_un. The kernel may add a NUL to a name that fills it.
_SUN_PATH, _LONGEST_SUN_PATH = 2, 109


def copy_socket(reader: Reader, own: Own, done: Label) -> None:
    a, types = reader.a, reader.types
    a.move(R3, TASK)
    reader.follow("task_struct.nsproxy", "nsproxy.net_ns")
    a.move(R8, R3)
    # Not through the file, which has no socket if it was opened with O_PATH.
    a.load(R3, R9, INODE)
    a.compute(R3, "-", _socket_to_inode(reader))
    reader.follow("socket.sk")
    a.jump_if(R3, "==", 0, done)
    a.store(R9, SOCK, R3)
    hosts = {socket.AF_INET: ("skc_rcv_saddr", "skc_daddr")}
    if types.has_member("sock_common.skc_v6_daddr"):
        hosts[socket.AF_INET6] = ("skc_v6_rcv_saddr", "skc_v6_daddr")
    members = ["skc_family", "skc_net", "skc_state", "skc_dport"]
    members += [member for pair in hosts.values() for member in pair]
    common = dict(zip(members, reader.fetch("sock_common", *members), strict=True))
    # From here on, R8 is 0 if the socket is of the thread's network namespace.
    a.load(R1, R9, common["skc_net"])
    a.compute(R8, "^", R1)
    a.load(R2, R9, common["skc_family"], 2)
    for family, (local, remote) in hosts.items():
        with a.when(R2, "==", family):
            kind = layout.INET if family == socket.AF_INET else layout.INET6
            _copy_inet(reader, kind, common, (common[local], common[remote]))
            finish(reader, kind, done)
    with a.when(R2, "==", socket.AF_UNIX):
        _copy_unix(reader, own, done)
    a.jump_if(R2, "!=", socket.AF_NETLINK, done)
    _copy_netlink(reader, done)


def _socket_to_inode(reader: Reader) -> int:
    _, first, second = reader.types.layout("socket_alloc", "socket", "vfs_inode")
    return second - first


def _copy_inet(reader: Reader, kind: int, common: dict[str, int], hosts: tuple[int, int]) -> None:
    a, size = reader.a, 4 if kind == layout.INET else 16
    step = min(size, 8)
    for index, host in enumerate(hosts):
        for at in range(0, size, step):
            a.load(R1, R9, host + at, step)
            a.store(R6, 4 + index * size + at, R1, step)
    # A TCP socket keeps its peer's port after the connection has ended, but leaves the tables.
    a.load(R1, R9, common["skc_dport"], 2)
    a.load(R2, R9, common["skc_state"], 1)
    with a.when(R2, "==", _TCP_CLOSE):
        a.move(R1, 0)
    with a.when(R8, "!=", 0):
        a.move(R1, 0)
    a.store(R6, 2, R1, 2)
    a.load(R3, R9, SOCK)
    reader.read(reader.types.offset("inet_sock.inet_sport"), 2, 0, R6)


def _copy_unix(reader: Reader, own: Own, done: Label) -> None:
    """R1 is its network namespace."""
    a, types = reader.a, reader.types
    has_peer, has_name = Label(), Label()
    a.store(R6, 0, 0, 4)
    if _has_unix_diag():
        a.move(R2, own.net)
        a.jump_if(R1, "!=", R2, has_peer)
        a.move(R8, 0)
        a.load(R3, R9, SOCK)
        for member in ("unix_sock.peer", "sock.sk_socket"):
            reader.follow(member)
            # A peer has no socket before it is accepted, or after it is closed.
            a.jump_if(R3, "==", 0, has_peer)
        reader.read(_socket_to_inode(reader) + types.offset("inode.i_ino"), 4, 0, R6)
    a.place(has_peer)
    a.jump_if(R8, "!=", 0, has_name)
    a.load(R3, R9, SOCK)
    reader.follow("unix_sock.addr")
    a.jump_if(R3, "==", 0, has_name)
    a.move(R8, R3)
    reader.follow("unix_address.len", size=4)
    a.address(R2, R3, -_SUN_PATH)
    a.jump_if(R2, ">", _LONGEST_SUN_PATH, reader.failed)
    reader.grow(R2)
    a.address(R1, R6, layout.DETAILS[layout.UNIX].size)
    a.address(R3, R8, types.offset("unix_address.name") + _SUN_PATH)
    a.call(Helper.PROBE_READ_KERNEL)
    a.jump_if(R0, "!=", 0, reader.failed)
    a.place(has_name)
    finish(reader, layout.UNIX, done)


@cache
def _has_unix_diag() -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return ask_unix_diag(os.fstat(probe.fileno()).st_ino) is not None


def _copy_netlink(reader: Reader, done: Label) -> None:
    a = reader.a
    a.jump_if(R8, "!=", 0, done)
    a.load(R3, R9, SOCK)
    port, is_bound = reader.fetch("netlink_sock", "portid", "bound")
    a.load(R1, R9, is_bound, 1)
    a.jump_if(R1, "==", 0, done)
    a.load(R1, R9, port, 4)
    a.store(R6, 0, R1, 4)
    a.load(R3, R9, SOCK)
    reader.read(reader.types.offset("sock.sk_protocol"), 2, 4, R6)
    finish(reader, layout.NETLINK, done)
