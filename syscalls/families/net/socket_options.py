"""The level, name and value of a socket option."""

from __future__ import annotations

from collections.abc import Callable

from syscalls.abi import Fields, StructTable, common_tables
from syscalls.call import Call, Kind
from syscalls.families.net import tables
from syscalls.pointers import Record, Scalar, StructOf, items, sized
from syscalls.scalars import enum, int32, number, uint32, user_id
from syscalls.shared.sockaddr import (
    embedded_sockaddr,
    filled,
    interface_index,
    ip_text,
    ipv4_address,
    with_ipv6_address,
)
from syscalls.values import Shown, Struct, Value, address, symbol

# Decodes the value at an address, given its size.
Sized = Callable[[int, int, Call], Value]

_INT_SIZE = 4
# By level: the names of its options, and the prefix that is shown for an unknown one.
_LEVELS = {
    "SOL_SOCKET": (tables.OPTIONS_SOL_SOCKET, "SO"),
    "SOL_IP": (tables.OPTIONS_SOL_IP, "IP"),
    "SOL_IPV6": (tables.OPTIONS_SOL_IPV6, "IPV6"),
    "SOL_TCP": (tables.OPTIONS_SOL_TCP, "TCP"),
    "SOL_UDP": (tables.OPTIONS_SOL_UDP, "UDP"),
    "SOL_SCTP": (tables.OPTIONS_SOL_SCTP, "SCTP"),
    "SOL_RAW": (tables.OPTIONS_SOL_RAW, "RAW"),
    "SOL_PACKET": (tables.OPTIONS_SOL_PACKET, "PACKET"),
    "SOL_NETLINK": (tables.OPTIONS_SOL_NETLINK, "NETLINK"),
    "SOL_CAN_RAW": (tables.OPTIONS_SOL_CAN_RAW, "CAN_RAW"),
    "SOL_ALG": (tables.OPTIONS_SOL_ALG, "ALG"),
    "SOL_TLS": (tables.OPTIONS_SOL_TLS, "TLS"),
}
_NAME_KINDS = {level: enum(group, f"{prefix}_???") for level, (group, prefix) in _LEVELS.items()}

option_level = enum(tables.LEVELS, "SOL_??")
ucred = StructOf(tables.ucred, {"pid": number, "uid": user_id, "gid": user_id})
_int = Scalar(_INT_SIZE, int32)
_rehash = Scalar(_INT_SIZE, enum(tables.REHASH_MODES))
_membership_type = enum(tables.PACKET_MEMBERSHIPS, "PACKET_MR_???")


def _level(call: Call) -> str:
    return call.abi.names(tables.LEVELS).get(call.raw[1] & 0xFFFFFFFF, "")


def _option(call: Call) -> str:
    level = _level(call)
    if level not in _LEVELS:
        return ""
    return call.abi.names(_LEVELS[level][0]).get(call.raw[2] & 0xFFFFFFFF, "")


def option_name(raw: int, call: Call) -> Value:
    return _NAME_KINDS.get(_level(call), uint32)(raw, call)


def queried_option_name(raw: int, call: Call) -> Value:
    """In getsockopt, the number of SO_ATTACH_FILTER means SO_GET_FILTER."""
    if _option(call) == "SO_ATTACH_FILTER":
        return symbol("SO_GET_FILTER")
    return option_name(raw, call)


def _plain(raw: int, size: int, call: Call) -> Value:
    if size <= 0:
        return address(raw)
    return _int(raw, call) if size == _INT_SIZE else sized(raw, size, call)


def _whole(element: Scalar | StructOf | Record) -> Sized:
    """The kernel refuses a value that is too short, and ignores the rest of a longer one."""
    return lambda raw, size, call: (
        element(raw, call) if size >= element.size(call) else address(raw)
    )


def _leading(struct_table: StructTable, members: dict[str, Kind]) -> Sized:
    """A struct that getsockopt may truncate: show the members that fit."""

    def decode(raw: int, size: int, call: Call) -> Value:
        layout = call.abi.layout(struct_table)
        data = call.read(raw, min(size, layout.size)) if size > 0 else b""
        fields = {
            name: kind(layout.member(data, name), call)
            for name, kind in members.items()
            if layout.fields[name][0] + layout.fields[name][1] <= len(data)
        }
        return Struct(fields) if fields else _plain(raw, size, call)

    return decode


def _ipv6_membership(members: Fields, call: Call) -> Value:
    fields = {
        "ipv6mr_multiaddr": ip_text(members["ipv6mr_multiaddr"], call),
        "ipv6mr_interface": interface_index(members["ipv6mr_ifindex"], call),
    }
    return with_ipv6_address(fields, "ipv6mr_multiaddr")


def _packet_membership(members: Fields, call: Call) -> Value:
    return Struct(
        {
            "mr_ifindex": interface_index(members["mr_ifindex"], call),
            "mr_type": _membership_type(members["mr_type"], call),
            "mr_alen": members["mr_alen"],
            "mr_address": symbol(members["mr_address"][: members["mr_alen"]].hex(":")),
        }
    )


