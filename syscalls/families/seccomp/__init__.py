"""seccomp, and the arguments and result of each operation."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.facts import CAN_INSTALL_FILTER
from syscalls.families.seccomp import tables
from syscalls.pointers import Scalar, StructOf, out
from syscalls.scalars import enum, fd, flags, hex32, number, pointer, tid
from syscalls.shared import bpf_filter_tables
from syscalls.shared.bpf_filter import seccomp_fprog
from syscalls.shared.by_operation import by_command, named_by
from syscalls.signature import Signature
from syscalls.values import Value

_SIZES = dict.fromkeys(("seccomp_notif", "seccomp_notif_resp", "seccomp_data"), number)
_ARGUMENTS: dict[str, Kind] = {
    "SECCOMP_SET_MODE_FILTER": seccomp_fprog,
    "SECCOMP_GET_ACTION_AVAIL": Scalar(
        4, enum(bpf_filter_tables.SECCOMP_ACTIONS, "SECCOMP_RET_???")
    ),
    "SECCOMP_GET_NOTIF_SIZES": out(StructOf(tables.seccomp_notif_sizes, _SIZES)),
}
_filter_flags = flags(tables.SECCOMP_FLAGS, "SECCOMP_FILTER_FLAG_???")

operation = enum(tables.SECCOMP_OPERATIONS, "SECCOMP_???")
operation_flags = by_command(
    0, tables.SECCOMP_OPERATIONS, {"SECCOMP_SET_MODE_FILTER": _filter_flags}, hex32
)
argument = by_command(0, tables.SECCOMP_OPERATIONS, _ARGUMENTS, pointer)


def result(raw: int, call: Call) -> Value:
    """A filter's listener, or else the thread that could not be synchronised."""
    if named_by(0, tables.SECCOMP_OPERATIONS)(call) != "SECCOMP_SET_MODE_FILTER":
        return raw
    known = call.abi.constants(tables.SECCOMP_FLAGS)
    if call.raw[1] & known["SECCOMP_FILTER_FLAG_NEW_LISTENER"]:
        return fd(raw, call)
    return tid(raw, call) if call.raw[1] & known["SECCOMP_FILTER_FLAG_TSYNC"] else raw


SIGNATURES = {
    "seccomp": Signature(
        CAN_INSTALL_FILTER,
        operation=operation,
        flags=operation_flags,
        args=argument,
        returns=result,
    ),
}
