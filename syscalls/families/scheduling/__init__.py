"""Scheduling policies, CPU and I/O priorities, and CPU affinity."""

from __future__ import annotations

import errno
import os

from syscalls.call import Call, Later
from syscalls.families.scheduling import tables
from syscalls.pointers import Scalar, out
from syscalls.scalars import enum, flags, int32, pointer, uint32
from syscalls.shared.explained_result import explained, named_result
from syscalls.shared.io_priority import io_priority
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64
from syscalls.values import Array, Changed, Struct, Value, address, to_data

# Room for 1024 processors, as in the C library's cpu_set_t, or for all of a larger machine.
_CPU_SET_SIZE = max(128, ((os.cpu_count() or 1) + 63) // 64 * 8)
_PARAMETERS = ("sched_nice", "sched_priority", "sched_runtime", "sched_deadline", "sched_period")

policy = enum(tables.POLICIES, "SCHED_???")
_flags = flags(tables.FLAGS, "SCHED_FLAG_???", bits=64)


def _cpu_set(raw: int, size: int, call: Call) -> Value:
    if not raw:
        return address(raw)
    # The kernel's masks are made of whole words.
    wanted = min(size + -size % call.abi.word_size, _CPU_SET_SIZE)
    data = call.read(raw, wanted) if wanted > 0 else b""
    if len(data) < wanted:
        return address(raw)
    mask = int.from_bytes(data, "little")
    cpus = [cpu for cpu in range(mask.bit_length()) if mask >> cpu & 1]
    return Array(cpus, size > wanted, separator=" ")


def given_cpus(raw: int, call: Call) -> Value:
    return _cpu_set(raw, uint32(call.raw[1], call), call)


def returned_cpus(raw: int, call: Call) -> Value:
    return _cpu_set(raw, call.result, call)


def _stated_size(raw: int, call: Call) -> int | None:
    data = call.read(raw, 4) if raw else b""
    return int.from_bytes(data, "little") if len(data) == 4 else None


def _attributes(raw: int, call: Call, given: bool) -> Value:
    stated = _stated_size(raw, call)
    if stated is None:
        return address(raw)
    layout = call.abi.layout(tables.sched_attr)
    smallest = call.abi.constants(tables.SIZES)["SCHED_ATTR_SIZE_VER0"]
    size = min(stated or smallest, layout.size)
    if size < smallest:
        return Struct({"size": stated})
    data = call.read(raw, size)
    if len(data) < size:
        return address(raw)
    fields = layout.unpack(data)
    flag_set = _flags(fields["sched_flags"], call)
    kept = to_data(flag_set) if given else ()
    members: dict[str, Value] = {"size": stated}
    if "SCHED_FLAG_KEEP_POLICY" not in kept and "SCHED_FLAG_KEEP_PARAMS" not in kept:
        members["sched_policy"] = policy(fields["sched_policy"], call)
    members["sched_flags"] = flag_set
    if "SCHED_FLAG_KEEP_PARAMS" not in kept:
        members |= {name: fields[name] for name in _PARAMETERS}
    if size == layout.size:
        members |= {name: fields[name] for name in ("sched_util_min", "sched_util_max")}
    return Struct(members, tuple(members) if stated > layout.size else None)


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
# The priority is all that struct sched_param holds.
parameters = Scalar(4, int32)


SIGNATURES = {
    "sched_yield": Signature(),
    "sched_setscheduler": Signature(pid=int32, policy=policy, param=parameters),
    "sched_getscheduler": Signature(pid=int32, returns=named_result(tables.POLICIES)),
    "sched_setparam": Signature(pid=int32, param=parameters),
    "sched_getparam": Signature(pid=int32, param=out(parameters)),
    "sched_setattr": Signature(pid=int32, attr=given_attributes, flags=uint32),
    "sched_getattr": Signature(pid=int32, attr=out(returned_attributes), size=uint32, flags=uint32),
    "sched_get_priority_max": Signature(policy=policy),
    "sched_get_priority_min": Signature(policy=policy),
    "sched_rr_get_interval": Signature(pid=int32, tp=out(timespec)),
    "sched_rr_get_interval_time64": Signature(pid=int32, tp=out(timespec64)),
    "sched_setaffinity": Signature(pid=int32, cpusetsize=uint32, mask=given_cpus),
    "sched_getaffinity": Signature(pid=int32, cpusetsize=uint32, mask=out(returned_cpus)),
    "getcpu": Signature(cpu=out(Scalar(4)), node=out(Scalar(4)), tcache=pointer),
    "nice": Signature(inc=int32),
    "getpriority": Signature(which=priority_target, who=int32),
    "setpriority": Signature(which=priority_target, who=int32, prio=int32),
    "ioprio_get": Signature(which=io_target, who=int32, returns=explained(io_priority)),
    "ioprio_set": Signature(which=io_target, who=int32, ioprio=io_priority),
}
