"""Decide once how the calls at one address are read, and where their ends are trapped."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.modes import Reason
from tracer.engine.tracees import Thread
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.operands import EvaluationError, Operand
from tracer.expressions.showing import leads_to_text
from tracer.inspection.exits import exits_of_inlined, returns_from
from tracer.inspection.flow import flow_at
from tracer.inspection.homes import home_in
from tracer.inspection.modules import Program
from tracer.inspection.scope import Scope
from tracer.inspection.stacks import StackFrame
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.locations import Unavailable
from tracer.terms import Sampled, SampledText, Term
from tracer.triggers.ended_calls import EndedCallScope, Finder
from tracer.triggers.frames.samples import FramePlace, Layout
from tracer.triggers.functions import conditions
from tracer.triggers.functions.calls import Call
from tracer.triggers.functions.signatures import Signature, ValueReader, is_plain
from tracer.triggers.grammar import Trigger
from tracer.triggers.locations import name_as_given
from tracer.triggers.printing import briefly

# Of what the arguments lead to, this much is kept for a condition.
_LONGEST_KEPT_TEXT, _MOST_KEPT_READS = 4096, 256
_READS_ARGUMENTS = Reason(
    "its arguments are not all plain values in general registers or on the stack"
)
_READS_RESULT = Reason("its result is not a plain value in one general register")
_NEEDS_THREAD = Reason("its condition or its actions need the thread")
_NO_RETURNS = Reason("its code does not show all its returns, as with a tail call or a jump table")
_INLINED = Reason("it is inlined")


class Plan:
    """The thread is at `address`. `longest` is the limit on strings.

    With `needs_thread`, every call is to end with its thread stopped at the return address.
    """

    def __init__(
        self,
        trigger: Trigger,
        scope: Scope,
        longest: int,
        needs_thread: bool,
        sees_handlers: bool,
    ) -> None:
        program, abi, frame = scope.program, scope.thread.space.abi, scope.frame
        self.id, self.address, self.longest = trigger.id, frame.pc, longest
        self.signature = signature = Signature(scope)
        if trigger.location:
            signature.name = name_as_given(program, trigger.location, frame.pc, signature.name)
        self._viewpoint, self._module = scope.viewpoint, frame.module
        self._keeps_operands = bool(trigger.condition or trigger.actions or trigger.kind != "func")
        # A place on the heap is in no frame.
        self.needs_caller = not trigger.lifetime or conditions.names_others(trigger, signature)
        named = conditions.named_arguments(trigger, signature)
        # A sample has only the start of a C string.
        names_string = any(leads_to_text(signature.types[name]) for name in named)
        places = None if names_string else signature.sampled
        if trigger.kind != "func" and not named:
            places = {}
        self.is_sampled = places is not None and signature.result.entry_register is None
        self._places = places if places and self.is_sampled else {}
        if signature.is_untyped:
            self._places = signature.sampled or {}

        self.entry_frame = FramePlace.at(program, frame.pointer, signature.is_go)
        self.entry = Layout(
            abi, [*(self.entry_frame.wanted if self.entry_frame else ()), *self._places.values()]
        )
        if self.entry_frame:
            self.entry_frame.bind(self.entry)
        self.argument_readers = {
            name: signature.reader(signature.types[name], self.entry, place, longest)
            for name, place in self._places.items()
        }

        result = signature.result
        is_simple = result.pieces and len(result.pieces) == 1 and is_plain(result.type)
        self._result = Sampled(result.pieces[0].register) if result.pieces and is_simple else None
        self.exit_frame = FramePlace.at_boundary(abi, signature.is_go, needs_return=False)
        self.exit = Layout(abi, [*self.exit_frame.wanted, *filter(None, [self._result])])
        self.exit_frame.bind(self.exit)
        self.result_reader: ValueReader | None = None
        if self._result:
            self.result_reader = signature.reader(result.type, self.exit, self._result, longest)
        self._dropped: dict[int, str] = {}

        self.returns: frozenset[int] = frozenset()
        self.inlined_exits: frozenset[int] = frozenset()
        self.awaits_return, self.ends_with_thread = True, False
        self.why_one_end_stops: Reason | None = None
        self.stops_if: Term | None = None
        self.may_sample_entry = self.may_sample_exit = False
        self.why_stops = self._choose_ends(trigger, scope, needs_thread, sees_handlers)

    def _choose_ends(
        self, trigger: Trigger, scope: Scope, needs_thread: bool, sees_handlers: bool
    ) -> Reason | None:
        module, signature, program = self._module, self.signature, scope.program
        if module is None:
            return _NO_RETURNS
        binary, pc = module.binary, self.address - module.bias
        if signature.is_inlined and self._viewpoint:
            exits = exits_of_inlined(binary, self._viewpoint.function, pc)
            assert exits
            self.inlined_exits = frozenset(module.bias + address for address in exits.addresses)
            self.awaits_return = exits.may_return
            return _INLINED
        result, bare = signature.result, EndedCallScope(program, scope.thread, False, {}, {}, {})
        is_tested_alone = conditions.needs_only_numbers(trigger.condition, signature, bare)
        why_return_stops = None
        if needs_thread or not is_tested_alone or (trigger.actions and not trigger.condition):
            why_return_stops = _NEEDS_THREAD
        elif not (self._result or result.is_void or result.unknown):
            why_return_stops = _READS_RESULT
        has_stack_calls = native().conventions(scope.thread.space.abi).link_register is None
        returns = None
        if has_stack_calls and sees_handlers and self.entry_frame:
            with binary.problems.tolerated("code", "return addresses"):
                returns = returns_from(binary, pc, follows_tail_calls=False)
        if returns is None or pc in returns.instructions:
            return _NO_RETURNS
        self.returns = frozenset(module.bias + address for address in returns.instructions)
        self.awaits_return, self.ends_with_thread = False, bool(why_return_stops)
        if trigger.actions and trigger.condition and not why_return_stops:
            self.stops_if = conditions.test_of_result(trigger.condition, signature, bare)
            why_return_stops = None if self.stops_if else _NEEDS_THREAD
        self.may_sample_exit = why_return_stops is None
        self.may_sample_entry = self.is_sampled and not self._may_change_sample(scope, binary, pc)
        self.why_one_end_stops = why_return_stops or _READS_ARGUMENTS
        return None if self.may_sample_entry or self.may_sample_exit else self.why_one_end_stops

    def _may_change_sample(self, scope: Scope, binary: Binary, pc: int) -> bool:
        """A uprobe that asks for a stop gets it only after its instruction has stored."""
        flow = flow_at(binary, pc)
        if flow is None or pc not in flow.at:
            return True
        if (store := flow.at[pc].store) is None:
            return False
        base, start, indexed_by, _ = store.to
        site = scope.frame.site
        is_in_frame = base in (site.conventions.stack_pointer, site.rules.cfa_register)
        if not is_in_frame or indexed_by is not None or not store.size:
            return any(isinstance(part, SampledText) for part in self.entry.parts)
        return any(
            place.register == base
            and start < place.offset + place.size
            and place.offset < start + store.size
            for place in self.entry.at
            if place.offset is not None
        )

    def covers(self, pc: int) -> bool:
        return bool(
            self._viewpoint
            and self._module
            and self._viewpoint.function.covers(pc - self._module.bias)
        )

    def read_arguments(self, program: Program, thread: Thread, call: Call) -> None:
        scope = Scope(program, thread, with_frame=True, viewpoint=self._viewpoint)
        finders: dict[str, Finder] = {
            n: partial(scope.local, p) for n, p in self.signature.locals.items()
        }
        call.arguments = {
            name: briefly(scope, find, self.longest) for name, find in finders.items()
        }
        if self._keeps_operands:
            call.earlier = {}
            call.operands = {
                name: _kept(scope, name, find, call.earlier) for name, find in finders.items()
            }
            for address, size in scope.reads[:_MOST_KEPT_READS]:
                if size > len(call.earlier.get(address, b"")):
                    call.earlier[address] = thread.peek(address, size)

    def arguments_of(self, call: Call) -> dict[str, Finder]:
        at, kinds = self.entry.at, self.signature.types
        return call.operands or {
            name: partial(Operand, kinds[name], None, call.entry[at[place] :][: kinds[name].size])
            for name, place in self._places.items()
        }

    def sampled_result(self, call: Call) -> Operand:
        assert self._result and call.exit
        kind = self.signature.result.type
        return Operand(kind, None, call.exit[self.exit.at[self._result] :][: kind.size])

    def why_no_result(self, thread: Thread, call: Call) -> str:
        why = self._dropped.get(call.return_pointer)
        if why is None:
            result, space = self.signature.result, thread.space
            why = result.unknown or result.why_dropped(space.abi, call.return_pointer, space.read)
            self._dropped[call.return_pointer] = why
        return why


def unwound(program: Program, registers: Registers) -> tuple[int, int]:
    """The frame's top and its return address, where no sample shows them."""
    with suppress(Unavailable):
        return home_in(StackFrame.innermost(program, registers), None)[:2]
    return registers.sp + 1, 0


def _kept(scope: Scope, name: str, find: Finder, earlier: dict[int, bytes]) -> Finder:
    """The argument with its bytes, or else its failure for when it is used."""
    evaluator = Evaluator(scope)
    try:
        operand = evaluator.loaded(find())
    except (EvaluationError, Unavailable, LookupError) as error:
        problem = f"'{name}' has no value: {error}"

        def fail() -> Operand:
            raise EvaluationError(problem)

        return fail
    if leads_to_text(operand.type) and operand.type.is_scalar:
        text = scope.text_at(address := evaluator.integer(operand), _LONGEST_KEPT_TEXT)
        earlier[address] = text[: text.find(0) + 1 or None]
    return lambda: operand
