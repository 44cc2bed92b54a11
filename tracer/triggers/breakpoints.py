"""Place each breakpoint at all of its locations, in every program, library and forked child."""

from __future__ import annotations

from mmap import PROT_EXEC

from tracer.engine.interface import Instruments
from tracer.engine.listeners import ThreadListener
from tracer.engine.tracees import AddressSpace, Thread
from tracer.errors import UsageError
from tracer.expressions.operands import EvaluationError
from tracer.inspection.lookup import near_names
from tracer.inspection.modules import Program
from tracer.inspection.programs import Programs
from tracer.linux import procfs
from tracer.recording.log import Log
from tracer.suggest import did_you_mean
from tracer.triggers.grammar import Location
from tracer.triggers.locations import loop_at
from tracer.triggers.sites import Breakpoint, Site, SiteAfterEntry, SiteWithJumps

_INLINED_LOOP = (
    "an inlined copy begins with a loop, whose turns are one hit; if that is its caller's loop, "
    "name a line instead"
)


class Breakpoints(ThreadListener):
    """`everywhere` lists those that follow the program through exec and dlopen."""

    def __init__(self, instruments: Instruments, programs: Programs, log: Log) -> None:
        self.everywhere: list[Breakpoint] = []
        self._instruments = instruments
        self._programs = programs
        self._log = log
        self._forked: set[AddressSpace] = set()
        self._strict = True
        programs.listeners.append(self._code_changed)

    def _code_changed(self, thread: Thread) -> None:
        for breakpoint in self.everywhere.copy():
            self.refresh(thread, breakpoint)
        self._strict = False

    def refresh(self, thread: Thread, breakpoint: Breakpoint) -> None:
        program, space = self._programs.of(thread.space), thread.space
        wanted, placed = (
            self._located(program, thread, breakpoint),
            breakpoint.placed.setdefault(space, {}),
        )
        for address in placed.keys() - wanted:
            placed.pop(address).take_out(space)
        for address in in_code(thread, wanted - placed.keys()):
            site = self._site(program, thread, breakpoint, address)
            if self._put_in(thread, breakpoint, site):
                placed[address] = site
        if breakpoint.optional or breakpoint.ever_armed:
            breakpoint.ever_armed |= bool(placed)
        elif placed:
            breakpoint.ever_armed = True
            self._log.note(thread, f"{breakpoint.label} armed at {_where(program, placed)}")
        elif not breakpoint.told_pending:
            breakpoint.told_pending = True
            hint = _hint(program, breakpoint.location) if breakpoint.location else ""
            self._log.warn(thread, f"{breakpoint.label} is pending: no such code is loaded{hint}")

    def _located(self, program: Program, thread: Thread, breakpoint: Breakpoint) -> set[int]:
        try:
            return breakpoint.locate(program, thread)
        except EvaluationError as error:
            problem = f"{breakpoint.label} cannot be armed: {error}"
            if self._strict:
                raise UsageError(problem) from None
            if not breakpoint.told_pending:
                breakpoint.told_pending = True
                self._log.warn(thread, problem)
            return set()

    def _site(self, program: Program, thread: Thread, breakpoint: Breakpoint, address: int) -> Site:
        common = (self._instruments, self._log, breakpoint, program.code_pointer(address))
        loop = breakpoint.location and loop_at(program, breakpoint.location, address)
        if not (loop and (module := program.module_at(address))):
            return Site(*common)

        def pointer(linked: int) -> int:
            return program.code_pointer(module.bias + linked)

        if loop.entry is not None:
            return SiteAfterEntry(*common, pointer(loop.entry))
        if loop.is_guess and not breakpoint.told_of_loop:
            breakpoint.told_of_loop = True
            self._log.note(thread, f"{breakpoint.label}: {_INLINED_LOOP}")
        follows = {pointer(jump.end) for jump in loop.jumps if jump.goes_on}
        return SiteWithJumps(*common, {pointer(jump.address) for jump in loop.jumps}, follows)

    def _put_in(self, thread: Thread, breakpoint: Breakpoint, site: Site) -> bool:
        slot = self._instruments.breakpoint_span(thread.space, site.pointer)
        if breakpoint.in_hardware and slot.size:
            if site.put_in_register(thread):
                return True
            problem = f"{breakpoint.label}: no debug register is free for {slot.address:#x}"
            if self._strict:
                raise UsageError(f"{problem}; use --break, which needs none")
            self._log.note(thread, f"{problem}, so it uses a trap instruction")
        return site.put_in_trap(thread)

    def remove(self, breakpoint: Breakpoint, space: AddressSpace | None = None) -> None:
        for each in [space] if space else list(breakpoint.placed):
            for site in breakpoint.placed.pop(each, {}).values():
                site.take_out(each)

    def space_copied(self, original: AddressSpace, copy: AddressSpace) -> None:
        if self._programs.is_loaded(original):
            self._forked.add(copy)

    def thread_started(self, thread: Thread) -> None:
        if thread.space in self._forked and thread.process.followed:
            self._forked.remove(thread.space)
            self._code_changed(thread)

    def space_ended(self, space: AddressSpace) -> None:
        self._forked.discard(space)
        for breakpoint in self.everywhere:
            breakpoint.placed.pop(space, None)


def in_code(thread: Thread, addresses: set[int]) -> list[int]:
    """A trap instruction anywhere else would only corrupt data."""
    mappings = procfs.mappings(thread.tid) if addresses else []
    code = [mapping for mapping in mappings if mapping.protection & PROT_EXEC]
    return [a for a in sorted(addresses) if any(m.start <= a < m.end for m in code)]


def _where(program: Program, placed: dict[int, Site]) -> str:
    if len(placed) > 1:
        return f"{len(placed)} locations"
    ((given, site),) = placed.items()
    address = given & ~program.mode_bits
    if given & 3 or program.declared_mode(address) is not None:
        return f"{address:#x}"
    mode = "Thumb" if site.pointer & 1 else "A32"
    return f"{address:#x}, which has no symbol and looks like {mode} code"


def _hint(program: Program, location: Location) -> str:
    name, file = location.function, location.file
    if name and file and did_you_mean(name, ["return"]) and "." not in file:
        return f"; did you mean {file}:return?"
    return near_names(program, name, True) if name else ""
