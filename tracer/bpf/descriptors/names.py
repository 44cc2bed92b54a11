"""Turn a copy from `program.py` into what `describe_fd` would have given."""

from __future__ import annotations

from typing import Any

from syscalls.call import FD_DETAILS, NETLINK_ONLY
from syscalls.values import UnlinkedPath
from tracer.bpf.descriptors import layout
from tracer.bpf.descriptors.layout import HEADER, INODE_NUMBER_SIZE, LINK
from tracer.linux import descriptor_text as text

_PATH = FD_DETAILS["path"]
_MINOR_BITS = 20


def name_of(copy: bytes, detail: int) -> bytes | None:
    """The copy must have been made with at least the bits of `detail`."""
    if len(copy) < LINK:
        return None
    link_kind, kind, end = HEADER.unpack_from(copy)
    link = copy[LINK:end]
    target = _target(link_kind, link)
    if target is None or detail == _PATH:
        return target
    values = _unpack(kind, copy[end:])
    if link_kind == layout.SOCKET and detail & FD_DETAILS["socket"]:
        inode, protocol = _numbered(link)
        if detail == NETLINK_ONLY and protocol != b"NETLINK":
            return target
        return text.socket(protocol, _ends(inode, protocol, kind, values) if values else str(inode))
    if detail == NETLINK_ONLY:
        return target
    described = _described(target, kind, values, detail) if values else None
    return described or (target if detail & _PATH else None)


def _target(kind: int, link: bytes) -> bytes | None:
    if kind in (layout.PATH, layout.UNLINKED_PATH):
        path = b"/".join(link.split(b"\0")[::-1]) or b"/"
        if kind == layout.UNLINKED_PATH:
            path = UnlinkedPath(path + UnlinkedPath.SUFFIX)
        return path if len(path) < layout.PATH_MAX else None
    if kind == layout.SOCKET:
        return b"socket:[%d]" % _numbered(link)[0]
    if kind == layout.PIPE:
        return b"pipe:[%d]" % _numbered(link)[0]
    if kind == layout.ANON_INODE:
        return b"anon_inode:" + link.partition(b"\0")[0]
    if kind == layout.PIDFS:
        return b"anon_inode:[pidfd]"
    if kind == layout.NAMESPACE:
        inode, name = _numbered(link)
        return b"%s:[%d]" % (name, inode)
    if kind == layout.DMA_BUF:
        name, _, rest = link.partition(b"\0")
        return b"/%s:%s" % (name, rest.partition(b"\0")[0])
    return None


def _numbered(link: bytes) -> tuple[int, bytes]:
    """An inode number, and the name after it."""
    number, name = link[:INODE_NUMBER_SIZE], link[INODE_NUMBER_SIZE:]
    return int.from_bytes(number, "little"), name.partition(b"\0")[0]


def _unpack(kind: int, details: bytes) -> tuple[Any, ...]:
    """Their fields, and then the bytes that are left. Empty if there are none."""
    fields = layout.DETAILS.get(kind)
    if fields is None or len(details) < fields.size:
        return ()
    return *fields.unpack_from(details), details[fields.size :]


def _ends(inode: int, protocol: bytes, kind: int, values: tuple[Any, ...]) -> str:
    if kind in (layout.INET, layout.INET6) and protocol in text.INET_PROTOCOLS:
        local_port, remote_port, local, remote, _ = values
        # /proc shows no peer for a raw socket, or for one that IPV6_ADDRFORM has converted.
        if protocol.startswith(b"RAW") or protocol.endswith(b"v6") != (kind == layout.INET6):
            remote_port = 0
        return text.inet_ends(inode, (local, local_port), (remote, remote_port))
    if kind == layout.UNIX:
        return text.unix_ends(inode, *values)
    if kind == layout.NETLINK:
        port, number, _ = values
        return text.netlink_end(number, port)
    return str(inode)


def _described(target: bytes, kind: int, values: tuple[Any, ...], detail: int) -> bytes | None:
    if kind == layout.DEVICE and detail & FD_DETAILS["dev"]:
        device, tty_index, mode, _ = values
        major, minor = divmod(device, 1 << _MINOR_BITS)
        return text.device(target, mode, major, minor, _if_shown(tty_index))
    if kind == layout.EVENTFD and detail & FD_DETAILS["eventfd"]:
        count, number, semaphore, _ = values
        return text.eventfd(count, number, _if_shown(semaphore))
    if kind == layout.PIDFD and detail & FD_DETAILS["pidfd"]:
        return text.pidfd(values[0])
    if kind == layout.SIGNALFD and detail & FD_DETAILS["signalfd"]:
        return text.signalfd(values[0])
    return None


def _if_shown(number: int) -> int | None:
    return None if number < 0 else number
