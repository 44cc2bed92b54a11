"""Give each `--func` and `:return` its breakpoint, and each address of that a `FunctionSite`."""

from __future__ import annotations

from functools import partial

from tracer.engine.listeners import ThreadListener
from tracer.engine.tracees import AddressSpace, Thread
from tracer.inspection.cache import Table
from tracer.inspection.code_places import is_another_call
from tracer.inspection.exits import exits_of_inlined
from tracer.inspection.modules import Program
from tracer.inspection.prologues import after_prologue
from tracer.inspection.results import result_of
from tracer.inspection.scope import Scope
from tracer.symbols.viewpoints import Viewpoint
from tracer.triggers.frames.unwinding import Unwinding
from tracer.triggers.functions.plans import Plan, unwound
from tracer.triggers.functions.sites import FunctionSite, Services
from tracer.triggers.grammar import Location
from tracer.triggers.locations import locator, viewpoints_at
from tracer.triggers.sites import Breakpoint
from tracer.triggers.state import TriggerState

_PLANS: Table[tuple[TriggerState, int], list[Plan]] = Table()
_FOLLOWED: Table[tuple[Location, int], tuple[list[Viewpoint | None], int]] = Table()


class FunctionTracing(ThreadListener):
    """`longest` is the limit on strings. With `with_stacks`, every record has a stack."""

    def __init__(
        self, services: Services, unwinding: Unwinding, longest: int, with_stacks: bool
    ) -> None:
        self._services = services
        self._programs = services.programs
        self._unwinding = unwinding
        self._longest = longest
        self._with_stacks = with_stacks
        # By trigger and address: the sites there, outermost first.
        self._sites: dict[AddressSpace, dict[tuple[TriggerState, int], list[FunctionSite]]] = {}
        self._inlined_exits: dict[AddressSpace, set[int]] = {}
        # With the register that has the result's address there.
        self._first_instructions: dict[AddressSpace, dict[int, int]] = {}
        services.programs.listeners.append(self._code_changed)

    def breakpoint_for(self, state: TriggerState) -> Breakpoint:
        location = state.trigger.location
        assert location
        locate, on_hit = partial(self._locate, state, location), partial(self._entered, state)
        breakpoint = Breakpoint(
            state.label, locate, on_hit, state.trigger.kind == "hbreak", location=location
        )
        breakpoint.stays_trap = True
        return breakpoint

    def _locate(
        self, state: TriggerState, location: Location, program: Program, thread: Thread
    ) -> set[int]:
        followed = {a: _followed(program, location, a) for a in locator(location)(program, thread)}
        if (left_out := sum(count for _, count in followed.values())) and state.is_news("inlined"):
            copies = f"{left_out} inlined {'copy is' if left_out == 1 else 'copies are'} left out"
            is_go = any(
                m.binary.has_go_runtime for m in filter(None, map(program.module_at, followed))
            )
            flag = "-gcflags=-l" if is_go else "-fno-inline"
            why = f"as it is not known where their calls end; {flag} keeps them apart"
            self._services.log.note(thread, f"{state}: {copies}, {why}", "notice")
        for address, (viewpoints, _) in followed.items():
            self._trap_first_instruction(
                program, thread, address, viewpoints[0] if viewpoints else None
            )
        return {address for address, (viewpoints, _) in followed.items() if viewpoints}

    def _trap_first_instruction(
        self, program: Program, thread: Thread, address: int, viewpoint: Viewpoint | None
    ) -> None:
        """If only that shows where the result goes."""
        module, start = program.module_at(address), program.function_start(address)
        if not (module and viewpoint and start and start != address):
            return
        with module.binary.tolerating():
            number = result_of(thread.space.abi, module.binary, viewpoint.function).entry_register
            if number is not None:
                self._first_instructions.setdefault(thread.space, {})[start] = number
                self._services.instruments.add_trap(
                    thread, program.code_pointer(start), self._at_first_instruction
                )

    def _at_first_instruction(self, thread: Thread, address: int) -> None:
        number = self._first_instructions[thread.space][address]
        self._services.result_addresses[thread] = thread.registers().by_dwarf_number()[number]

    def _entered(self, state: TriggerState, thread: Thread, address: int, *_: object) -> None:
        known = self._sites.get(thread.space)
        for site in (known and known.get((state, address))) or self._make_sites(
            state, thread, address
        ):
            site.at_entry(thread)

    def _make_sites(self, state: TriggerState, thread: Thread, address: int) -> list[FunctionSite]:
        services, program = self._services, self._programs.of(thread.space)
        services.ends.follow(thread)
        plans = program.cache[_PLANS]
        if (state, address) not in plans:
            assert state.trigger.location
            viewpoints = _followed(program, state.trigger.location, address)[0]
            plans[state, address] = [
                self._plan(state, program, thread, each) for each in viewpoints
            ]
        sites = [FunctionSite(services, state, plan) for plan in plans[state, address]]
        self._sites.setdefault(thread.space, {})[state, address] = sites
        for site in sites:
            for exit in site.plan.inlined_exits:
                self._inlined_exits.setdefault(thread.space, set()).add(
                    pointer := program.code_pointer(exit)
                )
                services.instruments.add_trap(thread, pointer, self._at_inlined_exit, is_first=True)
        self._programs.tell_problems(thread)
        return sites

    def _plan(
        self, state: TriggerState, program: Program, thread: Thread, viewpoint: Viewpoint | None
    ) -> Plan:
        scope, trigger = Scope(program, thread, with_frame=True, viewpoint=viewpoint), state.trigger
        module = scope.frame.module
        sees_handlers = bool(module and self._unwinding.sees_handlers_of(program, module.binary))
        return Plan(
            trigger,
            scope,
            self._longest,
            self._with_stacks or trigger.kind != "func",
            sees_handlers,
        )

    def _at_inlined_exit(self, thread: Thread, address: int) -> None:
        """Several inlined calls, one inside the other, can end at one instruction."""
        ends, program = self._services.ends, self._programs.of(thread.space)
        ends.reached(thread, address)
        registers, module = thread.registers(), program.module_at(address)
        is_go = bool(module and module.binary.has_go_runtime)
        stack, top = ends.stacks.find(thread, registers, unwound(program, registers)[0], is_go)
        for frame in stack.up_to(top):
            site = frame.owner
            is_over = isinstance(site, FunctionSite) and address in site.plan.inlined_exits
            if is_over and frame.top == top and ends.forget(thread.space, frame):
                site.returned(thread, frame, registers)

    def _code_changed(self, thread: Thread) -> None:
        """Take out the traps of a library that has gone."""
        space, modules = thread.space, self._programs.of(thread.space).modules
        known, exits = self._sites.get(space, {}), self._inlined_exits.get(space, set())

        def is_gone(address: int) -> bool:
            return not any(module.start <= address < module.end for module in modules)

        for key in [key for key in known if is_gone(key[1])]:
            for site in known.pop(key):
                site.remove_traps(space)
        for pointer in list(filter(is_gone, exits)):
            exits.remove(pointer)
            self._services.instruments.remove_trap(space, pointer, self._at_inlined_exit)
        for start in list(filter(is_gone, self._first_instructions.get(space, ()))):
            del self._first_instructions[space][start]
            self._services.instruments.remove_trap(space, start, self._at_first_instruction)

    def thread_left(self, thread: Thread) -> None:
        self._services.result_addresses.pop(thread, None)

    def space_ended(self, space: AddressSpace) -> None:
        self._sites.pop(space, None)
        self._inlined_exits.pop(space, None)
        self._first_instructions.pop(space, None)


