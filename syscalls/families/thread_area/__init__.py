"""x86 segment descriptors: set_thread_area, get_thread_area and modify_ldt."""

from __future__ import annotations

import os

from syscalls.call import Call, Later
from syscalls.scalars import int32, number
from syscalls.shared.user_desc import entry_number, segment
from syscalls.signature import Signature
from syscalls.values import Explained, Shown, Struct, Value, address

_LAST_ERRNO = 4095


def fetched_segment(raw: int, call: Call) -> Value:
    """The caller gives only the first member."""
    data = call.read(raw, 4) if raw else b""
    if len(data) < 4:
        return address(raw)
    entry = entry_number(call.abi.layout(segment.layout).unpack(data))
    wanted = Struct({"entry_number": entry}, ("entry_number",))

    def finish(call: Call) -> Value:
        data = None if call.error else segment.fetch(raw, call)
        return wanted if data is None else segment.from_bytes(data, call)

    return Later(finish, wanted)


def chosen_entry(raw: int, call: Call) -> Value:
    data = segment.fetch(call.raw[0], call)
    if data is None:
        return raw
    entry = call.abi.layout(segment.layout).member(data, "entry_number")
    return Explained(raw, Shown(f"entry_number={entry}", {"entry_number": entry}))


def table_entry(raw: int, call: Call) -> Value:
    return segment(raw, call) if call.raw[2] == segment.size(call) else address(raw)


class _UnextendedError(Explained):
    def __str__(self) -> str:
        return f"{self.number} {self.explanation}"


def table_result(raw: int, call: Call) -> Value:
    """On x86-64 too, modify_ldt returns its errors in 32 bits. JSON has the name as `ret_info`."""
    error = -int32(raw, call)
    if not 0 < error <= _LAST_ERRNO:
        return raw
    name = call.abi.errno_name(error)
    return _UnextendedError(raw, Shown(f"{name} ({os.strerror(error)})", name))


SIGNATURES = {
    "set_thread_area": Signature(u_info=segment, returns=chosen_entry),
    "get_thread_area": Signature(u_info=fetched_segment),
    "modify_ldt": Signature(func=int32, ptr=table_entry, bytecount=number, returns=table_result),
}
