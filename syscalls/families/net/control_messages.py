"""The ancillary data of a message: descriptors, credentials, timestamps, packet details."""

from __future__ import annotations

from collections.abc import Callable

from syscalls.call import Call, Kind
from syscalls.families.net import tables
from syscalls.families.net.socket_options import ucred
from syscalls.pointers import Element, Scalar, StructOf, item_limit
from syscalls.scalars import enum, fd, hex32
from syscalls.shared.sockaddr import (
    embedded_sockaddr,
    interface_index,
    ipv4_address,
    sockaddr_from_bytes,
)
from syscalls.times import timespec, timespec64, timeval
from syscalls.values import OMITTED, Array, Bytes, Struct, Value, address

# The kernel's default limit on the ancillary data of one message.
_MAX_SIZE = 1 << 17
_BRIEF_COUNT = 32

_Content = Callable[[bytes, Call], Value]

_level = enum(tables.LEVELS, "SOL_???")
_TYPES: dict[str, Kind] = {
    "SOL_SOCKET": enum(tables.CONTROL_SOL_SOCKET, "SCM_???"),
    "SOL_IP": enum(tables.CONTROL_SOL_IP, "IP_???"),
}


def _one(element: Element) -> _Content:
    def decode(data: bytes, call: Call) -> Value:
        size = element.size(call)
        return element.from_bytes(data[:size], call) if len(data) >= size else OMITTED

    return decode


def _many(element: Element) -> _Content:
    def decode(data: bytes, call: Call) -> Value:
        size = element.size(call)
        count = len(data) // size
        starts = range(0, min(count, item_limit(call)) * size, size)
        shown = [element.from_bytes(data[start : start + size], call) for start in starts]
        return Array(shown, count > len(shown)) if count else OMITTED

    return decode


def _label(data: bytes, call: Call) -> Value:
    return Bytes(data, False, call.options.hexadecimal)


def _extended_error(data: bytes, call: Call) -> Value:
    layout = call.abi.layout(tables.sock_extended_err)
    offender = _one(embedded_sockaddr)(data[layout.size :], call)
    if offender is OMITTED:
        return OMITTED
    names = ("ee_errno", "ee_origin", "ee_type", "ee_code", "ee_info", "ee_data")
    return Struct({name: layout.member(data, name) for name in names} | {"offender": offender})


class _Timeval64(Element):
    """`struct __kernel_sock_timeval`: the layout of a `timespec64`, with microseconds."""

    def size(self, call: Call) -> int:
        return timespec64.size(call)

    def from_bytes(self, data: bytes, call: Call) -> Value:
        members = call.abi.layout(timespec64.layout).unpack(data)
        return Struct({"tv_sec": members["tv_sec"], "tv_usec": members["tv_nsec"]})


_octets = _many(Scalar(1, hex32))
_integers = _many(Scalar(4))
_CONTENTS: dict[str, _Content] = {
    "SCM_RIGHTS": _many(Scalar(4, fd)),
    "SCM_PIDFD": _one(Scalar(4, fd)),
    "SCM_CREDENTIALS": _one(ucred),
    "SCM_SECURITY": _label,
    "SO_TIMESTAMP_OLD": _one(timeval),
    "SO_TIMESTAMP_NEW": _one(_Timeval64()),
    "SO_TIMESTAMPNS_OLD": _one(timespec),
    "SO_TIMESTAMPNS_NEW": _one(timespec64),
    "SO_TIMESTAMPING_OLD": _many(timespec),
    "SO_TIMESTAMPING_NEW": _many(timespec64),
    "IP_PKTINFO": _one(
        StructOf(
            tables.in_pktinfo,
            {
                "ipi_ifindex": interface_index,
                "ipi_spec_dst": ipv4_address,
                "ipi_addr": ipv4_address,
            },
        )
    ),
    "IP_TTL": _integers,
    "IP_CHECKSUM": _integers,
    "IP_PROTOCOL": _integers,
    "IP_TOS": lambda data, call: _octets(data[:1], call),
    "IP_RECVOPTS": _octets,
    "IP_RETOPTS": _octets,
    "IP_ORIGDSTADDR": sockaddr_from_bytes,
    "IP_RECVERR": _extended_error,
}


def _control_message(length: int, level: int, kind: int, data: bytes, call: Call) -> Value:
    level_value = _level(level, call)
    type_value = _TYPES.get(str(level_value), hex32)(kind, call)
    content = _CONTENTS.get(str(type_value)) if data else None
    return Struct(
        {
            "cmsg_len": length,
            "cmsg_level": level_value,
            "cmsg_type": type_value,
            "cmsg_data": content(data, call) if content else OMITTED,
        }
    )


def read_control_messages(raw: int, size: int, call: Call) -> Value:
    header, word = call.abi.layout(tables.cmsghdr), call.abi.word_size
    wanted = min(size, _MAX_SIZE)
    data = call.read(raw, wanted) if raw and size >= header.size else b""
    if len(data) < max(wanted, 1):
        return address(raw)
    messages: list[Value] = []
    start = 0
    while start + header.size <= len(data):
        if len(messages) >= _BRIEF_COUNT and not call.options.whole_structs:
            return Array(messages, True)
        members = header.unpack(data[start : start + header.size])
        length = members["cmsg_len"]
        content = data[start + header.size : start + length]
        messages.append(
            _control_message(length, members["cmsg_level"], members["cmsg_type"], content, call)
        )
        if length < header.size:
            start += header.size
            break
        start += -(-length // word) * word
    return Array(messages, size > wanted, raw + start if start < len(data) else None)
