"""Exiting, process ids and sessions, and the addresses that a thread registers with the kernel."""

from __future__ import annotations

from syscalls.pointers import Scalar, out
from syscalls.scalars import address_or_zero, hex32, int32, number, pointer
from syscalls.signature import Signature

SIGNATURES = {
    "exit": Signature("process", status=int32),
    "exit_group": Signature("process", status=int32),
    "getpid": Signature("pure"),
    "getppid": Signature("pure"),
    "gettid": Signature("pure"),
    "getpgrp": Signature("pure"),
    "getpgid": Signature(pid=int32),
    "setpgid": Signature(pid=int32, pgid=int32),
    "getsid": Signature(pid=int32),
    "setsid": Signature(),
    "set_tid_address": Signature(tidptr=pointer),
    "set_robust_list": Signature(head=pointer, len=number),
    "get_robust_list": Signature(
        pid=int32, head_ptr=out(Scalar(None, pointer)), len_ptr=out(Scalar(None))
    ),
    "rseq": Signature(rseq=address_or_zero, rseq_len=hex32, flags=hex32, sig=hex32),
    "rseq_slice_yield": Signature(),
}
