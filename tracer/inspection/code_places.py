"""The breakpoint addresses for a function or a source line."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from tracer.inspection import go_places
from tracer.inspection.flow import flow_at
from tracer.inspection.imported_calls import callee_of
from tracer.inspection.prologues import after_prologue, is_optimised
from tracer.symbols import call_sites, names
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry, Unit
from tracer.symbols.dwarf.unit_search import (
    units_referring_to,
    units_with_file,
    units_with_function,
    units_with_go_function,
)
from tracer.symbols.symtab import FUNCTION, Symbol
from tracer.symbols.viewpoints import entry_address, is_called, of_line

# Fortran's symbol can be `name_`, `name.0` or `MAIN__`, and Rust's can lack the type arguments.
_NAMED_ONLY_BY_DWARF = ("fortran", "rust")
# A line of a header can be in thousands of functions, and decoding them all would take long.
_MOST_DECODED = 32
# In the Itanium ABI, a digit tells a constructor's or destructor's entry points apart.
_ENTRY_POINT = re.compile(r"[CD]I?[0-5](?=[EIB\dN])")


class Functions(NamedTuple):
    """What has some name: symbols, and the debug information's functions and inlined calls."""

    symbols: list[Symbol]
    entries: list[Entry]
    # Where inlined calls begin that only Go's own table knows.
    go_calls: Collection[int] = ()


def functions_named(binary: Binary, wanted: tuple[str, ...], with_inlined: bool) -> Functions:
    def is_meant(name: str) -> bool:
        return names.ends_with(names.components(name), wanted)

    entries, go_calls = list[Entry](), set[int]()
    if with_inlined:
        with binary.tolerating():
            entries.extend(described_code(binary, wanted))
        go_calls = go_places.inlined_calls(binary, wanted[-1], is_meant)
    symbols = [symbol for symbol in binary.symbols.named(wanted) if symbol.kind == FUNCTION]
    return Functions(symbols, entries, go_calls)


def function_starts(binary: Binary, functions: Functions) -> dict[int, Symbol]:
    """By their first byte: those that are not inlined, and where a call begins only once."""
    starts, symbols = {}, functions.symbols
    for entry in functions.entries:
        is_unnamed = entry.tag == "subprogram" and entry.unit.language in _NAMED_ONLY_BY_DWARF
        if is_unnamed and (symbol := binary.symbols.function_at(entry.ranges[0][0])):
            starts[symbol.address] = symbol
    wrappers = {f"{symbol.name}.abi0" for symbol in symbols}
    for symbol in symbols:
        # gcc's `f.cold` and `f.part.N` are pieces of `f`, and Go's `f.abi0` goes on to call it.
        is_part = ".cold" in symbol.name or ".part." in symbol.name or symbol.name in wrappers
        if not is_part and not _goes_on_to_later_entry(binary, symbol, symbols):
            starts[symbol.address] = symbol
    return starts


def function_addresses(binary: Binary, functions: Functions) -> set[int]:
    addresses = set(functions.go_calls)
    for address, symbol in function_starts(binary, functions).items():
        with binary.tolerating():
            address = after_prologue(binary, symbol)
        addresses.add(address)
    for entry in functions.entries:
        with binary.tolerating():
            if entry.tag == "inlined_subroutine" and is_another_call(entry):
                addresses.add(_past_padding(binary, entry))
    if binary.has_go_runtime:
        # A wrapper, such as `(*T).M` for `T.M`, goes on to call the function or has it inlined.
        return {a for a in addresses if not _is_go_wrapper(binary, a)} or addresses
    return addresses


def _later_entries(mangled: str) -> set[str]:
    """A deleting destructor can call the complete one, and that the base one."""
    return {
        mangled[: found.end() - 1] + digit + mangled[found.end() :]
        for found in (_ENTRY_POINT.finditer(mangled) if mangled.startswith("_Z") else ())
        for digit in "124"
        if digit > found[0][-1]
    }


def _calls_any(function: Entry, mangled: set[str]) -> bool:
    callees = filter(None, map(call_sites.callee, call_sites.of_function(function)))
    return any(callee.linkage_name in mangled for callee in callees)


def _goes_on_to_later_entry(binary: Binary, symbol: Symbol, functions: list[Symbol]) -> bool:
    later = _later_entries(symbol.name)
    addresses = {other.address for other in functions if other.name in later} - {symbol.address}
    if not addresses:
        return False
    flow = flow_at(binary, symbol.address)
    with binary.tolerating():
        return flow is not None and any(
            each.target in addresses or callee_of(binary, each) in later
            for each in flow.at.values()
            if each.is_call or flow.leaves(each)
        )
    return False


def is_another_call(inlined: Entry) -> bool:
    """False for a part of its caller, and for an entry point that goes on to another."""
    caller = inlined.parent
    while caller and caller.tag == "lexical_block":
        caller = caller.parent
    if caller and caller.qualified_name == inlined.qualified_name:
        # gcc describes `f.part.N` as `f` inlined into itself, at its own declaration.
        is_at_declaration = all(
            inlined.value(f"call_{name}") == inlined.value(f"decl_{name}")
            for name in ("line", "column")
        )
        if is_at_declaration or inlined.linkage_name in _later_entries(caller.linkage_name):
            return False
    later = _later_entries(inlined.linkage_name)
    return not (later and _calls_any(inlined, later))


