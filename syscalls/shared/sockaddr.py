"""Socket addresses, and the numbers that they are made of."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from syscalls.abi import Constants, Fields, StructTable
from syscalls.call import Call, Kind, Later
from syscalls.pointers import Chars, Element
from syscalls.scalars import enum, flags, hex32, int32, number
from syscalls.shared import socket_tables
from syscalls.values import (
    Array,
    Bytes,
    Changed,
    CustomTextStruct,
    Framed,
    Path,
    Shown,
    Struct,
    Value,
    address,
    hexadecimal,
    symbol,
)

_STORAGE_SIZE = 128
_FAMILY_SIZE = 2
_IPV4_SIZE = 4

address_family = enum(socket_tables.FAMILIES, "AF_???")
hardware_type = enum(socket_tables.HARDWARE_TYPES, "ARPHRD_???", 16)
_ethernet_protocol = enum(socket_tables.ETHERNET_PROTOCOLS, "ETH_P_???", 16)
_packet_type = enum(socket_tables.PACKET_TYPES, "PACKET_???")
_vsock_flags = flags(socket_tables.VSOCK_FLAGS, "VMADDR_FLAG_???")


def _swapped(raw: int, size: int) -> int:
    return int.from_bytes((raw & (1 << 8 * size) - 1).to_bytes(size, "little"), "big")


def _port(raw: int) -> Value:
    return Framed("htons(", _swapped(raw, 2), ")")


def ethernet_protocol(raw: int, call: Call) -> Value:
    return Framed("htons(", _ethernet_protocol(_swapped(raw, 2), call), ")")


def ip_text(data: bytes, call: Call) -> Bytes:
    """The usual notation of a 4-byte or 16-byte address."""
    import _socket

    family = _socket.AF_INET if len(data) == _IPV4_SIZE else _socket.AF_INET6
    return Bytes(_socket.inet_ntop(family, data).encode(), False, call.options.hexadecimal)


class _Ipv4Address(Element):
    def size(self, call: Call) -> int:
        return _IPV4_SIZE

    def from_bytes(self, data: bytes, call: Call) -> Value:
        return Framed("inet_addr(", ip_text(data, call), ")")


ipv4_address = _Ipv4Address()


def with_ipv6_address(fields: Mapping[str, Value], name: str) -> Struct:
    """A struct whose member `name` came from `ip_text`."""
    return CustomTextStruct(fields, {name: f"inet_pton(AF_INET6, {fields[name]}, &{name})"})


def interface_index(raw: int, call: Call) -> Value:
    import _socket

    index = raw & 0xFFFFFFFF
    try:
        name = _socket.if_indextoname(index).encode(errors="surrogateescape")
    except (OSError, OverflowError):
        return index
    return Shown(f"if_nametoindex({Bytes(name, False, call.options.hexadecimal)})", index)


def _unix(members: Fields, size: int, call: Call) -> dict[str, Value]:
    name = members["sun_path"][: size - _FAMILY_SIZE]
    style = call.options.hexadecimal
    if name[0]:
        return {"sun_path": Path(name.partition(b"\0")[0], False, style)}
    return {"sun_path": _AbstractName(name, False, style)}


class _AbstractName(Bytes):
    """JSON keeps the leading NUL, which tells this from a file whose name starts with `@`."""

    __slots__ = ()

    def __str__(self) -> str:
        return f"@{Bytes(self.content[1:], False, self.hexadecimal)}"


def _ipv4(members: Fields, size: int, call: Call) -> dict[str, Value]:
    return {
        "sin_port": _port(members["sin_port"]),
        "sin_addr": ipv4_address.from_bytes(members["sin_addr"], call),
    }


def _ipv6(members: Fields, size: int, call: Call) -> dict[str, Value]:
    host = members["sin6_addr"]
    fields: dict[str, Value] = {
        "sin6_port": _port(members["sin6_port"]),
        "sin6_flowinfo": Framed("htonl(", _swapped(members["sin6_flowinfo"], 4), ")"),
        "sin6_addr": ip_text(host, call),
    }
    if size > call.abi.layout(socket_tables.sockaddr_in6).fields["sin6_scope_id"][0]:
        # Only the scope of a link-local address, unicast or multicast, is an interface.
        link_local = (host[0], host[1] & 0xC0) == (0xFE, 0x80) or (host[0], host[1] & 15) == (
            255,
            2,
        )
        scope = interface_index if link_local else number
        fields["sin6_scope_id"] = scope(members["sin6_scope_id"], call)
    return fields


def _netlink(members: Fields, size: int, call: Call) -> dict[str, Value]:
    groups = members["nl_groups"]
    return {
        "nl_pid": int32(members["nl_pid"], call),
        "nl_groups": Shown(f"{groups:#08x}" if groups else "00000000", groups),
    }


def _packet(members: Fields, size: int, call: Call) -> dict[str, Value]:
    length = members["sll_halen"]
    fields: dict[str, Value] = {
        "sll_protocol": ethernet_protocol(members["sll_protocol"], call),
        "sll_ifindex": interface_index(members["sll_ifindex"], call),
        "sll_hatype": hardware_type(members["sll_hatype"], call),
        "sll_pkttype": _packet_type(members["sll_pkttype"], call),
        "sll_halen": length,
    }
    if length:
        present = size - call.abi.layout(socket_tables.sockaddr_ll).fields["sll_addr"][0]
        octets = members["sll_addr"][: min(length, present)]
        fields["sll_addr"] = Array([hexadecimal(octet) for octet in octets], len(octets) < length)
    return fields


def _name_or_hex(group: Constants, raw: int, call: Call) -> Value:
    name = call.abi.names(group).get(raw)
    return symbol(name) if name else hexadecimal(raw)


def _vsock(members: Fields, size: int, call: Call) -> dict[str, Value]:
    return {
        "svm_cid": _name_or_hex(socket_tables.VSOCK_CONTEXTS, members["svm_cid"], call),
        "svm_port": _name_or_hex(socket_tables.VSOCK_PORTS, members["svm_port"], call),
        "svm_flags": _vsock_flags(members["svm_flags"], call),
    }


def _algorithm(members: Fields, size: int, call: Call) -> dict[str, Value]:
    return {
        "salg_type": Chars().from_bytes(members["salg_type"], call),
        "salg_feat": hex32(members["salg_feat"], call),
        "salg_mask": hex32(members["salg_mask"], call),
        "salg_name": Chars().from_bytes(members["salg_name"], call),
    }


_Members = Callable[[Fields, int, Call], dict[str, Value]]
# By address family: the struct, the first member that a short address may lack, and the decoder.
_FAMILIES: dict[str, tuple[StructTable, str | None, _Members]] = {
    "AF_UNIX": (socket_tables.sockaddr_un, "sun_path", _unix),
    "AF_INET": (socket_tables.sockaddr_in, None, _ipv4),
    "AF_INET6": (socket_tables.sockaddr_in6, "sin6_scope_id", _ipv6),
    "AF_NETLINK": (socket_tables.sockaddr_nl, None, _netlink),
    "AF_PACKET": (socket_tables.sockaddr_ll, "sll_addr", _packet),
    "AF_VSOCK": (socket_tables.sockaddr_vm, None, _vsock),
    "AF_ALG": (socket_tables.sockaddr_alg, "salg_name", _algorithm),
}


def sockaddr_from_bytes(data: bytes, call: Call) -> Value:
    family = int.from_bytes(data[:_FAMILY_SIZE], "little")
    fields = {"sa_family": address_family(family, call)}
    if len(data) <= _FAMILY_SIZE:
        return Struct(fields)
    if known := _FAMILIES.get(call.abi.names(socket_tables.FAMILIES).get(family, "")):
        struct_table, optional, decode = known
        layout = call.abi.layout(struct_table)
        if len(data) >= (layout.fields[optional][0] if optional else layout.size):
            fields |= decode(layout.unpack(data), len(data), call)
            if "sin6_addr" in fields:
                return with_ipv6_address(fields, "sin6_addr")
            return Struct(fields)
    fields["sa_data"] = Bytes(data[_FAMILY_SIZE:], False, call.options.hexadecimal)
    return Struct(fields)


class _Embedded(Element):
    """A `struct sockaddr` or `sockaddr_storage` that is a member of another struct."""

    def size(self, call: Call) -> int:
        return call.abi.layout(socket_tables.sockaddr_in).size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        return sockaddr_from_bytes(data, call)


embedded_sockaddr = _Embedded()


def read_sockaddr(raw: int, size: int, call: Call) -> Value:
    size = min(size & 0xFFFFFFFF, _STORAGE_SIZE)
    data = call.read(raw, size) if raw and size >= _FAMILY_SIZE else b""
    return sockaddr_from_bytes(data, call) if data and len(data) == size else address(raw)


def sockaddr(length_index: int) -> Kind:
    return lambda raw, call: read_sockaddr(raw, call.raw[length_index], call)


def read_length(raw: int, call: Call) -> int | None:
    """The `socklen_t` at `raw`."""
    data = call.read(raw, 4) if raw else b""
    return int.from_bytes(data, "little", signed=True) if len(data) == 4 else None


def filled(length_index: int, decode: Callable[[int, int, Call], Value]) -> Kind:
    """An output buffer whose size is a value-result `socklen_t *` in argument `length_index`.

    The kernel stores the full size there even if it truncated the data, so use the smaller size.
    """

    def start(raw: int, call: Call) -> Value:
        room = read_length(call.raw[length_index], call) if raw else None
        if room is None:
            return address(raw)

        def finish(call: Call) -> Value:
            size = None if call.error else read_length(call.raw[length_index], call)
            return address(raw) if size is None else decode(raw, min(size, room), call)

        return Later(finish, address(raw))

    return start


def sockaddr_filled(length_index: int) -> Kind:
    return filled(length_index, read_sockaddr)


def before_and_after(before: int, after: int | None) -> Value:
    return before if after is None or after == before else Changed(before, after)


def length_in_out(raw: int, call: Call) -> Value:
    """The size argument of a `filled` buffer: `[128 => 16]`."""
    before = read_length(raw, call)
    if before is None:
        return address(raw)

    def finish(call: Call) -> Value:
        after = None if call.error else read_length(raw, call)
        return Framed("[", before_and_after(before, after), "]")

    return Later(finish, Framed("[", before, "]"))


def address_length(address_index: int) -> Kind:
    """The kernel ignores the length where no address is asked for."""
    return lambda raw, call: length_in_out(raw, call) if call.raw[address_index] else address(raw)
