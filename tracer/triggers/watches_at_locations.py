"""`EXPR at LOCATION` and `func::local`: watches that a breakpoint places, each time it is hit."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from tracer.engine.listeners import ThreadListener
from tracer.engine.tracees import Thread
from tracer.expressions import syntax
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import (
    EvaluationError,
    Operand,
    Unassigned,
    UnknownName,
    Unreadable,
)
from tracer.inspection.automatics import Automatic, find_automatics
from tracer.inspection.cache import Table
from tracer.inspection.homes import home_in, home_of
from tracer.inspection.lookup import find_global
from tracer.inspection.modules import Program
from tracer.inspection.scope import Scope
from tracer.inspection.stacks import StackFrame
from tracer.recording.log import Log
from tracer.symbols.dwarf.locations import Unavailable
from tracer.triggers.locations import locator
from tracer.triggers.placed_watches import PlacedWatches
from tracer.triggers.registry import Registry
from tracer.triggers.sites import Breakpoint
from tracer.triggers.state import TriggerState
from tracer.triggers.unknown_names import explained

_REMEDY = "declare it volatile, or build its file without optimisation"
_LOCALS: Table[TriggerState, list[tuple[syntax.Node, list[Automatic]]]] = Table()


class WatchesAtLocations(ThreadListener):
    def __init__(self, log: Log, registry: Registry, placed: PlacedWatches) -> None:
        self._log = log
        self._programs = registry.programs
        self._placed = placed
        self.place_in_block: Callable[[TriggerState, Thread, Operand], None] | None = None
        self._of_locals: list[TriggerState] = []

    def equip(self, state: TriggerState) -> None:
        """Give a watch from the command line the breakpoint that it needs, if it has none yet."""
        trigger = state.trigger
        if state.breakpoint:
            state.on_return = partial(self._place_value, state)
        elif site := trigger.site:
            on_hit = partial(self._reached, state)
            state.breakpoint = Breakpoint(state.label, locator(site), on_hit, location=site)
        elif any(map(_as_qualified, syntax.walk(trigger.subject))):
            locate, on_hit = partial(self._sites, state), partial(self._entered, state)
            state.breakpoint = Breakpoint(str(state), locate, on_hit, optional=True)
            self._of_locals.append(state)
        state.on_disable = partial(self._placed.remove_all_of, state)

    def _reached(self, state: TriggerState, thread: Thread, address: int, *_: object) -> None:
        program = self._programs.of(thread.space)
        scope = Scope(program, thread, with_frame=True, viewpoint=state.viewpoint(program, address))
        self._place_value(state, thread, scope)

    def _place_value(self, state: TriggerState, thread: Thread, scope: Scope) -> None:
        evaluator, subject = Evaluator(scope), state.trigger.subject
        assert isinstance(subject, syntax.Node)
        try:
            value = evaluator.evaluate_whole(subject)
            if value.address is not None and not thread.space.read(value.address, 1):
                raise Unreadable("it leads to no memory there")
            if self.place_in_block and state.trigger.lifetime:
                self.place_in_block(state, thread, value)
            else:
                self._placed.place_for(
                    state, thread, value, home_of(scope.frame, value.address or 0)
                )
        except EvaluationError as error:
            self._refuse(state, thread, scope, error)

    def _refuse(
        self, state: TriggerState, thread: Thread, scope: Scope, error: EvaluationError
    ) -> None:
        # The address in its message would make each one news.
        is_nowhere = isinstance(error, Unreadable) and not isinstance(error, Unassigned)
        problem = "it leads to no memory there" if is_nowhere else str(error)
        if state.is_news(problem):
            reason = problem if isinstance(error, Unreadable) else explained(error, scope)
            remedy = "; name a later line" * isinstance(error, Unassigned)
            self._log.warn(thread, f"{state} could not be placed: {reason}{remedy}")

    def _sites(self, state: TriggerState, program: Program, thread: Thread) -> set[int]:
        copies = _leading(_locals_in(state, program))
        if not copies:
            return set()
        assert state.request
        state.request.is_automatic = True
        sites = {site for copy in copies for site in copy.sites}
        if not sites:
            raise EvaluationError(f"it is kept in a register, or optimised out; {_REMEDY}")
        is_partly = any(copy.is_ever_in_register or not copy.sites for copy in copies)
        if is_partly and state.is_news("register"):
            missed = "is kept in a register in some of its code, where its changes are missed"
            self._log.warn(thread, f"{state} {missed}; {_REMEDY}")
        return sites

    def _entered(self, state: TriggerState, thread: Thread, address: int, *_: object) -> None:
        scope = Scope(self._programs.of(thread.space), thread, with_frame=True)
        for copy in _leading(_locals_in(state, scope.program)):
            if address in copy.sites:
                self._place(state, thread, scope, copy, copy.entry.tag == "variable")

    def _place(
        self,
        state: TriggerState,
        thread: Thread,
        scope: Scope,
        leading: Automatic,
        is_unbuilt: bool = False,
    ) -> None:
        pc, by_node = scope.frame.site.lookup_pc, _locals_in(state, scope.program)

        def bound(node: syntax.Node) -> syntax.Node | None:
            copies = next((found for each, found in by_node if each is node), None)
            if copies is None:
                return None
            near = (copy for copy in copies if copy.block.covers(pc - copy.module.bias))
            copy = leading if leading in copies else next(near, None)
            value = scope.local(copy.local_at(pc)) if copy else None
            if copy is None or value is None or value.address is None:
                raise EvaluationError("its locals are not all in memory, and in scope, at once")
            return (
                syntax.Unary("*", syntax.Fixed(value)) if copy.is_indirect else syntax.Fixed(value)
            )

        try:
            subject = syntax.rewritten(state.trigger.subject, bound)
            home, value = home_in(scope.frame, leading.block), scope.local(leading.local_at(pc))
            home = home._replace(opening=leading.opening)
            self._placed.place_for(state, thread, value, home, subject, is_unbuilt)
        except (EvaluationError, Unavailable) as error:
            self._refuse(state, thread, scope, EvaluationError(str(error)))

    def program_started(self, thread: Thread, attached: bool) -> None:
        if attached and self._of_locals:
            for each in thread.space.threads.values():
                each.at_next_stop(self._join_calls_under_way)

    def _join_calls_under_way(self, thread: Thread) -> None:
        program = self._programs.of(thread.space)
        innermost = StackFrame.innermost(program, thread.registers())
        for frame in list(innermost.outwards())[::-1]:
            for state in (state for state in self._of_locals if state.enabled):
                for copy in _leading(_locals_in(state, program)):
                    pc = frame.site.lookup_pc
                    is_past = any(site <= pc for site in copy.sites)
                    if is_past and copy.block.covers(pc - copy.module.bias):
                        self._place(state, thread, Scope(program, thread, True, frame=frame), copy)


def _as_qualified(node: syntax.Node) -> tuple[str, ...]:
    """The parts of `func::local`, or of Go's `main.func::local`. Nothing for any other node."""
    if isinstance(node, syntax.Name):
        return node.parts if len(node.parts) > 1 else ()
    if isinstance(node, syntax.Field) and "::" in node.name:
        root, members = syntax.member_chain(node.operand)
        first = root.parts if isinstance(root, syntax.Name) else ("?",)
        return (*first, *members, *node.name.split("::"))
    return ()


def _locals_in(state: TriggerState, program: Program) -> list[tuple[syntax.Node, list[Automatic]]]:
    """The nodes that name automatic variables, each with the variable's copies."""
    known = program.cache[_LOCALS]
    if state not in known:
        found = []
        for node in syntax.walk(state.trigger.subject):
            parts = _as_qualified(node)
            is_candidate = parts and not _is_static(program, parts)
            if is_candidate and (copies := find_automatics(program, parts[:-1], parts[-1])):
                found.append((node, copies))
        known[state] = found
    return known[state]


def _is_static(program: Program, parts: tuple[str, ...]) -> bool:
    try:
        find_global(program, syntax.Name(parts))
    except EvaluationError as error:
        return not isinstance(error, UnknownName)
    return True


def _leading(by_node: list[tuple[syntax.Node, list[Automatic]]]) -> list[Automatic]:
    """The copies of the local that is declared last, in whose scope the others are too."""
    lists = (copies for _, copies in by_node)
    return max(lists, key=lambda copies: copies[0].entry.value("decl_line", 0), default=[])
