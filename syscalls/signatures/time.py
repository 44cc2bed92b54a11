"""Clocks, sleeps and timers."""

from syscalls.kinds.explained_result import named_result
from syscalls.kinds.sigevent import sigevent
from syscalls.kinds.timers import (
    calendar_time,
    itimerspec,
    itimerspec64,
    itimerval,
    remaining,
    returned_time,
    timex,
    timex64,
    timezone,
)
from syscalls.pointers import Element, Scalar, out
from syscalls.scalars import enum, fd, flags, int32, uint32
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64, timeval

clock = enum("time.clocks", "CLOCK_???")
clock_state = named_result("time.states")
interval_timer = enum("time.timers", "ITIMER_???")
timer_flags = flags("time.timer_flags", "TIMER_???")
timerfd_flags = flags("time.timerfd", "TFD_???")


def _of_one_width(span: Element, setting: Element, state: Element) -> dict[str, Signature]:
    """The calls that a 32-bit ABI has a second time, with 64-bit seconds."""
    return {
        "clock_gettime": Signature("clock", clockid=clock, tp=out(span)),
        "clock_settime": Signature("clock", clockid=clock, tp=span),
        "clock_getres": Signature("clock", clockid=clock, res=out(span)),
        "clock_adjtime": Signature("clock", clk_id=clock, buf=out(state), returns=clock_state),
        "clock_nanosleep": Signature(
            clockid=clock, flags=timer_flags, request=span, remain=remaining(span)
        ),
        "timer_settime": Signature(
            timerid=int32, flags=timer_flags, new_value=setting, old_value=out(setting)
        ),
        "timer_gettime": Signature(timerid=int32, curr_value=out(setting)),
        "timerfd_settime": Signature(
            "desc", fd=fd, flags=timerfd_flags, new_value=setting, old_value=out(setting)
        ),
        "timerfd_gettime": Signature("desc", fd=fd, curr_value=out(setting)),
    }


SIGNATURES = {
    **_of_one_width(timespec, itimerspec, timex),
    **{
        name + ("64" if name.endswith("time") else "_time64"): signature
        for name, signature in _of_one_width(timespec64, itimerspec64, timex64).items()
    },
    "time": Signature("clock", tloc=out(calendar_time), returns=returned_time),
    "stime": Signature(t=calendar_time),
    "gettimeofday": Signature("clock", tv=out(timeval), tz=out(timezone)),
    "settimeofday": Signature("clock", tv=timeval, tz=timezone),
    "adjtimex": Signature("clock", buf=out(timex), returns=clock_state),
    "nanosleep": Signature(req=timespec, rem=remaining(timespec)),
    "alarm": Signature(seconds=uint32),
    "getitimer": Signature(which=interval_timer, curr_value=out(itimerval)),
    "setitimer": Signature(which=interval_timer, new_value=itimerval, old_value=out(itimerval)),
    "timer_create": Signature(clockid=clock, sevp=sigevent, timerid=out(Scalar(4, int32))),
    "timer_getoverrun": Signature(timerid=int32),
    "timer_delete": Signature(timerid=int32),
    "timerfd_create": Signature("desc", clockid=clock, flags=timerfd_flags, returns=fd),
}
