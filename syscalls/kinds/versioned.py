"""Structs that grow with the kernel, so that the caller says how much of one it passes."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from syscalls.call import Call, Kind
from syscalls.pointers import Element
from syscalls.values import Struct, Value, address


def read_versioned(raw: int, size: int, layout: str, call: Call) -> bytes | None:
    """As much of the struct as both the caller and the headers know."""
    wanted = min(size, call.abi.layout(layout).size)
    data = call.read(raw, wanted) if raw and wanted else b""
    return data if data and len(data) == wanted else None


def members_within(
    data: bytes,
    layout: str,
    members: Mapping[str, Kind],
    call: Call,
    optional: Collection[str] = (),
) -> dict[str, Value]:
    """The members that begin inside `data`; those in `optional` only if they are not zero.

    A dotted name loses its prefix.
    """
    known = call.abi.layout(layout)
    fields: dict[str, Value] = {}
    for name, kind in members.items():
        member = known.member(data, name)
        if known.fields[name][0] >= len(data) or (name in optional and not member):
            continue
        if isinstance(kind, Element) and isinstance(member, bytes):
            fields[name.rpartition(".")[2]] = kind.from_bytes(member, call)
        else:
            fields[name.rpartition(".")[2]] = kind(member, call)
    return fields


def versioned(
    layout: str, members: Mapping[str, Kind], size_index: int | None, smallest: int
) -> Kind:
    """The size is in argument `size_index`, or with None in the struct's first 32 bits."""

    def decode(raw: int, call: Call) -> Value:
        if size_index is None:
            size = int.from_bytes(call.read(raw, 4), "little") if raw else 0
        else:
            size = call.raw[size_index]
        data = read_versioned(raw, size, layout, call) if size >= smallest else None
        return address(raw) if data is None else Struct(members_within(data, layout, members, call))

    return decode
