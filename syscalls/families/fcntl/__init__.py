"""fcntl, and the argument and result of each command."""

from __future__ import annotations

from msgspec.structs import replace

from syscalls.abi import Fields, StructTable
from syscalls.call import ABBREV, Call, Kind
from syscalls.facts import PINNED, Fills
from syscalls.families.fcntl import tables
from syscalls.pointers import Record, Scalar, StructOf, out
from syscalls.scalars import (
    enum,
    fd,
    flags,
    hex_number,
    int32,
    long,
    number,
    omitted,
    pgid,
    pid,
    pid_or_group,
    signal,
    tid,
)
from syscalls.shared.by_operation import by_command, each
from syscalls.shared.open_flags import open_flags
from syscalls.signature import Signature
from syscalls.values import Explained, Framed, Struct, Value, to_data

_descriptor_flags = flags(tables.DESCRIPTOR_FLAGS, "FD_???")
_seals = flags(tables.SEALS, "F_SEAL_???", bits=64)
_lease_type = enum(tables.LOCK_TYPE, "F_???", 64)
_lock_type = enum(tables.LOCK_TYPE, "F_???", 16)
_owner_type = enum(tables.OWNER_TYPE, "F_OWNER_???")
_OWNER_IDS = {"F_OWNER_TID": tid, "F_OWNER_PID": pid, "F_OWNER_PGRP": pgid}
_write_hint = Scalar(8, enum(tables.WRITE_HINTS, "RWH_WRITE_LIFE_???", 64))
_delegation = StructOf(
    tables.delegation, {"d_flags": hex_number, "d_type": _lock_type, "__pad": hex_number}
)
_LOCK: dict[str, Kind] = {
    "l_type": _lock_type,
    "l_whence": enum(tables.WHENCE, "SEEK_???", 16),
    "l_start": number,
    "l_len": number,
}


def _owner_members(members: Fields, call: Call) -> Value:
    owner_type = _owner_type(members["type"], call)
    owner_id = _OWNER_IDS.get(to_data(owner_type), int32)
    return Struct({"type": owner_type, "pid": owner_id(members["pid"], call)})


_owner = Record(tables.f_owner_ex, _owner_members)


def _lock_commands(layout: StructTable, pattern: str) -> dict[str, Kind]:
    lock = StructOf(layout, _LOCK)
    return {
        pattern.format("SETLK"): lock,
        pattern.format("SETLKW"): lock,
        pattern.format("GETLK"): out(StructOf(layout, _LOCK | {"l_pid": pid})),
    }


_ARGUMENTS = (
    each(
        ("F_GETFD F_GETFL F_GETOWN F_GETSIG F_GETLEASE F_GETPIPE_SZ F_GET_SEALS", omitted),
        ("F_DUPFD F_DUPFD_CLOEXEC F_SETPIPE_SZ", long),
        ("F_DUPFD_QUERY", fd),
        ("F_SETFD", _descriptor_flags),
        ("F_SETFL", open_flags),
        ("F_SETOWN", pid_or_group),
        ("F_SETOWN_EX", _owner),
        ("F_GETOWN_EX", out(_owner)),
        ("F_SETSIG", signal),
        ("F_SETLEASE", _lease_type),
        ("F_NOTIFY", flags(tables.NOTIFY, "DN_???", bits=64)),
        ("F_ADD_SEALS", _seals),
        ("F_SET_RW_HINT F_SET_FILE_RW_HINT", _write_hint),
        ("F_GET_RW_HINT F_GET_FILE_RW_HINT", out(_write_hint)),
        ("F_SETDELEG", _delegation),
        ("F_GETDELEG", out(_delegation)),
    )
    | _lock_commands(tables.flock, "F_{}")
    | _lock_commands(tables.flock64, "F_OFD_{}")
)


def _by_name(kind: Kind) -> Kind:
    """`kind` with names, whatever `-X` says: the result before it has the number."""

    def decode(raw: int, call: Call) -> Value:
        if call.options.constants:
            call = replace(call, options=replace(call.options, constants=ABBREV))
        return kind(raw, call)

    return decode


def _flags_result(label: str, kind: Kind, also_zero: bool = False) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        if not raw and not also_zero:
            return raw
        return Explained(hex_number(raw, call), Framed(label, kind(raw, call)))

    return decode


def _named_result(kind: Kind, shown: Kind) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        name = _by_name(kind)(raw, call)
        has_name = isinstance(to_data(name), str) and not raw >> 31
        return Explained(shown(raw, call), name) if has_name else shown(raw, call)

    return decode


_RESULTS = each(
    ("F_DUPFD F_DUPFD_CLOEXEC", fd),
    ("F_GETFD", _flags_result("flags ", flags(tables.DESCRIPTOR_FLAGS, bits=64))),
    ("F_GETFL", _flags_result("flags ", _by_name(open_flags), also_zero=True)),
    ("F_GET_SEALS", _flags_result("seals ", flags(tables.SEALS, bits=64))),
    ("F_GETLEASE", _named_result(_lease_type, hex_number)),
    ("F_GETSIG", _named_result(signal, number)),
    ("F_GETOWN", lambda raw, call: pid_or_group(raw, call) if raw == int32(raw, call) else raw),
)

command = enum(tables.COMMANDS, "F_???")
argument = by_command(1, tables.COMMANDS, _ARGUMENTS, hex_number)
argument64 = by_command(
    1, tables.COMMANDS, _ARGUMENTS | _lock_commands(tables.flock64, "F_{}64"), hex_number
)
result = by_command(1, tables.COMMANDS, _RESULTS, number)


SIGNATURES = {
    "fcntl": Signature(
        "desc",
        Fills(2, extra=32, role=PINNED),
        fd=fd,
        cmd=command,
        arg=argument,
        returns=result,
    ),
    "fcntl64": Signature(
        "desc",
        Fills(2, extra=32, role=PINNED),
        fd=fd,
        cmd=command,
        arg=argument64,
        returns=result,
    ),
}
