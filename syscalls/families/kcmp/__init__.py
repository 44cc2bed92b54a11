"""kcmp."""

from __future__ import annotations

from syscalls.families.kcmp import tables
from syscalls.pointers import StructOf
from syscalls.scalars import enum, hex_number, int32, number
from syscalls.shared.by_operation import Operations, named_by
from syscalls.signature import Signature

# These descriptors belong to the processes that are compared, so `-y` cannot describe them.
_epoll_slot = StructOf(tables.kcmp_epoll_slot, {"efd": int32, "tfd": int32, "toff": number})
_WITHOUT_INDEXES = ("KCMP_VM", "KCMP_FILES", "KCMP_FS", "KCMP_SIGHAND", "KCMP_IO", "KCMP_SYSVSEM")
_comparisons = Operations(
    named_by(2, tables.KCMP),
    {
        "KCMP_FILE": (int32, int32),
        "KCMP_EPOLL_TFD": (int32, _epoll_slot),
        **dict.fromkeys(_WITHOUT_INDEXES, ()),
    },
    otherwise=(hex_number, hex_number),
)
first_index, second_index = map(_comparisons.argument, range(2))


SIGNATURES = {
    "kcmp": Signature(
        pid1=int32,
        pid2=int32,
        type=enum(tables.KCMP, "KCMP_???"),
        idx1=first_index,
        idx2=second_index,
    ),
}
