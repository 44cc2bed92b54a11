"""Where in a function a breakpoint goes, so that each call reaches it with its arguments."""

from __future__ import annotations

from typing import NamedTuple

from tracer.arch import native
from tracer.arch.summaries import Summary
from tracer.inspection.flow import abi_of, flow_at
from tracer.inspection.go_places import after_stack_check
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
    # The optimiser can make a loop around an inlined call look just like one inside it.
    is_guess: bool = False


def is_optimised(function: Entry) -> bool:
    """rustc does not say, and counts as optimising."""
    unit = function.unit
    if unit.language == "go":
        return "-N" not in unit.producer.split()
    if levels := [word for word in unit.producer.split() if word.startswith("-O")]:
        return levels[-1] != "-O0"
    if unit.is_by_gcc and unit.language != "assembly":
        # gcc tracks variables only when it optimises.
        variables = function.children("formal_parameter", "variable")
        return any(variable.has_location_list() for variable in variables)
    has_call_sites = function.has("call_all_calls") or function.has("GNU_all_call_sites")
    return has_call_sites or unit.language in ("rust", "assembly")


def after_prologue(binary: Binary, symbol: Symbol) -> int:
    start, scopes = symbol.address, binary.scopes_at(symbol.address)
    if not scopes:
        return after_stack_check(binary, start)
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
    bases = native().conventions(abi_of(binary)).frame_registers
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
        opening = (rows[0].line or 0, rows[0].column)
        later = [row for row in later if (row.line or 0, row.column) > opening] or later
    # -fstack-protector gives the function's brace a second row, still in the prologue.
    brace = (rows[0].line, rows[0].column) if rows else None
    after_brace = (row.address for row in later[:2] if (row.line, row.column) != brace)
    return next(after_brace, later[0].address if later else start)


def _has_variable_bounds(parameter: Entry) -> bool:
    kind = type_of(parameter)
    return kind.language == "c" and kind.kind is Kind.POINTER and kind.target.is_dynamic


def loop_through(binary: Binary, address: int, function: Entry | None) -> Loop | None:
    """`function` is the one whose breakpoint is at `address`, if it has debug information."""
    flow = flow_at(binary, address)
    if flow is None or address not in flow.at:
        return None
    if function is None and binary.places_at(address)[0].inlined:
        # Go's table shows an inlined call, and a loop through its start is the caller's.
        return None
    inlined = function if function and function.tag == "inlined_subroutine" else None
    is_guess = inlined is not None and is_optimised(binary.scopes_at(address)[0])

    def is_outside(instruction: Summary) -> bool:
        if inlined:
            return not (inlined.covers(instruction.address) or instruction.is_nop)
        return instruction.address == flow.start

    # Unoptimised, a turn can begin with a reload that belongs to no line.
    stops_at = (lambda _: False) if inlined and not is_guess else is_outside
    again = flow.reachable(flow.successors(flow.at[address]), stops_at)
    if flow.at[address] not in again:
        return None
    if address != flow.start and not inlined:
        return Loop(flow.start)
    jumps = tuple(
        each
        for each in again
        if each.target is not None
        and (
            each.target == address
            or (inlined and not is_guess and each.target < address < each.address)
        )
        and not (each.is_call or is_outside(each))
        and not (function and call_sites.is_tail_call(function, each.address, each.end))
    )
    return Loop(None, jumps, is_guess) if jumps else None
