"""What the macros in an expression stand for: at one line, or wherever the program defines them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from tracer.expressions import calls, parser
from tracer.expressions import macros as expansion
from tracer.expressions.operands import EvaluationError
from tracer.expressions.syntax import Node, Written
from tracer.inspection.cache import Table
from tracer.inspection.modules import Program
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf import macros
from tracer.symbols.dwarf.entries import Unit
from tracer.symbols.viewpoints import CodePlace

# These have a meaning here that their macros, which call functions, would take away.
_OWN_WORDS = {"errno", "NULL", "true", "false", *parser.BUILT_IN_TYPES}
_ANYWHERE: Table[str, list[str]] = Table()
_EXPANSIONS: Table[tuple[str, CodePlace | None], Node | None] = Table()


def expanded(
    program: Program, written: Written, here: CodePlace | None, is_taken: Callable[[str], bool]
) -> Node:
    """A name that `is_taken` is no macro."""

    def definition_of(name: str) -> str | None:
        is_built_in = (
            name.islower() and calls.is_known(name) and re.search(rf"\b{name}\s*\(", written.text)
        )
        if name in _OWN_WORDS or is_built_in or is_taken(name):
            return None
        return _definition(program, name, here)

    known, key = program.cache[_EXPANSIONS], (written.text, here)
    if key not in known:
        text = expansion.expanded(written.text, definition_of)
        try:
            known[key] = None if text == written.text else parser.parse(text)
        except parser.ParseError:
            shown = " ".join(text.split())[:200]
            raise EvaluationError(f"it expands to '{shown}', which is no expression") from None
    return known[key] or written.node


def is_used_in(program: Program, text: str) -> bool:
    for binary, unit in _units(program):
        with binary.tolerating():
            if any(macros.is_mentioned(unit, name) for name in set(re.findall(r"\w+", text))):
                return True
    return False


def _units(program: Program) -> Iterator[tuple[Binary, Unit]]:
    for binary in program.binaries_with_macros():
        units: list[Unit] = []
        with binary.tolerating():
            units = [unit.full for unit in binary.debug.units()] if binary.debug else []
        yield from ((binary, unit) for unit in units)


def _definition(program: Program, name: str, here: CodePlace | None) -> str | None:
    if here and here.scopes:
        with here.binary.tolerating():
            if macros.is_mentioned(unit := here.scopes[0].unit, name):
                return macros.definition(unit, name, here.places[0].file, here.places[0].line or 0)
    found = _anywhere(program, name)
    if found[1:]:
        raise EvaluationError(f"the macro {name} is ambiguous: '{found[0]}' or '{found[1]}'")
    return next(iter(found), None)


def _anywhere(program: Program, name: str) -> list[str]:
    """Its different definitions, as each unit ends. A global of that name comes first."""
    known = program.cache[_ANYWHERE]
    if name not in known:
        found = set()
        is_global = any(module.binary.symbol(name) for module in program.modules[:1])
        for binary, unit in () if is_global else _units(program):
            with binary.tolerating():
                found.add(macros.definition(unit, name))
        known[name] = sorted(filter(None, found))
    return known[name]
