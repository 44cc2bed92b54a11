"""The breakpoint addresses for a function or a source line."""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import islice

from tracer.symbols import names
from tracer.symbols.binary import Binary
from tracer.symbols.entries import DebugInfo, Entry
from tracer.symbols.symtab import FUNCTION, Symbol
from tracer.symbols.unit_search import units_mentioning, units_with_file

_MAX_UNITS = 256
# Assemblers give this language code on every architecture.
_DW_LANG_MIPS_ASSEMBLER = 0x8001


def function_addresses(
    binary: Binary, wanted: tuple[str, ...], file: str | None, with_inlined: bool
) -> set[int]:
    addresses: set[int] = set()
    inlined: list[Entry] = []
    if with_inlined and binary.debug:
        with binary.tolerating():
            inlined = list(_inlined_calls(binary.debug, wanted))
    for symbol in binary.symbols.named(wanted):
        # gcc's `f.cold` and `f.part.N` are pieces of `f`, not entry points of it.
        is_part = ".cold" in symbol.name or ".part." in symbol.name
        if symbol.kind == FUNCTION and not is_part:
            address = symbol.address
            with binary.tolerating():
                address = _after_prologue(binary, symbol)
            addresses.add(address)
    for entry in inlined:
        with binary.tolerating():
            scopes = binary.scopes_at(entry.ranges[0][0])
            # gcc describes `f.part.N` as `f` inlined into itself, which is not another call.
            if not scopes or scopes[0].qualified_name != entry.qualified_name:
                addresses.add(_entry_address(entry))
    if file is None:
        return addresses
    return {a for a in addresses if names.is_same_file(binary.places_at(a)[0].file or "", file)}


def _inlined_calls(debug: DebugInfo, wanted: tuple[str, ...]) -> Iterator[Entry]:
    for unit in islice(units_mentioning(debug, wanted[-1]), _MAX_UNITS):
        named = unit.named(wanted[-1], "subprogram")
        if any(entry.value("inline") or entry.has("declaration") for entry in named):
            for entry in unit.tagged("inlined_subroutine", with_code=True):
                is_wanted = entry.text("name") == wanted[-1] and entry.ranges
                if is_wanted and names.ends_with(
                    names.components(entry.qualified_name or ""), wanted
                ):
                    yield entry


def _entry_address(entry: Entry) -> int:
    declared = entry.die.attributes.get("DW_AT_entry_pc")
    if declared and declared.form.startswith("DW_FORM_addr"):
        return int(declared.value)
    return entry.ranges[0][0]


def _after_prologue(binary: Binary, symbol: Symbol) -> int:
    """In unoptimised code, the arguments' DWARF locations are valid only after the prologue."""
    scopes = binary.scopes_at(symbol.address)
    if not scopes:
        return symbol.address
    rows = scopes[0].unit.lines.between(symbol.address, symbol.address + symbol.size)
    if _is_optimised(scopes[0]):
        return symbol.address
    marked = (row.address for row in rows if row.ends_prologue)
    later = [row for row in rows if row.address > symbol.address and row.is_statement]
    # -fstack-protector gives the function's first line a second row, still in the prologue.
    on_next_line = (row.address for row in later[:2] if row.line != rows[0].line)
    return next(marked, None) or next(on_next_line, later[0].address if later else symbol.address)


def _is_optimised(function: Entry) -> bool:
    producer = function.unit.top.text("producer") or ""
    if function.unit.top.value("language") == _DW_LANG_MIPS_ASSEMBLER:
        return True
    levels = [word for word in producer.split() if word.startswith("-O")]
    if levels:
        return levels[-1] != "-O0"
    if "clang" in producer and function.has("call_all_calls"):
        return True
    return any(child.has_location_list() for child in function.children("formal_parameter"))


def line_addresses(binary: Binary, file: str, line: int) -> set[int]:
    """The line's first address in each function or inlined copy.

    A line without code stands for the next line that has some.
    """
    rows = []
    with binary.tolerating():
        for unit in units_with_file(binary.debug, os.path.basename(file)) if binary.debug else ():
            numbers = {n for n, path in unit.lines.files.items() if names.is_same_file(path, file)}
            rows += [
                (row.line, row.address)
                for row in (unit.lines.rows if numbers else ())
                if row.file in numbers and row.is_statement and row.line and row.line >= line
            ]
    first_in: dict[object, int] = {}
    rows.sort()
    for found, address in rows:
        if found == rows[0][0]:
            functions = [s for s in binary.scopes_at(address) if s.tag != "lexical_block"]
            first_in.setdefault(functions[-1] if functions else address, address)
    addresses = set()
    for address in first_in.values():
        symbol = binary.symbols.function_at(address)
        with binary.tolerating():
            if symbol and symbol.address == address:
                address = _after_prologue(binary, symbol)
        addresses.add(address)
    return addresses
