"""Socket addresses, and the lengths that go with them."""

from __future__ import annotations

from collections.abc import Callable

from syscalls.abi import Fields
from syscalls.call import Call, Kind, Later
from syscalls.pointers import Element
from syscalls.scalars import enum, flags, int32, pid
from syscalls.shared import socket_tables
from syscalls.shared.address_parts import (
    FAMILY_SIZE,
    Family,
    address_family,
    ethernet_protocol,
    hardware_type,
    interface_index,
    ip_text,
    ipv4_address,
    ipv4_members,
    ipv6_members,
    link_address,
    link_protocol,
    octet,
    plain_data,
    shown_as_data,
    with_ipv6_address,
)
from syscalls.shared.text_forms import (
    LooseStruct,
    binary,
    name_or_hex,
    unless_zero,
)
from syscalls.values import (
    NULL,
    OMITTED,
    Array,
    Bytes,
    Changed,
    Framed,
    Path,
    Shown,
    Struct,
    Value,
    address,
)

__all__ = [
    "address_family",
    "address_length",
    "before_and_after",
    "embedded_sockaddr",
    "ethernet_protocol",
    "filled",
    "hardware_type",
    "interface_index",
    "ip_text",
    "ipv4_address",
    "length_in_out",
    "link_address",
    "read_length",
    "read_sockaddr",
    "sockaddr",
    "sockaddr_filled",
    "sockaddr_from_bytes",
    "with_ipv6_address",
]

_STORAGE_SIZE = 128

_packet_type = enum(socket_tables.PACKET_TYPES, "PACKET_???")
_vsock_flags = flags(socket_tables.VSOCK_FLAGS, "VMADDR_FLAG_???")
_vsock_context = name_or_hex(socket_tables.VSOCK_CONTEXTS)
_vsock_port = name_or_hex(socket_tables.VSOCK_PORTS)


def _unix(members: Fields, data: bytes, call: Call) -> dict[str, Value]:
    name = members["sun_path"][: len(data) - FAMILY_SIZE]
    style = call.options.hexadecimal
    if name[0]:
        return {"sun_path": Path(name.partition(b"\0")[0], False, style)}
    return {"sun_path": _AbstractName(name, False, style)}


class _AbstractName(Bytes):
    """JSON keeps the leading NUL, which tells this from a file whose name starts with `@`."""

    def __str__(self) -> str:
        return f"@{Bytes(self.content[1:], False, self.hexadecimal)}"


def _netlink(members: Fields, data: bytes, call: Call) -> dict[str, Value]:
    groups = members["nl_groups"]
    return {
        "nl_pad": unless_zero(members["nl_pad"]),
        "nl_pid": pid(members["nl_pid"], call),
        "nl_groups": Shown(f"{groups:#08x}" if groups else "00000000", groups),
    }


def _packet(members: Fields, data: bytes, call: Call) -> dict[str, Value]:
    length, layout = members["sll_halen"], call.abi.layout(socket_tables.sockaddr_ll)
    fields: dict[str, Value] = {
        "sll_protocol": link_protocol(members["sll_protocol"], call),
        "sll_ifindex": interface_index(members["sll_ifindex"], call),
        "sll_hatype": hardware_type(members["sll_hatype"], call),
        "sll_pkttype": _packet_type(members["sll_pkttype"], call),
        "sll_halen": length,
    }
    if length:
        # A long address runs on beyond the struct.
        octets = data[layout.fields["sll_addr"][0] :][:length]
        fields["sll_addr"] = Array([*map(octet, octets)], len(octets) < length)
    return fields if len(data) >= layout.size else shown_as_data(fields, data, call)


def _vsock(members: Fields, data: bytes, call: Call) -> dict[str, Value]:
    return {
        "svm_reserved1": unless_zero(members["svm_reserved1"]),
        "svm_cid": _vsock_context(members["svm_cid"], call),
        "svm_port": _vsock_port(members["svm_port"], call),
        "svm_flags": _vsock_flags(members["svm_flags"], call),
        "svm_zero": binary(members["svm_zero"]) if any(members["svm_zero"]) else OMITTED,
    }


_FAMILIES: dict[str, Family] = {
    "AF_UNIX": (socket_tables.sockaddr_un, "sun_path", _unix),
    "AF_INET": (socket_tables.sockaddr_in, None, ipv4_members),
    "AF_INET6": (socket_tables.sockaddr_in6, "sin6_scope_id", ipv6_members),
    "AF_NETLINK": (socket_tables.sockaddr_nl, None, _netlink),
    "AF_PACKET": (socket_tables.sockaddr_ll, "sll_addr", _packet),
    "AF_VSOCK": (socket_tables.sockaddr_vm, None, _vsock),
}


def _family(name: str | None) -> Family | None:
    if name is None or name == "AF_UNSPEC":
        return None
    if name in _FAMILIES:
        return _FAMILIES[name]
    from syscalls.shared.rare_sockaddr import FAMILIES

    return FAMILIES.get(name)


def sockaddr_from_bytes(data: bytes, call: Call) -> Value:
    family = int.from_bytes(data[:FAMILY_SIZE], "little")
    fields = {"sa_family": address_family(family, call)}
    if len(data) <= FAMILY_SIZE:
        return Struct(fields)
    if known := _family(call.abi.names(socket_tables.FAMILIES).get(family)):
        struct_table, optional, decode = known
        layout = call.abi.layout(struct_table)
        if len(data) >= (layout.fields[optional][0] if optional else layout.size):
            return LooseStruct(fields | decode(layout.unpack(data), data, call))
    return Struct(fields | {"sa_data": plain_data(data, call)})


class _Embedded(Element):
    """A `struct sockaddr` or `sockaddr_storage` that is a member of another struct."""

    def size(self, call: Call) -> int:
        return call.abi.layout(socket_tables.sockaddr_in).size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        return sockaddr_from_bytes(data, call)


embedded_sockaddr = _Embedded()


def read_sockaddr(raw: int, size: int, call: Call) -> Value:
    if not raw:
        return NULL
    size = min(int32(size, call), _STORAGE_SIZE)
    data = call.read(raw, size) if size >= FAMILY_SIZE else b""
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
            return address(raw) if size is None else decode(raw, max(0, min(size, room)), call)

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
        # With ERANGE, the kernel says how much room it needs.
        return Framed("[", before_and_after(before, read_length(raw, call)), "]")

    return Later(finish, Framed("[", before, "]"))


def address_length(address_index: int) -> Kind:
    """The kernel ignores the length where no address is asked for."""
    return lambda raw, call: length_in_out(raw, call) if call.raw[address_index] else address(raw)
