"""io_uring, BPF, seccomp and performance counters."""

from syscalls.kinds import bpf, io_uring, perf_event, seccomp
from syscalls.kinds.sigset import sized_sigset
from syscalls.scalars import fd, flags, int32, number, uint32
from syscalls.signature import Signature

SIGNATURES = {
    "io_uring_setup": Signature("desc", entries=uint32, p=io_uring.parameters, returns=fd),
    "io_uring_enter": Signature(
        "desc signal",
        fd=fd,
        to_submit=uint32,
        min_complete=uint32,
        flags=flags("advanced.ring_enter", "IORING_ENTER_???"),
        sig=sized_sigset(5),
        sz=number,
    ),
    "io_uring_register": Signature(
        "desc memory", fd=fd, opcode=io_uring.opcode, arg=io_uring.resource, nr_args=uint32
    ),
    "bpf": Signature("desc", cmd=bpf.command, attr=bpf.attributes, size=uint32, returns=bpf.result),
    "seccomp": Signature(
        operation=seccomp.operation,
        flags=seccomp.operation_flags,
        args=seccomp.argument,
        returns=seccomp.result,
    ),
    "perf_event_open": Signature(
        "desc",
        attr=perf_event.attributes,
        pid=int32,
        cpu=int32,
        group_fd=fd,
        flags=flags("advanced.perf_flags", "PERF_FLAG_???", bits=64),
        returns=fd,
    ),
}
