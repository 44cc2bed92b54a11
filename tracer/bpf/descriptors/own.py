"""Kernel addresses that say how things look from pytrace, which is the reader of /proc."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from weakref import WeakKeyDictionary

from tracer.bpf import syscall
from tracer.bpf.assembler import R0, R3, R6, R9, Assembler, Helper, Label
from tracer.bpf.descriptors.files import find_file
from tracer.bpf.descriptors.layout import FIRST_DENTRY, LARGEST_COPY
from tracer.bpf.descriptors.reader import Reader
from tracer.bpf.shared import TASK, Shared
from tracer.linux.libc import memfd_create


class Own(NamedTuple):
    # Not the root itself, which a pivot_root by any process can replace.
    fs_struct: int
    # The d_dname of a memfd, and of many other files that have no folder.
    simple_dname: int
    net: int
    pid_namespace: int
    pid_level: int


_known: WeakKeyDictionary[Shared, Own] = WeakKeyDictionary()


def own_addresses(shared: Shared) -> Own:
    if shared not in _known:
        with open(memfd_create("pytrace"), "rb", buffering=0) as memfd:
            _known[shared] = _ask(shared, memfd.fileno())
    return _known[shared]


@contextmanager
def temporary_array(size: int) -> Iterator[syscall.SharedArray]:
    """One value of this size, for a program that runs once."""
    array = syscall.SharedArray(size, 1)
    try:
        yield array
    finally:
        os.close(array.fd)


def _ask(shared: Shared, memfd: int) -> Own:
    a, end = Assembler(), Label()
    reader = Reader(a, shared.types, end)

    def answer(field: str) -> None:
        a.store(R9, 8 * Own._fields.index(field), R3)

    with temporary_array(LARGEST_COPY) as area:
        a.map_value(R9, area.fd)
        a.call(Helper.GET_CURRENT_TASK_BTF)
        a.move(TASK, R0)
        a.move(R6, memfd)
        find_file(reader, end)
        a.load(R3, R9, FIRST_DENTRY)
        reader.follow("dentry.d_op", "dentry_operations.d_dname")
        answer("simple_dname")
        a.move(R3, TASK)
        reader.follow("task_struct.fs")
        answer("fs_struct")
        a.move(R3, TASK)
        reader.follow("task_struct.nsproxy", "nsproxy.net_ns")
        answer("net")
        a.move(R3, TASK)
        reader.follow("task_struct.thread_pid")
        a.move(R6, R3)
        reader.follow("pid.level", size=4)
        answer("pid_level")
        a.compute(R3, "*", shared.types.layout("upid")[0])
        a.compute(R3, "+", R6)
        a.compute(R3, "+", shared.types.offset("pid.numbers"))
        reader.follow("upid.ns")
        answer("pid_namespace")
        a.place(end)
        a.exit()
        syscall.run_once(a.assemble())
        own = Own(*area.memory.cast("Q")[: len(Own._fields)])
    # That is the last answer, so every read has succeeded if it is there.
    if not own.pid_namespace:
        raise OSError(errno.ENOENT, "the kernel's structs are not as expected")
    return own
