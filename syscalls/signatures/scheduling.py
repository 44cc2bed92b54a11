"""Scheduling policies, priorities and processors."""

from syscalls.kinds.explained_result import explained, named_result
from syscalls.kinds.sched_attributes import (
    given_attributes,
    given_cpus,
    io_priority,
    policy,
    returned_attributes,
    returned_cpus,
)
from syscalls.pointers import Scalar, out
from syscalls.scalars import enum, int32, pointer, uint32
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64

io_target = enum("scheduling.io_targets", "IOPRIO_WHO_???")
priority_target = enum("scheduling.priority_targets", "PRIO_???")
# The priority is all that struct sched_param holds.
parameters = Scalar(4, int32)

SIGNATURES = {
    "sched_yield": Signature(),
    "sched_setscheduler": Signature(pid=int32, policy=policy, param=parameters),
    "sched_getscheduler": Signature(pid=int32, returns=named_result("scheduling.policies")),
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
