"""Unwinding rules for code that has none: from its instructions, or by its frame pointer."""

from __future__ import annotations

from typing import Any

from tracer.arch import native
from tracer.arch.base import Conventions
from tracer.arch.frames import CodeQuestion, FrameShape, Value
from tracer.inspection.cache import Table
from tracer.inspection.modules import Module, Program
from tracer.symbols.dwarf.frames import Rules
from tracer.symbols.dwarf.operations import Operation
from tracer.symbols.symtab import ENTRY_CODE_SIZE

_RETURN_ADDRESS = -1
# There is no end of generated code, so only short routines are followed. It can also be replaced.
_MOST_GENERATED_INSTRUCTIONS, _COMPARED_BYTES, _MOST_KEPT = 100, 64, 1 << 14
_GENERATED: Table[tuple[int, bool, bytes], Rules | None] = Table()


def rules_at(
    program: Program, module: Module | None, pointer: int, was_interrupted: bool
) -> Rules | None:
    if module:
        return _of_file(program, module, pointer, was_interrupted)
    return _of_generated(program, pointer, was_interrupted)


def _of_file(program: Program, module: Module, pointer: int, was_interrupted: bool) -> Rules | None:
    """Exception tables know nothing of prologues, so for a stopped pc the code comes first."""
    space, binary = program.space, module.binary
    pc = (pointer & ~program.mode_bits) - (not was_interrupted) - module.bias
    if _is_entry_code(program, module, pc):
        return outermost(native().conventions(space.abi))
    at_call = binary.rules_at_call(pc)
    if at_call and not was_interrupted:
        return at_call
    symbol = binary.symbols.function_at(pc)
    # The cold part of a function is entered with the frame set up.
    start = module.bias + symbol.address if symbol and ".cold" not in symbol.name else None
    question = CodeQuestion(pointer, start, was_interrupted, may_search=symbol is None)
    shape = native().frame_by_code(space.abi, question, space.read)
    return rules_of(shape) if shape else at_call


def _is_entry_code(program: Program, module: Module, pc: int) -> bool:
    """`_start` has no table that would mark it as the outermost frame, and often no size."""
    entry = module.binary.elf.file["e_entry"] if module.binary.elf else 0
    start = entry & ~program.mode_bits
    if not (entry and 0 <= pc - start < ENTRY_CODE_SIZE):
        return False
    code, callees = program.space.read(module.bias + start, ENTRY_CODE_SIZE), set()
    for each in native().summaries(program.space.abi, code, entry):
        if each.address in callees:
            break
        if pc < each.end:
            return True
        if not each.goes_on and each.target is None:
            break
        # On i386 it finds its own address by a call.
        callees.add(each.target if each.is_call and each.target != each.end else None)
    return False


def _of_generated(program: Program, pointer: int, was_interrupted: bool) -> Rules | None:
    """Runtimes move the stack pointer between frames, so a frame pointer is better if it is set."""
    space, known = program.space, program.cache[_GENERATED]
    key = pointer, was_interrupted, space.read(pointer, _COMPARED_BYTES)
    if key not in known:
        if len(known) >= _MOST_KEPT:
            known.clear()
        conventions = native().conventions(space.abi)
        question = CodeQuestion(pointer, None, was_interrupted, _MOST_GENERATED_INSTRUCTIONS)
        shape, base = (
            native().frame_by_code(space.abi, question, space.read),
            conventions.frame_pointers[0],
        )
        is_clear = shape and (was_interrupted or shape.places.get(base) == Value(base))
        if conventions.has_frame_chain and not is_clear:
            known[key] = _by_frame_pointer(conventions, space.abi.word_size)
        else:
            known[key] = rules_of(shape) if shape else None
    return known[key]


def _by_frame_pointer(conventions: Conventions, word: int) -> Rules:
    (base,) = conventions.frame_pointers
    chain = {base: ("OFFSET", -2 * word), _RETURN_ADDRESS: ("OFFSET", -word)}
    return Rules(base, 2 * word, chain, _RETURN_ADDRESS, False)


def at_entry(conventions: Conventions) -> Rules:
    link, size = conventions.link_register, conventions.entry_frame_size
    registers = {} if link else {_RETURN_ADDRESS: ("OFFSET", -size)}
    return Rules(conventions.stack_pointer, size, registers, link or _RETURN_ADDRESS, False)


def outermost(conventions: Conventions) -> Rules:
    rules = at_entry(conventions)
    return rules._replace(registers={rules.return_column: ("UNDEFINED", None)})


def rules_of(shape: FrameShape) -> Rules:
    top = shape.top
    registers = {n: _rule(place, top) for n, place in shape.places.items() if place != Value(n)}
    if isinstance(top.origin, Value):
        return Rules(None, _operations(top), registers, shape.return_register, False)
    return Rules(top.origin, top.offset, registers, shape.return_register, False)


def _rule(place: Value | None, top: Value) -> tuple[str, Any]:
    if place is None:
        return "UNDEFINED", None
    slot = place.origin
    if isinstance(slot, Value) and slot.origin == top.origin and not place.offset:
        return "OFFSET", slot.offset - top.offset
    if isinstance(slot, int) and not place.offset:
        return "REGISTER", slot
    return "VAL_EXPRESSION", _operations(place)


def _operations(value: Value) -> list[Operation]:
    if isinstance(value.origin, Value):
        loaded = [*_operations(value.origin), Operation("deref", [], 0)]
        return [*loaded, Operation("consts", [value.offset], 0), Operation("plus", [], 0)]
    return [Operation("breg", [value.origin, value.offset], 0)]
