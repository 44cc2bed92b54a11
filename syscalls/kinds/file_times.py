"""The times of files, each followed in text by its local date."""

from __future__ import annotations

import time

from syscalls.abi import Fields
from syscalls.call import Call
from syscalls.pointers import Element, Record
from syscalls.values import Array, Framed, Struct, Value, symbol


def local_date(seconds: int, fraction: int = 0, digits: int = 9) -> str | None:
    """`2001-09-09T01:46:40.000000005+0000`, unless the time is zero or invalid."""
    if not (seconds or fraction) or not 0 <= fraction < 10**digits:
        return None
    decimals = f".{fraction:0{digits}}" if fraction else ""
    try:
        return time.strftime(f"%Y-%m-%dT%H:%M:%S{decimals}%z", time.localtime(seconds))
    except (OverflowError, OSError, ValueError):
        return None


def dated(value: Value, seconds: int, fraction: int = 0, digits: int = 9) -> Value:
    """`value /* DATE */`, if the time has a date."""
    date = local_date(seconds, fraction, digits)
    return Framed("", value, f" /* {date} */") if date else value


def dated_timespec(members: Fields, call: Call) -> Value:
    seconds, fraction = members["tv_sec"], members["tv_nsec"] & call.abi.word_mask
    return dated(Struct({"tv_sec": seconds, "tv_nsec": fraction}), seconds, fraction)


def _new_timespec(members: Fields, call: Call) -> Value:
    special = call.abi.names("file.special_times").get(members["tv_nsec"])
    return symbol(special) if special else dated_timespec(members, call)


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
        return Array([self._one.from_bytes(part, call) for part in (data[:half], data[half:])])


timespecs = _AccessAndModification(Record("common.timespec", _new_timespec))
timespecs64 = _AccessAndModification(Record("common.timespec64", _new_timespec))
timevals = _AccessAndModification(Record("common.timeval", _new_timeval))
utimbuf = Record("file.utimbuf", _utimbuf)
