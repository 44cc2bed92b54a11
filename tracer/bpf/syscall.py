"""bpf(2) and perf_event_open(2). Nothing is pinned: each object ends with its descriptor."""

from __future__ import annotations

import ctypes
import errno
import fcntl
import mmap
import os
import signal
import struct
from collections.abc import Sequence
from functools import cache

from tracer.arch import native
from tracer.arch.base import EXECUTE, READ, WRITE, Span
from tracer.bpf.assembler import function_starts
from tracer.bpf.btf import FUNCTION_TYPE, ONE_FUNCTION
from tracer.linux.libc import last_error, libc

_MAP_CREATE, _MAP_UPDATE_ELEM, _PROG_LOAD, _PROG_TEST_RUN = 0, 2, 5, 10
_OBJ_GET_INFO_BY_FD, _RAW_TRACEPOINT_OPEN, _BTF_LOAD = 15, 17, 18
_ARRAY, _PERF_EVENT_ARRAY, PER_CPU_ARRAY, RING_BUFFER = 2, 4, 6, 27
_F_MMAPABLE = 1 << 10
UPROBE, TRACEPOINT, PERF_EVENT, RAW_TRACEPOINT = 2, 5, 7, 17
_LINK_CREATE, _TRACE_UPROBE_MULTI = 28, 48
# struct bpf_prog_info, as far as recursion_misses.
_PROGRAM_INFO = struct.Struct("<208xQ")
_NAME = b"pytrace"
_LOG_SIZE = 1 << 22

_PERF_TYPE_TRACEPOINT, _PERF_TYPE_BREAKPOINT, _PERF_ATTR_SIZE, _PERF_FLAG_FD_CLOEXEC = 2, 5, 72, 8
_DISABLED, _PINNED, _EXCLUDE_KERNEL, _EXCLUDE_HV = 1, 4, 32, 64
_BREAKPOINT_TYPES = {WRITE: 2, READ | WRITE: 3, EXECUTE: 4}
_IOC_ENABLE, _IOC_DISABLE, _IOC_SET_BPF = 0x2400, 0x2401, 0x40042408


def _call(name: str, *arguments: object) -> int:
    result: int = libc.syscall(native().abis[0].call_numbers[name], *arguments)
    if result < 0:
        raise last_error()
    return result


def _bpf(command: int, attributes: bytes) -> int:
    # The kernel writes its answers into the same union, past the part that we fill.
    union = ctypes.create_string_buffer(attributes, 256)
    return _call("bpf", command, union, len(union))


def create_map(kind: int, key_size: int, value_size: int, count: int, flags: int = 0) -> int:
    attributes = struct.pack("<5I8x16s", kind, key_size, value_size, count, flags, _NAME)
    return _bpf(_MAP_CREATE, attributes)


class SharedArray:
    """An array map that is also mapped into our memory, so using it takes no system call."""

    def __init__(self, value_size: int, count: int) -> None:
        self.fd = create_map(_ARRAY, 4, value_size, count, _F_MMAPABLE)
        self.memory = memoryview(mmap.mmap(self.fd, value_size * count))


@cache
def _function_types() -> int:
    """The verifier takes a function as a loop's body only if BTF gives it a type."""
    data = ctypes.create_string_buffer(ONE_FUNCTION)
    return _bpf(_BTF_LOAD, struct.pack("<Q8xI", ctypes.addressof(data), len(ONE_FUNCTION)))


