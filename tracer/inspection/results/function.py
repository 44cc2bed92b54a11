"""What the debug information says of a function, as far as its result depends on that."""

from __future__ import annotations

from functools import cached_property

from syscalls.abi import Abi
from tracer.inspection.results.result import NotKnown, registers_of
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf_types import load_type
from tracer.symbols.symtab import Symbol
from tracer.symbols.types import VOID, Type
from tracer.symbols.viewpoints import entry_address

_PLACEHOLDERS = ("auto", "decltype(auto)")
_MOST_WRAPPERS = 8
_SIGNS_OF_TYPES = ("base_type", "pointer_type", "structure_type", "class_type", "imported_unit")


class Function:
    def __init__(self, abi: Abi, binary: Binary, entry: Entry) -> None:
        self.abi, self.binary, self.entry = abi, binary, entry
        self.banks = registers_of(abi)
        # After link-time optimisation, only the first description has the source's language.
        unit = list(entry.origins())[-1].unit
        self.unit = unit if unit.producer else unit.main
        self.is_inlined = entry.tag == "inlined_subroutine"

    @cached_property
    def start(self) -> int:
        """The link-time code pointer of its first instruction."""
        address, elf = entry_address(self.entry), self.binary.elf
        mode = self.binary.symbols.mode_at(address) if elf and elf.mode_bits else 0
        return address | (mode or 0)

    @cached_property
    def symbol(self) -> Symbol | None:
        return self.binary.symbols.function_at(entry_address(self.entry))

    @property
    def is_variadic(self) -> bool:
        return any(any(each.children("unspecified_parameters")) for each in self.entry.origins())

    @property
    def is_by_llvm(self) -> bool:
        return "clang" in self.unit.producer

    def read_code(self, address: int, size: int) -> bytes:
        return self.binary.elf.read_at(address, size) if self.binary.elf else b""

    @property
    def has_types(self) -> bool:
        """With -g1, every function looks like a void one without parameters."""
        is_typed = self.entry.holder("prototyped") or self.entry.holder("type")
        return self.unit.language != "assembly" and bool(
            is_typed or self.unit.language == "go" or any(self.unit.top.children(*_SIGNS_OF_TYPES))
        )

    def result_type(self) -> Type:
        described = [each.reference("type") for each in self.entry.origins() if each.has("type")]
        for entry in described:
            if not _is_placeholder(entry):
                return load_type(entry)
        if described:
            raise NotKnown("the debug information does not say what its `auto` stands for")
        return VOID


def _is_placeholder(entry: Entry | None) -> bool:
    """Also `const auto &` and the like."""
    for _ in range(_MOST_WRAPPERS):
        if entry is None or entry.has("name"):
            break
        entry = entry.reference("type")
    return bool(entry and entry.tag == "unspecified_type" and entry.text("name") in _PLACEHOLDERS)
