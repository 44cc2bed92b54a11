"""Emit the lookup of a descriptor in the current task's table."""

from __future__ import annotations

from tracer.bpf.assembler import R1, R2, R3, R6, R9, Label
from tracer.bpf.descriptors.layout import (
    FETCHED,
    FILE,
    FIRST_DENTRY,
    FIRST_VFSMOUNT,
    SLOT,
    SLOT_VALUE,
)
from tracer.bpf.descriptors.reader import Reader
from tracer.bpf.shared import TASK

# struct path is these two pointers on every kernel, as the self-test confirms.
PATH_SIZE, _DENTRY_IN_PATH = 16, 8


def find_file(reader: Reader, not_open: Label) -> None:
    """Set FILE and the first path, for the descriptor in R6, which is clobbered."""
    a = reader.a
    a.move(R3, TASK)
    reader.follow("task_struct.files", "files_struct.fdt")
    count, table = reader.fetch("fdtable", "max_fds", "fd")
    a.load(R1, R9, count, 4)
    a.jump_if(R6, ">=", R1, not_open)
    a.compute(R6, "*", 8)
    a.load(R3, R9, table)
    a.compute(R3, "+", R6)
    a.store(R9, SLOT, R3)
    reader.read(0, 8, FILE)
    a.load(R3, R9, FILE)
    a.jump_if(R3, "==", 0, not_open)
    a.store(R9, SLOT_VALUE, R3)
    reader.read(reader.types.offset("file.f_path"), PATH_SIZE, FIRST_VFSMOUNT)


def find_cwd(reader: Reader) -> None:
    a, pwd = reader.a, reader.types.offset("fs_struct.pwd")
    a.store(R9, FILE, 0)
    a.move(R3, TASK)
    reader.follow("task_struct.fs")
    a.address(R1, R3, pwd + _DENTRY_IN_PATH)
    a.store(R9, SLOT, R1)
    reader.read(pwd, PATH_SIZE, FIRST_VFSMOUNT)
    reader.keep(SLOT_VALUE, FIRST_DENTRY)


def fail_if_replaced(reader: Reader) -> None:
    """We hold no reference, so after a close by another thread, what was read may be anything."""
    a = reader.a
    a.load(R3, R9, SLOT)
    reader.read(0, 8)
    a.load(R1, R9, FETCHED)
    a.load(R2, R9, SLOT_VALUE)
    a.jump_if(R1, "!=", R2, reader.failed)
