"""The functions of one binary that a wildcard stands for."""

from __future__ import annotations

import os
from collections.abc import Iterable

from tracer.inspection import go_places
from tracer.inspection.callers import is_standard_source
from tracer.inspection.code_places import Functions
from tracer.symbols import names, wildcards
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import DebugInfo, Entry, Unit
from tracer.symbols.dwarf.unit_search import units_referring_to, units_with_file, units_with_prefix
from tracer.symbols.symtab import FUNCTION, Symbol, SymbolTable
from tracer.symbols.wildcards import Wildcard

# What the linker adds to every program.
_START_FILES = frozenset(
    ("_start", "_init", "_fini", "frame_dummy", "register_tm_clones", "deregister_tm_clones")
)


class Search:
    """`file` is a source file, which may have wildcards too."""

    def __init__(self, pattern: str, file: str | None) -> None:
        self.wildcard = Wildcard(pattern)
        self._file = file

    def _has_name(self, name: str) -> bool:
        wildcard = self.wildcard
        return wildcard.matches(name) and (
            wildcard.names_standard_library or not wildcards.is_standard_instance(name)
        )

    def _is_wanted_source(self, name: str, path: str | None) -> bool:
        if self._file:
            return wildcards.is_file(path or "", self._file)
        if self.wildcard.names_standard_library or not (path and is_standard_source(name, path)):
            return True
        # Go's packages have no common scope.
        scope = self.wildcard.first_scope
        return path.endswith((".go", ".s")) and scope in names.components(name)[:-1]

    def is_meant(self, function: Entry) -> bool:
        name = function.qualified_name or ""
        if not self._has_name(name):
            return False
        path = function.source_file
        if path is None and self._file and function.ranges:
            # Go does not say where a function that it has inlined is declared.
            path = function.unit.lines.at(function.ranges[0][0])[0]
        return self._is_wanted_source(name, path)

    def symbols(self, table: SymbolTable) -> list[Symbol]:
        """By their names alone, which needs no debug information."""
        return [
            symbol
            for symbol in table.functions(self.wildcard.piece)
            if symbol.size and symbol.name not in _START_FILES and not names.is_special(symbol.name)
            if self._has_name(names.readable(symbol.name))
        ]

    def functions(self, binary: Binary, symbols: list[Symbol], with_inlined: bool) -> Functions:
        """`symbols` are those that have the name."""
        symbols = [symbol for symbol in symbols if symbol.kind == FUNCTION]
        if go_places.table_without_dwarf(binary):
            return self._go_functions(binary, symbols, with_inlined)
        if not (with_inlined and binary.debug):
            return Functions([] if self._file else symbols, [])
        entries: list[Entry] = []
        with binary.tolerating():
            units = self._units(binary.debug)
            if self._file:
                symbols = _within(symbols, units)
            for unit in units:
                inlined = unit.with_code("inlined_subroutine")
                entries += (entry for entry in inlined if entry.ranges and self.is_meant(entry))
        return Functions([s for s in symbols if self._is_in_wanted_source(binary, s)], entries)

    def _go_functions(self, binary: Binary, symbols: list[Symbol], with_inlined: bool) -> Functions:
        def is_wanted(call: int) -> bool:
            function, file, _, _ = binary.places_at(call)[0]
            return self._is_wanted_source(function or "", file)

        piece = self.wildcard.piece
        calls = go_places.inlined_calls(binary, piece, self._has_name) if with_inlined else ()
        symbols = [symbol for symbol in symbols if self._is_in_wanted_source(binary, symbol)]
        return Functions(symbols, [], list(filter(is_wanted, calls)))

    def _is_in_wanted_source(self, binary: Binary, symbol: Symbol) -> bool:
        place = binary.places_at(symbol.address)[-1]
        # Beside code that has lines, code without is from a static library.
        is_library = place.file is None and not self.wildcard.beginning
        return not is_library and self._is_wanted_source(names.readable(symbol.name), place.file)

    def _units(self, debug: DebugInfo) -> list[Unit]:
        basename, beginning = os.path.basename(self._file or "*"), self.wildcard.beginning
        if not wildcards.has_wildcard(basename):
            found: Iterable[Unit] = units_with_file(debug, basename)
        else:
            found = units_with_prefix(debug, beginning) if beginning else debug.units()
        units = dict.fromkeys(unit.full for unit in found)
        # Go and link-time optimisation describe a function once, and other units refer to that.
        abstract = [
            entry
            for unit in units
            if unit.language == "go" or "-flto" in unit.producer or unit.top.tag == "partial_unit"
            for named in unit.outline.by_name.values()
            for offset, tag in named
            if tag == "subprogram" and (entry := unit.entry_at(offset)).has("inline")
            if self._has_name(entry.qualified_name or "")
        ]
        return list(units | dict.fromkeys(units_referring_to(debug, abstract)))


def _within(symbols: list[Symbol], units: list[Unit]) -> list[Symbol]:
    """Reading the lines of every function of a large program would take long."""
    starts = {
        low for unit in units for each in unit.with_code("subprogram") for low, _ in each.ranges
    }
    return [symbol for symbol in symbols if symbol.address in starts]
