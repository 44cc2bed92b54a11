"""Find a binary's global and static variables, and its enumerators, by name."""

from __future__ import annotations

import os
from collections.abc import Iterator
from copy import copy
from functools import cached_property, lru_cache
from itertools import chain

from tracer.symbols import names, types
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import DebugInfo, Entry, Unit
from tracer.symbols.dwarf.locations import operations_of
from tracer.symbols.dwarf.operations import Operation
from tracer.symbols.dwarf.unit_search import units_mentioning, units_with_address
from tracer.symbols.dwarf_types import type_of
from tracer.symbols.symtab import THREAD_LOCAL, Symbol
from tracer.symbols.types import Type

_CODE_TAGS = ("subprogram", "lexical_block", "inlined_subroutine")
# A static member without storage is a DW_TAG_member, and Go's constants are DW_TAG_constant.
_VALUE_TAGS = ("variable", "constant", "member")


class Variable:
    """A variable's ELF symbol and DWARF entry. Either may be missing."""

    def __init__(self, binary: Binary, symbol: Symbol | None, entry: Entry | None) -> None:
        self.binary = binary
        self.symbol = symbol
        self.entry = entry
        self.name = names.readable(symbol.name) if symbol else "?"
        file = binary.symbols.file_of(symbol) if symbol else None
        self.files = [file] if file else []
        self.is_local = symbol.is_local if symbol else not (entry and entry.value("external"))
        if entry and not (symbol and entry.has("declaration")):
            if not (symbol and symbol.name.startswith(("_Z", "_R"))):
                self.name = entry.qualified_name or self.name
            self.files.insert(0, entry.unit.path)

    @cached_property
    def spellings(self) -> list[tuple[str, ...]]:
        """Its whole name: as a demangler has it, without parameters, and as the source has it."""
        written = [names.readable(self.symbol.name, True)] if self.symbol else []
        with self.binary.tolerating():
            written.append((self.entry and self.entry.scoped_name(without_inline=True)) or "")
        own = names.components(self.name)
        others = map(names.components, filter(None, written))
        # In C, the symbol of a static local lacks its function.
        is_static_in_c = bool(self.symbol and not self.symbol.name.startswith(("_Z", "_R")))
        return [own, *(parts for parts in list(others)[is_static_in_c:] if parts != own)]

    def is_called(self, wanted: tuple[str, ...], exactly: bool = False) -> bool:
        if (
            self.symbol
            and (self.symbol.name,) == wanted
            and (not exactly or len(self.spellings[0]) == 1)
        ):
            return True
        fitting = (parts for parts in self.spellings if not exactly or len(parts) == len(wanted))
        return any(names.ends_with(parts, wanted) for parts in fitting)

    def is_in_file(self, wanted: str) -> bool:
        declared = []
        with self.binary.tolerating():
            declared = [self.entry.source_file or ""] if self.entry else []
        return any(names.is_same_file(file, wanted) for file in (*self.files, *declared))

    def spelling(self, whole_path: bool = False) -> str:
        if self.binary.has_go_runtime and "." in self.name:
            # A package's path is whole already, but its slashes would be read as divisions.
            return f"'{self.name}'" if "/" in self.name else self.name
        if not self.files or (self.entry and self.entry.unit.language == "rust" and not whole_path):
            return self.name
        return f"'{self.files[0] if whole_path else os.path.basename(self.files[0])}'::{self.name}"

    @cached_property
    def type(self) -> Type | None:
        with self.binary.tolerating():
            found = type_of(self.entry) if self.entry else types.VOID
            found = _with_array_length(found, self.symbol.size) if self.symbol else found
            fits = self.operations or not self.symbol or found.size <= self.symbol.size
            if found.kind is not types.Kind.VOID and (
                fits or not (self.symbol and self.symbol.size)
            ):
                return found
        return None

    @cached_property
    def operations(self) -> list[Operation]:
        """Its DWARF location expression; empty if the symbol's address is enough."""
        with self.binary.tolerating():
            operations = _location(self.entry) if self.entry else []
            is_plain = len(operations) <= 1 or (self.symbol and self.symbol.kind == THREAD_LOCAL)
            return [] if self.symbol and is_plain else operations
        return []


