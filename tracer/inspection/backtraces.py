"""A thread's native frames, with their names."""

from __future__ import annotations

from operator import itemgetter
from typing import NamedTuple

from msgspec.structs import replace

from tracer import events
from tracer.arch.base import Reader, Registers
from tracer.inspection.cache import Table
from tracer.inspection.modules import Program
from tracer.inspection.stacks import MAX_FRAMES, BrokenStack, Site, StackFrame, site_at
from tracer.symbols.dwarf.locations import Unavailable
from tracer.symbols.viewpoints import Viewpoint

_MAX_CACHED_BYTES = 1 << 16
_STACKS: Table[tuple[int, int | None], _CachedStack] = Table()


class Backtrace(NamedTuple):
    """Its lists may be shared with other backtraces, and must not be changed."""

    frames: list[events.Frame]
    # For each of `frames`, the stack pointer of the physical frame that it is in.
    stack_pointers: list[int]
    # Why unwinding has failed, if it has.
    problem: str | None


class _CachedStack:
    """A backtrace that is valid while the registers and stack words it came from are unchanged."""

    def __init__(self, walked: list[StackFrame], backtrace: Backtrace) -> None:
        self.backtrace = backtrace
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


def _is_cacheable(site: Site) -> bool:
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
    mode = registers.mode
    key, values = (registers.pc, pc), registers.by_dwarf_number()
    last = None if peek else program.cache[_STACKS].get(key)
    if last and last.is_current(values):
        return last.backtrace
    walked = [StackFrame(program, registers.pc | mode, values, True, peek)]
    frames = site_at(program, (pc or registers.pc) | mode, True).frames().copy()
    pointers = [registers.sp] * len(frames)
    try:
        while not 0 < most <= len(frames) and (caller := walked[-1].caller()):
            if len(walked) == MAX_FRAMES:
                return Backtrace(frames, pointers, f"it has more than {MAX_FRAMES} frames")
            walked.append(caller)
            frames += caller.site.frames()
            pointer = caller.registers.get(caller.site.conventions.stack_pointer, 0)
            pointers += [pointer] * (len(frames) - len(pointers))
    except (BrokenStack, Unavailable) as error:
        return Backtrace(frames, pointers, str(error))
    whole = Backtrace(frames, pointers, None)
    if not (most or peek) and all(_is_cacheable(frame.site) and frame.module for frame in walked):
        program.cache[_STACKS][key] = _CachedStack(walked, whole)
    return whole


def seen_from(viewpoint: Viewpoint, frames: list[events.Frame]) -> list[events.Frame]:
    first = [replace(frames[0], **place._asdict()) for place in viewpoint.places]
    return first + frames[viewpoint.replaced :]
