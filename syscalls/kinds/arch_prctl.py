"""The operations of arch_prctl."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.kinds.by_operation import Operations, named_by
from syscalls.kinds.on_first_use import OnFirstUse
from syscalls.pointers import Scalar, out
from syscalls.scalars import hex_number, pointer
from syscalls.values import Shown, Value

_thread_area = OnFirstUse("thread_area")


def bare_address(raw: int, call: Call) -> Value:
    """An address that is `0` in text, not `NULL`."""
    return Shown(hex(raw) if raw else "0", hex(raw))


argument = Operations(
    named_by(0, "process.arch_prctl"),
    {
        **dict.fromkeys(("ARCH_SET_FS", "ARCH_SET_GS"), (bare_address,)),
        **dict.fromkeys(("ARCH_GET_FS", "ARCH_GET_GS"), (out(Scalar(None, pointer)),)),
        "ARCH_GET_CPUID": (),
        **dict.fromkeys(
            ("ARCH_GET_XCOMP_SUPP", "ARCH_GET_XCOMP_PERM", "ARCH_GET_XCOMP_GUEST_PERM"),
            (out(_thread_area.features),),
        ),
        **dict.fromkeys(
            ("ARCH_REQ_XCOMP_PERM", "ARCH_REQ_XCOMP_GUEST_PERM"), (_thread_area.feature,)
        ),
    },
    otherwise=(hex_number,),
).argument(0)
