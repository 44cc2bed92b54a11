"""Place each breakpoint at all of its locations, in every program, library and forked child."""

from __future__ import annotations

from collections.abc import Callable
from mmap import PROT_EXEC

from tracer.arch import native
from tracer.arch.base import EXECUTE, Span
from tracer.engine.handler import Handler
from tracer.engine.interface import Engine
from tracer.engine.views import AddressSpace, CaughtHit, Counting, Prefilter, Thread
from tracer.errors import UsageError
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError
from tracer.inspection.indirect_functions import implementations
from tracer.inspection.lookup import near_names
from tracer.inspection.modules import Module, Program
from tracer.inspection.programs import Programs
from tracer.inspection.scope import Scope
from tracer.linux import procfs
from tracer.recording.log import Log
from tracer.symbols import code_places, names
from tracer.triggers.grammar import Location

_HITS_TO_BE_HOT = 64
# Gets the address, the hit's number if a prefilter has counted it, and that prefilter.
HitHandler = Callable[[Thread, int, int, Prefilter | None], None]
Locator = Callable[[Program, Thread], set[int]]


class Breakpoint:
    """`locate` gives its addresses in a program. One that is `optional` may have none."""

    def __init__(
        self,
        label: str,
        locate: Locator,
        on_hit: HitHandler,
        in_hardware: bool = False,
        optional: bool = False,
        name: str | None = None,
    ) -> None:
        self.label = label
        self.locate = locate
        self.on_hit = on_hit
        self.in_hardware = in_hardware
        self.optional = optional
        # The function's name, to suggest near ones.
        self.name = name
        # Set if its condition is worth a prefilter.
        self.counting: Counting | None = None
        self.placed: dict[AddressSpace, dict[int, _Site]] = {}
        self.ever_armed = self.told_pending = False


class _Site:
    """A trap that is hit often borrows a free debug register, if that saves stepping over it."""

    def __init__(self, engine: Engine, breakpoint: Breakpoint, address: int) -> None:
        self._engine = engine
        self._breakpoint = breakpoint
        self._address = address
        self._hits = 0

    def reached(self, thread: Thread, address: int) -> None:
        self._hits += 1
        if self._hits == _HITS_TO_BE_HOT and not self._engine.arch.traps_before_access:
            self._borrow(thread)
        self._breakpoint.on_hit(thread, address, 0, None)

    def _borrow(self, thread: Thread) -> None:
        engine, space, slot = self._engine, thread.space, Span(self._address, 1, EXECUTE)
        counting = self._breakpoint.counting
        is_only_listener = engine.trap_listeners(space, self._address) == 1
        if is_only_listener and engine.borrow_slots(
            thread, slot, self.slots_hit, self._give_back, counting
        ):
            engine.remove_trap(space, self._address, self.reached)

    def _give_back(self, thread: Thread) -> None:
        self._engine.add_trap(thread, self._address, self.reached)
        self._engine.remove_slots(thread.space, self.slots_hit)

    def slots_hit(
        self, thread: Thread, slots: list[Span], pc: int, caught: CaughtHit | None
    ) -> None:
        prefilter = self._engine.prefilter(thread, self.slots_hit)
        self._breakpoint.on_hit(thread, self._address, caught.number if caught else 0, prefilter)

    def take_out(self, space: AddressSpace) -> None:
        self._engine.remove_trap(space, self._address, self.reached)
        self._engine.remove_slots(space, self.slots_hit)


def locator(location: Location) -> Locator:
    def locate(program: Program, thread: Thread) -> set[int]:
        if location.address:
            evaluator = Evaluator(Scope(program, thread))
            try:
                return {int(evaluator.number(evaluator.evaluate(location.address)))}
            except EvaluationError:
                return set()
        found = {module: _in_module(program, module, location) for module in program.modules}
        # The loader has private copies of some of the C library's functions.
        if program.interpreter and sum(map(bool, found.values())) > 1:
            del found[program.interpreter]
        return {module.bias + address for module in found for address in found[module]}

    return locate


def _in_module(program: Program, module: Module, location: Location) -> set[int]:
    binary, key = module.binary, (location.function, location.file, location.line)
    if key not in binary.code_places:
        # A system library's separate debug file is large, and is searched only by symbol.
        is_own = module is program.modules[0] or bool(
            binary.elf and binary.elf.section(".debug_info")
        )
        if location.function:
            wanted = names.components(location.function)
            found = code_places.function_addresses(binary, wanted, location.file, is_own)
            found |= implementations(program, module, wanted)
        elif is_own and location.file and location.line:
            found = code_places.line_addresses(binary, location.file, location.line)
        else:
            found = set()
        binary.code_places[key] = found
    return binary.code_places[key]


class Breakpoints(Handler):
    """`everywhere` lists those that follow the program through exec and dlopen."""

    def __init__(self, engine: Engine, programs: Programs, log: Log) -> None:
        self.everywhere: list[Breakpoint] = []
        self._engine = engine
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
        wanted, placed = breakpoint.locate(program, thread), breakpoint.placed.setdefault(space, {})
        for address in placed.keys() - wanted:
            placed.pop(address).take_out(space)
        for address in in_code(thread, wanted - placed.keys()):
            site = _Site(self._engine, breakpoint, address)
            if self._put_in(thread, breakpoint, address, site):
                placed[address] = site
        if breakpoint.optional or breakpoint.ever_armed:
            breakpoint.ever_armed |= bool(placed)
        elif placed:
            breakpoint.ever_armed = True
            where = f"{min(placed):#x}" if len(placed) == 1 else f"{len(placed)} locations"
            self._log.note(thread, f"{breakpoint.label} armed at {where}")
        elif not breakpoint.told_pending:
            breakpoint.told_pending = True
            hint = near_names(program, breakpoint.name, True) if breakpoint.name else ""
            self._log.warn(thread, f"{breakpoint.label} is pending: no such code is loaded{hint}")

    def _put_in(self, thread: Thread, breakpoint: Breakpoint, address: int, site: _Site) -> bool:
        if breakpoint.in_hardware:
            slot = Span(address, 1, EXECUTE)
            if self._engine.add_slots(thread, slot, site.slots_hit, counting=breakpoint.counting):
                return True
            problem = f"{breakpoint.label}: no debug register is free for {address:#x}"
            if self._strict:
                raise UsageError(f"{problem}; use --break, which needs none")
            self._log.note(thread, f"{problem}, so it uses a trap instruction")
        return self._engine.add_trap(thread, address, site.reached)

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
    aligned = (a for a in sorted(addresses) if a % len(native().trap_instruction) == 0)
    return [a for a in aligned if any(mapping.start <= a < mapping.end for mapping in code)]
