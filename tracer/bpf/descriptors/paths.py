"""Emit the walk from a dentry up to pytrace's root, which gives the names that d_path would.

The kernel repeats its walk if the global rename_lock has moved on, but a program cannot find that.
So each pass that copies the names is followed by one that does not. If both have met the same
mounts and dentries, with the same d_seq, then the whole path was true at the moment between them.
"""

from __future__ import annotations

from tracer.bpf.assembler import R1, R2, R3, R4, R9, Assembler, Label
from tracer.bpf.descriptors import layout
from tracer.bpf.descriptors.files import PATH_SIZE
from tracer.bpf.descriptors.layout import (
    CHECKSUM,
    DENTRY,
    EARLIER_CHECKSUM,
    IS_WALKED,
    MOUNT_ROOT,
    MOUNTPOINT,
    PARENT_MOUNT,
    PASS,
    SIZE,
    VFSMOUNT,
)
from tracer.bpf.descriptors.own import Own
from tracer.bpf.descriptors.reader import Reader

# An even pass copies, and an odd one checks.
_MOST_PASSES = 16
# Enough to copy and check the deepest path twice.
_MOST_STEPS = 4 * layout.PATH_MAX


def go_to_first_dentry(reader: Reader) -> None:
    reader.a.store(R9, CHECKSUM, 0)
    reader.keep(DENTRY, layout.FIRST_DENTRY)
    reader.a.load(R3, R9, layout.FIRST_VFSMOUNT)
    _enter_mount(reader)


def walk_to_root(reader: Reader, own: Own) -> None:
    """This goes on from `go_to_first_dentry`."""
    a = reader.a
    a.move(R3, own.fs_struct)
    reader.read(reader.types.offset("fs_struct.root"), PATH_SIZE, layout.ROOT_VFSMOUNT)
    a.store(R9, PASS, 0)
    a.store(R9, IS_WALKED, 0)
    with a.loop(_MOST_STEPS, R9):
        _step(Reader(a, reader.types, Label()))
    a.load(R1, R9, IS_WALKED)
    a.jump_if(R1, "==", 0, reader.failed)


def _enter_mount(reader: Reader) -> None:
    """The one whose struct vfsmount is at R3."""
    a, types = reader.a, reader.types
    _, inner, parent, mountpoint = types.layout("mount", "mnt", "mnt_parent", "mnt_mountpoint")
    offsets = [parent, mountpoint, inner + types.offset("vfsmount.mnt_root")]
    a.store(R9, VFSMOUNT, R3)
    a.compute(R3, "-", inner)
    parent, mountpoint, root = reader.fetch_offsets(offsets, max(offsets) + 8)
    reader.keep(MOUNT_ROOT, root)
    reader.keep(MOUNTPOINT, mountpoint)
    a.load(R1, R9, parent)
    a.compute(R1, "+", inner)
    a.store(R9, PARENT_MOUNT, R1)


def _add_to_checksum(a: Assembler) -> None:
    """Add R1. The order counts too."""
    a.load(R2, R9, CHECKSUM)
    a.compute(R2, "*", 0x01000193)
    a.compute(R2, "+", R1)
    a.store(R9, CHECKSUM, R2)


def _step(reader: Reader) -> None:
    a = reader.a
    at_top, start_over, too_long = Label(), Label(), Label()
    a.load(R3, R9, DENTRY)
    a.load(R4, R9, VFSMOUNT)
    a.load(R1, R9, layout.ROOT_DENTRY)
    with a.when(R3, "==", R1):
        a.load(R1, R9, layout.ROOT_VFSMOUNT)
        a.jump_if(R4, "==", R1, at_top)
    a.load(R1, R9, MOUNT_ROOT)
    with a.when(R3, "==", R1):
        a.load(R3, R9, PARENT_MOUNT)
        # The top of another namespace or of a detached tree, or what lies outside our root.
        a.jump_if(R3, "==", R4, at_top)
        reader.keep(DENTRY, MOUNTPOINT)
        a.compute(R1, "+", R3)
        _add_to_checksum(a)
        _enter_mount(reader)
        a.exit(0)
    _go_to_parent(reader, at_top, start_over, too_long)
    a.place(too_long)
    a.store(R9, layout.LINK_KIND, layout.NO_LINK, 1)
    a.store(R9, SIZE, layout.LINK)
    a.store(R9, IS_WALKED, 1)
    a.place(reader.failed)
    a.exit(1)
    _end_pass(reader, at_top, start_over)


def _go_to_parent(reader: Reader, at_top: Label, start_over: Label, too_long: Label) -> None:
    a, types = reader.a, reader.types
    sequence, parent, name = reader.fetch("dentry", "d_seq", "d_parent", "d_name")
    a.load(R1, R9, sequence, 4)
    # A rename is under way.
    a.jump_if(R1, "&", 1, start_over)
    a.load(R3, R9, parent)
    a.compute(R1, "+", R3)
    # Without a barrier, AArch64 may have read the name before d_seq.
    a.load(R2, R9, name + types.offset("qstr.hash_len"))
    a.compute(R1, "^", R2)
    _add_to_checksum(a)
    a.load(R1, R9, DENTRY)
    with a.when(R1, "==", R3):
        # It has been moved out from under its bind mount, and d_path gives just "/".
        a.store(R9, SIZE, layout.LINK)
        a.jump(at_top)
    a.store(R9, DENTRY, R3)
    a.load(R1, R9, PASS)
    a.compute(R1, "&", 1)
    with a.when(R1, "==", 0):
        a.load(R3, R9, name + types.offset("qstr.name"))
        reader.append_name(too_long)
    a.exit(0)


def _end_pass(reader: Reader, at_top: Label, start_over: Label) -> None:
    a, has_checked, begin = reader.a, Label(), Label()
    a.place(at_top)
    a.load(R2, R9, PASS)
    a.jump_if(R2, "&", 1, has_checked)
    reader.keep(EARLIER_CHECKSUM, CHECKSUM)
    a.jump(begin)

    a.place(has_checked)
    a.load(R1, R9, CHECKSUM)
    a.load(R2, R9, EARLIER_CHECKSUM)
    a.jump_if(R1, "!=", R2, start_over)
    a.store(R9, IS_WALKED, 1)
    a.exit(1)

    a.place(start_over)
    a.store(R9, SIZE, layout.LINK)
    a.load(R2, R9, PASS)
    a.compute(R2, "|", 1)

    a.place(begin)
    a.compute(R2, "+", 1)
    with a.when(R2, ">=", _MOST_PASSES):
        a.exit(1)
    a.store(R9, PASS, R2)
    go_to_first_dentry(reader)
