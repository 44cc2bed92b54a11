"""The type that a vtable, or the Go runtime's description of a type, stands for."""

from __future__ import annotations

from tracer.inspection import named_types
from tracer.inspection.cache import Table
from tracer.inspection.go_types import Descriptions
from tracer.inspection.modules import Module, Program
from tracer.symbols import dwarf_types, names, types
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.types import Type
from tracer.symbols.variables import entries_at

_MOST_KNOWN = 4096
_BY_ADDRESS: Table[tuple[str, int], Type | None] = Table()
_GO_TYPES: Table[Module, dict[int, Entry]] = Table()


def real_type(program: Program, language: str, address: int) -> Type | None:
    known, key = program.cache[_BY_ADDRESS], (language, address)
    if key not in known:
        # Only what a module has stays as it is. Garbage must not fill the table.
        module = next((m for m in program.modules if m.start <= address < m.end), None)
        if module is None or len(known) >= _MOST_KNOWN:
            return _look_up(program, language, module, address)
        known[key] = _look_up(program, language, module, address)
    return known[key]


def _look_up(program: Program, language: str, module: Module | None, address: int) -> Type | None:
    if module:
        with module.binary.tolerating():
            find = {"c++": _of_cxx, "rust": _of_rust, "go": _of_go}[language]
            return find(program, module, address)
    return None


def _of_cxx(program: Program, module: Module, address: int) -> Type | None:
    """By the vtable's symbol, which is there also under -fno-rtti."""
    # The address point of a class without virtual functions is its vtable's end.
    symbol = module.binary.symbols.variable_at(address - module.bias - 1)
    if symbol is None or not symbol.name.startswith("_ZTV"):
        return None
    # Without its prefix, the name demangles as a variable of the class's name would.
    parts = names.components(names.readable(f"_Z{symbol.name[4:]}"))
    found = named_types.candidates(program, parts)
    if found[1:] and (file := module.binary.symbols.file_of(symbol)):
        found = named_types.candidates(program, parts, file=file)
    return found[0] if len(found) == 1 else None


def _of_rust(program: Program, module: Module, address: int) -> Type | None:
    """The optimiser merges equal vtables, and then the type is not known."""
    tables = (entry.reference("type") for entry in entries_at(module.binary, address - module.bias))
    described = (table.reference("containing_type") for table in tables if table)
    found = {
        kind.qualified_name: kind for kind in map(dwarf_types.load_type, filter(None, described))
    }
    return found.popitem()[1] if len(found) == 1 else None


def _of_go(program: Program, module: Module, address: int) -> Type | None:
    by_module, debug = program.cache[_GO_TYPES], module.binary.debug
    if debug is None:
        return None
    if module not in by_module:
        by_module[module] = dwarf_types.go_types(debug)
    # Older linkers give the address, and newer ones its distance from the first type.
    first, linked = module.binary.symbol("runtime.types"), address - module.bias
    known = by_module[module]
    if entry := known.get(linked) or (known.get(linked - first.address) if first else None):
        return dwarf_types.load_type(entry)
    end = module.binary.symbol("runtime.etypes")
    if not (first and end and first.address <= linked < end.address):
        return None

    def find(inner: int) -> Type:
        return real_type(program, "go", inner) or types.unknown("?", "its type is not described")

    return Descriptions(program, module.bias + first.address, find).type_at(address)
