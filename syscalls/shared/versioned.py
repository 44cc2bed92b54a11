"""Extensible structs: newer kernels append members, so the caller also passes the size."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping

from syscalls.abi import Fields, StructTable
from syscalls.call import Call, Kind
from syscalls.pointers import Element
from syscalls.quoting import HEX_ALWAYS
from syscalls.values import OMITTED, Bytes, Struct, Value, address


def read_versioned(raw: int, size: int, layout: StructTable, call: Call) -> bytes | None:
    """Read the struct, up to the smaller of the caller's `size` and that in our headers."""
    wanted = min(size, call.abi.layout(layout).size)
    data = call.read(raw, wanted) if raw and wanted else b""
    return data if data and len(data) == wanted else None


def members_within(
    data: bytes,
    layout: StructTable,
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


# The kernel refuses a struct that is larger than a page.
_MAX_SIZE = 4096


class _Extended(Struct):
    """A struct with bytes past its known members: `extension` in JSON, if they can be read."""

    remark: str = ""

    def __str__(self) -> str:
        known = Struct({**self.fields, "extension": OMITTED})
        return f"{str(known)[:-1]}, {self.remark}}}"


def with_extension(known: dict[str, Value], raw: int, start: int, size: int, call: Call) -> Value:
    """The `known` members, and any set bytes between offset `start` and the caller's `size`."""
    size = min(size, _MAX_SIZE)
    rest = call.read(raw + start, size - start) if size > start else b""
    if len(rest) < size - start:
        return _Extended(known, remark="???")
    if not any(rest):
        return Struct(known)
    limit = call.options.string_limit
    extension = Bytes(rest[:limit], len(rest) > limit, HEX_ALWAYS)
    remark = f"/* bytes {start}..{size - 1} */ {extension}"
    return _Extended({**known, "extension": extension}, remark=remark)


def extensible_struct(
    struct_table: StructTable, size_index: int, build: Callable[[Fields, Call], dict[str, Value]]
) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        layout, size = call.abi.layout(struct_table), call.raw[size_index]
        data = call.read(raw, layout.size) if raw and size >= layout.size else b""
        if len(data) < layout.size:
            return address(raw)
        return with_extension(build(layout.unpack(data), call), raw, layout.size, size, call)

    return decode
