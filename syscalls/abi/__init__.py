"""Call numbers, constants and struct layouts of each ABI, loaded as they are needed.

Tables are named `family.name`: `common.errno` is the group `errno` that
`wanted/common.toml` asks the generator for.
"""

from __future__ import annotations

from functools import cached_property
from importlib import import_module
from typing import Any

# Offset, size and form ("s" signed, "u" unsigned, "b" bytes); a bit-field adds shift and width.
Field = tuple[int, int, str] | tuple[int, int, str, int, int]
Fields = dict[str, Any]

# What an interrupted call returns inside the kernel. Only a tracer sees these, so no header
# for user space has them.
ERESTARTNOHAND = 514
RESTART_CODES = {
    512: "ERESTARTSYS",
    513: "ERESTARTNOINTR",
    ERESTARTNOHAND: "ERESTARTNOHAND",
    516: "ERESTART_RESTARTBLOCK",
}


class Layout:
    """Where the members of one struct lie."""

    __slots__ = ("fields", "size")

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
        return {name: self.member(data, name) for name in self.fields}


class Abi:
    """One way of calling the kernel."""

    def __init__(self, name: str, word_size: int, audit_arch: int, tag_bits: int = 0) -> None:
        self.name = name
        self.word_size = word_size
        self.word_mask = (1 << 8 * word_size) - 1
        # The CPU ignores the top bits of a pointer, which a program may use as a tag.
        self.address_mask = self.word_mask >> tag_bits
        self.audit_arch = audit_arch
        self._names: dict[str, dict[int, str]] = {}
        self._layouts: dict[str, Layout] = {}

    @cached_property
    def call_numbers(self) -> dict[str, int]:
        numbers: dict[str, int] = import_module(f"syscalls.abi.tables.calls_{self.name}").NUMBERS
        return numbers

    @cached_property
    def call_names(self) -> dict[int, str]:
        return {number: name for name, number in self.call_numbers.items()}

    def constants(self, group: str) -> dict[str, int]:
        """Name -> value, in the order in which the family asked for them."""
        constants: dict[str, int] = self._lookup(group, "CONSTANTS")
        return constants

    def names(self, group: str) -> dict[int, str]:
        """Value -> name. Of several names for a value, the first wins."""
        names = self._names.get(group)
        if names is None:
            names = {value: name for name, value in reversed(self.constants(group).items())}
            self._names[group] = names
        return names

    def layout(self, struct: str) -> Layout:
        layout = self._layouts.get(struct)
        if layout is None:
            layout = self._layouts[struct] = Layout(*self._lookup(struct, "STRUCTS"))
        return layout

    @cached_property
    def _errno_names(self) -> dict[int, str]:
        return self.names("common.errno") | RESTART_CODES

    def errno_name(self, number: int) -> str:
        return self._errno_names.get(number) or f"ERRNO_{number}"

    def _lookup(self, qualified: str, table: str) -> Any:
        family, _, name = qualified.partition(".")
        tables = getattr(import_module(f"syscalls.abi.tables.{family}"), table)
        own = tables.get(self.name, {})
        return own[name] if name in own else tables["default"][name]


X86_64 = Abi("x86_64", 8, 0xC000003E)
I386 = Abi("i386", 4, 0x40000003)
AARCH64 = Abi("aarch64", 8, 0xC00000B7, tag_bits=8)
ABIS = (X86_64, I386, AARCH64)
