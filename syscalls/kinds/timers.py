"""Clocks, timers and sleeps."""

from __future__ import annotations

from syscalls.call import Call, Kind, Later
from syscalls.kinds.file_times import dated, local_date
from syscalls.pointers import Element, Scalar, StructOf
from syscalls.scalars import flags, long, number
from syscalls.times import timespec, timespec64, timeval
from syscalls.values import Explained, Value, address, symbol

_ERESTART_RESTARTBLOCK = 516


def _setting(layout: str, span: Element) -> StructOf:
    return StructOf(layout, {"it_interval": span, "it_value": span})


itimerval = _setting("time.itimerval", timeval)
itimerspec = _setting("time.itimerspec", timespec)
itimerspec64 = _setting("time.itimerspec64", timespec64)
timezone = StructOf("time.timezone", {"tz_minuteswest": number, "tz_dsttime": number})


def remaining(span: Element) -> Kind:
    """What is left of a sleep. The kernel writes it only if a signal cuts a relative one short."""

    def decode(raw: int, call: Call) -> Value:
        unread = address(raw)
        return Later(
            lambda call: span(raw, call) if call.error == _ERESTART_RESTARTBLOCK else unread, unread
        )

    return decode


def _dated(raw: int, call: Call) -> Value:
    seconds = long(raw, call)
    return dated(seconds, seconds)


calendar_time = Scalar(None, _dated)


def returned_time(raw: int, call: Call) -> Value:
    date = local_date(raw)
    return Explained(raw, symbol(date)) if date else raw


def _clock_state(layout: str, now: Element) -> StructOf:
    names = (
        "modes offset freq maxerror esterror status constant precision tolerance time tick "
        "ppsfreq jitter shift stabil jitcnt calcnt errcnt stbcnt tai"
    )
    members: dict[str, Kind] = dict.fromkeys(names.split(), number)
    members["modes"] = flags("time.adjustments", "ADJ_???")
    members["status"] = flags("time.statuses", "STA_???")
    members["time"] = now
    return StructOf(layout, members)


timex = _clock_state("time.timex", timeval)
timex64 = _clock_state(
    "time.timex64", StructOf("time.timeval64", {"tv_sec": number, "tv_usec": number})
)
