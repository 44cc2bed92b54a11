"""Unwind a stopped thread's stack by call frame information."""

from __future__ import annotations

from operator import itemgetter
from typing import Any

from tracer import events
from tracer.arch import native
from tracer.arch.base import Registers
from tracer.inspection.modules import Program
from tracer.symbols import locations
from tracer.symbols.binary import SourcePlace
from tracer.symbols.frames import Rules
from tracer.symbols.locations import Unavailable

MAX_FRAMES = 256
_RETURN_ADDRESS = -1
_MAX_CACHED_BYTES = 1 << 16


class BrokenStack(Exception):
    pass


class _Site:
    """The unwinding rules and source lines for one pc, shared by every frame at that pc."""

    def __init__(self, program: Program, pc: int, was_interrupted: bool) -> None:
        space = program.space
        # A return address may already belong to the next line, or to the next function.
        self._lookup_pc = pc if was_interrupted else pc - 1
        self._pc = pc
        self.module = module = program.module_at(self._lookup_pc)
        self.conventions = conventions = native().conventions(space.abi)
        self.is_code = bool(module or space.read(pc, 1))
        rules = module.binary.rules_at(self._lookup_pc - module.bias) if module else None
        self.rules = rules = rules or self._guessed_rules(space.abi.word_size)
        self.is_trampoline = native().is_signal_trampoline(pc, space.read)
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

    def _guessed_rules(self, word: int) -> Rules:
        conventions = self.conventions
        on_stack = {_RETURN_ADDRESS: ("OFFSET", -word)}
        if self.is_code:
            chain = {conventions.frame_pointer: ("OFFSET", -2 * word), **on_stack}
            return Rules(conventions.frame_pointer, 2 * word, chain, _RETURN_ADDRESS, False)
        # A call through a bad pointer: the frame is as at any function's first instruction.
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
            module = self.module
            places = (
                module.binary.places_at(self._lookup_pc - module.bias)
                if module
                else [SourcePlace()]
            )
            if self.is_signal_frame:
                places = [SourcePlace("<signal handler called>")]
            path = module.path if module else None
            self._frames = [
                events.Frame(hex(self._pc), function, file, line, path, inlined)
                for function, file, line, inlined in places
            ]
        return self._frames


def _site(program: Program, pc: int, was_interrupted: bool) -> _Site:
    site: _Site | None = program.cache.get((pc, was_interrupted))
    if site is None:
        site = _Site(program, pc, was_interrupted)
        if site.module:
            program.cache[pc, was_interrupted] = site
    return site


class StackFrame:
    """One physical frame, and the context in which its DWARF CFI expressions are evaluated."""

    def __init__(
        self, program: Program, pc: int, registers: dict[int, int], was_interrupted: bool
    ) -> None:
        self.program = program
        self.pc = pc
        self.registers = registers
        self.site = _site(program, pc, was_interrupted)
        self.module = self.site.module

    @classmethod
    def innermost(cls, program: Program, registers: Registers) -> StackFrame:
        return cls(program, registers.pc, registers.by_dwarf_number(), True)

    @property
    def word_size(self) -> int:
        return self.program.space.abi.word_size

    @property
    def bias(self) -> int:
        return self.module.bias if self.module else 0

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

    def call_frame_address(self) -> int:
        rules = self.site.rules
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
            return StackFrame(self.program, *native().signal_context(own, space.read), True)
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
            return StackFrame(self.program, pc, registers, True)
        if not pc:
            return None
        below = own.get(conventions.stack_pointer, 0)
        if cfa < below or (cfa == below and pc == self.pc):
            raise BrokenStack(f"the frame above {self.pc:#x} lies below it")
        caller = StackFrame(self.program, pc, registers, False)
        if not caller.site.is_code:
            raise BrokenStack(f"the return address {pc:#x} is not in any code")
        return caller

    def _restored(self, number: int, kind: str, argument: Any, cfa: int) -> int | None:
        if kind == "VAL_OFFSET":
            return int(cfa + argument)
        if kind in ("EXPRESSION", "VAL_EXPRESSION"):
            place = locations.evaluate(argument, self, cfa).address or 0
            is_value = kind == "VAL_EXPRESSION"
            return place if is_value else int.from_bytes(self.read(place, self.word_size), "little")
        source = {"REGISTER": argument, "SAME_VALUE": number}.get(kind)
        return None if source is None else self.registers.get(source)


class _CachedStack:
    """A backtrace that is valid while the registers and stack words it came from are unchanged."""

    def __init__(self, walked: list[StackFrame], frames: list[events.Frame]) -> None:
        self.frames = frames
        first, conventions = walked[0], walked[0].site.conventions
        bases = {frame.site.rules.cfa_register for frame in walked}
        addresses = sorted(
            frame.call_frame_address() + offset
            for frame in walked
            for number, offset in frame.site.saved
            if number in bases or number == frame.site.rules.return_column
        )
        numbers = (*bases, conventions.link_register, conventions.stack_pointer)
        self._registers = {n: first.registers[n] for n in numbers if n in first.registers}
        self._read = first.program.space.read
        self._start, word = min(addresses, default=0), first.word_size
        self._size = max(addresses, default=0) + word - self._start
        places = (slice(at - self._start, at - self._start + word) for at in addresses)
        self._pick = itemgetter(slice(0), *places)
        self._words = self._pick(self._read(self._start, min(self._size, _MAX_CACHED_BYTES)))

    def is_current(self, registers: dict[int, int]) -> bool:
        return (
            self._size <= _MAX_CACHED_BYTES
            and self._registers.items() <= registers.items()
            and self._pick(self._read(self._start, self._size)) == self._words
        )


def _is_cacheable(site: _Site) -> bool:
    only_ends = all(kind == "UNDEFINED" for _, kind, _ in site.computed)
    return only_ends and not site.is_signal_frame and site.rules.cfa_register is not None


def backtrace(
    program: Program, registers: Registers, pc: int | None = None
) -> tuple[list[events.Frame], str | None]:
    """The frames, and the reason if unwinding failed. `pc` replaces the innermost frame's."""
    key, values = ("stack", registers.pc, pc), registers.by_dwarf_number()
    last: _CachedStack | None = program.cache.get(key)
    if last and last.is_current(values):
        return last.frames, None
    walked = [StackFrame(program, registers.pc, values, True)]
    frames = _site(program, pc or registers.pc, True).frames().copy()
    try:
        while caller := walked[-1].caller():
            if len(walked) == MAX_FRAMES:
                return frames, f"it has more than {MAX_FRAMES} frames"
            walked.append(caller)
            frames += caller.site.frames()
    except (BrokenStack, Unavailable) as error:
        return frames, str(error)
    if all(_is_cacheable(frame.site) and frame.module for frame in walked):
        program.cache[key] = _CachedStack(walked, frames)
    return frames, None
