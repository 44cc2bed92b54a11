"""Names in a trigger that mean nothing: refuse them before the program runs, or explain them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from syscalls.constants import constant_names
from tracer.engine.tracees import Thread
from tracer.errors import UsageError
from tracer.expressions import syntax
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.members import NoMember
from tracer.expressions.operands import EvaluationError, Operand, UnknownName
from tracer.inspection.frame_names import local_names
from tracer.inspection.lookup import mentions, near_names
from tracer.inspection.modules import Module, Program
from tracer.inspection.scope import Scope
from tracer.inspection.stacks import StackFrame
from tracer.symbols import types
from tracer.triggers.ended_calls import EndedCallScope
from tracer.triggers.state import TriggerState

_SPECIALS = ("old", "new", "hits", "pid", "tid")
_LOADING = re.compile(rb"dlm?open\0")
_STARTING = re.compile(rb"exec[lv]\w*\0|posix_spawnp?\0|system\0|popen\0")
# Stands for a watched value whose type is not known yet.
_ANY = Operand(types.integer(8), 0)
_Missing = UnknownName | NoMember


def explained(error: EvaluationError, scope: Scope) -> str:
    """With the nearest real names, if a name is what is wrong."""
    if not isinstance(error, UnknownName):
        return str(error)
    if str(error.name) in ("ret", "duration") and not isinstance(scope, EndedCallScope):
        return f"{error}; ours is known where a call has ended, so write func:return or use --func"
    others = set(scope.own_names if isinstance(scope, EndedCallScope) else _SPECIALS)
    with suppress(ProcessLookupError):
        if here := scope.here:
            others |= local_names(here)
    if str(error.name).isupper() and isinstance(scope, EndedCallScope):
        others |= constant_names()
    return f"{error}{near_names(scope.program, '::'.join(error.name.parts), False, others)}"


def refuse_hopeless(
    program: Program, thread: Thread, state: TriggerState, watched: Operand | None
) -> None:
    """Raises UsageError for a name that no later library, program or frame can give a meaning."""
    trigger = state.trigger
    sites = list(state.breakpoint.placed.get(thread.space, ())) if state.breakpoint else []
    if trigger.id and not (sites or watched):
        return
    check = _Check(program, thread, state, [watched.address or 0] if watched else sites)
    values: dict[str, Operand | int] = dict.fromkeys(_SPECIALS[2:], 1)
    is_break = trigger.kind.endswith("break")
    is_at_end = bool(trigger.calls) or (trigger.follows_calls and not trigger.site)
    values |= dict.fromkeys(_SPECIALS[:2], watched or _ANY)
    conditions: list[tuple[object, list[int], str]] = [
        (
            trigger.subject if trigger.site and not trigger.follows_calls else None,
            sites,
            "its expression",
        ),
        (None if is_at_end else trigger.condition, sites if is_break else [], "its condition"),
        *((action.condition, [], "an action's condition") for action in trigger.actions),
    ]
    for node, at, what in conditions:
        # Where there is no old or new value, those can be the names of locals.
        specials = {name: value for name, value in values.items() if not at or value == 1}
        if isinstance(node, syntax.Written) and _uses_macros(program, node.text):
            continue  # What it means can depend on the line of each hit.
        for part in _branches(node):
            if problem := check.problem(part, at, specials):
                raise UsageError(f"{state}: {what} can never be evaluated: {problem}")


def refuse_in_all(
    program: Program,
    thread: Thread,
    state: TriggerState,
    node: object,
    what: str,
    scopes: Sequence[EndedCallScope],
    sites: list[int],
) -> None:
    """For a trigger that fires where a call has ended. One scope must give each name a meaning."""
    if isinstance(node, syntax.Written) and _uses_macros(program, node.text):
        return
    check, has_caller = (
        _Check(program, thread, state, sites),
        state.trigger.kind not in ("func", "on-syscall"),
    )
    for part in _branches(node) if scopes else ():
        errors = [_missing_in(part, scope) for scope in scopes]
        if not (error := all(errors) and errors[0]):
            continue
        is_result = isinstance(error, UnknownName) and error.name.parts == ("ret",)
        # No library that is loaded later can give a call another argument.
        if (
            is_result
            or state.trigger.calls
            or not check.may_come(error, has_caller and isinstance(error, UnknownName))
        ):
            problem = "the function returns nothing" if is_result else explained(error, scopes[0])
            name = error.name if isinstance(error, NoMember) else error.name.parts[-1]
            start = 0 if state.trigger.site else len(state.trigger.text)
            found = re.compile(rf"\b{re.escape(name)}\b").search(state.trigger.source, start)
            where = f" at column {found.start() + 1}" if found else ""
            raise UsageError(f"{state}: {what} can never be evaluated{where}: {problem}")


def _uses_macros(program: Program, text: str) -> bool:
    if not program.binaries_with_macros():
        return False
    from tracer.inspection import macro_lookup

    return macro_lookup.is_used_in(program, text)


def _branches(node: object) -> Iterator[syntax.Node]:
    """The parts that one evaluation can pass over."""
    if isinstance(node, syntax.Binary) and node.operator in ("&&", "||"):
        yield from (*_branches(node.left), *_branches(node.right))
    elif isinstance(node, syntax.Choice):
        yield from (p for n in (node.condition, node.if_true, node.if_false) for p in _branches(n))
    elif isinstance(node, syntax.Written):
        yield from _branches(node.node)
    elif isinstance(node, syntax.Either):
        yield from (node, *_branches(node.usual))
    elif isinstance(node, list):
        yield from node
    elif isinstance(node, syntax.Node):
        yield node


class _Check:
    """`places` are the addresses at which the trigger is armed."""

    def __init__(
        self, program: Program, thread: Thread, state: TriggerState, places: list[int]
    ) -> None:
        self._live = state
        self._program = program
        self._thread = thread
        self._holders = set(map(program.module_at, places))

    def problem(
        self, node: syntax.Node, sites: list[int], specials: dict[str, Operand | int]
    ) -> str | None:
        """Without `sites`, the node can be evaluated in any function."""
        frames: list[StackFrame | None] = [
            StackFrame(self._program, self._program.code_pointer(site), {}, True) for site in sites
        ]
        found = None
        for frame in frames or [None]:
            viewpoint = self._live.viewpoint(self._program, frame.pc) if frame else None
            scope = Scope(self._program, self._thread, bool(frame), specials, frame, viewpoint)
            error = _missing_in(node, scope)
            if error is None or self.may_come(error, is_anywhere=frame is None):
                return None
            found = error, scope
        return explained(*found) if found else None

    def may_come(self, error: _Missing, is_anywhere: bool) -> bool:
        name = error.name if isinstance(error, NoMember) else error.name.parts[-1]
        if is_anywhere and any(
            mentions(self._program, module, name) for module in self._own_modules()
        ):
            return True
        if isinstance(error, NoMember):
            return False
        is_in_executable = self._holders == {self._program.modules[0]}
        return self._imports(_LOADING) or (not is_in_executable and self._imports(_STARTING))

    def _own_modules(self) -> list[Module]:
        return [m for m in self._program.modules if m in self._holders or self._program.is_own(m)]

    def _imports(self, names: re.Pattern[bytes]) -> bool:
        return any(
            module.binary.elf and names.search(module.binary.elf.named_data(".dynstr"))
            for module in self._program.modules
            if not module.is_c_library
        )


def _missing_in(node: syntax.Node, scope: Scope) -> _Missing | None:
    scope.pretends = True
    try:
        Evaluator(scope).evaluate(node)
    except (UnknownName, NoMember) as error:
        return error
    except EvaluationError:
        pass
    return None
