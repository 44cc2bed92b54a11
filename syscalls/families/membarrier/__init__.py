"""membarrier."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.facts import NO_BUFFERS
from syscalls.families.membarrier import tables
from syscalls.scalars import enum, flags, hex_number, int32, number, omitted
from syscalls.shared.by_operation import by_command
from syscalls.signature import Signature
from syscalls.values import Explained, Value

_barriers = flags(tables.BARRIER)


def supported_barriers(raw: int, call: Call) -> Value:
    return Explained(hex_number(raw, call), _barriers(raw, call)) if raw else raw


SIGNATURES = {
    "membarrier": Signature(
        NO_BUFFERS,
        cmd=enum(tables.BARRIER, "MEMBARRIER_CMD_???"),
        flags=flags(tables.BARRIER_FLAGS, "MEMBARRIER_CMD_FLAG_???"),
        cpu_id=lambda raw, call: (int32 if call.raw[1] & 1 else omitted)(raw, call),
        returns=by_command(0, tables.BARRIER, {"MEMBARRIER_CMD_QUERY": supported_barriers}, number),
    ),
}
