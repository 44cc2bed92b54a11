"""Setting file timestamps: utime, utimes, futimesat and utimensat."""

from __future__ import annotations

from syscalls.abi import Fields, common_tables
from syscalls.call import Call
from syscalls.facts import Reads
from syscalls.families.utime import tables
from syscalls.pointers import Element, Record, path
from syscalls.scalars import styled
from syscalls.shared.dates import dated, dated_timespec
from syscalls.shared.file_values import short_array
from syscalls.shared.open_flags import at_flags, at_signature
from syscalls.signature import Signature
from syscalls.values import Struct, Value, symbol


def _new_timespec(members: Fields, call: Call) -> Value:
    special = call.abi.names(tables.SPECIAL_TIMES).get(members["tv_nsec"] & call.abi.word_mask)
    if special:
        return styled(symbol(special), str(Struct(members)), call)
    return dated_timespec(members, call)


def _new_timeval(members: Fields, call: Call) -> Value:
    seconds, fraction = members["tv_sec"], members["tv_usec"] & call.abi.word_mask
    return dated(Struct({"tv_sec": seconds, "tv_usec": fraction}), seconds, fraction, digits=6)


def _utimbuf(members: Fields, call: Call) -> Value:
    return Struct({name: dated(seconds, seconds) for name, seconds in members.items()})


class _AccessAndModification(Element):
    def __init__(self, one: Element) -> None:
        self._one = one

    def size(self, call: Call) -> int:
        return 2 * self._one.size(call)

    def from_bytes(self, data: bytes, call: Call) -> Value:
        half = self._one.size(call)
        return short_array(
            [self._one.from_bytes(part, call) for part in (data[:half], data[half:])], call
        )


timespecs = _AccessAndModification(Record(common_tables.timespec, _new_timespec))
timespecs64 = _AccessAndModification(Record(common_tables.timespec64, _new_timespec))
timevals = _AccessAndModification(Record(common_tables.timeval, _new_timeval))
utimbuf = Record(tables.utimbuf, _utimbuf)


SIGNATURES = {
    "utime": Signature("file", Reads(0), Reads(1), filename=path, times=utimbuf),
    "utimes": Signature("file", Reads(0), Reads(1), filename=path, times=timevals),
    "futimesat": at_signature(Reads(1), Reads(2), times=timevals),
    "utimensat": at_signature(Reads(1), Reads(2), times=timespecs, flags=at_flags),
    "utimensat_time64": at_signature(Reads(1), Reads(2), times=timespecs64, flags=at_flags),
}
