"""What a macro stands for: at one place in the code, or wherever the program defines it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from tracer.expressions.operands import EvaluationError
from tracer.inspection.cache import Table
from tracer.inspection.modules import Program
from tracer.symbols.binary import Binary, SourcePlace
from tracer.symbols.dwarf import macros
from tracer.symbols.dwarf.entries import Unit

_UNITS: Table[None, list[tuple[Binary, Unit]]] = Table()
_ANYWHERE: Table[str, list[str]] = Table()


def _with_macros(binary: Binary) -> Iterator[Unit]:
    with binary.tolerating():
        debug = binary.debug
        # Only a file with an address table can have skeleton units.
        if debug and (macros.has_macros(debug) or debug.data("addr").size):
            may_be_split = debug.unit(0).full.debug is not debug
            units = debug.units() if may_be_split or macros.has_macros(debug) else ()
            yield from (unit.full for unit in units if macros.has_macros(unit.full.debug))


def _units(program: Program) -> list[tuple[Binary, Unit]]:
    known = program.cache[_UNITS]
    if None not in known:
        binaries = (module.binary for module in program.modules)
        own = (binary for index, binary in enumerate(binaries) if not index or binary.has_own_debug)
        known[None] = [(binary, unit) for binary in own for unit in _with_macros(binary)]
    return known[None]


def has_macros(program: Program) -> bool:
    return bool(_units(program))


def is_used_in(program: Program, text: str) -> bool:
    for binary, unit in _units(program):
        with binary.tolerating():
            if any(macros.is_mentioned(unit, name) for name in set(re.findall(r"\w+", text))):
                return True
    return False


def _anywhere(program: Program, name: str) -> list[str]:
    """Its different definitions, as each unit ends."""
    known = program.cache[_ANYWHERE]
    if name not in known:
        found = set()
        for binary, unit in _units(program):
            with binary.tolerating():
                found.add(macros.definition(unit, name))
        known[name] = sorted(filter(None, found))
    return known[name]


def definition(
    program: Program, name: str, here: tuple[Binary, Unit, SourcePlace] | None
) -> str | None:
    if here:
        binary, unit, place = here
        with binary.tolerating():
            if macros.is_mentioned(unit, name):
                return macros.definition(unit, name, place.file, place.line or 0)
    found = _anywhere(program, name)
    if found[1:]:
        raise EvaluationError(f"the macro {name} is ambiguous: '{found[0]}' or '{found[1]}'")
    return next(iter(found), None)
