"""Emit the copy of what `-yy` adds to a link, for all but sockets. R6 is where it goes."""

from __future__ import annotations

import os
import stat
from functools import cache

from syscalls.call import FD_DETAILS
from tracer.bpf.assembler import R1, R2, R3, R6, R8, R9, Label
from tracer.bpf.descriptors import layout
from tracer.bpf.descriptors.layout import FILE, INODE, LINK, LINK_KIND
from tracer.bpf.descriptors.own import Own
from tracer.bpf.descriptors.reader import Reader
from tracer.linux import procfs

_S_IFMT = 0o170000
# /dev/ptmx, as a dev_t of the kernel's.
_PTMX = 5 << 20 | 2


def finish(reader: Reader, kind: int, done: Label) -> None:
    reader.a.store(R9, layout.DETAILS_KIND, kind, 1)
    reader.grow(layout.DETAILS[kind].size)
    reader.a.jump(done)


def copy_device(reader: Reader, done: Label) -> None:
    """This falls through if the link is no path."""
    a, is_device, has_index = reader.a, Label(), Label()
    a.load(R1, R9, LINK_KIND, 1)
    a.compute(R1, "-", layout.PATH)
    with a.when(R1, "<=", layout.UNLINKED_PATH - layout.PATH):
        a.load(R3, R9, INODE)
        reader.follow("inode.i_mode", size=2)
        a.compute(R3, "&", _S_IFMT)
        a.jump_if(R3, "==", stat.S_IFCHR, is_device)
        a.jump_if(R3, "!=", stat.S_IFBLK, done)
        a.place(is_device)
        a.store(R6, 8, R3, 2)
        a.move(R8, R3)
        a.load(R3, R9, INODE)
        reader.follow("inode.i_rdev", size=4)
        a.store(R6, 0, R3, 4)
        a.store(R6, 4, -1, 4)
        a.jump_if(R8, "!=", stat.S_IFCHR, has_index)
        a.jump_if(R3, "!=", _PTMX, has_index)
        _find_private_data(reader, has_index)
        reader.follow("tty_file_private.tty")
        reader.read(reader.types.offset("tty_struct.index"), 4, 4, R6)
        a.place(has_index)
        finish(reader, layout.DEVICE, done)


def copy_fdinfo(reader: Reader, own: Own, detail: int, done: Label) -> None:
    """For an eventfd, a signalfd or a pidfd."""
    a, has_pid = reader.a, Label()
    a.load(R1, R9, LINK_KIND, 1)
    if detail & FD_DETAILS["pidfd"]:
        with a.when(R1, "==", layout.PIDFS):
            _find_private_data(reader, done)
            a.load(R3, R9, INODE)
            reader.follow("inode.i_private")
            a.jump(has_pid)
    a.jump_if(R1, "!=", layout.ANON_INODE, done)
    for name, copy in (("eventfd", _copy_eventfd), ("signalfd", _copy_signalfd)):
        if detail & FD_DETAILS[name]:
            other = Label()
            _unless_named(reader, name, other)
            _find_private_data(reader, done)
            copy(reader, done)
            a.place(other)
    if detail & FD_DETAILS["pidfd"]:
        # Before Linux 6.9 there is no pidfs.
        _unless_named(reader, "pidfd", done)
        _find_private_data(reader, done)
        a.place(has_pid)
        _copy_pid(reader, own, done)


def _unless_named(reader: Reader, kind: str, otherwise: Label) -> None:
    a, name = reader.a, f"[{kind}]\0".encode()
    a.load(R1, R9, layout.SIZE)
    a.jump_if(R1, "!=", LINK + len(name), otherwise)
    for at in sorted({0, len(name) - 8}):
        a.load(R1, R9, LINK + at)
        a.move(R2, int.from_bytes(name[at : at + 8], "little"))
        a.jump_if(R1, "!=", R2, otherwise)


def _find_private_data(reader: Reader, no_fdinfo: Label) -> None:
    """Into R3. A file that was opened with O_PATH, or a tty that was hung up, shows nothing."""
    a = reader.a
    a.load(R3, R9, FILE)
    a.jump_if(R3, "==", 0, no_fdinfo)
    reader.follow("file.f_op", "file_operations.show_fdinfo")
    a.jump_if(R3, "==", 0, no_fdinfo)
    a.load(R3, R9, FILE)
    reader.follow("file.private_data")


def _copy_eventfd(reader: Reader, done: Label) -> None:
    a = reader.a
    count, number, flags = reader.fetch("eventfd_ctx", "count", "id", "flags")
    a.load(R1, R9, count)
    a.store(R6, 0, R1)
    a.load(R1, R9, number, 4)
    a.store(R6, 8, R1, 4)
    if _shows_semaphores():
        a.load(R1, R9, flags, 4)
        a.compute(R1, "&", os.EFD_SEMAPHORE)
    else:
        a.move(R1, -1)
    a.store(R6, 12, R1, 1)
    finish(reader, layout.EVENTFD, done)


@cache
def _shows_semaphores() -> bool:
    """/proc does from Linux 6.5 on."""
    fd = os.eventfd(0)
    try:
        return b"eventfd-semaphore" in procfs.read("self", f"fdinfo/{fd}")
    finally:
        os.close(fd)


def _copy_signalfd(reader: Reader, done: Label) -> None:
    reader.follow("signalfd_ctx.sigmask")
    # The kernel keeps the signals that are not wanted.
    reader.a.compute(R3, "^", -1)
    reader.a.store(R6, 0, R3)
    finish(reader, layout.SIGNALFD, done)


def _copy_pid(reader: Reader, own: Own, done: Label) -> None:
    """Our id for the struct pid at R3: 0 if we have none, and -1 once it has been reaped."""
    a, types, known = reader.a, reader.types, Label()
    a.move(R8, R3)
    level, tasks = reader.fetch("pid", "level", "tasks")
    a.store(R6, 0, -1, 4)
    a.load(R1, R9, tasks)
    a.jump_if(R1, "==", 0, known)
    a.store(R6, 0, 0, 4)
    a.load(R1, R9, level, 4)
    a.jump_if(R1, "<", own.pid_level, known)
    a.address(R3, R8, types.offset("pid.numbers") + own.pid_level * types.layout("upid")[0])
    number, namespace = reader.fetch("upid", "nr", "ns")
    a.load(R1, R9, namespace)
    a.move(R2, own.pid_namespace)
    a.jump_if(R1, "!=", R2, known)
    a.load(R1, R9, number, 4)
    a.store(R6, 0, R1, 4)
    a.place(known)
    finish(reader, layout.PIDFD, done)
