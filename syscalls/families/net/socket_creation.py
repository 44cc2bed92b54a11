"""The type and the protocol of a new socket."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.families.net import tables
from syscalls.scalars import enum, flag_names, uint32
from syscalls.shared import socket_tables
from syscalls.shared.sockaddr import ethernet_protocol
from syscalls.values import Shown, Value

_TYPE_MASK = 0xF

_ip_protocol = enum(tables.IP_PROTOCOLS, "IPPROTO_???")
_PROTOCOLS: dict[str, Kind] = {
    "AF_INET": _ip_protocol,
    "AF_INET6": _ip_protocol,
    "AF_NETLINK": enum(socket_tables.NETLINK_PROTOCOLS, "NETLINK_???"),
    "AF_PACKET": ethernet_protocol,
    "AF_CAN": enum(tables.CAN_PROTOCOLS, "CAN_???"),
}


def socket_type(raw: int, call: Call) -> Value:
    """`SOCK_STREAM|SOCK_CLOEXEC`: an enum in the low bits, and flags above it."""
    bits = raw & 0xFFFFFFFF
    base = call.abi.names(tables.TYPES).get(bits & _TYPE_MASK)
    if base:
        bits &= ~_TYPE_MASK
    known, rest = flag_names(call.abi.constants(tables.TYPE_FLAGS), bits)
    names = ([base] if base else []) + known + ([hex(rest)] if rest else [])
    comment = " /* SOCK_??? */" if rest and not known else ""
    return Shown("|".join(names) + comment or "0", names)


def protocol(raw: int, call: Call) -> Value:
    family = call.abi.names(socket_tables.FAMILIES).get(call.raw[0] & 0xFFFFFFFF, "")
    return _PROTOCOLS.get(family, uint32)(raw, call)
