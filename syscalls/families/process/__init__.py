"""Exiting, process ids and sessions, and the addresses that a thread registers with the kernel."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.facts import AFFECTS_OTHER_MEMORY, ENDS_TASK, NO_BUFFERS
from syscalls.families.process import tables
from syscalls.families.process.rseq import rseq_area, rseq_flags
from syscalls.pointers import Scalar, StructOf, out, upgraded
from syscalls.scalars import (
    address_or_zero,
    hex32,
    int32,
    number,
    pgid,
    pid,
    pointer,
    sid,
    tid,
    uint32,
)
from syscalls.shared.detail import with_struct
from syscalls.signature import Signature
from syscalls.values import Value, address

_list_head = StructOf(
    tables.robust_list_head,
    {"list": Scalar(None, pointer), "futex_offset": number, "list_op_pending": pointer},
)


def robust_list(raw: int, call: Call) -> Value:
    """The kernel refuses any other length."""
    return _list_head(raw, call) if call.raw[1] == _list_head.size(call) else address(raw)


SIGNATURES = {
    "exit": Signature("process", ENDS_TASK, NO_BUFFERS, AFFECTS_OTHER_MEMORY, status=int32),
    "exit_group": Signature("process", ENDS_TASK, NO_BUFFERS, AFFECTS_OTHER_MEMORY, status=int32),
    "getpid": Signature("pure", NO_BUFFERS, returns=pid),
    "getppid": Signature("pure", NO_BUFFERS, returns=pid),
    "gettid": Signature("pure", NO_BUFFERS, returns=tid),
    "getpgrp": Signature("pure", NO_BUFFERS, returns=pgid),
    "getpgid": Signature(NO_BUFFERS, pid=tid, returns=pgid),
    "setpgid": Signature(NO_BUFFERS, pid=pid, pgid=pgid),
    "getsid": Signature(NO_BUFFERS, pid=tid, returns=sid),
    "setsid": Signature(NO_BUFFERS),
    "set_tid_address": Signature(NO_BUFFERS, tidptr=pointer, returns=tid),
    "set_robust_list": Signature(NO_BUFFERS, head=with_struct(pointer, robust_list), len=number),
    "get_robust_list": Signature(
        pid=tid, head_ptr=out(Scalar(None, pointer)), len_ptr=out(Scalar(None))
    ),
    "rseq": Signature(
        rseq=upgraded(address_or_zero, rseq_area),
        rseq_len=uint32,
        flags=upgraded(hex32, rseq_flags),
        sig=hex32,
    ),
    "rseq_slice_yield": Signature(),
}
