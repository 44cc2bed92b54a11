"""Scheduling policies, CPU and I/O priorities, and CPU affinity."""

from __future__ import annotations

import errno
import os

from syscalls.call import RAW, Call, Later
from syscalls.facts import CPU_AFFINITY, NO_BUFFERS, Fills, Reads
from syscalls.families.scheduling import tables
from syscalls.pointers import Scalar, out, upgraded
from syscalls.scalars import (
    enum,
    flags,
    hex32,
    hex_number,
    in_hex,
    int32,
    pgid,
    pointer,
    styled,
    tid,
    uint32,
)
from syscalls.shared.by_operation import by_command
from syscalls.shared.io_priority import io_priority, io_priority_fields
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64
from syscalls.values import (
    Array,
    Changed,
    Explained,
    Framed,
    Shown,
    Struct,
    Upgraded,
    Value,
    address,
    symbol,
    to_data,
)

# Room for 1024 processors, as in the C library's cpu_set_t, or for all of a larger machine.
_CPU_SET_SIZE = max(128, ((os.cpu_count() or 1) + 63) // 64 * 8)
_PARAMETERS = ("sched_nice", "sched_priority", "sched_runtime", "sched_deadline", "sched_period")

policy = enum(tables.POLICIES, "SCHED_???")
_flags = flags(tables.FLAGS, "SCHED_FLAG_???", bits=64)
_priority = Scalar(4, int32)


def _flagged_policy(bits: int, call: Call) -> Shown | None:
    """`SCHED_RESET_ON_FORK|SCHED_FIFO`, if the flag is set."""
    ((flag, bit),) = call.abi.constants(tables.POLICY_FLAGS).items()
    if not bits & bit:
        return None
    terms = [flag, call.abi.names(tables.POLICIES).get(bits ^ bit) or hex(bits ^ bit)]
    return Shown("|".join(terms), terms)


def given_policy(raw: int, call: Call) -> Value:
    bits = uint32(raw, call)
    # The kernel refuses a negative policy before it looks for the flag.
    flagged = _flagged_policy(bits, call) if int32(raw, call) > 0 else None
    return Upgraded(bits, styled(flagged, in_hex(bits), call)) if flagged else policy(raw, call)


def returned_policy(raw: int, call: Call) -> Value:
    name = call.abi.names(tables.POLICIES).get(raw)
    meaning = symbol(name) if name else _flagged_policy(uint32(raw, call), call)
    return Explained(hex_number(raw, call), meaning) if meaning else hex_number(raw, call)


def returned_io_priority(raw: int, call: Call) -> Value:
    return raw if call.options.constants == RAW else Explained(raw, io_priority_fields(raw, call))


def parameters(raw: int, call: Call) -> Value:
    """The priority is all that struct sched_param holds, and so JSON has only that."""
    data = _priority.fetch(raw, call)
    if data is None:
        return address(raw)
    return Framed("{sched_priority=", _priority.from_bytes(data, call), "}")


def _cpu_set(raw: int, size: int, call: Call) -> Value:
    if not raw or call.strings_only:
        return address(raw)
    wanted = min(size, _CPU_SET_SIZE)
    data = call.read(raw, wanted) if wanted > 0 else b""
    if len(data) < wanted:
        return address(raw)
    mask = int.from_bytes(data, "little")
    cpus = [cpu for cpu in range(mask.bit_length()) if mask >> cpu & 1]
    return Array(cpus, size > wanted, separator=" ")


def given_cpus(raw: int, call: Call) -> Value:
    return _cpu_set(raw, uint32(call.raw[1], call), call)


def returned_cpus(raw: int, call: Call) -> Value:
    return _cpu_set(raw, min(call.result, uint32(call.raw[1], call)), call)


def _stated_size(raw: int, call: Call) -> int | None:
    data = call.read(raw, 4) if raw else b""
    return int.from_bytes(data, "little") if len(data) == 4 else None


def _attributes(raw: int, call: Call, given: bool) -> Value:
    room = uint32(call.raw[2], call)
    stated = _stated_size(raw, call) if given or room >= 4 else None
    if stated is None:
        return address(raw)
    layout = call.abi.layout(tables.sched_attr)
    smallest = call.abi.constants(tables.SIZES)["SCHED_ATTR_SIZE_VER0"]
    size = min(stated or smallest, layout.size) if given else min(stated, layout.size, room)
    if size < smallest:
        return Struct({"size": stated})
    data = call.read(raw, size)
    if len(data) < size:
        return address(raw)
    fields = layout.unpack(data)
    flag_set = _flags(fields["sched_flags"], call)
    kept = to_data(flag_set) if given else ()
    members: dict[str, Value] = {"size": stated}
    keeps_policy = "SCHED_FLAG_KEEP_POLICY" in kept or "SCHED_FLAG_KEEP_PARAMS" in kept
    # The kernel refuses a negative policy even if it is to keep the present one.
    if not keeps_policy or int32(fields["sched_policy"], call) < 0:
        members["sched_policy"] = policy(fields["sched_policy"], call)
    members["sched_flags"] = flag_set
    if "SCHED_FLAG_KEEP_PARAMS" not in kept:
        members |= {name: fields[name] for name in _PARAMETERS}
    if size == layout.size:
        members |= {name: fields[name] for name in ("sched_util_min", "sched_util_max")}
    return Struct(members, tuple(members) if given and stated > layout.size else None)


def given_attributes(raw: int, call: Call) -> Value:
    """When sched_setattr fails with E2BIG, it writes the size that it supports into `size`."""
    before = _attributes(raw, call, given=True)

    def finish(call: Call) -> Value:
        size = _stated_size(raw, call) if call.error == errno.E2BIG else None
        return before if size is None else Changed(before, Struct({"size": size}))

    return Later(finish, before)


def returned_attributes(raw: int, call: Call) -> Value:
    return _attributes(raw, call, given=False)


io_target = enum(tables.IO_TARGETS, "IOPRIO_WHO_???")
priority_target = enum(tables.PRIORITY_TARGETS, "PRIO_???")
io_who = by_command(
    0, tables.IO_TARGETS, {"IOPRIO_WHO_PROCESS": tid, "IOPRIO_WHO_PGRP": pgid}, int32
)
priority_who = by_command(
    0, tables.PRIORITY_TARGETS, {"PRIO_PROCESS": tid, "PRIO_PGRP": pgid}, int32
)
getattr_flags = upgraded(uint32, flags(tables.GETATTR_FLAGS, "SCHED_GETATTR_FLAG_???"))


SIGNATURES = {
    "sched_yield": Signature(NO_BUFFERS),
    "sched_setscheduler": Signature(pid=tid, policy=given_policy, param=parameters),
    "sched_getscheduler": Signature(NO_BUFFERS, pid=tid, returns=returned_policy),
    "sched_setparam": Signature(pid=tid, param=parameters),
    "sched_getparam": Signature(Fills(1), pid=tid, param=out(parameters)),
    "sched_setattr": Signature(pid=tid, attr=given_attributes, flags=hex32),
    "sched_getattr": Signature(
        pid=tid, attr=out(returned_attributes), size=uint32, flags=getattr_flags
    ),
    "sched_get_priority_max": Signature(NO_BUFFERS, policy=policy),
    "sched_get_priority_min": Signature(NO_BUFFERS, policy=policy),
    "sched_rr_get_interval": Signature(pid=tid, tp=out(timespec)),
    "sched_rr_get_interval_time64": Signature(pid=tid, tp=out(timespec64)),
    "sched_setaffinity": Signature(
        CPU_AFFINITY, Reads(2, 1), pid=tid, cpusetsize=uint32, mask=given_cpus
    ),
    "sched_getaffinity": Signature(
        CPU_AFFINITY, Fills(2, 1), pid=tid, cpusetsize=uint32, mask=out(returned_cpus)
    ),
    "getcpu": Signature(
        Fills(0, extra=4),
        Fills(1, extra=4),
        cpu=out(Scalar(4)),
        node=out(Scalar(4)),
        tcache=pointer,
    ),
    "nice": Signature(NO_BUFFERS, inc=int32),
    "getpriority": Signature(NO_BUFFERS, which=priority_target, who=priority_who),
    "setpriority": Signature(NO_BUFFERS, which=priority_target, who=priority_who, prio=int32),
    "ioprio_get": Signature(NO_BUFFERS, which=io_target, who=io_who, returns=returned_io_priority),
    "ioprio_set": Signature(NO_BUFFERS, which=io_target, who=io_who, ioprio=io_priority),
}
