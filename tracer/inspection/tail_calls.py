"""Restore the frames of functions that have left the stack by a tail call.

The debug information says which jumps are tail calls. Where each leads is read from the code and
the GOT, because a name can stand for a clone, an alias or an interposed function. A frame is given
only if every way from the function that was called to the one that runs has its jump.
"""

from __future__ import annotations

from typing import NamedTuple

from msgspec.structs import replace

from tracer.arch import native
from tracer.arch.summaries import Summary
from tracer.events import Frame
from tracer.inspection import imported_calls
from tracer.inspection.cache import Table
from tracer.inspection.flow import abi_of, flow_at
from tracer.inspection.modules import Module, Program
from tracer.inspection.naming import frames_at
from tracer.inspection.stacks import Site, StackFrame
from tracer.symbols import call_sites
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.symtab import FUNCTION

_MOST_FUNCTIONS = 24
_LONGEST_ROW = 4096


class _Function(NamedTuple):
    """`address` is a link-time one in it, and the same for all its parts."""

    module: Module
    address: int


class _Jump(NamedTuple):
    """From one function to another. Without a `target`, it could lead anywhere."""

    source: _Function
    end: int
    target: _Function | None
    is_recorded: bool


_BETWEEN: Table[tuple[int, int], list[Frame]] = Table()
_JUMPS: Table[_Function, list[_Jump]] = Table()


def between(program: Program, callee: StackFrame, caller: StackFrame) -> list[Frame]:
    """The frames that are missing between two neighbours, innermost first. Do not change it."""
    if not (callee.module and caller.module):
        return []
    key = (callee.site.lookup_pc, caller.site.lookup_pc)
    frames = program.cache[_BETWEEN].get(key)
    if frames is None:
        frames = []
        with caller.module.binary.tolerating():
            for jump in reversed(_jumps_between(program, callee.site, caller.site)):
                module = jump.source.module
                pc = module.bias + jump.end
                named = frames_at(program, module, pc, pc - 1, False) if jump.is_recorded else ()
                frames += (replace(frame, tail_call=True) for frame in named)
        program.cache[_BETWEEN][key] = frames
    return frames


def _jumps_between(program: Program, callee: Site, caller: Site) -> list[_Jump]:
    inner, outer = callee.module, caller.module
    is_call = caller.lookup_pc != caller.pc and not caller.is_signal_frame
    if not (inner and outer and is_call) or callee.is_signal_frame:
        return []
    return_address, pc = caller.pc - outer.bias, callee.lookup_pc - inner.bias
    scopes = outer.binary.scopes_at(return_address - 1)
    site = call_sites.returning_from(scopes, return_address)
    origin = site and call_sites.callee(site)
    if site is None or (origin and _is_meant(origin, inner, outer, pc)):
        return []
    # While the loader binds a symbol, the function has yet to begin.
    is_binding = inner is not outer and inner is program.interpreter
    # Unwinding without rules can skip a frame, which would look the same as a tail call.
    if is_binding or not (inner.binary.rules_at(pc) or inner.binary.rules_at_call(pc)):
        return []
    call = _instruction_before(outer, scopes[0], return_address)
    first = call and _target(program, outer, call, origin)
    last = _function_at(inner, pc)
    return _certain_jumps(program, first, last) if first and last and first != last else []


def _is_meant(origin: Entry, inner: Module, outer: Module, pc: int) -> bool:
    """Whether the call names the function at `pc`. Most do, and then no code need be decoded."""
    if origin.ranges:
        return inner is outer and origin.covers(pc)
    symbol = inner.binary.symbols.function_at(pc)
    return symbol is not None and symbol.name.partition("@")[0] == _linker_name(origin)


def _linker_name(function: Entry) -> str | None:
    return function.linkage_name or function.text("name")


def _instruction_before(module: Module, function: Entry, end: int) -> Summary | None:
    """Decoding starts at a row of the line table, as the whole function can be large."""
    binary, start = module.binary, function.unit.lines.row_start(end - 1)
    if not (binary.elf and start and end - start <= _LONGEST_ROW):
        return None
    mode = (binary.symbols.mode_at(start) or 0) if binary.elf.mode_bits else 0
    decoded = native().summaries(
        abi_of(binary), binary.elf.read_at(start, end - start), start | mode
    )
    return next((each for each in decoded if each.end == end), None)


def _function_at(module: Module, address: int) -> _Function | None:
    for function in module.binary.scopes_at(address)[:1]:
        return _Function(module, function.ranges[0][0])
    if symbol := module.binary.symbols.function_at(address):
        return _Function(module, symbol.address)
    # In a stripped library, only the unwind tables tell its private functions apart.
    rules = module.binary.rules_at(address)
    return _Function(module, rules.function_start) if rules and rules.function_start else None


