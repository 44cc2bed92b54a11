"""The arguments and the result of each seccomp operation."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.kinds.bpf_filter import seccomp_fprog
from syscalls.kinds.by_operation import selected
from syscalls.pointers import Scalar, StructOf, out
from syscalls.scalars import enum, fd, flags, hex32, number, pointer
from syscalls.values import Value

_OPERATIONS = "filter.seccomp_operations"
_SIZES = dict.fromkeys(("seccomp_notif", "seccomp_notif_resp", "seccomp_data"), number)
_ARGUMENTS: dict[str, Kind] = {
    "SECCOMP_SET_MODE_FILTER": seccomp_fprog,
    "SECCOMP_GET_ACTION_AVAIL": Scalar(4, enum("filter.seccomp_actions", "SECCOMP_RET_???")),
    "SECCOMP_GET_NOTIF_SIZES": out(StructOf("filter.seccomp_notif_sizes", _SIZES)),
}
_filter_flags = flags("filter.seccomp_flags", "SECCOMP_FILTER_FLAG_???")

operation = enum(_OPERATIONS, "SECCOMP_SET_MODE_???")
operation_flags = selected(0, _OPERATIONS, {"SECCOMP_SET_MODE_FILTER": _filter_flags}, hex32)
argument = selected(0, _OPERATIONS, _ARGUMENTS, pointer)


def result(raw: int, call: Call) -> Value:
    listener = call.abi.constants("filter.seccomp_flags")["SECCOMP_FILTER_FLAG_NEW_LISTENER"]
    return fd(raw, call) if call.raw[1] & listener else raw
