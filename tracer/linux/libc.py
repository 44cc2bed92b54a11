"""The C library, for calls that Python lacks or retries on EINTR."""

import ctypes
import os

_MFD_CLOEXEC = 1
libc = ctypes.CDLL(None, use_errno=True)
# A call through this is a fifth cheaper, as it neither gives up the GIL nor saves errno.
bare_libc = ctypes.PyDLL(None)


def last_error() -> OSError:
    number = ctypes.get_errno()
    return OSError(number, os.strerror(number))


def memfd_create(name: str) -> int:
    """Some builds of CPython, such as conda-forge's, lack `os.memfd_create`."""
    fd: int = libc.memfd_create(name.encode(), _MFD_CLOEXEC)
    if fd < 0:
        raise last_error()
    return fd
