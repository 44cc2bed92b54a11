"""Work out which call a thread's restart_syscall resumes, where its start was not seen."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

from syscalls.scalars import signed
from tracer.linux import procfs

_FUTEX_WAIT, _FUTEX_WAIT_BITSET, _FUTEX_MODIFIERS = 0, 9, 0x180
_LOWEST_ADDRESS, _MOST_CLOCKS, _MOST_POLLED = 4096, 16, 1 << 20
_SECONDS_TO_FALL_ASLEEP = 0.05


def resumed_call(
    tid: int, arguments: Sequence[int], word: int, read: Callable[[int, int], bytes]
) -> str | None:
    """Only four calls are resumed, and the registers still have their arguments.

    Those and the kernel function that it sleeps in must leave one.
    """
    first, second, third, fourth = arguments[:4]
    clock, operation, milliseconds = (signed(each & 0xFFFFFFFF, 32) for each in arguments[:3])

    def is_address(address: int) -> bool:
        return address >= _LOWEST_ADDRESS and not address % 4 and bool(read(address, 4))

    def number_at(address: int, size: int) -> int:
        return int.from_bytes(read(address, size), "little")

    is_wait = operation & ~_FUTEX_MODIFIERS in (_FUTEX_WAIT, _FUTEX_WAIT_BITSET)
    is_time = is_address(first) and number_at(first + word, word) < 10**9
    is_clock = -(1 << 28) < clock < _MOST_CLOCKS and not is_address(first)
    is_futex = is_address(first) and is_wait and is_address(fourth)
    is_polled = not second or (is_address(first) and second <= _MOST_POLLED)
    has_milliseconds = 0 < third < 1 << 31 or milliseconds == -1
    fitting = {
        "futex": is_futex,
        "poll": is_polled and has_milliseconds and not (is_futex and number_at(first, 4) == third),
        "nanosleep": is_time and (not second or is_address(second)),
        "clock_nanosleep": is_clock and not operation and is_address(third),
    }
    names = [name for name, fits in fitting.items() if fits]
    if len(names) > 1 and (function := _once_asleep(tid)):
        # `wchan` skips the scheduler's functions, and those of the two sleeps are among them.
        family = next((each for each in ("futex", "poll") if each in function), "nanosleep")
        names = [name for name in names if name.endswith(family)]
    return names[0] if len(names) == 1 else None


def _once_asleep(tid: int) -> str | None:
    """Its kernel function. After a stop, it may still be on its way back there."""
    deadline = time.monotonic() + _SECONDS_TO_FALL_ASLEEP
    while not procfs.blocked_call(tid) and time.monotonic() < deadline:
        time.sleep(_SECONDS_TO_FALL_ASLEEP / 100)
    return procfs.kernel_function(tid)