def _icmp_filter(raw: int, size: int, call: Call) -> Value:
    """A set of ICMP types; text lists those that are missing from one that is mostly full."""
    data = _int.fetch(raw, call) if size >= _INT_SIZE else None
    if data is None:
        return address(raw)
    mask, known = int.from_bytes(data, "little"), call.abi.names(tables.ICMP_TYPES)

    def names(bits: int) -> list[str]:
        return [known.get(bit) or str(bit) for bit in range(32) if bits >> bit & 1]

    inverted = mask.bit_count() > 16
    return Shown(f"{'~' * inverted}[{' '.join(names(~mask if inverted else mask))}]", names(mask))


def _filter_program(raw: int, size: int, call: Call) -> Value:
    from syscalls.shared.bpf_filter import sock_fprog

    return sock_fprog(raw, call) if size == 2 * call.abi.word_size else address(raw)


def _numbers(raw: int, size: int, call: Call) -> Value:
    return items(raw, size // _INT_SIZE, Scalar(_INT_SIZE), call) if size > 0 else address(raw)


def _error_name(raw: int, call: Call) -> Value:
    name = call.abi.names(common_tables.ERRNO).get(raw)
    return symbol(name) if name else int32(raw, call)


def _error(raw: int, size: int, call: Call) -> Value:
    return (
        Scalar(_INT_SIZE, _error_name)(raw, call) if size >= _INT_SIZE else _plain(raw, size, call)
    )


def _each(names: str, decode: Sized) -> dict[str, Sized]:
    return dict.fromkeys(names.split(), decode)


_NOT_INTS = frozenset(
    [
        "SO_TYPE",
        "SO_ERROR",
        "SO_PEERCRED",
        "SO_RCVTIMEO_OLD",
        "SO_RCVTIMEO_NEW",
        "SO_SNDTIMEO_OLD",
        "SO_SNDTIMEO_NEW",
        "SO_BINDTODEVICE",
        "SO_MAX_PACING_RATE",
        "SO_TXTIME",
        "SO_DEVMEM_DONTNEED",
        "SO_PEERNAME",
        "SO_PEERSEC",
        "SO_PEERGROUPS",
        "SO_MEMINFO",
        "SO_COOKIE",
        "SO_NETNS_COOKIE",
    ]
)
_LINGER: dict[str, Kind] = {"l_onoff": number, "l_linger": number}
_RING = ("tp_block_size", "tp_block_nr", "tp_frame_size", "tp_frame_nr")
_STATISTICS = ("tp_packets", "tp_drops", "tp_freeze_q_cnt")

_SET: dict[str, Sized] = {
    "SO_LINGER": _whole(StructOf(tables.linger, _LINGER)),
    "ICMP_FILTER": _icmp_filter,
    **_each("SO_ATTACH_FILTER SO_ATTACH_REUSEPORT_CBPF", _filter_program),
    **_each(
        "IP_ADD_MEMBERSHIP IP_DROP_MEMBERSHIP",
        _whole(
            StructOf(tables.ip_mreq, {"imr_multiaddr": ipv4_address, "imr_interface": ipv4_address})
        ),
    ),
    **_each(
        "IPV6_ADD_MEMBERSHIP IPV6_DROP_MEMBERSHIP IPV6_JOIN_ANYCAST IPV6_LEAVE_ANYCAST",
        _whole(Record(tables.ipv6_mreq, _ipv6_membership)),
    ),
    **_each(
        "MCAST_JOIN_GROUP MCAST_LEAVE_GROUP",
        _whole(
            StructOf(
                tables.group_req, {"gr_interface": interface_index, "gr_group": embedded_sockaddr}
            )
        ),
    ),
    **_each(
        "PACKET_ADD_MEMBERSHIP PACKET_DROP_MEMBERSHIP",
        _whole(Record(tables.packet_mreq, _packet_membership)),
    ),
    **_each(
        "PACKET_RX_RING PACKET_TX_RING",
        _whole(StructOf(tables.tpacket_req, dict.fromkeys(_RING, number))),
    ),
    "SO_TXREHASH": _whole(_rehash),
}
_GET: dict[str, Sized] = {
    "SO_ERROR": _error,
    "SO_TXREHASH": _whole(_rehash),
    "SO_LINGER": _leading(tables.linger, _LINGER),
    "SO_PEERCRED": _leading(tables.ucred, {"pid": number, "uid": user_id, "gid": user_id}),
    "ICMP_FILTER": _icmp_filter,
    "PACKET_STATISTICS": _leading(tables.tpacket_stats_v3, dict.fromkeys(_STATISTICS, number)),
    **_each("SO_PEERGROUPS NETLINK_LIST_MEMBERSHIPS", _numbers),
}


def option_value(raw: int, call: Call) -> Value:
    option = _option(call)
    # For most options of these levels the kernel reads one int, even if optlen is larger.
    integer = option and _level(call) in ("SOL_SOCKET", "SOL_NETLINK") and option not in _NOT_INTS
    decode = _SET.get(option) or (_whole(_int) if integer else _plain)
    return decode(raw, int32(call.raw[4], call), call)


option_value_filled = filled(
    4, lambda raw, size, call: _GET.get(_option(call), _plain)(raw, size, call)
)
