"""Whether the code that copies descriptors agrees with /proc on this kernel."""

from __future__ import annotations

import os
import struct
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from syscalls.call import FD_DETAILS
from syscalls.scalars import AT_FDCWD
from tracer.bpf import syscall
from tracer.bpf.assembler import R0, R1, R6, R8, R9, Assembler, Helper
from tracer.bpf.descriptors.layout import LARGEST_COPY
from tracer.bpf.descriptors.names import name_of
from tracer.bpf.descriptors.own import temporary_array
from tracer.bpf.descriptors.program import copy_descriptor
from tracer.bpf.shared import TASK, Shared
from tracer.linux import procfs
from tracer.linux.descriptors import describe_fd
from tracer.linux.libc import last_error, libc, memfd_create

# Each copy comes after a word, which holds first its descriptor and then its size.
_WORD = struct.Struct("<q")
_STRIDE = _WORD.size + LARGEST_COPY


def names_descriptors(shared: Shared, detail: int) -> bool:
    """Try it on some of our own. False also where the kernel refuses the code."""
    tid = threading.get_native_id()
    try:
        with ExitStack() as stack:
            fds = [AT_FDCWD, -1, *_open_samples(stack, detail)]
            with copying(shared, detail, len(fds)) as copier:
                copies = copier.copy(fds)
            for fd, copy in zip(fds, copies, strict=True):
                ours, expected = name_of(copy, detail), describe_fd(tid, fd, detail)
                if not copy or ours != expected or type(ours) is not type(expected):
                    return False
    except OSError:
        return False
    return True


class Copier:
    """Copies `count` descriptors at a time, of the thread that calls `copy`."""

    def __init__(self, shared: Shared, detail: int, count: int, area: syscall.SharedArray) -> None:
        a = Assembler()
        a.call(Helper.GET_CURRENT_TASK_BTF)
        a.move(TASK, R0)
        with a.loop(count, TASK):
            with a.when(R1, ">=", count):
                a.exit(1)
            a.compute(R1, "*", _STRIDE)
            a.map_value(R9, area.fd, _WORD.size)
            a.compute(R9, "+", R1)
            a.load(R1, R9, -_WORD.size)
            # The code saves these, and the verifier lets nothing read a register that is unset.
            a.move(R6, 0)
            a.move(R8, 0)
            copy_descriptor(a, shared, detail)
            a.store(R9, -_WORD.size, R0)
        a.exit()
        self.code = a.assemble()
        self._memory = area.memory

    def copy(self, fds: Sequence[int]) -> list[bytes]:
        """A copy is empty where the code cannot tell."""
        memory, places = self._memory, range(0, len(fds) * _STRIDE, _STRIDE)
        for at, fd in zip(places, fds, strict=True):
            _WORD.pack_into(memory, at, fd)
        syscall.run_once(self.code)
        return [
            bytes(memory[at + _WORD.size :][: _WORD.unpack_from(memory, at)[0]]) for at in places
        ]


@contextmanager
def copying(shared: Shared, detail: int, count: int) -> Iterator[Copier]:
    with temporary_array(count * _STRIDE) as area:
        yield Copier(shared, detail, count, area)


def _open_samples(stack: ExitStack, detail: int) -> list[int]:
    """One descriptor for each way of copying, as far as it can be had without side effects."""
    fds: list[int] = []

    def add(fd: int) -> None:
        if fd < 0:
            raise last_error()
        stack.callback(os.close, fd)
        fds.append(fd)

    for fd in os.pipe():
        add(fd)
    add(memfd_create("pytrace"))
    add(os.eventfd(7, os.EFD_SEMAPHORE | os.EFD_CLOEXEC))
    # A sandbox may forbid any of the rest, and then to the program too.
    for path in (procfs.path("self", "status"), procfs.path("self", "ns/mnt"), os.devnull):
        with suppress(OSError):
            add(os.open(path, os.O_RDONLY))
    with suppress(OSError, AttributeError):
        add(os.pidfd_open(os.getpid()))
    if detail & FD_DETAILS["signalfd"]:
        with suppress(OSError):
            add(libc.signalfd(-1, struct.pack("<Q120x", 0b101), os.O_CLOEXEC))
    if detail & FD_DETAILS["socket"]:
        fds += _open_sockets(stack)
    return fds


def _open_sockets(stack: ExitStack) -> list[int]:
    """Nothing is sent. TCP is left out, as reading its table in /proc takes milliseconds."""
    import socket

    sockets = [stack.enter_context(end) for end in socket.socketpair()]
    with suppress(OSError):
        # The kernel picks an abstract name.
        sockets[0].bind("")
    for family, address in (
        (socket.AF_INET, ("127.0.0.1", 0)),
        (socket.AF_INET6, ("::1", 0)),
        (socket.AF_NETLINK, (0, 0)),
    ):
        with suppress(OSError):
            sample = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            sample.bind(address)
            sockets.append(sample)
            if family != socket.AF_NETLINK:
                sample.connect(sample.getsockname())
    return [sample.fileno() for sample in sockets]
