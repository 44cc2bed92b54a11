"""What system calls tell of a thread, for when /proc is missing or hides it."""

from __future__ import annotations

import ctypes
import errno
import os

from tracer.linux.libc import libc

# Not every C library has tgkill(). Only x86-64 does not use the kernel's generic numbers.
_TGKILL, _GET_ROBUST_LIST = (234, 274) if os.uname().machine in ("x86_64", "i686") else (131, 100)


def exists(tid: int) -> bool:
    """A zombie does too."""
    try:
        os.kill(tid, 0)
    except PermissionError:
        pass
    except (OSError, OverflowError):
        return False
    return True


def is_thread_of(pid: int, tid: int) -> bool:
    return not libc.syscall(_TGKILL, pid, tid, 0) or ctypes.get_errno() == errno.EPERM


def memory_error(tid: int) -> int:
    """ESRCH if it has no memory any more, EPERM if we may not trace it; 0 if we may."""
    byte = ctypes.c_char()
    local, remote = ((ctypes.c_size_t * 2)(start, 1) for start in (ctypes.addressof(byte), 0))
    has_failed = libc.process_vm_readv(tid, local, 1, remote, 1, 0) < 0
    error = ctypes.get_errno()
    return error if has_failed and error != errno.EFAULT else 0


def robust_list(tid: int) -> int:
    """The address of a 64-bit thread's list of robust futexes, or 0."""
    head, size = ctypes.c_size_t(), ctypes.c_size_t()
    has_failed = libc.syscall(_GET_ROBUST_LIST, tid, ctypes.byref(head), ctypes.byref(size))
    return 0 if has_failed else head.value
