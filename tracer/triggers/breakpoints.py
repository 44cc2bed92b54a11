"""Place each breakpoint at all of its locations, in every program, library and forked child."""

from __future__ import annotations

from collections.abc import Callable
from mmap import PROT_EXEC

from tracer.arch import native
from tracer.arch.base import Span
from tracer.engine.interface import Instruments
from tracer.engine.listeners import ThreadListener
from tracer.engine.modes import Reason
from tracer.engine.tracees import AddressSpace, Counting, HitCopy, SlotListener, Thread
from tracer.errors import UsageError
from tracer.expressions import languages
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError
from tracer.inspection.cache import Table
from tracer.inspection.indirect_functions import implementations
from tracer.inspection.lookup import near_names
from tracer.inspection.modules import Module, Program
from tracer.inspection.programs import Programs
from tracer.inspection.scope import Scope
from tracer.linux import procfs
from tracer.recording.log import Log
from tracer.symbols import code_places, names, viewpoints
from tracer.symbols.viewpoints import Viewpoint
from tracer.triggers.grammar import Location

_HITS_TO_BE_HOT = 64
_IN_TRAP = "uses a trap instruction, so each hit stops and is then stepped over"
_NOT_HOT = Reason("debug registers are few, and are kept for watches and frequent hits")
_NEEDED_ELSEWHERE = Reason("a watch needs its debug register, or the process has another thread")
# Gets the address, any copy that BPF has made, and the owner of the debug register if it has one.
HitHandler = Callable[[Thread, int, HitCopy | None, SlotListener | None], None]
Locator = Callable[[Program, Thread], set[int]]
_VIEWPOINTS: Table[tuple[int, str | None, str | None, int | None], Viewpoint | None] = Table()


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
        # Set if its condition is worth a BPF condition.
        self.counting: Counting | None = None
        self.placed: dict[AddressSpace, dict[int, _Site]] = {}
        self.ever_armed = self.told_pending = False

    def explain(self, log: Log, thread: Thread, how: str, reason: Reason | None = None) -> None:
        log.explain(thread, f"{self.label} {how}", reason)


class _Site:
    """A trap that is hit often moves to a free debug register, which saves stepping over it."""

    def __init__(
        self, instruments: Instruments, log: Log, breakpoint: Breakpoint, pointer: int
    ) -> None:
        self._log = log
        self._instruments = instruments
        self._breakpoint = breakpoint
        self.pointer = pointer
        self._hits = 0

    def reached(self, thread: Thread, address: int) -> None:
        self._hits += 1
        if self._hits == _HITS_TO_BE_HOT and not native().traps_before_access:
            self._move_to_register(thread)
        self._breakpoint.on_hit(thread, address, None, None)

    def _move_to_register(self, thread: Thread) -> None:
        instruments, space, counting = self._instruments, thread.space, self._breakpoint.counting
        slot = instruments.breakpoint_span(space, self.pointer)
        is_only_listener = instruments.count_trap_listeners(space, slot.address) == 1
        if is_only_listener and instruments.add_slots(
            thread, slot, self.slots_hit, False, counting, self._give_back
        ):
            instruments.remove_trap(space, self.pointer, self.reached)
            self._breakpoint.explain(
                self._log, thread, "is hit often, and now has a debug register"
            )

    def _give_back(self, thread: Thread) -> None:
        self._breakpoint.explain(self._log, thread, _IN_TRAP, _NEEDED_ELSEWHERE)
        self._instruments.add_trap(thread, self.pointer, self.reached)
        self._instruments.remove_slots(thread.space, self.slots_hit)

    def slots_hit(self, thread: Thread, slots: list[Span], pc: int, copy: HitCopy | None) -> None:
        self._breakpoint.on_hit(thread, slots[0].address, copy, self.slots_hit)

    def take_out(self, space: AddressSpace) -> None:
        self._instruments.remove_trap(space, self.pointer, self.reached)
        self._instruments.remove_slots(space, self.slots_hit)


def locator(location: Location) -> Locator:
    def locate(program: Program, thread: Thread) -> set[int]:
        if location.address:
            evaluator = Evaluator(Scope(program, thread))
            try:
                return {int(evaluator.number(evaluator.evaluate(location.address)))}
            except EvaluationError:
                return set()
        found = {module: _in_module(program, module, location, False) for module in program.modules}
        # A system library's debug file is large, and has many inlined functions with common names.
        for module in [module for module in found if found[module]] or list(found):
            found[module] = _in_module(program, module, location, True)
        # The loader has private copies of some of the C library's functions.
        if program.interpreter and sum(map(bool, found.values())) > 1:
            del found[program.interpreter]
        return {module.bias + address for module in found for address in found[module]}

    return locate


