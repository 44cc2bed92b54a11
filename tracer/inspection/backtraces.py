"""A thread's native frames, with their names."""

from __future__ import annotations

from operator import itemgetter
from typing import NamedTuple

from msgspec.structs import replace

from tracer import events
from tracer.arch.base import Reader, Registers
from tracer.inspection import tail_calls
from tracer.inspection.cache import Table
from tracer.inspection.generated_code import Names, notes_on
from tracer.inspection.hotspot import INTERPRETER
from tracer.inspection.modules import Module, Program
from tracer.inspection.stacks import MAX_FRAMES, BrokenStack, Site, StackFrame, site_at
from tracer.symbols.dwarf.locations import Unavailable
from tracer.symbols.viewpoints import Viewpoint

_MAX_CACHED_BYTES = 1 << 16
_MOST_CACHED_STACKS = 1024
_STACKS: Table[tuple[int, int, int | None], _CachedStack] = Table()


class Backtrace(NamedTuple):
    """Its lists may be shared with other backtraces, and must not be changed."""

    frames: list[events.Frame]
    # For each of `frames`, the stack pointer of the physical frame that it is in.
    stack_pointers: list[int]
    # Why unwinding has failed, if it has.
    problem: str | None
    # What the user could do to get better frames.
    notes: tuple[str, ...] = ()


class _CachedStack:
    """A backtrace that is valid while the registers and stack words it came from are unchanged."""

    def __init__(self, walked: list[StackFrame], backtrace: Backtrace) -> None:
        self.backtrace = backtrace
        self.modules = _passing_modules(walked)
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
        self._start, word = min(addresses, default=0), first.word_size
        self._size = max(addresses, default=0) + word - self._start
        places = (slice(at - self._start, at - self._start + word) for at in addresses)
        self._pick = itemgetter(slice(0), *places)
        read = first.program.space.read
        self._words = self._pick(read(self._start, min(self._size, _MAX_CACHED_BYTES)))

    def is_current(self, registers: dict[int, int], read: Reader) -> bool:
        """A fork inherits it, so it is told whose memory to read."""
        return (
            self._size <= _MAX_CACHED_BYTES
            and self._registers.items() <= registers.items()
            and self._pick(read(self._start, self._size)) == self._words
        )


def _passing_modules(walked: list[StackFrame]) -> set[Module]:
    """Those that the program could unload."""
    return {frame.module for frame in walked if frame.module and frame.module.header}


def _is_cacheable(site: Site) -> bool:
    """Not if a register is computed, as at a crossing to another of Go's stacks."""
    only_ends = all(kind == "UNDEFINED" for _, kind, _ in site.computed)
    return only_ends and not site.is_signal_frame and site.rules.cfa_register is not None


def backtrace(
    program: Program,
    registers: Registers,
    pc: int | None = None,
    most: int = 0,
    peek: Reader | None = None,
) -> Backtrace:
    """`pc` replaces the innermost frame's, and `peek` reads the stack if that is a copy.

    Unless `most` is 0, unwinding ends once there are that many frames.
    """
    key = (registers.pc, registers.sp, pc)
    last = None if peek else program.cache[_STACKS].get(key)
    is_current = last and last.is_current(registers.by_dwarf_number(), program.space.read)
    if last and is_current and (not last.modules or program.confirm(last.modules)):
        return last.backtrace
    walked, whole = _walk(program, registers, pc, most, peek)
    generated = [frame.site.lookup_pc for frame in walked if not frame.module]
    # A copy is from the past, when what is known of the mappings was more likely true.
    if not (peek or program.confirm(_passing_modules(walked), generated)):
        return _walk(program, registers, pc, most, peek)[1]
    is_whole = not (most or peek or generated or whole.problem)
    if is_whole and all(_is_cacheable(frame.site) for frame in walked):
        known = program.cache[_STACKS]
        if len(known) >= _MOST_CACHED_STACKS:
            known.clear()
        known[key] = _CachedStack(walked, whole)
    return whole


def _walk(
    program: Program,
    registers: Registers,
    pc: int | None,
    most: int,
    peek: Reader | None,
) -> tuple[list[StackFrame], Backtrace]:
    mode, problem, naming = registers.mode, None, _Naming(program, peek)
    walked = [StackFrame.innermost(program, registers, peek)]
    first = site_at(program, pc | mode, True) if pc else walked[0].site
    frames = naming.frames_of(walked[0], first).copy()
    pointers = [registers.sp] * len(frames)
    try:
        while not 0 < most <= len(frames) and (caller := walked[-1].caller()):
            if len(walked) == MAX_FRAMES:
                problem = f"it has more than {MAX_FRAMES} frames"
                break
            if replaced := tail_calls.between(program, walked[-1], caller):
                frames += replaced
                pointers += [pointers[-1]] * len(replaced)
            walked.append(caller)
            frames += naming.frames_of(caller, caller.site)
            pointer = caller.registers.get(caller.site.conventions.stack_pointer, 0)
            pointers += [pointer] * (len(frames) - len(pointers))
    except (BrokenStack, Unavailable) as error:
        problem = str(error)
    return walked, Backtrace(frames, pointers, problem, notes_on(program, frames, naming.generated))


class _Naming:
    """Names the frames of one stack. `generated` collects those in generated code."""

    def __init__(self, program: Program, peek: Reader | None) -> None:
        self.generated: list[events.Frame] = []
        self._program, self._peek = program, peek
        self._names: Names | None = None

    def frames_of(self, physical: StackFrame, site: Site) -> list[events.Frame]:
        program = self._program
        if site.module or site.is_signal_frame or not program.is_executable(site.lookup_pc):
            return site.frames()
        names = self._names = self._names or Names(program)
        frame = names.frame_at(site.pc, site.lookup_pc)
        if frame.function == INTERPRETER:
            pointer, base = (
                physical.registers.get(n, 0) for n in site.conventions.frame_registers[:2]
            )
            frame = names.interpreted(frame, base, pointer, self._peek or program.space.read)
        self.generated.append(frame)
        return [frame]


def seen_from(viewpoint: Viewpoint, frames: list[events.Frame]) -> list[events.Frame]:
    first = [replace(frames[0], **place._asdict()) for place in viewpoint.places]
    return first + frames[viewpoint.replaced :]
