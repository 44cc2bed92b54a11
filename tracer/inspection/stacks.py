"""Unwind a stopped thread's stack by call frame information."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from tracer import events
from tracer.arch import native
from tracer.arch.base import Reader, Registers
from tracer.inspection.cache import Table
from tracer.inspection.modules import Program
from tracer.inspection.naming import frames_at
from tracer.symbols.dwarf import locations
from tracer.symbols.dwarf.frames import Rules
from tracer.symbols.dwarf.locations import Unavailable
from tracer.symbols.symtab import ENTRY_CODE_SIZE

MAX_FRAMES = 256
_RETURN_ADDRESS = -1
_SITES: Table[tuple[int, bool], Site] = Table()


class BrokenStack(Exception):
    pass


class Site:
    """The unwinding rules and source lines for one pc, shared by every frame at that pc."""

    def __init__(self, program: Program, pointer: int, was_interrupted: bool) -> None:
        space = program.space
        self._program = program
        self.conventions = conventions = native().conventions(space.abi)
        self.pc = pc = pointer & ~conventions.mode_bits
        # A return address may already belong to the next line, or to the next function.
        self.lookup_pc = pc if was_interrupted else pc - 1
        self.module = module = program.module_at(self.lookup_pc)
        self.is_code = bool(module or space.read(pc, 1))
        rules = module.binary.rules_at(self.lookup_pc - module.bias) if module else None
        self.is_trampoline = native().is_signal_trampoline(space.abi, pc, space.read)
        self.is_from_code = False
        if not (rules or conventions.has_frame_chain or self.is_trampoline) and self.is_code:
            rules = self._rules_without_chain(program, pointer, was_interrupted)
        self.is_known = bool(rules or conventions.has_frame_chain or not self.is_code)
        self.rules = rules = rules or self._guessed_rules(
            space.abi.word_size, was_interrupted and program.function_start(pc) == pc
        )
        self.is_signal_frame = self.is_trampoline or rules.is_signal_frame
        listed = rules.registers.items()
        self.saved = [(number, offset) for number, (kind, offset) in listed if kind == "OFFSET"]
        self.computed = [(number, *rule) for number, rule in listed if rule[0] != "OFFSET"]
        self.lowest = min((offset for _, offset in self.saved), default=0)
        self.saved_size = max((offset for _, offset in self.saved), default=0) - self.lowest + 8
        kept = (*conventions.callee_saved, conventions.link_register)
        self.kept = [
            number for number in kept if number is not None and number not in rules.registers
        ]
        self._frames: list[events.Frame] = []

    def _rules_without_chain(
        self, program: Program, pointer: int, was_interrupted: bool
    ) -> Rules | None:
        """Exception tables know nothing of prologues, so for a stopped pc the code comes first."""
        module, space = self.module, program.space
        at_call = module.binary.rules_at_call(self.lookup_pc - module.bias) if module else None
        if at_call and not was_interrupted:
            return at_call
        start = program.function_start(self.lookup_pc)
        if shape := native().frame_by_code(space.abi, pointer, start, was_interrupted, space.read):
            self.is_from_code = True
            registers: dict[int, tuple[str, Any]] = dict.fromkeys(shape.lost, ("UNDEFINED", None))
            registers |= {number: ("OFFSET", offset) for number, offset in shape.saved.items()}
            return Rules(shape.base, shape.size, registers, shape.return_register, False)
        return at_call

    def _guessed_rules(self, word: int, is_entry: bool) -> Rules:
        conventions = self.conventions
        on_stack = {_RETURN_ADDRESS: ("OFFSET", -word)}
        if self.is_code and conventions.has_frame_chain and not is_entry:
            (base,) = conventions.frame_pointers
            chain = {base: ("OFFSET", -2 * word), **on_stack}
            return Rules(base, 2 * word, chain, _RETURN_ADDRESS, False)
        # After a call through a bad pointer, the frame is as at a function's first instruction.
        link, size = conventions.link_register, conventions.entry_frame_size
        return Rules(
            conventions.stack_pointer,
            size,
            {} if link else on_stack,
            link or _RETURN_ADDRESS,
            False,
        )

    def frames(self) -> list[events.Frame]:
        """One entry for the function at this pc, and one for each call inlined there."""
        if not self._frames:
            self._frames = frames_at(
                self._program, self.module, self.pc, self.lookup_pc, self.is_signal_frame
            )
        return self._frames


def site_at(program: Program, pointer: int, was_interrupted: bool) -> Site:
    site = program.cache[_SITES].get((pointer, was_interrupted))
    if site is None:
        site = Site(program, pointer, was_interrupted)
        if site.module:
            program.cache[_SITES][pointer, was_interrupted] = site
    return site


class StackFrame:
    """One physical frame, and the context in which its DWARF CFI expressions are evaluated."""

    def __init__(
        self,
        program: Program,
        pointer: int,
        registers: dict[int, int],
        was_interrupted: bool,
        peek: Reader | None = None,
    ) -> None:
        self._peek = peek or program.space.read
        self.program = program
        self.pointer = pointer
        self.registers = registers
        self.site = site_at(program, pointer, was_interrupted)
        self.pc = self.site.pc
        self.module = self.site.module

    @classmethod
    def innermost(
        cls, program: Program, registers: Registers, peek: Reader | None = None
    ) -> StackFrame:
        """`peek` reads the stack, if that is not to be read as it is now."""
        return cls(program, registers.pc | registers.mode, registers.by_dwarf_number(), True, peek)

    @property
    def word_size(self) -> int:
        return self.program.space.abi.word_size

    @property
    def bias(self) -> int:
        return self.module.bias if self.module else 0

    def read(self, address: int, size: int) -> bytes:
        data = self._peek(address, size)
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

    def object_address(self) -> int:
        raise Unavailable("there is no object")

    def passed(self, argument: locations.Argument) -> int:
        raise Unavailable("there is no call")

    def call_frame_address(self) -> int:
        rules = self.site.rules
        if not self.site.is_known:
            raise Unavailable(f"the code at {self.pc:#x} has no unwinding information")
        if rules.cfa_register is None:
            return locations.evaluate(rules.cfa, self).address or 0
        if rules.cfa_register not in self.registers:
            raise Unavailable("the frame's base register was not saved")
        address: int = self.registers[rules.cfa_register] + rules.cfa
        return address

    def caller(self) -> StackFrame | None:
        """None above the outermost frame."""
        site, own, space = self.site, self.registers, self.program.space
        if site.is_trampoline:
            interrupted = native().signal_context(space.abi, self.pc, own, self._peek)
            return StackFrame(self.program, *interrupted, True, self._peek)
        if not site.conventions.has_frame_chain and self._is_entry_point():
            return None
        cfa, conventions = self.call_frame_address(), site.conventions
        registers = {number: own[number] for number in site.kept if number in own}
        registers[conventions.stack_pointer] = cfa
        if site.saved:
            word, lowest = space.abi.word_size, site.lowest
            area = self.read(cfa + lowest, min(site.saved_size - 8 + word, 1 << 20))
            for number, offset in site.saved:
                registers[number] = int.from_bytes(
                    area[offset - lowest : offset - lowest + word], "little"
                )
        for number, kind, argument in site.computed:
            if (value := self._restored(number, kind, argument, cfa)) is not None:
                registers[number] = value & space.abi.word_mask
        pc = registers.get(site.rules.return_column, 0) & conventions.code_address_mask
        # Skip the checks below: with sigaltstack, the interrupted frame can lie anywhere.
        if site.is_signal_frame:
            return StackFrame(self.program, pc, registers, True, self._peek)
        if not pc:
            return None
        below = own.get(conventions.stack_pointer, 0)
        if cfa < below or (cfa == below and pc == self.pointer):
            raise BrokenStack(f"the frame above {self.pc:#x} lies below it")
        caller = StackFrame(self.program, pc, registers, False, self._peek)
        if not caller.site.is_code:
            raise BrokenStack(f"the return address {caller.pc:#x} is not in any code")
        must_follow_call = site.is_from_code and not caller.site.is_signal_frame
        if must_follow_call and not native().follows_call(space.abi, pc, space.read):
            raise Unavailable(f"the code at {self.pc:#x} has no unwinding information")
        return caller

    def _is_entry_point(self) -> bool:
        """`_start` has no table that would mark it as the outermost frame, and never returns."""
        elf = self.module.binary.elf if self.module else None
        return bool(elf and 0 <= self.pointer - self.bias - elf.file["e_entry"] < ENTRY_CODE_SIZE)

    def outwards(self) -> Iterator[StackFrame]:
        """This frame and its callers, as far as they can be unwound."""
        frame: StackFrame | None = self
        with suppress(Unavailable, BrokenStack):
            for _ in range(MAX_FRAMES):
                if frame is None:
                    return
                yield frame
                frame = frame.caller()

    def _restored(self, number: int, kind: str, argument: Any, cfa: int) -> int | None:
        if kind == "VAL_OFFSET":
            return int(cfa + argument)
        if kind in ("EXPRESSION", "VAL_EXPRESSION"):
            place = locations.evaluate(argument, self, cfa).address or 0
            is_value = kind == "VAL_EXPRESSION"
            return place if is_value else int.from_bytes(self.read(place, self.word_size), "little")
        source = {"REGISTER": argument, "SAME_VALUE": number}.get(kind)
        return None if source is None else self.registers.get(source)
