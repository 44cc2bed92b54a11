"""What a process may use, and what it has used."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.kinds.clock_ticks import clock_ticks
from syscalls.pointers import StructOf
from syscalls.scalars import number
from syscalls.times import timeval
from syscalls.values import Shown, Value, symbol

_COUNTERS = (
    "ru_maxrss ru_ixrss ru_idrss ru_isrss ru_minflt ru_majflt ru_nswap ru_inblock ru_oublock "
    "ru_msgsnd ru_msgrcv ru_nsignals ru_nvcsw ru_nivcsw"
)


def _limit(amount: int, bits: int) -> Value:
    if amount == (1 << bits) - 1:
        return symbol("RLIM64_INFINITY" if bits == 64 else "RLIM_INFINITY")
    if amount > 1024 and amount % 1024 == 0:
        return Shown(f"{amount // 1024}*1024", amount)
    return amount


def _word_limit(raw: int, call: Call) -> Value:
    return _limit(raw, 8 * call.abi.word_size)


def _limits(layout: str, kind: Kind) -> StructOf:
    return StructOf(layout, {"rlim_cur": kind, "rlim_max": kind})


rlimit = _limits("process.rlimit", _word_limit)
rlimit64 = _limits("process.rlimit64", lambda raw, call: _limit(raw, 64))
rusage = StructOf(
    "process.rusage",
    {"ru_utime": timeval, "ru_stime": timeval, **dict.fromkeys(_COUNTERS.split(), number)},
    brief=("ru_utime", "ru_stime"),
)
tms = StructOf(
    "process.tms",
    dict.fromkeys(("tms_utime", "tms_stime", "tms_cutime", "tms_cstime"), clock_ticks),
)
