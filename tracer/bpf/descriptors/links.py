"""Emit the copy of what a descriptor's link in /proc is made from."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from tracer.bpf.assembler import R1, R2, R3, R6, R8, R9, Label
from tracer.bpf.descriptors import layout
from tracer.bpf.descriptors.layout import FIRST_DENTRY, INODE, LINK, LINK_KIND
from tracer.bpf.descriptors.own import Own
from tracer.bpf.descriptors.paths import go_to_first_dentry, walk_to_root
from tracer.bpf.descriptors.reader import Reader

# From the kernel's include/uapi/linux/magic.h.
_PIPEFS_MAGIC, _SOCKFS_MAGIC, _ANON_INODE_FS_MAGIC = 0x50495045, 0x534F434B, 0x09041934
_NSFS_MAGIC, _PID_FS_MAGIC, _DMA_BUF_MAGIC = 0x6E736673, 0x50494446, 0x444D4142


def copy_link(reader: Reader, own: Own) -> None:
    """For the first path. This sets INODE, and clobbers R6 and R8."""
    a, types = reader.a, reader.types
    has_path, copied = Label(), Label()
    go_to_first_dentry(reader)
    a.load(R3, R9, FIRST_DENTRY)
    members = ("d_hash", "d_parent", "d_name", "d_inode", "d_op", "d_sb")
    hashed, parent, name, inode, operations, superblock = reader.fetch("dentry", *members)
    reader.keep(INODE, inode)
    a.store(R9, LINK_KIND, layout.PATH, 1)
    a.load(R1, R9, FIRST_DENTRY)
    a.load(R2, R9, parent)
    with a.when(R1, "!=", R2):
        a.load(R2, R9, hashed + types.offset("hlist_bl_node.pprev"))
        with a.when(R2, "==", 0):
            a.store(R9, LINK_KIND, layout.UNLINKED_PATH, 1)
    # A namespace or a pidfd that has been bind-mounted goes by the path of that mount.
    a.load(R2, R9, layout.MOUNT_ROOT)
    a.jump_if(R1, "==", R2, has_path)
    a.load(R3, R9, operations)
    a.jump_if(R3, "==", 0, has_path)
    a.load(R6, R9, name + types.offset("qstr.name"))
    a.load(R8, R9, superblock)
    reader.follow("dentry_operations.d_dname")
    a.jump_if(R3, "==", 0, has_path)
    _copy_made_up_name(reader, own, copied)
    a.place(has_path)
    walk_to_root(reader, own)
    a.place(copied)


def _copy_made_up_name(reader: Reader, own: Own, copied: Label) -> None:
    """What the d_dname in R3 would print. R6 is the dentry's name, and R8 its superblock."""
    a = reader.a
    add_name, add_own_name = Label(), Label()

    @contextmanager
    def file_system(magic: int, kind: int, then: Label) -> Iterator[None]:
        with a.when(R3, "==", magic):
            a.store(R9, LINK_KIND, kind, 1)
            yield
            a.jump(then)

    a.move(R1, own.simple_dname)
    with a.when(R3, "==", R1):
        a.store(R9, LINK_KIND, layout.UNLINKED_PATH, 1)
        a.jump(add_own_name)
    a.move(R3, R8)
    reader.follow("super_block.s_magic")
    with file_system(_SOCKFS_MAGIC, layout.SOCKET, add_own_name):
        _copy_inode_number(reader)
    with file_system(_PIPEFS_MAGIC, layout.PIPE, copied):
        _copy_inode_number(reader)
    with file_system(_ANON_INODE_FS_MAGIC, layout.ANON_INODE, add_own_name):
        pass
    with file_system(_PID_FS_MAGIC, layout.PIDFS, copied):
        pass
    with file_system(_NSFS_MAGIC, layout.NAMESPACE, add_name):
        _copy_inode_number(reader)
        a.load(R3, R9, INODE)
        reader.follow("inode.i_private", "ns_common.ops", "proc_ns_operations.name")
    # A kernel may be built without these buffers.
    if reader.types.has_member("dma_buf.name"):
        with file_system(_DMA_BUF_MAGIC, layout.DMA_BUF, add_name):
            a.move(R3, R6)
            reader.append_name(reader.failed)
            a.load(R3, R9, FIRST_DENTRY)
            reader.follow("dentry.d_fsdata", "dma_buf.name")
            a.jump_if(R3, "==", 0, copied)
    a.jump(reader.failed)
    a.place(add_own_name)
    a.move(R3, R6)
    a.place(add_name)
    reader.append_name(reader.failed)
    a.jump(copied)


def _copy_inode_number(reader: Reader) -> None:
    reader.a.load(R3, R9, INODE)
    reader.read(reader.types.offset("inode.i_ino"), layout.INODE_NUMBER_SIZE, LINK)
    reader.a.store(R9, layout.SIZE, LINK + layout.INODE_NUMBER_SIZE)