def _target(
    program: Program, module: Module, branch: Summary, origin: Entry | None
) -> _Function | None:
    binary = module.binary
    if branch.target and not imported_calls.is_in_plt(binary, branch.target):
        return _function_at(module, branch.target & ~program.mode_bits)
    slot = imported_calls.slot_of(binary, branch)
    if not (slot or branch.target):
        return None
    bound = program.words(module.bias + slot, 1)[0] & ~program.mode_bits if slot else 0
    holder = program.module_at(bound) if bound else None
    if holder and not imported_calls.is_in_plt(holder.binary, bound - holder.bias):
        return _function_at(holder, bound - holder.bias)
    # The loader has not bound it yet, and will take the first that exports the name.
    name = imported_calls.callee_of(binary, branch) or (origin and _linker_name(origin))
    for each in program.modules if name else ():
        exported = [s for s in each.binary.exported.containing(name or "", True) if s.name == name]
        if exported:
            is_plain = len({s.address for s in exported}) == 1 and exported[0].kind == FUNCTION
            return _function_at(each, exported[0].address) if is_plain else None
    return None


def _jumps_from(program: Program, function: _Function) -> list[_Jump]:
    """All the ways out of it but by returning. Compilers do not record each of them."""
    if (known := program.cache[_JUMPS].get(function)) is not None:
        return known
    module, binary = function.module, function.module.binary
    flow, jumps = flow_at(binary, function.address), list[_Jump]()
    if flow is None:
        return [_Jump(function, 0, None, False)]
    described = next(iter(binary.scopes_at(function.address)), None)
    for each in flow.at.values():
        if each.is_call or not (each.is_indirect or each.target):
            continue
        if each.target in flow.at and each.target != flow.start:
            continue
        site = described and call_sites.tail_call_at(described, each.address, each.end)
        origin = site and call_sites.callee(site)
        if each.target == flow.start and not site:
            continue
        target = _target(program, module, each, origin)
        # A retpoline makes a call through a pointer look like one of a function that returns.
        if site and target and not (origin or target.module.binary.scopes_at(target.address)):
            target = None
        if site or target or each.target or _may_leave(program, function, described, each):
            jumps.append(_Jump(function, each.end, target, site is not None))
    last = flow.at[max(flow.at)]
    if described is None and last.goes_on and not (last.is_call or last.is_nop):
        jumps.append(_Jump(function, last.end, None, False))
    program.cache[_JUMPS][function] = jumps
    return jumps


def _may_leave(
    program: Program, function: _Function, described: Entry | None, jump: Summary
) -> bool:
    """For an indirect jump that is not recorded, which is most often a `switch`."""
    # clang claims to list all calls, too, but leaves out those through memory.
    if described and described.unit.is_by_gcc and call_sites.lists_all_tail_calls(described):
        return False
    rules = function.module.binary.rules_at(jump.address)
    conventions = native().conventions(program.space.abi)
    at_entry = (conventions.stack_pointer, conventions.entry_frame_size)
    is_inside_frame = rules and rules.cfa_register == at_entry[0] and rules.cfa > at_entry[1]
    return not is_inside_frame


def _certain_jumps(program: Program, first: _Function, last: _Function) -> list[_Jump]:
    """Those that every way from `first` to `last` begins with, and those that it ends with."""
    reached, jumps = [first], list[_Jump]()
    for count, function in enumerate(reached):
        if function != last:
            is_explored = count < _MOST_FUNCTIONS
            new = (
                _jumps_from(program, function) if is_explored else [_Jump(function, 0, None, False)]
            )
            jumps += new
            reached += dict.fromkeys(j.target for j in new if j.target and j.target not in reached)
    leading: set[_Function | None] = {last, None}
    while more := {jump.source for jump in jumps if jump.target in leading} - leading:
        leading |= more
    jumps = [jump for jump in jumps if jump.target in leading]
    opening, closing = list[_Jump](), list[_Jump]()
    at: _Function | None = first
    while len(ways := [j for j in jumps if j.source == at]) == 1 and ways[0] not in opening:
        opening += ways
        at = ways[0].target
    # A jump that could lead anywhere could be the last.
    at = last if all(jump.target for jump in jumps) else first
    while at != first and len(ways := [j for j in jumps if j.target == at]) == 1:
        if ways[0] in opening + closing:
            break
        closing += ways
        at = ways[0].source
    return opening + closing[::-1]
