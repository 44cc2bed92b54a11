"""Emit reads of the kernel's structs, into the memory at R9.

They all go through bpf_probe_read_kernel. The verifier would not let a direct load follow the
descriptor table or a `void *`, and on many kernels it searches all of BTF for each one.
"""

from __future__ import annotations

import errno

from tracer.bpf.assembler import R0, R1, R2, R3, R9, Assembler, Helper, Label, Register
from tracer.bpf.btf import KernelTypes
from tracer.bpf.descriptors.layout import FETCHED, LARGEST_COPY, LINK, LONGEST_NAME, PATH_MAX, SIZE


class Reader:
    """R3 holds the address to read from, and a member is given as "struct.member".

    Each read clobbers R0 to R5, and goes to `failed` if the memory cannot be read.
    """

    def __init__(self, a: Assembler, types: KernelTypes, failed: Label) -> None:
        self.a, self.types, self.failed = a, types, failed

    def read(self, offset: int, size: int, place: int = FETCHED, base: Register = R9) -> None:
        a = self.a
        if offset:
            a.compute(R3, "+", offset)
        a.address(R1, base, place)
        a.move(R2, size)
        a.call(Helper.PROBE_READ_KERNEL)
        a.jump_if(R0, "!=", 0, self.failed)

    def follow(self, *members: str, size: int = 8) -> None:
        """R3 = R3->first->second, and so on."""
        for member in members:
            self.read(self.types.offset(member), size)
            self.a.load(R3, R9, FETCHED, size)

    def fetch(self, struct: str, *members: str) -> list[int]:
        """Read several members, of 16 bytes at most, at once. Gives their places from R9."""
        size, *offsets = self.types.layout(struct, *members)
        return self.fetch_offsets(offsets, min(max(offsets) + 16, size))

    def fetch_offsets(self, offsets: list[int], end: int) -> list[int]:
        start = min(offsets) & ~7
        if FETCHED + end - start > LARGEST_COPY:
            raise OSError(errno.E2BIG, "a struct of the kernel's is larger than expected")
        self.read(start, end - start)
        return [FETCHED + offset - start for offset in offsets]

    def keep(self, place: int, source: int) -> None:
        """Copy a word of the working memory, and leave it in R1."""
        self.a.load(R1, R9, source)
        self.a.store(R9, place, R1)

    def grow(self, size: Register | int) -> None:
        """Count more bytes as part of the copy."""
        self.a.load(R1, R9, SIZE)
        self.a.compute(R1, "+", size)
        self.a.store(R9, SIZE, R1)

    def append_name(self, too_long: Label) -> None:
        """Add the string at R3 to the copy, with its NUL."""
        a = self.a
        a.load(R1, R9, SIZE)
        a.jump_if(R1, ">=", LINK + PATH_MAX, too_long)
        a.compute(R1, "+", R9)
        a.move(R2, LONGEST_NAME)
        a.call(Helper.PROBE_READ_KERNEL_STR)
        # It is an error, which is negative, or the name may go on.
        a.jump_if(R0, ">=", LONGEST_NAME, self.failed)
        self.grow(R0)