def load_program(kind: int, code: bytes) -> int:
    """Under PYTRACE_DEBUG, a refusal carries the end of the verifier's log."""
    log = ctypes.create_string_buffer(_LOG_SIZE) if os.environ.get("PYTRACE_DEBUG") else None
    text, licence = ctypes.create_string_buffer(code), ctypes.create_string_buffer(b"GPL v2")
    program = (len(code) // 8, ctypes.addressof(text), ctypes.addressof(licence))
    attach_type = _TRACE_UPROBE_MULTI * (kind == UPROBE)
    logging = (1, _LOG_SIZE, ctypes.addressof(log)) if log else (0, 0, 0)
    attributes = struct.pack("<IIQQIIQ8x16s4xI", kind, *program, *logging, _NAME, attach_type)
    if starts := function_starts(code):
        listed = b"".join(struct.pack("<II", start, FUNCTION_TYPE) for start in (0, *starts))
        functions = ctypes.create_string_buffer(listed)
        place = (ctypes.addressof(functions), len(starts) + 1)
        attributes += struct.pack("<IIQI", _function_types(), 8, *place)
    # The verifier gives up with EAGAIN whenever a signal is pending, such as our clock's.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGURG, signal.SIGCHLD))
    try:
        return _bpf(_PROG_LOAD, attributes)
    except OSError as error:
        if log and log.value and error.errno != errno.EPERM:
            raise OSError(error.errno, f"{error.strerror}: {log.value[-400:].decode()}") from None
        raise
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def run_once(code: bytes) -> None:
    """Run a tracepoint's program now, in our own thread."""
    program = load_program(RAW_TRACEPOINT, code)
    try:
        _bpf(_PROG_TEST_RUN, struct.pack("<I", program))
    finally:
        os.close(program)


def recursion_misses(program: int) -> int:
    """How often the kernel has skipped the program, for any task."""
    info = ctypes.create_string_buffer(_PROGRAM_INFO.size)
    _bpf(_OBJ_GET_INFO_BY_FD, struct.pack("<IIQ", program, len(info), ctypes.addressof(info)))
    return int(_PROGRAM_INFO.unpack(info.raw)[0])


def attach_to_raw_tracepoint(name: str, program: int) -> int:
    text = ctypes.create_string_buffer(name.encode())
    return _bpf(_RAW_TRACEPOINT_OPEN, struct.pack("<QI", ctypes.addressof(text), program))


def attach_to_uprobes(path: str, offsets: Sequence[int], pid: int, program: int) -> int:
    """At these offsets of the file, in one process. Closing the result waits some 30 ms for RCU."""
    name, listed = (
        ctypes.create_string_buffer(os.fsencode(path)),
        (ctypes.c_uint64 * len(offsets))(*offsets),
    )
    places = (ctypes.addressof(name), ctypes.addressof(listed), len(offsets), pid)
    return _bpf(
        _LINK_CREATE, struct.pack("<I4xI4xQQ16xI4xi", program, _TRACE_UPROBE_MULTI, *places)
    )


def attach_to_tracepoint(perf_id: int, program: int) -> int:
    """Through a perf event, whose program runs on every CPU. Closing the result detaches it."""
    attributes = struct.pack("<IIQ24xQ", _PERF_TYPE_TRACEPOINT, _PERF_ATTR_SIZE, perf_id, _DISABLED)
    # The last close of such an event waits a tenth of a second for RCU. If a map has the last
    # reference, a kernel thread does that waiting.
    holder = create_map(_PERF_EVENT_ARRAY, 4, 4, 1)
    try:
        # An event of a task, unlike one of a CPU, would also wait for RCU as it is opened.
        event = _open_event(attributes, -1, libc.sched_getcpu())
        try:
            key, value = ctypes.c_uint32(0), ctypes.c_uint32(event)
            places = map(ctypes.addressof, (key, value))
            _bpf(_MAP_UPDATE_ELEM, struct.pack("<I4xQQ", holder, *places))
            fcntl.ioctl(event, _IOC_SET_BPF, program)
        finally:
            os.close(event)
    except OSError:
        os.close(holder)
        raise
    return holder


def _open_event(attributes: bytes, tid: int, cpu: int) -> int:
    whole = attributes.ljust(_PERF_ATTR_SIZE, b"\0")
    return _call("perf_event_open", whole, tid, cpu, -1, ctypes.c_ulong(_PERF_FLAG_FD_CLOEXEC))


def open_breakpoint(tid: int, slot: Span, program: int) -> int:
    """A debug register of the thread's that runs the program, and raises no signal. It is off."""
    flags = _DISABLED | _PINNED | _EXCLUDE_KERNEL | _EXCLUDE_HV
    # The kernel wants the size of a long as the length of an instruction breakpoint.
    size = 8 if slot.access == EXECUTE else slot.size
    head = struct.pack("<IIQQ16xQ4x", _PERF_TYPE_BREAKPOINT, _PERF_ATTR_SIZE, 0, 1, flags)
    attributes = head + struct.pack("<IQQ", _BREAKPOINT_TYPES[slot.access], slot.address, size)
    event = _open_event(attributes, tid, -1)
    try:
        fcntl.ioctl(event, _IOC_SET_BPF, program)
    except OSError:
        os.close(event)
        raise
    return event


def event_count(event: int) -> int:
    return int.from_bytes(os.read(event, 8), "little")


def switch_breakpoint(event: int, is_on: bool) -> None:
    fcntl.ioctl(event, _IOC_ENABLE if is_on else _IOC_DISABLE, 0)
