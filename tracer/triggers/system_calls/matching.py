"""Test each call of an `--on-syscall` when it ends, and log the ones that match."""

from __future__ import annotations

from collections.abc import Container, Sequence
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from syscalls import facts, subcalls
from syscalls.abi import Abi
from syscalls.call import FD_DETAILS, Call, Options
from syscalls.decoder import decode_entry, decode_exit, signature_for
from syscalls.facts import calls_with
from syscalls.scalars import integer_form, signed
from syscalls.signature import Signature
from syscalls.values import Bytes, Struct, Value, is_omitted
from tracer.arch import native
from tracer.engine.interface import Run
from tracer.engine.listeners import CallListener, Interest, Need, ThreadListener
from tracer.engine.modes import Reason
from tracer.engine.tracees import SystemCall, Thread
from tracer.events import CallExtras, Event, Frame, LiveCall
from tracer.expressions import syntax
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.members import NoMember
from tracer.expressions.operands import EvaluationError, Operand, Unreadable, from_number
from tracer.inspection.programs import Programs
from tracer.inspection.unwinder import Unwinder
from tracer.output.jsonlines import event_of
from tracer.recording.calls import CallLogger
from tracer.recording.log import Log
from tracer.symbols import types
from tracer.triggers.ended_calls import (
    Absent,
    EndedCallScope,
    Finder,
    holds_by_parts,
    seconds,
    words_in,
)
from tracer.triggers.hits import Hits
from tracer.triggers.state import Firing, TriggerState
from tracer.triggers.system_calls import conditions, operands
from tracer.triggers.system_calls.names import (
    PATH_SUFFIX,
    CallScope,
    parameters_named,
    refuse_unknown,
)

# A condition sees more of a string than the log shows.
_FOR_CONDITIONS = Options(string_limit=4096, verbose=True)
_NOT_NUMBERS = Reason("BPF can test only a call's integer arguments, ret, errno and duration")


class _Watcher(NamedTuple):
    """`parameters` are those of its calls that it names."""

    state: TriggerState
    condition: syntax.Node | None
    parameters: frozenset[str]


class _Entered(NamedTuple):
    """`values` is empty if no trigger needs more than the registers."""

    name: str
    signature: Signature
    decoding: Call
    values: list[Value]
    stack: list[Frame] | None


class _CallFiring(Firing):
    live: LiveCall

    def _with_additions(self) -> LiveCall:
        live, event = self.live, self.event
        if event.stack or event.values:
            stack = event.stack or (live.extras and live.extras.stack) or None
            live.extras = replace(
                live.extras or CallExtras(), stack=stack, values=event.values, shown=event.shown
            )
        return live

    def log(self, log: Log) -> None:
        log.output.call_finished(self._with_additions())

    def record(self) -> Event:
        return event_of(self._with_additions())

    def decoded(self, name: str) -> Value | None:
        named = {
            n: v
            for n, v in zip(self.live.names, self.live.values, strict=False)
            if not is_omitted(v)
        }
        return Struct(named) if name == "args" else named.get(name)


