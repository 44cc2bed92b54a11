"""Work out the registers that unwinding needs of a sleeping thread, and that /proc lacks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from tracer.arch import native
from tracer.arch.summaries import Summary
from tracer.inspection.imported_calls import callee_of
from tracer.inspection.modules import Module, Program
from tracer.inspection.stacks import StackFrame
from tracer.symbols.dwarf.frames import Rules
from tracer.symbols.dwarf.locations import Unavailable

# The sizes of call instructions, the most common first.
_CALL_SIZES = (5, 4, 6, 2, 3, 7)
_LARGEST_FUNCTION, _LARGEST_FRAME = 1 << 18, 1 << 20
# What pushed arguments can add to a frame.
_MOST_PUSHED = 256
_LONGEST_STUB = 32


class _Extent(NamedTuple):
    """A frame has `least` bytes, and up to `slack` more. With None, it can have any size."""

    least: int
    slack: int | None


def return_address(innermost: StackFrame, is_code: Callable[[int], bool]) -> dict[int, int]:
    """The link register, if a leaf function still has its return address there.

    Its caller's own return address is on the stack, and follows a call of that caller. This must
    have one call of the leaf, at which its frame has that very size.
    """
    site, module, program = innermost.site, innermost.module, innermost.program
    link, sp, word = (
        site.conventions.link_register,
        site.conventions.stack_pointer,
        innermost.word_size,
    )
    if link is None or link in site.rules.registers or not (module and site.rules.function_start):
        return {}
    leaf = module.bias + site.rules.function_start
    with suppress(Unavailable):
        bottom = innermost.call_frame_address()
        for slot in range(bottom, bottom + _MOST_PUSHED, word):
            saved = int.from_bytes(innermost.read(slot, word), "little")
            saved &= site.conventions.code_address_mask
            call, imported = call_before(program, saved) if is_code(saved) else (None, None)
            if not (call and call.target) or imported:
                continue
            fitting = [
                end
                for end, rules in _calls_of(program, call.target, module, leaf)
                if rules.cfa_register == sp
                and rules.registers.get(link) == ("OFFSET", slot - bottom - rules.cfa)
            ]
            if fitting:
                return {link: fitting[0]} if len(fitting) == 1 else {}
    return {}


def _calls_of(
    program: Program, caller: int, home: Module, callee: int
) -> Iterator[tuple[int, Rules]]:
    """The return address of each in the function at `caller`, and its rules there."""
    if not (module := program.module_at(caller)):
        return
    start = caller - module.bias
    code = program.space.read(caller, _LARGEST_FUNCTION)
    for each in native().summaries(program.space.abi, code, start):
        if each.is_call:
            rules = module.binary.rules_at(each.address)
            if not rules or rules.function_start != start:
                return
            imported = callee_of(module.binary, each)
            target = _address_of(home, imported) if imported else module.bias + (each.target or 0)
            if _leads_to(program, target, callee):
                yield module.bias + each.end, rules


def frame_pointer(innermost: StackFrame, is_code: Callable[[int], bool]) -> dict[int, int]:
    """The frame pointer, if the first function that needs it finds it saved nowhere.

    That function's prologue says how large its frame is, and its return address must follow a call
    that can have led to it.
    """
    *_, frame = innermost.outwards()
    rules, module = frame.site.rules, frame.module
    base, (kind, offset) = rules.cfa_register, rules.registers.get(rules.return_column, ("", 0))
    if base is None or base in frame.registers or kind != "OFFSET" or not module:
        return {}
    start = rules.function_start and module.bias + rules.function_start
    start = start or frame.program.function_start(frame.site.lookup_pc)
    with suppress(Unavailable):
        if start and (cfa := _frame_address(frame, module, start, offset, is_code)):
            return {base: cfa - rules.cfa}
    return {}


def _frame_address(
    frame: StackFrame, module: Module, start: int, offset: int, is_code: Callable[[int], bool]
) -> int | None:
    """`offset` is that of the return address. Locals can hold stale ones, which must be skipped."""
    conventions, word = frame.site.conventions, frame.word_size
    least, slack = _extent(frame, start)
    lowest = frame.registers[conventions.stack_pointer] + least
    for extra in range(0, _LARGEST_FRAME if slack is None else slack + 1, word):
        data = frame.read(lowest + extra + offset, word)
        address = int.from_bytes(data, "little") & conventions.code_address_mask
        if not is_code(address):
            continue
        # Where the size is exact, the caller can have come by way of a tail call or a signal.
        if slack == 0:
            return lowest
        call, imported = call_before(frame.program, address)
        if target := _address_of(module, imported) if imported else call and call.target:
            if _leads_to(frame.program, target, start):
                return lowest + extra
        elif call and slack and not imported:
            return lowest + extra
    return None


def _address_of(module: Module, name: str) -> int:
    found = module.binary.exported.named((name,))
    return module.bias + found[0].address if found else 0


def _leads_to(program: Program, target: int, function: int) -> bool:
    """Whether it is that function, or a stub that only jumps there, as semop does to semtimedop."""
    stub = native().summaries(program.space.abi, program.space.read(target, _LONGEST_STUB), target)
    jump = next((each for each in stub if each.target or each.is_call or not each.goes_on), None)
    return target == function or bool(jump and not jump.goes_on and jump.target == function)


def _extent(frame: StackFrame, start: int) -> _Extent:
    """Follow the stack pointer from the function's first instruction to the end of its prologue."""
    program, conventions = frame.program, frame.site.conventions
    sp, base = conventions.stack_pointer, frame.site.rules.cfa_register
    code = program.space.read(start, min(frame.pc - start, _LARGEST_FUNCTION))
    # Each register that is known, by its distance from the frame's address.
    places: dict[int | None, int] = {sp: -conventions.entry_frame_size}
    in_prologue, slack = True, 0
    for each in native().summaries(program.space.abi, code, program.code_pointer(start)):
        result = each.result
        is_simple = result is not None and result.base in places and result.indexed_by is None
        if in_prologue and base in places and (each.is_call or each.target or not each.goes_on):
            in_prologue = False
            # A loop that probes each page of a large frame.
            if not each.is_call and start < (each.target or 0) < each.address:
                return _Extent(-places[sp], None)
        elif each.changed[:1] == (sp,) and not is_simple and base in places:
            # It aligns its frame, or uses alloca.
            return _Extent(-places[sp], None)
        elif not in_prologue:
            if result and each.changed[:1] == (sp,) and result.base == sp and result.offset < 0:
                slack = max(slack, _MOST_PUSHED - result.offset)
        elif result and is_simple and each.changed[:1] in ((sp,), (base,)):
            places[each.changed[0]] = places[result.base] + result.offset
    if base not in places:
        raise Unavailable("it keeps no frame pointer")
    return _Extent(-places[sp], slack)


def call_before(program: Program, return_address: int) -> tuple[Summary | None, str | None]:
    """The call instruction that ends there, and the function that it imports, if it does."""
    module = next((m for m in program.modules if m.start <= return_address < m.end), None)
    bias, mode = module.bias if module else 0, program.code_pointer(return_address)
    end, mode = return_address & ~program.mode_bits, mode & program.mode_bits
    for size in _CALL_SIZES:
        code = program.space.read(end - size, size)
        call = next(native().summaries(program.space.abi, code, end - size - bias | mode), None)
        if call and call.is_call and call.end == end - bias:
            imported = callee_of(module.binary, call) if module else None
            return call._replace(target=call.target and call.target + bias), imported
    return None, None
