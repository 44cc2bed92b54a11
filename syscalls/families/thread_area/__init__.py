"""x86 segment descriptors: set_thread_area, get_thread_area and modify_ldt."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call, Later
from syscalls.pointers import Record
from syscalls.scalars import int32, number
from syscalls.shared import process_tables
from syscalls.shared.user_desc import entry_number, segment
from syscalls.signature import Signature
from syscalls.values import Explained, Shown, Struct, Value, address


def _entry_only(fields: Fields, call: Call) -> Value:
    return Struct({"entry_number": entry_number(fields)}, ("entry_number",))


_wanted_segment = Record(process_tables.user_desc, _entry_only)


def fetched_segment(raw: int, call: Call) -> Value:
    wanted = _wanted_segment(raw, call)
    return Later(lambda call: wanted if call.error else segment(raw, call), wanted)


def chosen_entry(raw: int, call: Call) -> Value:
    data = segment.fetch(call.raw[0], call)
    if data is None:
        return raw
    entry = call.abi.layout(segment.layout).member(data, "entry_number")
    return Explained(raw, Shown(f"entry_number={entry}", {"entry_number": entry}))


def table_entry(raw: int, call: Call) -> Value:
    return segment(raw, call) if call.raw[2] == segment.size(call) else address(raw)


SIGNATURES = {
    "set_thread_area": Signature(u_info=segment, returns=chosen_entry),
    "get_thread_area": Signature(u_info=fetched_segment),
    "modify_ldt": Signature(func=int32, ptr=table_entry, bytecount=number),
}
