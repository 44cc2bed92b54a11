"""How `-yy` words the details of a descriptor, whether /proc or a BPF program has found them."""

from __future__ import annotations

import stat

from syscalls.abi import X86_64
from syscalls.quoting import escape
from syscalls.scalars import in_hex

INET_PROTOCOLS = (b"TCP", b"TCPv6", b"UDP", b"UDPv6", b"RAW", b"RAWv6")
# The 4 or 16 bytes of a host, and a port. Without a port, it counts as no address.
InetAddress = tuple[bytes, int]
NO_ADDRESS = (b"", 0)


def device(path: bytes, mode: int, major: int, minor: int, tty_index: int | None) -> bytes:
    kind = "char" if stat.S_ISCHR(mode) else "block"
    terminal = "" if tty_index is None else f" @/dev/pts/{tty_index}"
    return type(path)(path + f"\0<{kind} {major}:{minor}{terminal}>".encode())


def pidfd(pid: int) -> bytes:
    return b"\0pid:%d" % pid


def signalfd(mask: int) -> bytes:
    from syscalls.shared.sigset import signal_set

    return f"\0signalfd:{signal_set(mask)}".encode()


def eventfd(count: int, number: int | None, semaphore: int | None) -> bytes:
    """None is for what this kernel's /proc does not show."""
    known = {"count": in_hex(count), "id": number, "semaphore": semaphore}
    listed = (f"eventfd-{key}={value}" for key, value in known.items() if value is not None)
    return f"\0{{{', '.join(listed)}}}".encode()


def socket(protocol: bytes, ends: str) -> bytes:
    return f"\0{escape(protocol)}:[{ends}]".encode()


def inet_ends(inode: int, local: InetAddress, remote: InetAddress) -> str:
    if remote[1]:
        return f"{_inet_address(*local)}->{_inet_address(*remote)}"
    return _inet_address(*local) if local[1] else str(inode)


def _inet_address(host: bytes, port: int) -> str:
    from socket import AF_INET6, inet_ntoa, inet_ntop

    shown = inet_ntoa(host) if len(host) == 4 else f"[{inet_ntop(AF_INET6, host)}]"
    return f"{shown}:{port}"


def unix_ends(inode: int, peer: int, sun_path: bytes) -> str:
    ends = f"{inode}->{peer}" if peer else str(inode)
    if sun_path.startswith(b"\0"):
        return f'{ends},@"{escape(sun_path[1:])}"'
    path = sun_path.partition(b"\0")[0]
    return f'{ends},"{escape(path)}"' if path else ends


def netlink_end(protocol: int, port: int) -> str:
    from syscalls.shared.socket_tables import NETLINK_PROTOCOLS

    name = X86_64.names(NETLINK_PROTOCOLS).get(protocol, str(protocol))
    return f"{name.removeprefix('NETLINK_')}:{port}"
