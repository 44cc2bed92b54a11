"""Unwind a stopped thread's stack, frame by frame."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from tracer import events
from tracer.arch import native
from tracer.arch.base import Reader, Registers
from tracer.inspection import untabled_code
from tracer.inspection.cache import Table
from tracer.inspection.go_stacks import GoCode
from tracer.inspection.go_threads import Runtime
from tracer.inspection.modules import Program
from tracer.inspection.naming import frames_at
from tracer.symbols.dwarf import locations
from tracer.symbols.dwarf.frames import Rules
from tracer.symbols.dwarf.locations import Unavailable

MAX_FRAMES = 256
_MOST_BUILT_IN_FRAMES = 32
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
        self.is_trampoline = _is_trampoline(program, pc)
        is_base = not (was_interrupted or self.is_trampoline) and _is_base(program, pointer)
        self.lookup_pc = pc if was_interrupted or is_base else pc - 1
        self.module = module = program.module_at(self.lookup_pc)
        self.is_code = program.is_executable(self.lookup_pc) or program.is_executable(pc)
        self.go: GoCode | None = None
        if module and self.is_code and not self.is_trampoline:
            self.go = GoCode.at(program, module, pc, was_interrupted)
        if self.go:
            rules: Rules | None = self.go.rules
        elif is_base:
            rules = untabled_code.outermost(conventions)
        else:
            rules = module.binary.rules_at(self.lookup_pc - module.bias) if module else None
        self.is_guessed = self.is_code and not (rules or self.is_trampoline)
        if self.is_guessed:
            rules = untabled_code.rules_at(program, module, pointer, was_interrupted)
        self.is_known = self.go.is_known if self.go else bool(rules or not self.is_guessed)
        # After a call through a bad pointer, the frame is as at a function's first instruction.
        self.rules = rules = rules or untabled_code.at_entry(conventions)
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
        self._callers: dict[int, bool] = {}

    def may_return_to(self, caller: Site, pointer: int) -> bool:
        """A check on rules that are guessed. Stacks are full of return addresses that are stale."""
        # A runtime that generates code also pushes return addresses of its own choice.
        is_chained = self.rules.cfa_register in self.conventions.frame_pointers
        if caller.is_signal_frame or (is_chained and not caller.module):
            return True
        if pointer not in self._callers:
            abi, read = self._program.space.abi, self._program.space.read
            is_sure = not self.module or self._program.function_start(self.lookup_pc) is not None
            self._callers[pointer] = native().follows_call(abi, pointer, read) and (
                is_sure or native().may_lead_to(abi, pointer, self.pc, read)
            )
        return self._callers[pointer]

    def frames(self) -> list[events.Frame]:
        """One entry for the function at this pc, and one for each call inlined there."""
        if not self._frames:
            self._frames = frames_at(
                self._program, self.module, self.pc, self.lookup_pc, self.is_signal_frame
            )
        return self._frames


def _is_trampoline(program: Program, pc: int) -> bool:
    abi, read = program.space.abi, program.space.read
    if not native().is_signal_trampoline(abi, pc, read):
        return False
    # Its call never returns, so the next function can begin right after it.
    call = native().call_instruction(abi, 0)
    return read(pc - len(call), len(call)) != call or program.function_start(pc) != pc


def _is_base(program: Program, pointer: int) -> bool:
    """`makecontext` begins a stack with a function's first instruction as the return address."""
    module, space = program.module_at(pointer), program.space
    if not module or module.binary.has_go_runtime:
        return False
    if native().follows_call(space.abi, pointer, space.read):
        return False
    pc = (pointer & ~program.mode_bits) - module.bias
    rules = module.binary.rules_at(pc)
    return bool(rules and rules.function_start == pc and not rules.is_signal_frame)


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
        callee: StackFrame | None = None,
    ) -> None:
        self.callee = callee
        self.thread_pointer: Callable[[], int] = callee.thread_pointer if callee else int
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
        frame = cls(program, registers.pc | registers.mode, registers.by_dwarf_number(), True, peek)
        frame.thread_pointer = registers.thread_pointer
        return frame

    def _outer(self, pointer: int, registers: dict[int, int], was_interrupted: bool) -> StackFrame:
        return StackFrame(self.program, pointer, registers, was_interrupted, self._peek, self)

    def callees(self) -> Iterator[StackFrame]:
        frame = self.callee
        while frame and not frame.site.is_signal_frame:
            yield frame
            frame = frame.callee

    @property
    def runtime(self) -> Runtime:
        return Runtime(self.program, self._peek)

    @property
    def go_code(self) -> GoCode | None:
        return self.site.go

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
        try:
            return self._caller_by_rules()
        except (Unavailable, BrokenStack):
            if self.site.is_guessed and (caller := self._caller_among_generated()):
                return caller
            raise

    def _caller_among_generated(self) -> StackFrame | None:
        """A runtime's built-in routines move frames in ways of their own, but keep the chain."""
        conventions, word, links = self.site.conventions, self.word_size, list[StackFrame]()
        base, frame = conventions.frame_pointers[0], self
        while conventions.has_frame_chain and len(links) < _MOST_BUILT_IN_FRAMES:
            at = frame.registers.get(base, 0)
            if at < frame.registers.get(conventions.stack_pointer, 0) or at % word:
                break
            record = self._peek(at, 2 * word)
            pointer, pc = (int.from_bytes(record[n : n + word], "little") for n in (0, word))
            registers = {base: pointer, conventions.stack_pointer: at + 2 * word}
            links.append(frame := self._outer(pc & conventions.code_address_mask, registers, False))
            if not frame.site.is_guessed:
                break
            if not frame.module:
                return links[0]
        return None

    def _caller_by_rules(self) -> StackFrame | None:
        site, own, space = self.site, self.registers, self.program.space
        if site.is_trampoline:
            interrupted = native().signal_context(space.abi, self.pc, own, self._code_or_stack)
            return self._outer(*interrupted, True)
        if site.go and site.go.crossing:
            if (found := site.go.crossing(self)) is None:
                return None
            registers = {number: own[number] for number in site.kept if number in own}
            return self._checked(found.pc, registers | found.registers, found.was_interrupted)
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
            return self._outer(pc, registers, True)
        if not pc:
            return None
        below = own.get(conventions.stack_pointer, 0)
        if cfa < below or (cfa == below and pc == self.pointer):
            raise BrokenStack(f"the frame above {self.pc:#x} lies below it")
        return self._checked(pc, registers, False)

    def _code_or_stack(self, address: int, size: int) -> bytes:
        """A copy of the stack has no code."""
        return self._peek(address, size) or self.program.space.read(address, size)

    def _checked(self, pc: int, registers: dict[int, int], was_interrupted: bool) -> StackFrame:
        caller = self._outer(pc, registers, was_interrupted)
        if not caller.site.is_code:
            raise BrokenStack(f"the return address {caller.pc:#x} is not in any code")
        if self.site.is_guessed and not self.site.may_return_to(caller.site, pc):
            raise Unavailable(f"the code at {self.pc:#x} has no unwinding information")
        return caller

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
