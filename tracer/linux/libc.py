"""The C library, for calls that Python lacks or retries on EINTR."""

import ctypes
import os

libc = ctypes.CDLL(None, use_errno=True)


def last_error() -> OSError:
    number = ctypes.get_errno()
    return OSError(number, os.strerror(number))
