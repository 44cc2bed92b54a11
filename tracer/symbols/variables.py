"""Find a binary's global and static variables by name."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

from tracer.symbols import locations, names, types
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf_types import type_of
from tracer.symbols.entries import DebugInfo, Entry, Unit
from tracer.symbols.symtab import THREAD_LOCAL, Symbol
from tracer.symbols.types import Type
from tracer.symbols.unit_search import units_mentioning, units_with_address

_MAX_UNITS = 64


class Variable:
    """A variable's ELF symbol and DWARF entry. Either may be missing."""

    def __init__(self, binary: Binary, symbol: Symbol | None, entry: Entry | None) -> None:
        self.binary = binary
        self.symbol = symbol
        self.entry = entry
        self.name = names.readable(symbol.name) if symbol else "?"
        self.files = [symbol.file] if symbol and symbol.file else []
        self.is_local = symbol.is_local if symbol else not (entry and entry.value("external"))
        if entry and not entry.has("declaration"):
            self.name = entry.qualified_name or self.name
            folder, unit = entry.unit.top.text("comp_dir"), entry.unit.top.text("name")
            self.files.insert(0, os.path.normpath(os.path.join(folder or "", unit or "")))

    def is_in_file(self, wanted: str) -> bool:
        declared = []
        with self.binary.tolerating():
            declared = [self.entry.source_file or ""] if self.entry else []
        return any(names.is_same_file(file, wanted) for file in (*self.files, *declared))

    def spelling(self, whole_path: bool = False) -> str:
        if not self.files:
            return self.name
        return f"'{self.files[0] if whole_path else os.path.basename(self.files[0])}'::{self.name}"

    @cached_property
    def type(self) -> Type | None:
        with self.binary.tolerating():
            found = type_of(self.entry) if self.entry else types.VOID
            found = _with_array_length(found, self.symbol.size) if self.symbol else found
            if found.size and (
                self.operations or not self.symbol or found.size <= self.symbol.size
            ):
                return found
        return None

    @cached_property
    def operations(self) -> list[locations.Operation]:
        """Its DWARF location expression; empty if the symbol's address is enough."""
        with self.binary.tolerating():
            operations = _location(self.entry) if self.entry else []
            is_plain = len(operations) <= 1 or (self.symbol and self.symbol.kind == THREAD_LOCAL)
            return [] if self.symbol and is_plain else operations
        return []


def _with_array_length(declared: Type, size: int) -> Type:
    """Give `int table[]`, or a flexible array member, the length that the symbol has room for."""
    if declared.kind is types.Kind.ARRAY and not declared.count:
        return types.array_of(declared.target, size // max(declared.target.size, 1))
    if size > declared.size and declared.members and not declared.members[-1].size:
        *fixed, last = declared.members
        filled = _with_array_length(last.type, size - last.offset // 8)
        members = [*fixed, last._replace(type=filled, size=8 * filled.size)]
        return Type(declared.kind, declared.name, size, members=lambda: members)
    return declared


def _location(entry: Entry) -> list[locations.Operation]:
    code, unit = entry.expression("location", None), entry.unit.raw
    return locations.parse(code, unit.structs, unit) if code else []


def _candidates(unit: Unit, name: str) -> Iterator[Entry]:
    """Variables of this name, and definitions that get the name from their declaration."""
    named = list(unit.named(name, "variable"))
    yield from named
    if not any(entry.has("location") for entry in named):
        outline = unit.outline
        with_names = {number for numbers in outline.by_name.values() for number in numbers}
        for number, tag in enumerate(outline.tags):
            if tag == "DW_TAG_variable" and number not in with_names:
                at_top = outline.tags[outline.parents[number]] != "DW_TAG_inlined_subroutine"
                if at_top and unit.entry(number).text("name") == name:
                    yield unit.entry(number)


def _entry_for(debug: DebugInfo, symbol: Symbol, name: str) -> Entry | None:
    is_thread_local = symbol.kind == THREAD_LOCAL
    units: Iterable[Unit] = (
        units_mentioning(debug, name)
        if is_thread_local
        else units_with_address(debug, symbol.address)
    )
    for unit in islice(units, _MAX_UNITS):
        for entry in _candidates(unit, name):
            location = _location(entry)
            # gcc gives no location for a thread-local variable on AArch64.
            lacks_location = is_thread_local and not location and not entry.has("declaration")
            if lacks_location or any(op.arguments[:1] == [symbol.address] for op in location):
                return entry
    if symbol.is_local:
        return None
    # With a copy relocation, the executable has the symbol but only a declaration in DWARF.
    declarations = (entry for entry in _by_name(debug, name) if entry.has("declaration"))
    wanted = names.components(names.readable(symbol.name))
    return next(
        (e for e in declarations if names.components(e.qualified_name or "") == wanted), None
    )


def _by_name(debug: DebugInfo, name: str) -> Iterator[Entry]:
    for unit in islice(units_mentioning(debug, name), _MAX_UNITS):
        yield from _candidates(unit, name)


def _is_static(entry: Entry) -> bool:
    """False for a function's automatic variables."""
    parent = entry.parent
    if parent and parent.tag in ("subprogram", "lexical_block", "inlined_subroutine"):
        return any(operation.name == "addr" for operation in _location(entry)[:1])
    return not entry.has("declaration") or entry.has("const_value")


def find_variables(binary: Binary, wanted: tuple[str, ...], thorough: bool) -> list[Variable]:
    """Every variable whose name ends in `wanted`. `thorough` adds those that have no symbol."""
    found: dict[object, Variable] = {}
    symbols = [symbol for symbol in binary.symbols.named(wanted[-1:]) if not symbol.is_code]
    for symbol in {(symbol.address, symbol.kind): symbol for symbol in symbols}.values():
        variable = Variable(binary, symbol, None)
        with binary.tolerating():
            name = names.components(variable.name)[-1]
            entry = _entry_for(binary.debug, symbol, name) if binary.debug else None
            variable = Variable(binary, symbol, entry)
        found[variable.entry or symbol] = variable
    if thorough and not found and binary.debug:
        with binary.tolerating():
            for entry in filter(_is_static, _by_name(binary.debug, wanted[-1])):
                variable = Variable(binary, None, entry)
                found[variable.spelling(whole_path=True)] = variable
    return [
        variable
        for variable in found.values()
        if names.ends_with(names.components(variable.name), wanted)
        or (variable.symbol and (variable.symbol.name,) == wanted)
    ]


def find_enumerator(debug: DebugInfo, wanted: tuple[str, ...]) -> Entry | None:
    for unit in islice(units_mentioning(debug, wanted[-1]), _MAX_UNITS):
        for entry in unit.named(wanted[-1], "enumerator"):
            owner = names.components((entry.parent and entry.parent.qualified_name) or "")
            spellings = ((*owner, wanted[-1]), (*owner[:-1], wanted[-1]))
            if any(names.ends_with(spelling, wanted) for spelling in spellings):
                return entry
    return None
