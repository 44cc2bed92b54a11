"""Clocks, sleeps and timers."""

from __future__ import annotations

from syscalls.abi import StructTable
from syscalls.call import Call, Kind, Later
from syscalls.facts import NO_BUFFERS, RESUMES_UNLESS_HANDLED, Creates, Fills, Reads
from syscalls.families.time import tables
from syscalls.pointers import Element, Scalar, StructOf, out
from syscalls.scalars import enum, fd, flags, int32, long, number, uint32
from syscalls.shared.dates import dated, local_date
from syscalls.shared.explained_result import named_result
from syscalls.shared.sigevent import sigevent
from syscalls.signature import Signature
from syscalls.times import clock, timespec, timespec64, timeval
from syscalls.values import Explained, Value, address, symbol

_ERESTART_RESTARTBLOCK = 516


def _timer_spec(layout: StructTable, time_struct: Element) -> StructOf:
    return StructOf(layout, {"it_interval": time_struct, "it_value": time_struct})


itimerval = _timer_spec(tables.itimerval, timeval)
itimerspec = _timer_spec(tables.itimerspec, timespec)
itimerspec64 = _timer_spec(tables.itimerspec64, timespec64)
timezone = StructOf(tables.timezone, {"tz_minuteswest": number, "tz_dsttime": number})


def remaining(time_struct: Element) -> Kind:
    """The time remaining. The kernel writes it only if a signal interrupts a relative sleep."""

    def decode(raw: int, call: Call) -> Value:
        unread = address(raw)
        return Later(
            lambda call: time_struct(raw, call) if call.error == _ERESTART_RESTARTBLOCK else unread,
            unread,
        )

    return decode


def _dated(raw: int, call: Call) -> Value:
    seconds = long(raw, call)
    return dated(seconds, seconds)


calendar_time = Scalar(None, _dated)


def returned_time(raw: int, call: Call) -> Value:
    date = local_date(raw)
    return Explained(raw, symbol(date)) if date else raw


def _unsigned(raw: int, call: Call) -> Value:
    return raw % (1 << 64)


def _timex(layout: StructTable, now: Element) -> StructOf:
    names = (
        "modes offset freq maxerror esterror status constant precision tolerance time tick "
        "ppsfreq jitter shift stabil jitcnt calcnt errcnt stbcnt tai"
    )
    members: dict[str, Kind] = dict.fromkeys(names.split(), number)
    members["modes"] = flags(tables.ADJUSTMENTS, "ADJ_???")
    members["status"] = flags(tables.STATUSES, "STA_???")
    members["time"] = now
    return StructOf(layout, members)


timex = _timex(tables.timex, timeval)
timex64 = _timex(
    tables.timex64, StructOf(tables.timeval64, {"tv_sec": number, "tv_usec": _unsigned})
)


_state_name = named_result(tables.STATES)


def clock_state(state: Element, index: int) -> Kind:
    """The result of a call that fills in the `state` in argument `index`, if it has done so."""
    return lambda raw, call: _state_name(raw, call) if state.fetch(call.raw[index], call) else raw


interval_timer = enum(tables.TIMERS, "ITIMER_???")
timer_flags = flags(tables.TIMER_FLAGS, "TIMER_???")
timerfd_flags = flags(tables.TIMERFD, "TFD_???")


def _timespec_calls(
    time_struct: Element, timer_struct: Element, state: Element
) -> dict[str, Signature]:
    """The calls that a 32-bit ABI also has in a variant with a 64-bit time_t."""
    return {
        "clock_gettime": Signature("clock", Fills(1, extra=16), clockid=clock, tp=out(time_struct)),
        "clock_settime": Signature("clock", clockid=clock, tp=time_struct),
        "clock_getres": Signature("clock", Fills(1, extra=16), clockid=clock, res=out(time_struct)),
        "clock_adjtime": Signature(
            "clock", clk_id=clock, buf=out(state), returns=clock_state(state, 1)
        ),
        "clock_nanosleep": Signature(
            RESUMES_UNLESS_HANDLED,
            Reads(2),
            Fills(3, extra=16),
            clockid=clock,
            flags=timer_flags,
            request=time_struct,
            remain=remaining(time_struct),
        ),
        "timer_settime": Signature(
            Reads(2),
            Fills(3, extra=32),
            timerid=int32,
            flags=timer_flags,
            new_value=timer_struct,
            old_value=out(timer_struct),
        ),
        "timer_gettime": Signature(Fills(1, extra=32), timerid=int32, curr_value=out(timer_struct)),
        "timerfd_settime": Signature(
            "desc",
            Reads(2),
            Fills(3, extra=32),
            fd=fd,
            flags=timerfd_flags,
            new_value=timer_struct,
            old_value=out(timer_struct),
        ),
        "timerfd_gettime": Signature(
            "desc", Fills(1, extra=32), fd=fd, curr_value=out(timer_struct)
        ),
    }


SIGNATURES = {
    **_timespec_calls(timespec, itimerspec, timex),
    **{
        name + ("64" if name.endswith("time") else "_time64"): signature
        for name, signature in _timespec_calls(timespec64, itimerspec64, timex64).items()
    },
    "time": Signature("clock", Fills(0, extra=32), tloc=out(calendar_time), returns=returned_time),
    "stime": Signature(t=calendar_time),
    "gettimeofday": Signature(
        "clock", Fills(0, extra=16), Fills(1, extra=8), tv=out(timeval), tz=out(timezone)
    ),
    "settimeofday": Signature("clock", tv=timeval, tz=timezone),
    "adjtimex": Signature("clock", buf=out(timex), returns=clock_state(timex, 0)),
    "nanosleep": Signature(
        RESUMES_UNLESS_HANDLED, Reads(0), Fills(1, extra=16), req=timespec, rem=remaining(timespec)
    ),
    "alarm": Signature(NO_BUFFERS, seconds=uint32),
    "getitimer": Signature(Fills(1, extra=32), which=interval_timer, curr_value=out(itimerval)),
    "setitimer": Signature(
        Reads(1),
        Fills(2, extra=32),
        which=interval_timer,
        new_value=itimerval,
        old_value=out(itimerval),
    ),
    "timer_create": Signature(
        Reads(1), Fills(2, extra=4), clockid=clock, sevp=sigevent, timerid=out(Scalar(4, int32))
    ),
    "timer_getoverrun": Signature(NO_BUFFERS, timerid=int32),
    "timer_delete": Signature(NO_BUFFERS, timerid=int32),
    "timerfd_create": Signature(
        "desc", Creates("timerfd"), NO_BUFFERS, clockid=clock, flags=timerfd_flags, returns=fd
    ),
}
