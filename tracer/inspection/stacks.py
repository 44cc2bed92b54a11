"""Unwind a stopped thread's stack by call frame information."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from tracer import events
from tracer.arch import native
from tracer.arch.base import Registers
from tracer.inspection.modules import Module, Program
from tracer.symbols import locations
from tracer.symbols.binary import SourcePlace
from tracer.symbols.frames import Rules
from tracer.symbols.locations import Unavailable

MAX_FRAMES = 256


class BrokenStack(Exception):
    pass


class StackFrame:
    """One real frame. It is also the machine on which its unwinding rules are evaluated."""

    def __init__(
        self, program: Program, pc: int, registers: dict[int, int], was_interrupted: bool
    ) -> None:
        self.program = program
        self.pc = pc
        self.registers = registers
        # A return address may already belong to the next line, or to the next function.
        self.lookup_pc = pc if was_interrupted else pc - 1
        self.module: Module | None = program.module_at(self.lookup_pc)
        self.word_size = program.space.abi.word_size
        self.bias = self.module.bias if self.module else 0
        self._was_interrupted = was_interrupted
        self._conventions = native().conventions(program.space.abi)

    @classmethod
    def innermost(cls, program: Program, registers: Registers) -> StackFrame:
        return cls(program, registers.pc, registers.by_dwarf_number(), True)

    def read(self, address: int, size: int) -> bytes:
        data = self.program.space.read(address, size)
        if len(data) < size:
            raise Unavailable(f"the memory at {address:#x} cannot be read")
        return data

    def register(self, number: int) -> bytes:
        if number not in self.registers:
            raise Unavailable("its register was not saved")
        return self.registers[number].to_bytes(self.word_size, "little")

    def frame_base(self) -> int:
        raise Unavailable("there is no frame base")

    def thread_local(self, offset: int) -> int:
        raise Unavailable("there is no thread")

    def _word(self, address: int) -> int:
        return int.from_bytes(self.read(address, self.word_size), "little")

    @cached_property
    def rules(self) -> Rules:
        rules = self.module.binary.rules_at(self.lookup_pc - self.bias) if self.module else None
        if rules:
            return rules
        conventions, word = self._conventions, self.word_size
        if self._was_interrupted and not self.program.space.read(self.pc, 1):
            # A call through a bad pointer: the frame is as at any function's first instruction.
            saved = {} if conventions.link_register else {-1: ("OFFSET", -word)}
            column = conventions.link_register or -1
            return Rules(
                conventions.stack_pointer, conventions.entry_frame_size, saved, column, False
            )
        chain = {conventions.frame_pointer: ("OFFSET", -2 * word), -1: ("OFFSET", -word)}
        return Rules(conventions.frame_pointer, 2 * word, chain, -1, False)

    @cached_property
    def _signal_context(self) -> tuple[int, dict[int, int]] | None:
        return native().signal_context(self.pc, self.registers, self.program.space.read)

    @property
    def is_signal_frame(self) -> bool:
        return bool(self._signal_context) or self.rules.is_signal_frame

    def call_frame_address(self) -> int:
        rules = self.rules
        if rules.cfa_register is None:
            return locations.evaluate(rules.cfa, self).address or 0
        return int(int.from_bytes(self.register(rules.cfa_register), "little") + rules.cfa)

    def caller(self) -> StackFrame | None:
        """None above the outermost frame."""
        conventions = self._conventions
        if self._signal_context:
            return StackFrame(self.program, *self._signal_context, True)
        rules, cfa = self.rules, self.call_frame_address()
        registers = {n: self.registers[n] for n in conventions.callee_saved if n in self.registers}
        if rules.return_column in self.registers and conventions.link_register:
            registers[rules.return_column] = self.registers[rules.return_column]
        registers[conventions.stack_pointer] = cfa
        for number, (kind, argument) in rules.registers.items():
            value = self._restored(number, kind, argument, cfa)
            if value is None:
                registers.pop(number, None)
            else:
                registers[number] = value & self.program.space.abi.word_mask
        pc = registers.get(rules.return_column, 0) & conventions.code_address_mask
        if not pc and not rules.is_signal_frame:
            return None
        below = self.registers[conventions.stack_pointer]
        # A signal handler may run on a stack of its own.
        if (cfa < below or (cfa == below and pc == self.pc)) and not rules.is_signal_frame:
            raise BrokenStack(f"the frame above {self.pc:#x} lies below it")
        return StackFrame(self.program, pc, registers, rules.is_signal_frame)

    def _restored(self, number: int, kind: str, argument: Any, cfa: int) -> int | None:
        if kind in ("OFFSET", "VAL_OFFSET"):
            place: int = cfa + argument
        elif kind in ("EXPRESSION", "VAL_EXPRESSION"):
            place = locations.evaluate(argument, self, cfa).address or 0
        else:
            return self.registers.get({"REGISTER": argument, "SAME_VALUE": number}.get(kind, -2))
        return place if kind.startswith("VAL_") else self._word(place)

    def described(self, pc: int | None = None) -> list[events.Frame]:
        """With the functions that are inlined into it. `pc` stands in for its own."""
        shown, lookup = (self.pc, self.lookup_pc) if pc is None else (pc, pc)
        key = ("frames", shown, lookup)
        frames: list[events.Frame] | None = self.program.cache.get(key)
        if frames is None:
            module = self.program.module_at(lookup)
            places = module.binary.places_at(lookup - module.bias) if module else [SourcePlace()]
            if self.is_signal_frame:
                places = [SourcePlace("<signal handler called>")]
            frames = self.program.cache[key] = [
                events.Frame(
                    hex(shown), function, file, line, module.path if module else None, inlined
                )
                for function, file, line, inlined in places
            ]
        return frames


def _walk(frame: StackFrame) -> Iterator[StackFrame]:
    for _ in range(MAX_FRAMES):
        yield frame
        try:
            caller = frame.caller()
        except Unavailable as error:
            raise BrokenStack(str(error)) from None
        if caller is None:
            return
        is_stray = caller.module is None and not frame.is_signal_frame
        if is_stray and not caller.program.space.read(caller.pc, 1):
            raise BrokenStack(f"the return address {caller.pc:#x} is not in any code")
        frame = caller
    raise BrokenStack(f"it has more than {MAX_FRAMES} frames")


def backtrace(
    program: Program, registers: Registers, pc: int | None = None
) -> tuple[list[events.Frame], str | None]:
    """The frames, and why they end early if they do. `pc` is shown for the innermost."""
    frames: list[events.Frame] = []
    try:
        for frame in _walk(StackFrame.innermost(program, registers)):
            frames += frame.described(None if frames else pc)
    except BrokenStack as error:
        return frames, str(error)
    return frames, None