def _past_padding(binary: Binary, inlined: Entry) -> int:
    """LLVM counts the padding before a loop as the call's, although not every way leads there."""
    address, rows = entry_address(inlined), inlined.unit.lines
    flow = None if rows.between(address, address + 1) else flow_at(binary, address)
    while (
        flow
        and address in flow.at
        and flow.at[address].is_nop
        and inlined.covers(flow.at[address].end)
    ):
        address = flow.at[address].end
    return address


def _is_go_wrapper(binary: Binary, address: int) -> bool:
    return names.is_same_file(binary.places_at(address)[0].file or "", "<autogenerated>")


def described_code(binary: Binary, wanted: tuple[str, ...]) -> Iterator[Entry]:
    """The function's inlined calls, and its own code."""
    debug, stem = binary.debug, names.without_arguments(wanted[-1])
    if debug is None:
        return
    units = dict.fromkeys(u for u in units_with_function(debug, stem) if u.language != "go")
    if binary.has_go_runtime:
        units.update(dict.fromkeys(units_with_go_function(debug, wanted)))
    # Go and link-time optimisation describe a function once, and other units refer to that.
    abstract = [
        entry
        for unit in units
        if unit.language == "go" or "-flto" in unit.producer or unit.top.tag == "partial_unit"
        for entry in _abstract(unit, stem)
        if unit.language != "go" or is_called(entry, wanted)
    ]
    units.update(dict.fromkeys(units_referring_to(debug, abstract)))
    for unit in units:
        for tag in ("inlined_subroutine", "subprogram"):
            for entry in unit.with_code(tag):
                if stem in (entry.text("name") or "") and entry.ranges and is_called(entry, wanted):
                    yield entry


def _abstract(unit: Unit, stem: str) -> Iterator[Entry]:
    generic = stem.encode(errors="surrogateescape") + (b"[" if unit.language == "go" else b"<")
    for name, found in unit.outline.by_name.items():
        if name.endswith(stem.encode(errors="surrogateescape")) or generic in name:
            yield from (unit.entry_at(offset) for offset, tag in found if tag == "subprogram")


def line_addresses(binary: Binary, file: str, line: int) -> set[int]:
    """Where the line begins, in each function or inlined copy.

    A line without code stands for the next line that has some.
    """
    rows = []
    with binary.tolerating():
        for unit in units_with_file(binary.debug, os.path.basename(file)) if binary.debug else ():
            numbers = {n for n, path in unit.lines.files.items() if names.is_same_file(path, file)}
            rows += [
                (found, address)
                for address, number, found, is_statement, _, _ in (
                    unit.lines.rows if numbers else ()
                )
                if number in numbers and is_statement and found and found >= line
            ]
    by_owner: dict[object, list[int]] = {}
    rows.sort()
    for found, address in rows:
        if found == rows[0][0]:
            owner: object = address
            with binary.tolerating():
                if viewpoint := of_line(binary, address, file, found):
                    # Code that is moved up before its function's entry must not hide the rest.
                    owner = viewpoint.function, address < entry_address(viewpoint.function)
            by_owner.setdefault(owner, []).append(address)
    addresses = set()
    is_few = len(by_owner) <= _MOST_DECODED
    starts = [
        a for each in by_owner.values() for a in (_copies(binary, each) if is_few else each[:1])
    ]
    for address in starts or go_places.line_starts(binary, file, line):
        symbol = binary.symbols.function_at(address)
        with binary.tolerating():
            if symbol and symbol.address == address:
                address = after_prologue(binary, symbol)
        addresses.add(address)
    return addresses


def _copies(binary: Binary, addresses: list[int]) -> list[int]:
    """The first of a line's addresses, and those that the optimiser has put on other ways."""
    chosen, scopes = addresses[:1], binary.scopes_at(addresses[0])
    flow = (
        flow_at(binary, chosen[0]) if addresses[1:] and scopes and is_optimised(scopes[0]) else None
    )
    if flow is None or not all(address in flow.at for address in addresses):
        return chosen

    def leads_to(start: int, end: int) -> bool:
        return flow.at[end] in flow.reachable([flow.at[start]])

    entered = {each.address for each in flow.reachable([flow.at[flow.start]])}
    for address in addresses[1:_MOST_DECODED]:
        if address in entered and not any(
            leads_to(a, address) or leads_to(address, a) for a in chosen
        ):
            chosen.append(address)
    return chosen


def opens_function(binary: Binary, address: int, line: int) -> bool:
    """Whether `line_addresses` has given the address for a line at or before a function's brace."""
    symbol, scopes = binary.symbols.function_at(address), binary.scopes_at(address)
    if symbol is None or not scopes or address != after_prologue(binary, symbol):
        return False
    rows = scopes[0].unit.lines.between(symbol.address, symbol.address + 1)
    return bool(rows) and line <= (rows[0].line or 0)
