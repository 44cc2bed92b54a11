"""Tracee memory. Reads come back short where the rest is not there."""

from __future__ import annotations

import ctypes
import errno
import os
import struct
from collections.abc import Sequence

from tracer.linux import procfs
from tracer.linux.libc import bare_libc, last_error, libc

PAGE_SIZE = os.sysconf("SC_PAGE_SIZE")
_CHUNK = 1 << 16
_WORD_MASK = (1 << 64) - 1
_ADDRESS_LIMIT = 1 << 63
_buffer = ctypes.create_string_buffer(_CHUNK)
_view = memoryview(_buffer).cast("B")
_local = (ctypes.c_size_t * 2)(ctypes.addressof(_buffer), _CHUNK)
_remote = (ctypes.c_size_t * 2)()
_remote_words = memoryview(_remote).cast("B").cast("Q")
_local_pointer, _remote_pointer = ctypes.byref(_local), ctypes.byref(_remote)
_pack_iovec = struct.Struct("NN").pack
_bare_readv = bare_libc.process_vm_readv


def read_memory(tid: int, address: int, size: int) -> bytes:
    """Read as the program could: page permissions count. Raises if the kernel denies access."""
    if not 0 < size <= _CHUNK:
        return _read_chunks(tid, address, size)
    _remote_words[0], _remote_words[1] = address & _WORD_MASK, size
    count = _bare_readv(tid, _local_pointer, 1, _remote_pointer, 1, None)
    # Only the slower call leaves an errno.
    if count >= 0 or (count := libc.process_vm_readv(tid, _local, 1, _remote, 1, 0)) >= 0:
        return _view[:count].tobytes()
    if ctypes.get_errno() in (errno.EPERM, errno.ENOSYS):
        raise last_error()
    return b""


class ScatteredRead:
    """The same few addresses and sizes, of 64 KiB in all at most, read again and again."""

    def __init__(self, spans: Sequence[tuple[int, int]]) -> None:
        self._count = len(spans)
        self._vectors = b"".join(_pack_iovec(start & _WORD_MASK, size) for start, size in spans)

    def read(self, tid: int) -> bytes:
        """All their bytes in a row, as far as the program could read them."""
        count = _bare_readv(tid, _local_pointer, 1, self._vectors, self._count, None)
        return _view[:count].tobytes() if count > 0 else b""


def write_memory(tid: int, address: int, data: bytes) -> bool:
    """Write as the program could. On a failure, the bytes of earlier pages may be written."""
    source = ctypes.cast(ctypes.c_char_p(data), ctypes.c_void_p).value or 0
    local, remote = ((ctypes.c_size_t * 2)(start, len(data)) for start in (source, address))
    written: int = libc.process_vm_writev(tid, local, 1, remote, 1, 0)
    return written == len(data)


def _read_chunks(tid: int, address: int, size: int) -> bytes:
    chunks = []
    for offset in range(0, size, _CHUNK):
        chunks.append(read_memory(tid, address + offset, min(_CHUNK, size - offset)))
        if len(chunks[-1]) < _CHUNK:
            break
    return b"".join(chunks)


class MemoryFile:
    """/proc/TID/mem: it ignores page permissions, and outlives the thread it was opened by."""

    def __init__(self, tid: int) -> None:
        self._fd = os.open(procfs.path(tid, "mem"), os.O_RDWR)

    def read(self, address: int, size: int) -> bytes:
        if size <= 0 or not 0 <= address < _ADDRESS_LIMIT - size:
            return b""
        try:
            return os.pread(self._fd, size, address)
        except OSError:
            return b""

    def is_gone(self) -> bool:
        """Once the last thread has given the memory up, a read gives nothing, and no EIO."""
        try:
            return not os.pread(self._fd, 1, 0)
        except OSError:
            return False

    def write(self, address: int, data: bytes) -> bool:
        if not 0 <= address < _ADDRESS_LIMIT - len(data):
            return False
        try:
            return os.pwrite(self._fd, data, address) == len(data)
        except OSError:
            return False

    def close(self) -> None:
        os.close(self._fd)
        self._fd = -1
