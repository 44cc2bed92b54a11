"""The supported ABIs, and the types of the tables that `syscalls/generate.py` writes."""

from __future__ import annotations

from functools import cached_property
from struct import Struct
from typing import Any, TypeVar

# Offset, size and form ("s" signed, "u" unsigned, "b" bytes); a bit-field adds shift and width.
Field = tuple[int, int, str] | tuple[int, int, str, int, int]
Fields = dict[str, Any]
Entry = TypeVar("Entry")
# How one ABI's table differs from the shared one: the position and value of each entry that is
# its own, in ascending position, and None for each shared entry that it lacks.
Differences = dict[str, tuple[int, Entry] | None]

# A result from minus this up to -1 is an errno.
MAX_ERRNO = 4095
# What an interrupted call returns inside the kernel. Only a tracer sees these, so no header
# for user space has them.
ERESTARTSYS, ERESTARTNOHAND, ERESTART_RESTARTBLOCK = 512, 514, 516
RESTART_CODES = {
    ERESTARTSYS: "ERESTARTSYS",
    513: "ERESTARTNOINTR",
    ERESTARTNOHAND: "ERESTARTNOHAND",
    ERESTART_RESTARTBLOCK: "ERESTART_RESTARTBLOCK",
}
# The others of the kernel's include/linux/errno.h, which drivers let out at times.
_INTERNAL_ERRORS = {
    515: "ENOIOCTLCMD",
    517: "EPROBE_DEFER",
    518: "EOPENSTALE",
    521: "EBADHANDLE",
    522: "ENOTSYNC",
    523: "EBADCOOKIE",
    524: "ENOTSUPP",
    525: "ETOOSMALL",
    526: "ESERVERFAULT",
    527: "EBADTYPE",
    528: "EJUKEBOX",
    529: "EIOCBQUEUED",
    530: "ERECALLCONFLICT",
}
_INTEGER_CODES = {1: "B", 2: "H", 4: "I", 8: "Q"}


class Layout:
    """The size of a struct and the offsets of its members, in one ABI."""

    def __init__(self, size: int, fields: dict[str, Field]) -> None:
        self.size = size
        self.fields = fields

    def member(self, data: bytes, name: str) -> Any:
        """An int, or bytes for an array or a nested struct. Missing bytes count as zero."""
        field = self.fields[name]
        chunk = data[field[0] : field[0] + field[1]]
        if field[2] == "b":
            return chunk.ljust(field[1], b"\0")
        if len(field) == 5:
            return int.from_bytes(chunk, "little") >> field[3] & ((1 << field[4]) - 1)
        return int.from_bytes(chunk, "little", signed=field[2] == "s")

    def unpack(self, data: bytes) -> Fields:
        whole = self._format
        if whole and len(data) >= whole.size:
            return dict(zip(self.fields, whole.unpack_from(data)))  # noqa: B905
        return {name: self.member(data, name) for name in self.fields}

    @cached_property
    def _format(self) -> Struct | None:
        """None if `struct` cannot read the members in one go, as with unions and bit-fields."""
        codes, end = "<", 0
        for offset, size, form, *bits in self.fields.values():
            code = f"{size}s" if form == "b" else _INTEGER_CODES.get(size)
            if bits or offset < end or not code:
                return None
            codes += f"{offset - end}x{code.lower() if form == 's' else code}"
            end = offset + size
        return Struct(codes)


def apply_differences(shared: dict[str, Entry], own: Differences[Entry] | None) -> dict[str, Entry]:
    if not own:
        return shared
    entries = [entry for entry in shared.items() if entry[0] not in own]
    for name, placed in own.items():
        if placed:
            entries.insert(placed[0], (name, placed[1]))
    return dict(entries)


class Constants:
    """A generated group of constants. `Abi.constants` and `Abi.names` read it."""

    __slots__ = ("by_abi", "shared")

    def __init__(self, shared: dict[str, int], **by_abi: Differences[int]) -> None:
        self.shared = shared
        self.by_abi = by_abi


