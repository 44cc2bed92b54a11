"""Where members of the running kernel's structs lie, from its BTF (Documentation/bpf/btf.rst).

The file has some 150,000 types, and walking them would take longer than all the rest of our
start. So a struct is found by a byte search for its name.
"""

from __future__ import annotations

import errno
import struct

from tracer.byte_search import occurrences

KERNEL_TYPES = "/sys/kernel/btf/vmlinux"
_KIND_INT, _KIND_STRUCT, _KIND_FUNC, _KIND_FUNC_PROTO = 1, 4, 12, 13
_HEADER = struct.Struct("<4x5I")
# A type is its name, its kind with its count of members, and its size. A member is its name,
# its type, and its offset in bits.
_ENTRY = struct.Struct("<III")

# BTF of our own, with the types `int`, `int (void)` and a static function of that type.
FUNCTION_TYPE = 3
_OWN_NAMES = b"\0int\0pytrace\0"
_OWN_TYPES = struct.pack(
    "<10I", 1, _KIND_INT << 24, 4, 32, 0, _KIND_FUNC_PROTO << 24, 1, 5, _KIND_FUNC << 24, 2
)
_OWN_SECTIONS = (0, len(_OWN_TYPES), len(_OWN_TYPES), len(_OWN_NAMES))
ONE_FUNCTION = (
    struct.pack("<HBx5I", 0xEB9F, 1, _HEADER.size, *_OWN_SECTIONS) + _OWN_TYPES + _OWN_NAMES
)


class KernelTypes:
    def __init__(self, data: bytes) -> None:
        start, types_at, types_size, names_at, names_size = _HEADER.unpack_from(data)
        self._types = data[start + types_at : start + types_at + types_size]
        self._names = data[start + names_at : start + names_at + names_size]

    def layout(self, name: str, *members: str) -> tuple[int, ...]:
        """The size of a struct, and then the offset of each of these members, in bytes."""
        wanted = [self._name_offset(member) for member in members]
        for at in occurrences(self._types, struct.pack("<I", self._name_offset(name)), 4):
            _, info, size = _ENTRY.unpack(self._types[at : at + _ENTRY.size].ljust(12, b"\0"))
            start = at + _ENTRY.size
            end = start + _ENTRY.size * (info & 0xFFFF)
            if info >> 24 & 0x1F != _KIND_STRUCT or end > len(self._types):
                continue
            listed = self._types[start:end]
            # The top byte of an offset holds the width of a bit-field.
            found = {member: bits & 0xFFFFFF for member, _, bits in _ENTRY.iter_unpack(listed)}
            if all(member in found for member in wanted):
                return size, *(found[member] // 8 for member in wanted)
        raise OSError(errno.ENOENT, f"the kernel's struct {name} is not as expected")

    def has_name(self, name: str) -> bool:
        return self._name_offset(name) < len(self._names)

    def _name_offset(self, name: str) -> int:
        # A name that is missing gets an offset that no type has.
        return self._names.find(b"\0%s\0" % name.encode()) + 1 or len(self._names)
