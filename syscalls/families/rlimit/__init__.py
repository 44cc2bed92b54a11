"""Resource limits: getrlimit, setrlimit and prlimit64."""

from __future__ import annotations

from syscalls.abi import StructTable
from syscalls.call import Call, Kind
from syscalls.facts import Fills, Reads, ResourceLimit
from syscalls.families.rlimit import tables
from syscalls.pointers import StructOf, out
from syscalls.scalars import enum, styled, tid
from syscalls.signature import Signature
from syscalls.values import Shown, Value, symbol


def _limit(amount: int, bits: int, call: Call) -> Value:
    if amount == (1 << bits) - 1:
        named = symbol("RLIM64_INFINITY" if bits == 64 else "RLIM_INFINITY")
    elif amount > 1024 and amount % 1024 == 0:
        named = Shown(f"{amount // 1024}*1024", amount)
    else:
        return amount
    return styled(named, str(amount), call)


def _word_limit(raw: int, call: Call) -> Value:
    return _limit(raw, 8 * call.abi.word_size, call)


def _limits(layout: StructTable, kind: Kind) -> StructOf:
    return StructOf(layout, {"rlim_cur": kind, "rlim_max": kind})


rlimit = _limits(tables.rlimit, _word_limit)
rlimit64 = _limits(tables.rlimit64, lambda raw, call: _limit(raw, 64, call))


resource = enum(tables.RESOURCES, "RLIMIT_???")
get_limit = Signature(ResourceLimit(0), Fills(1, extra=16), resource=resource, rlim=out(rlimit))


SIGNATURES = {
    "getrlimit": get_limit,
    "ugetrlimit": get_limit,
    "setrlimit": Signature(ResourceLimit(0, new_value=1), Reads(1), resource=resource, rlim=rlimit),
    "prlimit64": Signature(
        ResourceLimit(1, new_value=2),
        Reads(2),
        Fills(3, extra=16),
        pid=tid,
        resource=resource,
        new_limit=rlimit64,
        old_limit=out(rlimit64),
    ),
}