class StructTable:
    """The generated size and members of a struct. `Abi.layout` reads it."""

    __slots__ = ("by_abi", "shared", "size")

    def __init__(
        self, size: int, shared: dict[str, Field], **by_abi: tuple[int, Differences[Field]]
    ) -> None:
        self.size = size
        self.shared = shared
        self.by_abi = by_abi


class Abi:
    """A system call ABI, with its call numbers and its view of the generated tables.

    `machine` is that of the 64-bit kernel which offers it. Where a table does not mention this ABI,
    it is as in the one named `like`.
    """

    def __init__(
        self,
        name: str,
        machine: str,
        word_size: int,
        audit_arch: int,
        tag_bits: int = 0,
        like: str = "",
    ) -> None:
        self.name = name
        self.machine = machine
        self.like = like
        self.word_size = word_size
        self.word_mask = (1 << 8 * word_size) - 1
        # The CPU ignores the top bits of a pointer, which a program may use as a tag.
        self.address_mask = self.word_mask >> tag_bits
        self.audit_arch = audit_arch
        self._constants: dict[Constants, dict[str, int]] = {}
        self._names: dict[Constants, dict[int, str]] = {}
        self._layouts: dict[StructTable, Layout] = {}

    @cached_property
    def call_numbers(self) -> dict[str, int]:
        from syscalls.abi.call_numbers import BY_ABI, SHARED

        numbers = BY_ABI[self.name] | SHARED
        return {name: numbers[name] for name in sorted(numbers, key=numbers.__getitem__)}

    @cached_property
    def call_names(self) -> dict[int, str]:
        return {number: name for name, number in self.call_numbers.items()}

    def result_of(self, register: int) -> int:
        """In 32 bits only an errno is negative, though a kernel may sign-extend any result."""
        if self.word_size == 8:
            return register
        register &= self.word_mask
        return register - (1 << 32) if register > self.word_mask - MAX_ERRNO else register

    def constants(self, group: Constants) -> dict[str, int]:
        """Name -> value, in the order in which flags are printed."""
        constants = self._constants.get(group)
        if constants is None:
            own = group.by_abi.get(self.name, group.by_abi.get(self.like))
            constants = self._constants[group] = apply_differences(group.shared, own)
        return constants

    def names(self, group: Constants) -> dict[int, str]:
        """Value -> name. Of several names for a value, the first wins."""
        names = self._names.get(group)
        if names is None:
            names = {value: name for name, value in reversed(self.constants(group).items())}
            self._names[group] = names
        return names

    def layout(self, struct: StructTable) -> Layout:
        layout = self._layouts.get(struct)
        if layout is None:
            by_abi = struct.by_abi
            size, own = by_abi.get(self.name) or by_abi.get(self.like) or (struct.size, None)
            layout = self._layouts[struct] = Layout(size, apply_differences(struct.shared, own))
        return layout

    @property
    def errno_numbers(self) -> dict[str, int]:
        from syscalls.abi.common_tables import ERRNO

        return self.constants(ERRNO)

    @property
    def signal_numbers(self) -> dict[str, int]:
        from syscalls.abi.common_tables import SIGNALS

        return self.constants(SIGNALS)

    @cached_property
    def errno_names(self) -> dict[int, str]:
        from syscalls.abi.common_tables import ERRNO

        return self.names(ERRNO) | RESTART_CODES | _INTERNAL_ERRORS

    def errno_name(self, number: int) -> str:
        return self.errno_names.get(number) or f"ERRNO_{number}"


X86_64 = Abi("x86_64", "x86_64", 8, 0xC000003E)
I386 = Abi("i386", "x86_64", 4, 0x40000003)
AARCH64 = Abi("aarch64", "aarch64", 8, 0xC00000B7, tag_bits=8)
ARM = Abi("arm", "aarch64", 4, 0x40000028, like="i386")
ABIS = (X86_64, I386, AARCH64, ARM)
