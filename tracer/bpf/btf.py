"""Where members of the running kernel's structs lie, from its BTF (Documentation/bpf/btf.rst).

The file has some 150,000 types, and walking them would take longer than all the rest of our
start. So a struct is found by a search for its name. Only an anonymous member needs a walk, as far
as its type, and those of the structs that we use come early.
"""

from __future__ import annotations

import ctypes
import errno
import struct
from collections import deque
from collections.abc import Iterator
from functools import cache

from tracer.linux.libc import libc

KERNEL_TYPES = "/sys/kernel/btf/vmlinux"
_KIND_INT, _KIND_STRUCT, _KIND_UNION, _KIND_FUNC, _KIND_FUNC_PROTO = 1, 4, 5, 12, 13
# typedef, volatile, const and a type tag, each of which stands for another type.
_ALIAS_KINDS = (8, 9, 10, 18)
_LAST_KIND = 19
# By kind, the bytes that follow a type's entry: once, and for each of its items.
_BYTES_ONCE = {1: 4, 3: 12, 14: 4, 17: 4}
_BYTES_AN_ITEM = {4: 12, 5: 12, 6: 8, 13: 8, 15: 12, 19: 12}
_HEADER = struct.Struct("<4x5I")
# A type is its name, its kind with its count of members, and its size. A member is its name,
# its type, and its offset in bits.
_ENTRY = struct.Struct("<III")
# This finds an aligned 32-bit word, fifty times as fast as `bytes.find` does in such data.
_find_word = ctypes.CFUNCTYPE(ctypes.c_size_t, ctypes.c_size_t, ctypes.c_uint32, ctypes.c_size_t)(
    ("wmemchr", libc)
)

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
        self._data = data
        self._types_start, self._names_start = start + types_at, start + names_at
        self._types_end = min(self._types_start + types_size, len(data))
        self._names_end = self._names_start + names_size
        # Where each type begins, by its id, as far as the walk has come. Id 0 is void.
        self._places = [0, self._types_start]
        self._structs: dict[str, list[_Struct]] = {}

    def layout(self, name: str, *members: str) -> tuple[int, ...]:
        """The size of a struct, and then the offset of each of these members, in bytes.

        As in C, the members of an anonymous struct or union count as those of its container.
        """
        if name not in self._structs:
            self._structs[name] = list(self._structs_named(name))
        for found in self._structs[name]:
            if all(self._find_member(found, member) for member in members):
                return found.size, *(found.offsets[member] for member in members)
        raise OSError(errno.ENOENT, f"the kernel's struct {name} is not as expected")

    def offset(self, member: str) -> int:
        """That of a member which is given as "struct.member"."""
        return self.layout(*member.split("."))[1]

    def has_member(self, member: str) -> bool:
        try:
            self.offset(member)
        except OSError:
            return False
        return True

    def has_name(self, name: str) -> bool:
        return self._name_offset(name) > 0

    def _name_offset(self, name: str) -> int:
        """0 if nothing has that name."""
        at = self._data.find(b"\0%s\0" % name.encode(), self._names_start, self._names_end)
        return at + 1 - self._names_start if at >= 0 else 0

    def _structs_named(self, name: str) -> Iterator[_Struct]:
        base = ctypes.cast(ctypes.c_char_p(self._data), ctypes.c_void_p).value or 0
        word, at, end = self._name_offset(name), self._types_start, self._types_end - _ENTRY.size
        while word and at < end and (address := _find_word(base + at, word, (end - at) // 4)):
            at = address - base
            _, info, size = _ENTRY.unpack_from(self._data, at)
            if _kind(info) == _KIND_STRUCT and at + _length(info) <= self._types_end:
                found = _Struct(size)
                self._add_members(found, at, 0)
                yield found
            at += 4

    def _add_members(self, found: _Struct, at: int, base: int) -> None:
        data = self._data
        _, info, _ = _ENTRY.unpack_from(data, at)
        for name, type_id, bits in _ENTRY.iter_unpack(data[at + _ENTRY.size : at + _length(info)]):
            # The top byte of an offset holds the width of a bit-field.
            offset, start = base + (bits & 0xFFFFFF) // 8, self._names_start + name
            if name:
                found.offsets[data[start : data.find(0, start)].decode("latin-1")] = offset
            else:
                found.unopened.append((type_id, offset))

    def _find_member(self, found: _Struct, member: str) -> bool:
        while member not in found.offsets and found.unopened:
            type_id, offset = found.unopened.popleft()
            at = self._place_of(type_id)
            _, info, other = _ENTRY.unpack_from(self._data, at)
            if _kind(info) in _ALIAS_KINDS:
                found.unopened.append((other, offset))
            elif _kind(info) in (_KIND_STRUCT, _KIND_UNION):
                self._add_members(found, at, offset)
        return member in found.offsets

    def _place_of(self, type_id: int) -> int:
        places = self._places
        words, at = memoryview(self._data)[: self._types_end].cast("I"), places[-1]
        for _ in range(type_id + 1 - len(places)):
            at += _length(words[(at >> 2) + 1])
            if at + _ENTRY.size > self._types_end:
                raise OSError(errno.ENOENT, f"the kernel's BTF has no type {type_id}")
            places.append(at)
        return places[type_id]


class _Struct:
    def __init__(self, size: int) -> None:
        self.size = size
        self.offsets: dict[str, int] = {}
        # The type and the offset of each anonymous member whose own are not in `offsets` yet.
        self.unopened: deque[tuple[int, int]] = deque()


def _kind(info: int) -> int:
    return info >> 24 & 0x1F


@cache
def _length(info: int) -> int:
    """The bytes of a type, with all that follows its entry."""
    kind = _kind(info)
    if kind > _LAST_KIND:
        raise OSError(errno.ENOENT, f"the kernel's BTF has a type of the unknown kind {kind}")
    return _ENTRY.size + _BYTES_ONCE.get(kind, 0) + _BYTES_AN_ITEM.get(kind, 0) * (info & 0xFFFFFF)