def _followed(
    program: Program, location: Location, address: int
) -> tuple[list[Viewpoint | None], int]:
    """The calls that begin there, outermost first; and how many more whose end is not known."""
    known = program.cache[_FOLLOWED]
    if (location, address) not in known:
        followed, left_out, module = list[Viewpoint | None](), 0, program.module_at(address)
        viewpoints = viewpoints_at(program, location, address)
        for viewpoint in sorted(viewpoints, key=lambda each: len(each.scopes)) if module else ():
            assert module
            binary, function = module.binary, viewpoint.function
            with binary.tolerating():
                if function.tag == "subprogram":
                    symbol = binary.symbols.function_at(address - module.bias)
                    is_entry = not viewpoints[1:] or (
                        symbol and after_prologue(binary, symbol) == address - module.bias
                    )
                    followed += [viewpoint] * bool(is_entry)
                elif is_another_call(function):
                    is_known = exits_of_inlined(binary, function, address - module.bias) is not None
                    followed += [viewpoint] * is_known
                    left_out += not is_known
        if not viewpoints:
            # Without DWARF, Go's table says where an inlined call begins, but not where it ends.
            is_exact = location.offset is not None or not location.function
            left_out = not is_exact and program.place_at(address).inlined
            followed = [] if left_out else [None]
        known[location, address] = followed, left_out
    return known[location, address]