def _with_array_length(declared: Type, size: int) -> Type:
    """Give `int table[]`, or a flexible array member, the length that the symbol has room for."""
    if declared.kind is types.Kind.ARRAY and not declared.count and not declared.shape:
        return types.array_of(declared.target, size // max(declared.target.size, 1))
    if size > declared.size and declared.own_members and not declared.own_members[-1].size:
        *fixed, last = declared.own_members
        filled, longer = _with_array_length(last.type, size - last.offset // 8), copy(declared)
        longer.size, longer.flexible_size = size, size - declared.size
        longer.own_members = [*fixed, last._replace(type=filled, size=8 * filled.size)]
        vars(longer).pop("members", None)
        return longer
    return declared


def _location(entry: Entry) -> list[Operation]:
    return operations_of(entry, "location", None)


@lru_cache(maxsize=256)
def _placed(binary: Binary, unit: Unit) -> dict[tuple[int, bool], list[Entry]]:
    """The unit's variables by their address, and by whether that is in thread-local storage."""
    found: dict[tuple[int, bool], list[Entry]] = {}
    for entry in map(unit.entry_at, unit.outline.variables):
        location = _location(entry)
        kinds = {operation.name for operation in location}
        is_thread_local = "form_tls_address" in kinds
        # A pointer that the optimiser has replaced by its value has another variable's address.
        is_address = location[-1:] and location[-1].name == "stack_value" and len(location) == 2
        if is_address or not (is_thread_local or "addr" in kinds):
            continue
        for given in {op.arguments[0] for op in location if op.name.startswith(("addr", "const"))}:
            for address in binary.tls_offsets(given) if is_thread_local else [given]:
                found.setdefault((address, is_thread_local), []).append(entry)
    return found


def _entry_for(
    binary: Binary, debug: DebugInfo, symbol: Symbol, parts: tuple[str, ...]
) -> Entry | None:
    name, is_thread_local = names.without_arguments(parts[-1]), symbol.kind == THREAD_LOCAL
    by_name = (unit for each in (symbol.name, name) for unit in units_mentioning(debug, each))
    aliases = []
    for unit in by_name if is_thread_local else units_with_address(debug, symbol.address):
        # Merged constants, and variables of no size, share their addresses with others.
        for entry in _placed(binary, unit).get((symbol.address, is_thread_local), ()):
            own = names.components(entry.text("name") or "?")[-1]
            is_mangled = entry.linkage_name.startswith(("_Z", "_R"))
            if entry.linkage_name == symbol.name or (
                not is_mangled and names.without_arguments(own) == name
            ):
                return entry
            if (
                not is_thread_local
                and type_of(entry).size == symbol.size
                and not _is_in_common_block(entry)
            ):
                aliases.append(entry)
    if (alias := _aliased(aliases, name)) or (symbol.is_local and not is_thread_local):
        return alias
    # With a copy relocation, the executable has the symbol but only a declaration in DWARF.
    # Compilers give no location for a thread-local variable on AArch64.
    for entry in _by_name(debug, names.storage_name(symbol.name) or name):
        if is_thread_local and entry.linkage_name == symbol.name:
            return entry
        is_unplaced = entry.has("declaration") or (is_thread_local and not entry.has("location"))
        found = names.components(entry.qualified_name or "")
        if is_unplaced and (found == parts or (symbol.is_local and names.ends_with(found, parts))):
            return entry
    return None


def entries_at(binary: Binary, address: int) -> list[Entry]:
    """The variables that are described as lying there, whether or not they have a symbol."""
    units = units_with_address(binary.debug, address) if binary.debug else ()
    return [entry for unit in units for entry in _placed(binary, unit).get((address, False), ())]


def _aliased(entries: list[Entry], name: str) -> Entry | None:
    """The variable at a symbol's address that it is another name for, if that is clear."""
    related = [e for e in entries if (own := (e.text("name") or "?").strip("_")) and own in name]
    for candidates in (related, [entry for entry in entries if entry.value("external")], entries):
        if len({type_of(entry).name for entry in candidates}) == 1:
            return candidates[0]
    return None


def _is_in_common_block(entry: Entry) -> bool:
    return entry.parent is not None and entry.parent.tag == "common_block"


def _units_with_global(debug: DebugInfo, name: str) -> Iterator[Unit]:
    """In Go, a name without its package is that of a local or a field, which most units have."""
    return (unit for unit in units_mentioning(debug, name) if "." in name or unit.language != "go")


def _by_name(debug: DebugInfo, name: str) -> Iterator[Entry]:
    """Entries of this name, and definitions that get the name from their declaration."""
    for unit in _units_with_global(debug, name):
        named = [
            e for e in unit.named(name, *_VALUE_TAGS) if e.tag != "member" or e.has("declaration")
        ]
        yield from named
        if not any(entry.has("location") for entry in named):
            placed = map(unit.entry_at, unit.outline.variables)
            yield from (e for e in placed if not e.has("name") and e.text("name") == name)


def is_static(entry: Entry) -> bool:
    """False for a function's automatic variables."""
    if entry.parent and entry.parent.tag in _CODE_TAGS:
        location = _location(entry)
        return bool(location) and location[0].name == "addr" and location[-1].name != "stack_value"
    return not entry.has("declaration") or entry.has("const_value")


def _with_symbols(binary: Binary, wanted: tuple[str, ...]) -> Iterator[Variable]:
    last = (
        wanted[-1:] if names.has_parameters(wanted[-1]) else (names.without_arguments(wanted[-1]),)
    )
    symbols = [symbol for symbol in binary.symbols.named(last) if not symbol.is_code]
    for symbol in {(symbol.address, symbol.kind): symbol for symbol in symbols}.values():
        variable = Variable(binary, symbol, None)
        with binary.tolerating():
            parts, debug = names.components(variable.name), binary.debug
            entry = _entry_for(binary, debug, symbol, parts) if debug and parts else None
            variable = Variable(binary, symbol, entry)
            if entry and not variable.is_called(last):
                # It is another name for that variable.
                variable.name = names.readable(symbol.name)
                del variable.spellings
        yield variable


def _without_symbols(binary: Binary, wanted: tuple[str, ...]) -> Iterator[Variable]:
    with binary.tolerating():
        debug, written = binary.debug, dict.fromkeys((wanted[-1], ".".join(wanted)))
        if len(wanted) == 1 and binary.has_go_runtime:
            written[f"main.{wanted[0]}"] = None
        entries = chain.from_iterable(_by_name(debug, name) for name in written) if debug else ()
        found = (Variable(binary, None, entry) for entry in filter(is_static, entries))
        # Each unit that uses a common block or a constant describes it again.
        yield from {_identity(variable): variable for variable in found}.values()


def _identity(variable: Variable) -> object:
    if variable.operations:
        return repr(variable.operations)
    return variable.name, variable.entry and variable.entry.value("const_value")


@lru_cache(maxsize=256)
def find_variables(binary: Binary, wanted: tuple[str, ...], thorough: bool) -> list[Variable]:
    """Every variable whose name ends in `wanted`. `thorough` adds those that have no symbol."""
    if len(wanted) == 1 and not any(s.name == wanted[0] for s in binary.symbols.named(wanted)):
        wanted = names.components(wanted[0]) or wanted
    with_symbols = {v.entry or v.symbol: v for v in _with_symbols(binary, wanted)}.values()
    found = [variable for variable in with_symbols if variable.is_called(wanted)]
    if thorough and not found:
        found = [v for v in _without_symbols(binary, wanted) if v.is_called(wanted)]
    return found


def enumerator_spellings(entry: Entry) -> list[tuple[str, ...]]:
    """With the name of its enum and, unless that is an `enum class`, without."""
    enum, name = entry.parent, entry.text("name") or ""
    if enum is None:
        return []
    outer = [scope.text("name") for scope in enum.scopes() if not scope.has("export_symbols")]
    scope = names.components("::".join(filter(None, reversed(outer))))
    named = [(*scope, enum.text("name") or "", name)] if enum.text("name") else []
    return named if enum.has("enum_class") else [(*scope, name), *named]


def find_enumerators(debug: DebugInfo, wanted: tuple[str, ...]) -> list[Entry]:
    """One with this very name, or else one for each name that ends in it."""
    found: dict[tuple[str, ...], Entry] = {}
    for unit in _units_with_global(debug, wanted[-1]):
        for entry in unit.named(wanted[-1], "enumerator"):
            spellings = enumerator_spellings(entry)
            if wanted in spellings:
                return [entry]
            if any(names.ends_with(spelling, wanted) for spelling in spellings):
                found.setdefault(spellings[0], entry)
    return list(found.values())
