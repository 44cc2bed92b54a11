"""A function's first instruction, where its frame and arguments need no debug information."""

from __future__ import annotations

from syscalls.abi import Abi
from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.tracees import ThreadState
from tracer.inspection.cache import Table
from tracer.inspection.modules import Module, Program
from tracer.symbols.symtab import FUNCTION

_ADDRESSES: Table[str, dict[int, Module]] = Table()
# How many words of the stack stand for the arguments, where none is passed in a register.
_STACK_WORDS = 4


def symbol_addresses(program: Program, name: str) -> dict[int, Module]:
    """The functions with this very linker name. Of a system library, only one that it exports."""
    known = program.cache[_ADDRESSES]
    if name not in known:
        known[name] = {
            module.bias + symbol.address: module
            for module in program.modules
            for table in [
                module.binary.symbols if program.is_own(module) else module.binary.exported
            ]
            for symbol in table.containing(name, as_ending=True)
            if symbol.kind == FUNCTION and symbol.name.partition("@")[0] == name
        }
    return known[name]


def argument_places(abi: Abi, is_go: bool = False) -> dict[str, tuple[int, int | None]]:
    """By name: each integer argument's register, and its offset if it is in memory from there."""
    conventions, word = native().conventions(abi), abi.word_size
    registers = conventions.go_argument_registers if is_go else conventions.argument_registers
    if registers:
        return {name: (number, None) for name, number in registers.items()}
    # Above the return address, for which Go leaves room on every CPU.
    return {f"arg{n}": (conventions.stack_pointer, word * n) for n in range(1, _STACK_WORDS + 1)}


def integer_arguments(
    thread: ThreadState, registers: Registers, count: int, is_go: bool = False
) -> list[int]:
    values, abi = registers.by_dwarf_number(), thread.space.abi
    return [
        values[number]
        if offset is None
        else int.from_bytes(thread.peek(values[number] + offset, abi.word_size), "little")
        for number, offset in list(argument_places(abi, is_go).values())[:count]
    ]
