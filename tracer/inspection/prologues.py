"""Where in a function a breakpoint goes, so that each call reaches it with its arguments."""

from __future__ import annotations

from typing import NamedTuple

from tracer.arch import native
from tracer.arch.summaries import Summary
from tracer.inspection.flow import abi_of, flow_at
from tracer.symbols import call_sites
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.lines import Row
from tracer.symbols.dwarf.locations import operations_of
from tracer.symbols.dwarf_types import type_of
from tracer.symbols.symtab import Symbol
from tracer.symbols.types import Kind


class Loop(NamedTuple):
    """A loop that leads back to a function's breakpoint.

    Each call runs `entry` once before it. If there is no such instruction, `jumps` lead back.
    """

    entry: int | None
    jumps: tuple[Summary, ...] = ()


def is_optimised(function: Entry) -> bool:
    """rustc does not say, and counts as optimising."""
    unit = function.unit
    producer = unit.top.text("producer") or ""
    if unit.language == "go":
        return "-N" not in producer.split()
    if levels := [word for word in producer.split() if word.startswith("-O")]:
        return levels[-1] != "-O0"
    if producer.startswith("GNU") and unit.language != "assembly":
        # gcc tracks variables only when it optimises.
        variables = function.children("formal_parameter", "variable")
        return any(variable.has_location_list() for variable in variables)
    has_call_sites = function.has("call_all_calls") or function.has("GNU_all_call_sites")
    return has_call_sites or unit.language in ("rust", "assembly")


def after_prologue(binary: Binary, symbol: Symbol) -> int:
    start, scopes = symbol.address, binary.scopes_at(symbol.address)
    if not scopes:
        return start
    function = scopes[0]
    rows = function.unit.lines.between(start, start + symbol.size)
    marked = next((row.address for row in rows if row.ends_prologue), None)
    if function.unit.language == "go":
        # A function starts again once its stack has grown, so the place is after that check.
        return marked or start
    if not is_optimised(function):
        return marked or _first_statement(function, rows, start)
    parameters = list(function.children("formal_parameter"))
    is_bare = function.unit.language == "rust" and not parameters
    if marked and (is_bare or any(_needs_prologue(binary, p, start, marked) for p in parameters)):
        flow = flow_at(binary, start)
        return marked if flow is None or flow.always_reaches(marked) else start
    return start


def _needs_prologue(binary: Binary, parameter: Entry, start: int, end: int) -> bool:
    later = operations_of(parameter, "location", end)
    if parameter.has_location_list():
        return bool(later) and not operations_of(parameter, "location", start)
    conventions = native().conventions(abi_of(binary))
    bases = (conventions.stack_pointer, *conventions.frame_pointers)
    return any(
        op.name == "fbreg" or (op.name == "breg" and op.arguments[0] in bases) for op in later
    )


def _first_statement(function: Entry, rows: list[Row], start: int) -> int:
    """gcc marks no end of the prologue."""
    if sum(row.address == start for row in rows) > 1:
        # A leaf function can have no prologue, so that its first statement has the brace's address.
        return start
    later = [row for row in rows if row.address > start and row.is_statement]
    if later and any(map(_has_variable_bounds, function.children("formal_parameter"))):
        # gcc works the bounds out after the prologue, in rows that lie before the opening brace.
        brace = (rows[0].line or 0, rows[0].column)
        later = [row for row in later if (row.line or 0, row.column) > brace] or later
    # -fstack-protector gives the function's first line a second row, still in the prologue.
    on_next_line = (row.address for row in later[:2] if row.line != rows[0].line)
    return next(on_next_line, later[0].address if later else start)


def _has_variable_bounds(parameter: Entry) -> bool:
    kind = type_of(parameter)
    return kind.language == "c" and kind.kind is Kind.POINTER and kind.target.is_dynamic


def loop_through(binary: Binary, address: int, function: Entry | None) -> Loop | None:
    """`function` is the one whose breakpoint is at `address`, if it has debug information."""
    flow = flow_at(binary, address)
    if flow is None or address not in flow.at or not (jumps := flow.jumps_to(address)):
        return None
    if function and function.tag == "inlined_subroutine":
        # Once optimised, the caller's loop around the call can end in an instruction of the call's.
        outer = binary.scopes_at(address)[0]
        if is_optimised(outer) and not _keeps_all_in_frame(function):
            return None
        jumps = [jump for jump in jumps if function.covers(jump.address)]
    elif address != flow.start:
        again = flow.reachable(flow.successors(flow.at[address]), lambda s: s.address == flow.start)
        return Loop(flow.start) if flow.at[address] in again else None
    elif function:
        jumps = [
            jump for jump in jumps if not call_sites.is_tail_call(function, jump.address, jump.end)
        ]
    # A trap among the constants that ARM keeps between instructions would change them.
    real = flow.reachable([flow.at[address]]) if binary.elf and binary.elf.mode_bits else jumps
    jumps = [jump for jump in jumps if jump in real]
    return Loop(None, tuple(jumps)) if jumps else None


def _keeps_all_in_frame(function: Entry) -> bool:
    """A sign of rustc's debug build."""
    places = [
        operations_of(each, "location", None) for each in function.children("formal_parameter")
    ]
    return bool(places) and all(place and place[0].name == "fbreg" for place in places)
