"""getrusage and times."""

from __future__ import annotations

from syscalls.facts import Fills
from syscalls.families.rusage import tables
from syscalls.pointers import StructOf, out
from syscalls.scalars import enum
from syscalls.shared.clock_ticks import clock_ticks
from syscalls.shared.rusage import rusage
from syscalls.signature import Signature

tms = StructOf(
    tables.tms,
    dict.fromkeys(("tms_utime", "tms_stime", "tms_cutime", "tms_cstime"), clock_ticks),
)


SIGNATURES = {
    "getrusage": Signature(Fills(1), who=enum(tables.USAGE, "RUSAGE_???"), usage=out(rusage)),
    "times": Signature(Fills(0, extra=32), buf=out(tms)),
}
