"""Which memory a call can touch. A call that is not listed can touch any.

Watches need this: the kernel's writes to user memory do not trigger debug registers, and a call
fails with EFAULT on a page that we have protected. A range may be too large, but never too small.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from syscalls.abi import Abi

Reader = Callable[[int, int], bytes]
_PATH = 4096
_STRUCT = 512
_MAX_IOVECS = 1024
# Mapping calls round their length up to whole pages.
_LARGEST_PAGE = 1 << 16


class Buffer(NamedTuple):
    """`argument` points to `counter * scale + extra` bytes, `counter` being an argument too."""

    written: bool
    argument: int
    counter: int | None
    scale: int
    extra: int


def _fills(argument: int, count: int | None = None, scale: int = 1, extra: int = 0) -> Buffer:
    return Buffer(True, argument, count, scale, extra or (_STRUCT if count is None else 0))


def _reads(argument: int, count: int | None = None, scale: int = 1) -> Buffer:
    return Buffer(False, argument, count, scale, _PATH if count is None else 0)


def _each(names: str, *buffers: Buffer) -> dict[str, tuple[Buffer, ...]]:
    return dict.fromkeys(names.split(), buffers)


_DIRECT = {
    **_each("read pread64 getdents getdents64", _fills(1, 2)),
    **_each("write pwrite64", _reads(1, 2)),
    **_each("close close_range dup dup2 dup3 lseek fsync fdatasync sync syncfs ftruncate flock"),
    **_each("fchmod fchown fchdir fadvise64 fallocate umask eventfd2 epoll_create1 alarm pause"),
    **_each("getpid getppid gettid getuid geteuid getgid getegid getpgrp getpgid getsid setsid"),
    **_each("setpgid getpriority setpriority sched_yield kill tkill tgkill timerfd_create"),
    **_each("socket listen shutdown set_tid_address set_robust_list membarrier"),
    **_each("open creat access chdir chmod chown unlink mkdir rmdir truncate", _reads(0)),
    **_each("openat faccessat faccessat2 unlinkat mkdirat fchmodat fchownat", _reads(1)),
    **_each("bind connect", _reads(1)),
    **_each("rename link symlink", _reads(0), _reads(1)),
    **_each("renameat renameat2 linkat", _reads(1), _reads(3)),
    **_each("stat lstat stat64 lstat64 statfs", _reads(0), _fills(1)),
    **_each("fstat fstat64 fstatfs getrlimit getrusage clock_gettime clock_getres", _fills(1)),
    **_each("newfstatat fstatat64", _reads(1), _fills(2)),
    **_each("pipe pipe2 uname sysinfo times time", _fills(0)),
    **_each("getcwd getrandom", _fills(0, 1)),
    **_each("gettimeofday", _fills(0), _fills(1)),
    **_each("accept accept4 getsockname getpeername", _fills(1), _fills(2, extra=4)),
    **_each("epoll_wait", _fills(1, 2, 16)),
    **_each("epoll_pwait", _fills(1, 2, 16), _reads(4)),
    **_each("epoll_pwait2", _fills(1, 2, 16), _reads(3), _reads(4)),
    **_each("rt_sigprocmask rt_sigaction setitimer", _reads(1), _fills(2)),
    **_each("mmap mmap2 munmap madvise mprotect", _fills(0, 1, extra=_LARGEST_PAGE)),
    "statx": (_reads(1), _fills(4)),
    "readlink": (_reads(0), _fills(1, 2)),
    "readlinkat": (_reads(1), _fills(2, 3)),
    "sendto": (_reads(1, 2), _reads(4)),
    "recvfrom": (_fills(1, 2), _fills(4), _fills(5, extra=4)),
    "epoll_ctl": (_reads(3),),
    "poll": (_fills(0, 1, 8),),
    "ppoll": (_fills(0, 1, 8), _fills(2, extra=16), _reads(3)),
    "select": (*(_fills(i, 0, extra=8) for i in (1, 2, 3)), _fills(4, extra=16)),
    "pselect6": (*(_fills(i, 0, extra=8) for i in (1, 2, 3)), _fills(4, extra=16), _reads(5)),
    "nanosleep": (_reads(0), _fills(1, extra=16)),
    "clock_nanosleep": (_reads(2), _fills(3, extra=16)),
    "rt_sigsuspend": (_reads(0),),
    "rt_sigtimedwait": (_reads(0), _fills(1), _reads(2)),
    "wait4": (_fills(1, extra=4), _fills(3)),
    "waitid": (_fills(2), _fills(4)),
    "prlimit64": (_reads(2), _fills(3)),
    "sendfile": (_fills(2, extra=8),),
    "fcntl": (_fills(2),),
    "futex": (_fills(0, extra=4), _reads(3), _fills(4, extra=4)),
}
# On i386 these are the old calls, which take a pointer to a block of arguments.
_PACKED_IN_32_BITS = ("mmap", "select")
# Calls with an iovec array in arguments 1 and 2, or a msghdr in argument 1. The value says whether
# the kernel writes to the buffers.
VECTORED = {
    **dict.fromkeys(("readv", "preadv", "preadv2"), True),
    **dict.fromkeys(("writev", "pwritev", "pwritev2"), False),
}
MESSAGES = {"recvmsg": True, "sendmsg": False}
_FUTEX_PRIVATE, _FUTEX_COMMAND = 128, 127
_FUTEX_WAITS_AND_WAKES = (0, 1, 9, 10)


@cache
def direct_buffers(abi: Abi) -> dict[str, tuple[Buffer, ...]]:
    if abi.word_size == 8:
        return _DIRECT
    return {name: buffers for name, buffers in _DIRECT.items() if name not in _PACKED_IN_32_BITS}


@cache
def known_calls(abi: Abi) -> frozenset[str]:
    """The calls of which we know what memory they can touch."""
    return frozenset((*direct_buffers(abi), *VECTORED, *MESSAGES))


def vectors(abi: Abi, address: int, count: int, read: Reader) -> list[tuple[int, int]]:
    layout = struct.Struct("<QQ" if abi.word_size == 8 else "<II")
    data = read(address, min(count, _MAX_IOVECS) * layout.size)
    return list(layout.iter_unpack(data[: len(data) - len(data) % layout.size]))


def _message(abi: Abi, address: int, read: Reader) -> list[tuple[int, int]]:
    """A msghdr begins with three pairs of pointer and length: name, iovecs and control."""
    pairs = vectors(abi, address, 3, read)
    return [(start, length & 0xFFFFFFFF) for start, length in pairs] if len(pairs) == 3 else []


def payload(abi: Abi, name: str, raw: Sequence[int], read: Reader) -> list[tuple[int, int]]:
    """The buffers whose bytes a call moves to or from its descriptor."""
    if name in VECTORED:
        return vectors(abi, raw[1], raw[2], read)
    if name in MESSAGES:
        parts = _message(abi, raw[1], read)
        return vectors(abi, *parts[1], read) if parts else []
    return [(raw[1], raw[2])]


def touched(
    abi: Abi, name: str, raw: Sequence[int], read: Reader
) -> list[tuple[int, int, bool]] | None:
    """Start, end and whether it may be written, for each buffer. None if that is not known."""
    spans = _tagged_spans(abi, name, raw, read)
    return spans and [
        (start & abi.address_mask, (start & abi.address_mask) + end - start, written)
        for start, end, written in spans
    ]


def _tagged_spans(
    abi: Abi, name: str, raw: Sequence[int], read: Reader
) -> list[tuple[int, int, bool]] | None:
    if name in VECTORED or name in MESSAGES:
        return list(_indirect(abi, name, raw, read))
    buffers = direct_buffers(abi).get(name)
    if buffers is None:
        return None
    if name == "futex" and _only_reads_futex(raw[1]):
        buffers = (_reads(0), _reads(3))
    spans = [
        (start, start + (0 if count is None else raw[count] * scale) + extra, written)
        for written, argument, count, scale, extra in buffers
        if (start := raw[argument])
    ]
    if name == "pselect6" and raw[5]:
        spans += [(mask, mask + size, False) for mask, size in vectors(abi, raw[5], 1, read)]
    return spans


def stores(abi: Abi, name: str, raw: Sequence[int], read: Reader) -> list[tuple[int, int]] | None:
    """The ranges whose contents a call may change, or None if they are not known.

    This leaves out a shared futex word, which the kernel needs writable but does not change.
    """
    if name == "futex" and _only_reads_futex(raw[1] | _FUTEX_PRIVATE):
        return []
    spans = touched(abi, name, raw, read)
    return None if spans is None else [(start, end) for start, end, written in spans if written]


def _only_reads_futex(operation: int) -> bool:
    # To find the key of a shared futex, the kernel asks for write access to its page.
    return bool(operation & _FUTEX_PRIVATE) and operation & _FUTEX_COMMAND in _FUTEX_WAITS_AND_WAKES


def _indirect(
    abi: Abi, name: str, raw: Sequence[int], read: Reader
) -> Iterator[tuple[int, int, bool]]:
    vector_size = 2 * abi.word_size
    written = VECTORED.get(name) or MESSAGES.get(name, False)
    buffers = payload(abi, name, raw, read)
    if name in VECTORED:
        yield raw[1], raw[1] + raw[2] * vector_size, False
    elif parts := _message(abi, raw[1], read):
        yield parts[1][0], parts[1][0] + parts[1][1] * vector_size, False
        buffers += [(raw[1], 7 * abi.word_size), parts[0], parts[2]]
    else:
        yield raw[1], raw[1] + 7 * abi.word_size, written
    for start, length in buffers:
        yield start, start + length, written