def viewpoint_at(program: Program, location: Location, address: int) -> Viewpoint | None:
    """How a breakpoint on this location sees the code at one of its addresses."""
    known, key = (
        program.cache[_VIEWPOINTS],
        (address, location.function, location.file, location.line),
    )
    if key not in known:
        found, module = None, program.module_at(address)
        if module:
            binary, pc = module.binary, address - module.bias
            with binary.tolerating():
                if location.function:
                    found = viewpoints.of_function(binary, pc, names.components(location.function))
                elif location.file and location.line:
                    found = viewpoints.of_line(binary, pc, location.file, location.line)
        known[key] = found
    return known[key]


def _in_module(program: Program, module: Module, location: Location, thorough: bool) -> set[int]:
    """Without `thorough`, a system library is searched only by symbol."""
    binary = module.binary
    thorough |= module is program.modules[0] or binary.has_own_debug or not binary.is_of_system
    key = (location.function, location.file, location.line, thorough)
    if key not in binary.code_places:
        if location.function:
            wanted = names.components(location.function)
            found = code_places.function_addresses(binary, wanted, location.file, thorough)
            if found and binary.has_go_runtime and not binary.debug:
                found = {_after_stack_check(program, module, address) for address in found}
            found |= implementations(program, module, wanted)
            if thorough and not found and not location.function.islower():
                found = _in_other_case(module, location.function, location.file)
        elif thorough and location.file and location.line:
            found = code_places.line_addresses(binary, location.file, location.line)
        else:
            found = set()
        binary.code_places[key] = found
    return binary.code_places[key]


def _after_stack_check(program: Program, module: Module, address: int) -> int:
    symbol = module.binary.symbols.function_at(address)
    code = program.space.read(module.bias + address, min(symbol.size if symbol else 0, 48))
    return address + native().go_stack_check_size(program.space.abi, code)


def _in_other_case(module: Module, function: str, file: str | None) -> set[int]:
    binary, lower = module.binary, function.lower()
    return {
        address
        for address in code_places.function_addresses(binary, names.components(lower), file, True)
        for scope in binary.scopes_at(address)[:1]
        if languages.named(scope.unit.language).folded(function) == lower
    }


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
            site = _Site(self._instruments, self._log, breakpoint, program.code_pointer(address))
            if self._put_in(thread, breakpoint, site):
                placed[address] = site
        if breakpoint.optional or breakpoint.ever_armed:
            breakpoint.ever_armed |= bool(placed)
        elif placed:
            breakpoint.ever_armed = True
            self._log.note(thread, f"{breakpoint.label} armed at {_where(program, placed)}")
        elif not breakpoint.told_pending:
            breakpoint.told_pending = True
            hint = near_names(program, breakpoint.name, True) if breakpoint.name else ""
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

    def _put_in(self, thread: Thread, breakpoint: Breakpoint, site: _Site) -> bool:
        slot = self._instruments.breakpoint_span(thread.space, site.pointer)
        if breakpoint.in_hardware and slot.size:
            if self._instruments.add_slots(
                thread, slot, site.slots_hit, counting=breakpoint.counting
            ):
                breakpoint.explain(self._log, thread, "uses a debug register, which needs no step")
                return True
            problem = f"{breakpoint.label}: no debug register is free for {slot.address:#x}"
            if self._strict:
                raise UsageError(f"{problem}; use --break, which needs none")
            self._log.note(thread, f"{problem}, so it uses a trap instruction")
        breakpoint.explain(
            self._log, thread, _IN_TRAP, None if breakpoint.in_hardware else _NOT_HOT
        )
        return self._instruments.add_trap(thread, site.pointer, site.reached)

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


def _where(program: Program, placed: dict[int, _Site]) -> str:
    if len(placed) > 1:
        return f"{len(placed)} locations"
    ((given, site),) = placed.items()
    address = given & ~program.mode_bits
    if given & 3 or program.declared_mode(address) is not None:
        return f"{address:#x}"
    mode = "Thumb" if site.pointer & 1 else "A32"
    return f"{address:#x}, which has no symbol and looks like {mode} code"
