"""fcntl, and the argument and result of each command."""

from __future__ import annotations

from syscalls.abi import StructTable
from syscalls.call import Call, Kind
from syscalls.families.fcntl import tables
from syscalls.pointers import Scalar, StructOf, out
from syscalls.scalars import enum, fd, flags, hex_number, int32, long, number, omitted, signal
from syscalls.shared.by_operation import by_command, each
from syscalls.shared.open_flags import open_flags
from syscalls.signature import Signature
from syscalls.values import Explained, Framed, Value

_descriptor_flags = flags(tables.DESCRIPTOR_FLAGS, "FD_???")
_seals = flags(tables.SEALS, "F_SEAL_???")
_lock_type = enum(tables.LOCK_TYPE, "F_???")
_owner = StructOf(
    tables.f_owner_ex, {"type": enum(tables.OWNER_TYPE, "F_OWNER_???"), "pid": number}
)
_write_hint = Scalar(8, enum(tables.WRITE_HINTS, "RWH_WRITE_LIFE_???", 64))
_delegation = StructOf(tables.delegation, {"d_flags": hex_number, "d_type": _lock_type})
_LOCK: dict[str, Kind] = {
    "l_type": enum(tables.LOCK_TYPE, "F_???", 16),
    "l_whence": enum(tables.WHENCE, "SEEK_???", 16),
    "l_start": number,
    "l_len": number,
}


def _lock_commands(layout: StructTable, pattern: str) -> dict[str, Kind]:
    lock = StructOf(layout, _LOCK)
    return {
        pattern.format("SETLK"): lock,
        pattern.format("SETLKW"): lock,
        pattern.format("GETLK"): out(StructOf(layout, _LOCK | {"l_pid": number})),
    }


_ARGUMENTS = (
    each(
        ("F_GETFD F_GETFL F_GETOWN F_GETSIG F_GETLEASE F_GETPIPE_SZ F_GET_SEALS", omitted),
        ("F_CREATED_QUERY", omitted),
        ("F_DUPFD F_DUPFD_CLOEXEC F_SETPIPE_SZ", long),
        ("F_DUPFD_QUERY", fd),
        ("F_SETFD", _descriptor_flags),
        ("F_SETFL", open_flags),
        ("F_SETOWN", int32),
        ("F_SETOWN_EX", _owner),
        ("F_GETOWN_EX", out(_owner)),
        ("F_SETSIG", signal),
        ("F_SETLEASE", _lock_type),
        ("F_NOTIFY", flags(tables.NOTIFY, "DN_???")),
        ("F_ADD_SEALS", _seals),
        ("F_SET_RW_HINT F_SET_FILE_RW_HINT", _write_hint),
        ("F_GET_RW_HINT F_GET_FILE_RW_HINT", out(_write_hint)),
        ("F_SETDELEG", _delegation),
        ("F_GETDELEG", out(_delegation)),
    )
    | _lock_commands(tables.flock, "F_{}")
    | _lock_commands(tables.flock64, "F_OFD_{}")
)


def _labelled_result(label: str, kind: Kind, also_zero: bool = False) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        if not raw and not also_zero:
            return raw
        return Explained(hex_number(raw, call), Framed(label, kind(raw, call)))

    return decode


_RESULTS = each(
    ("F_DUPFD F_DUPFD_CLOEXEC", fd),
    ("F_GETFD", _labelled_result("flags ", _descriptor_flags)),
    ("F_GETFL", _labelled_result("flags ", open_flags, also_zero=True)),
    ("F_GET_SEALS", _labelled_result("seals ", _seals)),
    ("F_GETLEASE", _labelled_result("", _lock_type, also_zero=True)),
    ("F_GETSIG", lambda raw, call: Explained(raw, signal(raw, call)) if raw else raw),
)

command = enum(tables.COMMANDS, "F_???")
argument = by_command(1, tables.COMMANDS, _ARGUMENTS, hex_number)
argument64 = by_command(
    1, tables.COMMANDS, _ARGUMENTS | _lock_commands(tables.flock64, "F_{}64"), hex_number
)
result = by_command(1, tables.COMMANDS, _RESULTS, number)


SIGNATURES = {
    "fcntl": Signature("desc", fd=fd, cmd=command, arg=argument, returns=result),
    "fcntl64": Signature("desc", fd=fd, cmd=command, arg=argument64, returns=result),
}