class CallTriggers(CallListener, ThreadListener):
    """`matches` makes the record of each call that `logger` has none for. `tested` are BPF's."""

    def __init__(
        self,
        run: Run,
        log: Log,
        programs: Programs,
        unwinder: Unwinder,
        hits: Hits,
        states: Sequence[TriggerState],
        logger: CallLogger,
        matches: CallLogger,
        tested: Container[str],
    ) -> None:
        self._run = run
        self._log = log
        self._programs = programs
        self._unwinder = unwinder
        self._hits = hits
        self._matches = matches
        self._tested, self._unchecked = tested, list(states)
        self._watchers = [_watcher(state) for state in states]
        self._entered: dict[Thread, _Entered] = {}
        logger.run_triggers = matches.run_triggers = self._fire
        names = {
            name
            for abi in native().abis
            for name in _names(abi)
            if any(s.trigger.calls.has(abi, name) for s in states)
        }
        self.interests = (
            Interest(Need.TESTED, {name for name in names if name in tested}),
            Interest(Need.STOP, {name for name in names if name not in tested}),
            Interest(Need.IF_STOPPED, subcalls.CARRIERS),
        )

    def program_started(self, thread: Thread, attached: bool) -> None:
        unchecked, self._unchecked = self._unchecked, []
        for state in unchecked:
            refuse_unknown(self._programs, thread, state)
            names = [n for n in native().abis[0].call_numbers if n in state.trigger.calls]
            if state.trigger.condition is None:
                self._log.explain(thread, f"{state}: each such call stops")
            elif reason := thread.process.mode.no_bpf or (
                None if all(n in self._tested for n in names) else _NOT_NUMBERS
            ):
                self._log.explain(thread, f"{state}: calls stop to test its condition", reason)
            else:
                self._log.explain(
                    thread, f"{state}: BPF tests the numbers in its condition, so other calls pass"
                )

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        abi, name, carried = call.abi, call.name, None
        decoding = Call(abi, call.arguments, call.memory, _FOR_CONDITIONS, call.sp)
        if abi is not native().abis[0] and name in subcalls.CARRIERS:
            name, carried = subcalls.unwrap(name, decoding) or (name, None)
        watchers = [each for each in self._watchers if each.state.trigger.calls.has(abi, name)]
        if watchers and thread.process.followed:
            signature = carried or signature_for(abi, name)
            kinds = zip(signature.names, signature.kinds, strict=True)
            named = (kind for word, kind in kinds if any(word in w.parameters for w in watchers))
            is_decoded = not all(integer_form(kind, abi) for kind in named)
            values = decode_entry(signature, decoding) if is_decoded else []
            is_exec = name in calls_with(facts.Executes) and thread.is_stopped
            is_wanted = is_exec and any(w.state.trigger.unwinds_before_exec for w in watchers)
            stack = self._unwinder.stack(thread, None, 0) if is_wanted else None
            self._entered[thread] = _Entered(name, signature, decoding, values, stack)
            self._matches.call_entered(thread, call)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        self._matches.call_exited(thread, call)
        self._entered.pop(thread, None)

    def call_abandoned(self, thread: Thread, call: SystemCall) -> None:
        self._matches.call_abandoned(thread, call)
        self._entered.pop(thread, None)

    def executed(self, thread: Thread, former_tid: int) -> None:
        self._matches.executed(thread, former_tid)

    def _fire(self, thread: Thread, call: SystemCall, live: LiveCall) -> bool:
        """The first logger that has a record of the call comes here with it."""
        entered = self._entered.pop(thread, None)
        if entered is None:
            return False
        if entered.values and live.ret is not None:
            entered.decoding.result, entered.decoding.error = call.result or 0, live.error_number
            entered = entered._replace(values=decode_exit(entered.decoding, entered.values))
        # A call that its thread was killed or let go in is logged, but no action can run.
        has_thread = thread.is_stopped and (
            live.ret is not None or live.name in calls_with(facts.ENDS_TASK)
        )
        carrier, firings = Event(time=live.time, pid=live.pid, tid=live.tid), []
        for watcher in self._watchers:
            state = watcher.state
            if state.trigger.calls.has(call.abi, entered.name):
                state.reached += 1
                scope = self._scope(watcher, thread, call, live, entered, has_thread)
                if not watcher.condition or holds_by_parts(
                    watcher.condition, partial(self._test, state, thread, scope, entered)
                ):
                    state.hits += 1
                    firings.append(firing := _CallFiring(state, thread, scope, carrier))
                    firing.live, firing.stack_at_entry = live, entered.stack
        if firings and has_thread:
            self._hits.act(*firings)
        elif firings:
            firings[0].log(self._log)
        return bool(firings)

    def _scope(
        self,
        watcher: _Watcher,
        thread: Thread,
        call: SystemCall,
        live: LiveCall,
        entered: _Entered,
        with_frame: bool,
    ) -> EndedCallScope:
        duration = self._run.now - live.time if live.duration is None else live.duration
        words: dict[str, Finder] = {
            "ret": partial(_result, live, types.integer(8), live.ret or 0),
            "errno": partial(_result, live, operands.errno_type(call.abi), live.error_number),
            "duration": seconds(duration),
        }
        arguments = {name: partial(_argument, thread, entered, name) for name in watcher.parameters}
        program, specials = self._programs.of(thread.space), watcher.state.specials(thread)
        return CallScope(program, thread, with_frame, specials, words | arguments, words)

    def _test(
        self,
        state: TriggerState,
        thread: Thread,
        scope: EndedCallScope,
        entered: _Entered,
        test: syntax.Node,
    ) -> bool:
        """A test of a value that the call does not have is false."""
        try:
            return Evaluator(scope).is_true(test)
        except Absent:
            return False
        except NoMember as error:
            if state.is_news(str(error)):
                self._log.note(thread, f"{state}: in {entered.name}(), {error}")
            return False
        except EvaluationError as error:
            named = dict(zip(entered.signature.names, entered.values, strict=False))
            used = [named[word] for word in words_in(test) if word in named]
            if any(map(operands.is_address, used)) or (used and isinstance(error, Unreadable)):
                return False
        return self._hits.holds(state, thread, scope, test)


def _names(abi: Abi) -> list[str]:
    carried = (
        name for each in subcalls.CARRIERS for name in subcalls.carried_names(abi, each).values()
    )
    return [*abi.call_numbers, *carried]


def _watcher(state: TriggerState) -> _Watcher:
    condition = state.trigger.condition
    return _Watcher(state, condition and conditions.as_in_c(condition), parameters_named(state))


def _result(live: LiveCall, kind: types.Type, number: int) -> Operand:
    if live.ret is None:
        raise Absent("the call has not returned")
    return from_number(kind, number)


def _argument(thread: Thread, entered: _Entered, name: str) -> Operand:
    signature, decoding = entered.signature, entered.decoding
    own = name if name in signature.names else name.removesuffix(PATH_SUFFIX)
    if own not in signature.names:
        raise Absent(f"{entered.name}() has no argument '{name}'")
    index, abi = signature.names.index(own), decoding.abi
    register = decoding.raw[index]
    if own != name:
        if (path := thread.describe_fd(signed(register, 32), FD_DETAILS["path"])) is None:
            raise Absent(f"'{own}' is not an open descriptor")
        return operands.operand_of(abi, name, Bytes(path), 0)
    if form := integer_form(signature.kinds[index], abi):
        return from_number(types.integer(*form), register)
    return operands.operand_of(abi, name, entered.values[index], register)
