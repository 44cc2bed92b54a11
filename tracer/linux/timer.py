"""A POSIX timer that sends a signal of our choice, which `setitimer` cannot."""

import ctypes
import struct
import time

from tracer.linux.libc import last_error, libc


class Timer:
    def __init__(self, signal: int) -> None:
        # Before glibc 2.34 these are in a library of their own.
        self._library = (
            libc if hasattr(libc, "timer_create") else ctypes.CDLL("librt.so.1", use_errno=True)
        )
        self._id = ctypes.c_void_p()
        event = struct.pack("<8xi52x", signal)
        if self._library.timer_create(time.CLOCK_MONOTONIC, event, ctypes.byref(self._id)):
            raise last_error()

    def repeat(self, seconds: float) -> None:
        """Less than a second; 0 stops it."""
        self._library.timer_settime(
            self._id, 0, struct.pack("<4q", *(0, int(seconds * 1e9)) * 2), None
        )
