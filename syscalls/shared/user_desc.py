"""`struct user_desc`, the x86 segment descriptor that clone and set_thread_area take."""

from __future__ import annotations

from syscalls.abi import X86_64, Fields
from syscalls.call import Call
from syscalls.pointers import Record
from syscalls.scalars import signed
from syscalls.shared import process_tables
from syscalls.values import Shown, Struct, Value

_BITS = ("seg_32bit", "contents", "read_exec_only", "limit_in_pages", "seg_not_present", "useable")


def _segment(fields: Fields, call: Call) -> Value:
    members: dict[str, Value] = {"entry_number": entry_number(fields)}
    base, limit = fields["base_addr"], fields["limit"]
    members["base_addr"] = Shown(f"{base:#08x}" if base else "00000000", hex(base))
    members["limit"] = Shown(f"{limit:#08x}" if limit else "00000000", limit)
    members |= {name: fields[name] for name in _BITS}
    if call.abi is X86_64:
        members["lm"] = fields["lm"]
    return Struct(members)


def entry_number(fields: Fields) -> int:
    """-1 asks the kernel to choose."""
    entry: int = fields["entry_number"]
    return -1 if signed(entry, 32) == -1 else entry


segment = Record(process_tables.user_desc, _segment)
