"""Emit the copy of what a descriptor refers to.

`names.py` turns the copy into what /proc would have said at that moment.
"""

from __future__ import annotations

from syscalls.call import FD_DETAILS
from syscalls.scalars import AT_FDCWD
from tracer.bpf.assembler import FRAME, R0, R1, R6, R8, R9, Assembler, Label
from tracer.bpf.descriptors import files, layout
from tracer.bpf.descriptors.layout import SIZE
from tracer.bpf.descriptors.links import copy_link
from tracer.bpf.descriptors.own import Own, own_addresses
from tracer.bpf.descriptors.reader import Reader
from tracer.bpf.shared import Shared

_SAVED = {R6: -8, R8: -16}
_IN_FDINFO = FD_DETAILS["eventfd"] | FD_DETAILS["pidfd"] | FD_DETAILS["signalfd"]


def copy_descriptor(a: Assembler, shared: Shared, detail: int) -> None:
    """Copy the descriptor in R1, or the cwd for AT_FDCWD, of TASK to R9.

    R9 needs room for LARGEST_COPY bytes, all of which may be written. R0 gets the size of the copy,
    or 0 if only /proc can tell. This keeps R6 to R9, and uses the top 16 bytes of the stack and one
    loop. It raises OSError if the kernel's structs are not as expected.
    """
    own = own_addresses(shared)
    failed, found, copied, end = Label(), Label(), Label(), Label()
    reader = Reader(a, shared.types, failed)
    for register, place in _SAVED.items():
        a.store(FRAME, place, register)
    a.move(R6, R1)
    a.store(R9, 0, layout.LINK << 8 * layout.LINK_END, layout.HEADER.size)
    a.store(R9, SIZE, layout.LINK)
    with a.when(R6, "==", AT_FDCWD):
        files.find_cwd(reader)
        a.jump(found)
    files.find_file(reader, copied)
    a.place(found)
    copy_link(reader, own)
    a.load(R6, R9, SIZE)
    a.store(R9, layout.LINK_END, R6, 2)
    if detail & ~FD_DETAILS["path"]:
        _copy_details(reader, own, detail)
    files.fail_if_replaced(reader)
    a.place(copied)
    a.load(R0, R9, SIZE)
    a.jump_if(R0, "<=", SIZE, end)
    a.place(failed)
    a.move(R0, 0)
    a.place(end)
    for register, place in _SAVED.items():
        a.load(register, FRAME, place)


def _copy_details(reader: Reader, own: Own, detail: int) -> None:
    """R6 is the size of the copy so far."""
    from tracer.bpf.descriptors import details

    a, done = reader.a, Label()
    # A longer path names nothing.
    a.jump_if(R6, ">", layout.LINK + layout.PATH_MAX, done)
    a.compute(R6, "+", R9)
    if detail & FD_DETAILS["socket"]:
        from tracer.bpf.descriptors.sockets import copy_socket

        a.load(R1, R9, layout.LINK_KIND, 1)
        with a.when(R1, "==", layout.SOCKET):
            copy_socket(reader, own, done)
    if detail & FD_DETAILS["dev"]:
        details.copy_device(reader, done)
    if detail & _IN_FDINFO:
        details.copy_fdinfo(reader, own, detail, done)
    a.place(done)
