"""Which of the functions at one address a breakpoint means.

In optimised code, a function or a line often begins with a call that has been inlined. The address
is then inside the callee, whose names and lines are not the ones that the user has asked about.
gcc also lets an inlined call or its statement begin just outside the call's own ranges.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from msgspec import Struct

from tracer.symbols import names
from tracer.symbols.binary import Binary, SourcePlace, functions_among, places_of
from tracer.symbols.dwarf.entries import Entry


class Viewpoint(Struct, frozen=True, eq=False):
    """What stands in for `Binary.scopes_at` and `places_at`. The latter has `replaced` places."""

    scopes: list[Entry]
    places: list[SourcePlace]
    replaced: int

    @property
    def function(self) -> Entry:
        return functions_among(self.scopes)[0]


class CodePlace(NamedTuple):
    """A pc, as a breakpoint's location sees it if there is one."""

    binary: Binary
    pc: int
    viewpoint: Viewpoint | None

    @property
    def scopes(self) -> list[Entry]:
        return self.viewpoint.scopes if self.viewpoint else self.binary.scopes_at(self.pc)

    @property
    def places(self) -> list[SourcePlace]:
        return self.viewpoint.places if self.viewpoint else self.binary.places_at(self.pc)


def is_called(function: Entry, wanted: tuple[str, ...]) -> bool:
    spellings = [function.qualified_name, function.scoped_name(without_inline=True)]
    if any(map(names.has_parameters, wanted)):
        spellings = [names.readable(function.linkage_name, with_parameters=True)]
    return any(names.ends_with(names.components(name or ""), wanted) for name in spellings)


def entry_address(entry: Entry) -> int:
    start = entry.value("low_pc") if entry.has("low_pc") else entry.ranges[0][0]
    if not entry.has("entry_pc"):
        return int(start)
    return int(entry.value("entry_pc") + (0 if "addr" in entry.form("entry_pc") else start))


def _begins_at(inlined: Entry, pc: int) -> bool:
    """Its breakpoint is past any padding, which has no row in the line table."""
    start = entry_address(inlined)
    return start == pc or (start < pc and not inlined.unit.lines.between(start, pc))


def of_functions(binary: Binary, pc: int, is_meant: Callable[[Entry], bool]) -> Iterator[Viewpoint]:
    """Innermost first. There is none without debug information, and otherwise at least one."""
    functions, found = functions_among(binary.scopes_at(pc)), set()
    for depth, function in enumerate(functions):
        if (function.tag == "subprogram" or _begins_at(function, pc)) and is_meant(function):
            found.add(function)
            yield _at_depth(binary, pc, depth)
    for scopes in _calls_touching(functions[-1], pc) if functions else ():
        if entry_address(call := scopes[-1]) == pc and call not in found and is_meant(call):
            found.add(call)
            yield _inside(binary, pc, scopes, call.value("decl_line"))
    if functions and not found:
        # The name is another symbol of the same function.
        yield _at_depth(binary, pc, len(functions) - 1)


def of_line(binary: Binary, pc: int, file: str, line: int) -> Viewpoint | None:
    """None where there is no debug information."""
    functions, around = functions_among(binary.scopes_at(pc)), None
    if not functions:
        return None
    # A line without code stands for a later one.
    table = functions[0].unit.lines
    rows = (row for row in table.between(pc, pc + 1) if row.is_statement)
    here = (row.line or 0 for row in rows if names.is_same_file(table.file(row.file) or "", file))
    line = min((each for each in here if each >= line), default=line)
    for depth, (function, place) in enumerate(zip(functions, binary.places_at(pc), strict=False)):
        is_within = function.value("decl_line", 0) <= line <= (place.line or 0)
        if is_within and names.is_same_file(place.file or "", file):
            around = _at_depth(binary, pc, depth)
            if function.tag == "subprogram" or entry_address(function) <= pc:
                return around
            break

    def declared_at(function: Entry) -> int:
        """0 if it cannot have the line."""
        first: int = function.value("decl_line", 0)
        return first * (first <= line and names.is_same_file(function.source_file or "", file))

    # The instruction here is another function's, or has been moved up from a later call.
    entered = (s for s in _calls_touching(functions[-1], pc) if entry_address(s[-1]) <= pc)
    best = max(entered, key=lambda s: (declared_at(s[-1]), entry_address(s[-1])), default=None)
    if best and best[-1] not in functions:
        first = declared_at(best[-1])
        if first and first >= max(map(declared_at, functions)):
            return _inside(binary, pc, best, line)
    return around or _at_depth(binary, pc, 0)


def _at_depth(binary: Binary, pc: int, depth: int) -> Viewpoint:
    scopes, places = binary.scopes_at(pc), binary.places_at(pc)
    end = scopes.index(functions_among(scopes)[depth - 1]) if depth else len(scopes)
    return Viewpoint(scopes[:end], places[depth:], len(places))


def _inside(binary: Binary, pc: int, scopes: list[Entry], line: int | None) -> Viewpoint:
    places = list(places_of(scopes, scopes[-1].source_file, line))
    return Viewpoint(scopes, places, len(binary.places_at(pc)))


def _calls_touching(function: Entry, pc: int) -> Iterator[list[Entry]]:
    """Inlined calls that begin, go on or end at `pc`, each last of the scopes that lead to it."""
    waiting = [[function]]
    while waiting:
        scopes = waiting.pop()
        for block in scopes[-1].children("lexical_block", "inlined_subroutine"):
            edges = [edge for span in block.ranges for edge in span]
            edges += [entry_address(block)] if edges else []
            if not edges or min(edges) <= pc <= max(edges):
                waiting.append([*scopes, block])
                if block.tag == "inlined_subroutine" and (pc in edges or block.covers(pc)):
                    yield waiting[-1]
