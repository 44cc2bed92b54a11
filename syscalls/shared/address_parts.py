"""What socket addresses are made of: ports, protocols, hosts and interfaces."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from syscalls.abi import Fields, StructTable
from syscalls.call import ABBREV, RAW, Call
from syscalls.pointers import Element
from syscalls.scalars import enum, number, styled
from syscalls.shared import socket_tables
from syscalls.shared.text_forms import (
    LooseStruct,
    ShownAs,
    Unnamed,
    binary,
    json_only,
    styled_bytes,
)
from syscalls.values import (
    Bytes,
    Framed,
    Shown,
    Struct,
    Value,
    symbol,
)

FAMILY_SIZE = 2
_IPV4_SIZE = 4

address_family = enum(socket_tables.FAMILIES, "AF_???")
hardware_type = enum(socket_tables.HARDWARE_TYPES, "ARPHRD_???", 16)
_ethernet_protocol = enum(socket_tables.ETHERNET_PROTOCOLS, "ETH_P_???", 16)


def _swapped(raw: int, size: int) -> int:
    return int.from_bytes((raw & (1 << 8 * size) - 1).to_bytes(size, "little"), "big")


def port(raw: int, call: Call) -> Value:
    return styled_bytes(Framed("htons(", _swapped(raw, 2), ")"), raw.to_bytes(2, "little"), call)


def ethernet_protocol(raw: int, call: Call) -> Value:
    return Framed("htons(", _ethernet_protocol(_swapped(raw, 2), call), ")")


def link_protocol(raw: int, call: Call) -> Value:
    if not call.options.constants:
        return ethernet_protocol(raw, call)
    protocol = _swapped(raw, 2)
    name = call.abi.names(socket_tables.ETHERNET_PROTOCOLS).get(protocol)
    named = Framed("htons(", symbol(name) if name else _ethernet_protocol(protocol, call), ")")
    return styled_bytes(named, raw.to_bytes(2, "little"), call)


def octet(raw: int) -> Value:
    return Shown(hex(raw) if raw else "00", raw)


def link_address(data: bytes, call: Call) -> Value:
    """`00:00:5e:00:53:01`"""
    return styled_bytes(symbol(data.hex(":")), data, call)


class _IpText(Bytes):
    """It remembers what `with_ipv6_address` needs in order to follow `-X`."""

    packed: bytes = b""
    style: int = ABBREV


def ip_text(data: bytes, call: Call) -> Bytes:
    """The usual notation of a 4-byte or 16-byte address."""
    import _socket

    family = _socket.AF_INET if len(data) == _IPV4_SIZE else _socket.AF_INET6
    text = _socket.inet_ntop(family, data).encode()
    return _IpText(text, False, call.options.hexadecimal, data, call.options.constants)


class _Ipv4Address(Element):
    def size(self, call: Call) -> int:
        return _IPV4_SIZE

    def from_bytes(self, data: bytes, call: Call) -> Value:
        return styled_bytes(Framed("inet_addr(", ip_text(data, call), ")"), data, call)


ipv4_address = _Ipv4Address()


def _ipv6_member(text: Value, name: str) -> Value:
    if not isinstance(text, _IpText) or text.style == ABBREV:
        return Unnamed(f"inet_pton(AF_INET6, {text}, &{name})", text)
    comment = "" if text.style == RAW else f" /* inet_pton(AF_INET6, {text}) */"
    return ShownAs(f"{binary(text.packed)}{comment}", text)


def with_ipv6_address(fields: Mapping[str, Value], name: str) -> Struct:
    """A struct whose member `name` came from `ip_text`."""
    return LooseStruct({**fields, name: _ipv6_member(fields[name], name)})


def interface_index(raw: int, call: Call) -> Value:
    import _socket

    index = raw & 0xFFFFFFFF
    try:
        name = _socket.if_indextoname(index).encode(errors="surrogateescape")
    except (OSError, OverflowError):
        return index
    text = f"if_nametoindex({Bytes(name, False, call.options.hexadecimal)})"
    return styled(Shown(text, index), str(index), call)


def ipv4_members(members: Fields, data: bytes, call: Call) -> dict[str, Value]:
    return {
        "sin_port": port(members["sin_port"], call),
        "sin_addr": ipv4_address.from_bytes(members["sin_addr"], call),
    }


def ipv6_members(members: Fields, data: bytes, call: Call) -> dict[str, Value]:
    host, flow = members["sin6_addr"], members["sin6_flowinfo"].to_bytes(4, "little")
    fields: dict[str, Value] = {
        "sin6_port": port(members["sin6_port"], call),
        "sin6_flowinfo": styled_bytes(Framed("htonl(", int.from_bytes(flow), ")"), flow, call),
        "sin6_addr": _ipv6_member(ip_text(host, call), "sin6_addr"),
    }
    if len(data) >= call.abi.layout(socket_tables.sockaddr_in6).size:
        # Only the scope of a link-local address, unicast or multicast, is an interface.
        is_link_local = host[1] & 15 == 2 if host[0] == 0xFF else _is_link_unicast(host)
        scope = interface_index if is_link_local else number
        fields["sin6_scope_id"] = scope(members["sin6_scope_id"], call)
    return fields


def _is_link_unicast(host: bytes) -> bool:
    return host[0] == 0xFE and host[1] & 0xC0 == 0x80


def plain_data(data: bytes, call: Call) -> Value:
    """All of an address but its family."""
    return Bytes(data[FAMILY_SIZE:], False, call.options.hexadecimal)


def shown_as_data(fields: dict[str, Value], data: bytes, call: Call) -> dict[str, Value]:
    """For an address that is shorter than its struct: only JSON has the members."""
    hidden = {name: json_only(value) for name, value in fields.items()}
    return hidden | {"sa_data": plain_data(data, call)}


# It is given the unpacked struct and all the bytes of the address.
Members = Callable[[Fields, bytes, Call], dict[str, Value]]
# The struct, the first member that a short address may lack, and the decoder.
Family = tuple[StructTable, str | None, Members]
