"""capget and capset."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.families.capabilities import tables
from syscalls.pointers import StructOf, out
from syscalls.scalars import enum, number
from syscalls.shared import process_tables
from syscalls.shared.bits import bit_numbers
from syscalls.signature import Signature
from syscalls.values import Struct, Value, address

_version = enum(tables.CAPABILITY_VERSIONS, "_LINUX_CAPABILITY_VERSION_???")
_set = bit_numbers(process_tables.CAPABILITIES, "CAP_???")

header = StructOf(tables.capability_header, {"version": _version, "pid": number})


def sets(raw: int, call: Call) -> Value:
    """Versions after the first pass two structs: the low halves of the sets, then the high."""
    given = header.fetch(call.raw[0], call)
    if given is None or not raw:
        return address(raw)
    version = call.abi.layout(header.layout).member(given, "version")
    name = call.abi.names(tables.CAPABILITY_VERSIONS).get(version)
    halves = 1 if name in (None, "_LINUX_CAPABILITY_VERSION_1") else 2
    layout = call.abi.layout(tables.capability_sets)
    data = call.read(raw, halves * layout.size)
    if len(data) < halves * layout.size:
        return address(raw)
    low, high = layout.unpack(data), layout.unpack(data[layout.size :])
    return Struct({name: _set(low[name] | high[name] << 32, call) for name in low})


SIGNATURES = {
    "capget": Signature("creds", hdrp=header, datap=out(sets)),
    "capset": Signature("creds", hdrp=header, datap=sets),
}
