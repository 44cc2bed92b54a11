"""Timestamps, followed in text by their local date."""

from __future__ import annotations

import time

from syscalls.abi import Fields
from syscalls.call import Call
from syscalls.values import Framed, Struct, Value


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
