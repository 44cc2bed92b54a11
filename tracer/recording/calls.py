"""Log system calls."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from msgspec import Struct

from syscalls import subcalls
from syscalls.abi import MAX_ERRNO, Abi
from syscalls.call import FD_DETAILS, Call, Later, Options
from syscalls.decoder import decode_entry, decode_exit, decode_result, signature_for
from syscalls.scalars import number
from syscalls.signature import Signature
from syscalls.values import Shown, Value
from tracer.engine.interface import Engine
from tracer.engine.listeners import Handler
from tracer.engine.tracees import AddressSpace, CapturedCall, SystemCall, Thread
from tracer.events import CallExtras, Frame, LiveCall
from tracer.linux import wall_clock
from tracer.recording.log import Log
from tracer.recording.selection import ALL_CALLS, NO_CALLS, CallSelection, Selection

if TYPE_CHECKING:
    from syscalls.capture import Plan
    from tracer.recording.paths import PathFilter
    from tracer.recording.remarks import Remark
    from tracer.recording.tampering import Tamperer
    from tracer.recording.totals import Totals

_WORTH_A_NOTE = 0.25
_REPLACING_STACK = ("execve", "execveat", "rt_sigreturn", "sigreturn")
_BEGINNING_OR_ENDING = ("clone", "fork", "vfork", "exit", "restart_syscall")
_UNDECODED = Signature()
_REPLACING_FILES = ("close", "close_range", "dup2", "dup3", "execveat")
_CHANGING_SOCKETS = ("connect", "bind", "listen", "shutdown", "sendto", "sendmsg")
# These have no errors, so each of their results is a number.
_INFALLIBLE = frozenset(
    ("umask", "personality", "setfsuid", "setfsgid", "setfsuid32", "setfsgid32")
)


class CallChoices(Struct, frozen=True):
    """Which calls to log, and how."""

    calls: CallSelection = ALL_CALLS
    statuses: Selection[str] = Selection(inverted=True)
    raw: CallSelection = NO_CALLS
    abridged: CallSelection = ALL_CALLS
    with_structs: CallSelection = ALL_CALLS
    dump_reads: Selection[int] = Selection()
    dump_writes: Selection[int] = Selection()
    with_pc: bool = False
    with_number: bool = False
    # After this many calls, the tracees are let go; 0 for never.
    limit: int = 0
    namespaces: bool = False
    kvm: str | None = None
    # What --secontext has asked for, if it was given.
    contexts: Selection[str] | None = None


class CallLogger(Handler):
    """While `enabled` is off, calls are dropped, or kept in `held_back` if that has room."""

    def __init__(self, engine: Engine, log: Log, choices: CallChoices, options: Options) -> None:
        self.enabled = True
        self.explains_durations = False
        # Whether nothing but the totals is shown, so that no argument is decoded.
        self.only_counts = False
        self.held_back: deque[LiveCall] = deque(maxlen=0)
        self.paths: PathFilter | None = None
        self.tamperer: Tamperer | None = None
        self.totals: Totals | None = None
        self.remarks: list[Remark] = []
        self.on_limit: Callable[[], None] = lambda: None
        self._left = choices.limit
        self.unwind: Callable[[Thread], list[Frame]] | None = None
        self._engine = engine
        self._log = log
        self._output = log.output
        self._choices = choices
        self._options = options
        self._native = engine.arch.abis[0]
        self._shows_entries = choices.statuses.is_everything
        self._has_exit_options = bool(
            choices.dump_reads or choices.dump_writes or choices.limit or not self._shows_entries
        )
        # The plans of native calls to which no option adds any work.
        self._usual_plans: dict[str, tuple[Signature, Options]] = {}
        self._plans: dict[tuple[Abi, str], tuple[Signature, Options] | None] = {}
        # For each thread in a logged call: its record, how to decode it, and when it began.
        self._in_progress: dict[Thread, tuple[LiveCall, Signature, Call, float]] = {}
        self._told_of_denial: set[AddressSpace] = set()

    def wants_call(self, name: str) -> bool:
        return name in self._choices.calls or name in subcalls.CARRIERS

    def needs_call(self, name: str) -> bool:
        return name in self._choices.calls and bool(self.enabled or self.held_back.maxlen)

    def switch(self, enabled: bool) -> None:
        if enabled != self.enabled:
            with self._engine.changing_needs():
                self.enabled = enabled

    def needs_entry_stops(self, with_stacks: bool) -> str | None:
        """Why these calls cannot be logged from their exit alone, if they cannot."""
        calls = self._choices.calls
        if self.tamperer:
            return "a call is tampered with before it runs"
        if self.remarks:
            return "-Y, --namespace, --kvm and --secontext look at the process before a call"
        if with_stacks and (name := next((n for n in _REPLACING_STACK if n in calls), None)):
            return f"-k needs the stack from before {name}()"
        if self._options.mark_descriptors:
            replacing = _REPLACING_FILES + _CHANGING_SOCKETS * bool(
                self._options.fd_detail & FD_DETAILS["socket"]
            )
            if name := next((name for name in replacing if name in calls), None):
                return f"-y and -P need the descriptors from before {name}()"
        return None

    @property
    def takes_captures(self) -> bool:
        """Whether a record needs no more of the thread than its arguments and their memory."""
        choices, options = self._choices, self._options
        has_dumps = choices.dump_reads or choices.dump_writes
        asks_kernel = self.paths or options.mark_descriptors or options.pid_detail
        return not (has_dumps or asks_kernel or choices.limit or choices.with_pc)

    def capture_plan(self, name: str) -> Plan | None:
        from syscalls.capture import Plan, plan_for

        plan = self._plans.get((self._native, name)) or self._plan(self._native, name)
        # After these, the thread is another, or has other registers.
        if plan is None or name in _REPLACING_STACK or name.startswith(_BEGINNING_OR_ENDING):
            return None
        return Plan() if self.only_counts else plan_for(self._native, name, *plan)

    def calls_captured(self, calls: Sequence[CapturedCall]) -> set[str] | None:
        from syscalls.capture import Capture

        abi, plans, capture, missed = self._native, self._plans, Capture(), set()
        statuses, has_numbers = self._choices.statuses, self._choices.with_number
        totals = self.totals if self.enabled else None
        finish = self._output.call_finished if self.enabled else self.held_back.append
        for thread, name, arguments, result, began, duration, cpu, before, after in calls:
            failed, process = -MAX_ERRNO <= result < 0, thread.process
            is_shown = self._shows_entries or ("failed" if failed else "successful") in statuses
            if not (is_shown and process.followed):
                continue
            if totals:
                totals.add(name, failed, duration, cpu)
                if self.only_counts:
                    continue
            signature, options = plans[abi, name]  # type: ignore[misc]
            decoding, capture.pieces = Call(abi, arguments, capture, options, 0), before
            values = decode_entry(signature, decoding)
            live = LiveCall(began, process.pid, thread.tid, name, signature.names, values, values)
            capture.pieces, live.duration = after, duration
            _complete(live, signature, decoding, result)
            if has_numbers:
                live.extras = CallExtras(number=abi.call_numbers[name])
            finish(live)
            if capture.has_missed:
                capture.has_missed = False
                missed.add(name)
        return missed

    def _plan(self, abi: Abi, name: str) -> tuple[Signature, Options] | None:
        choices, plan = self._choices, None
        if choices.calls.has(abi, name) and self.only_counts:
            plan = (_UNDECODED, self._options)
        elif choices.calls.has(abi, name):
            is_whole = not choices.abridged.has(abi, name)
            options = self._options.with_verbosity(True) if is_whole else self._options
            signature = signature_for(abi, name, raw=choices.raw.has(abi, name))
            plan = (self._with_structs_if_wanted(abi, name, signature), options)
        if name in abi.call_numbers:
            self._plans[abi, name] = plan
        return plan

    def _with_structs_if_wanted(self, abi: Abi, name: str, signature: Signature) -> Signature:
        if self._choices.with_structs.has(abi, name):
            return signature
        from tracer.recording.terse import terse

        return terse(signature)

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        plan, process = self._usual_plans.get(call.name), thread.process
        if not (plan and self.enabled and call.abi is self._native and process.followed):
            self._enter_with_options(thread, call)
            return
        signature, options = plan
        decoding = Call(call.abi, call.arguments, thread, options, call.sp)
        values = decode_entry(signature, decoding)
        live = LiveCall(
            call.time, process.pid, thread.tid, call.name, signature.names, values, values, True
        )
        self._in_progress[thread] = (live, signature, decoding, call.time)
        self._output.call_entered(live)

    def _enter_with_options(self, thread: Thread, call: SystemCall) -> None:
        name, arguments, carried = call.name, call.arguments, None
        if call.abi is not self._native and name in subcalls.CARRIERS:
            carrier = Call(call.abi, arguments, thread, self._options, call.sp)
            name, carried = subcalls.unwrap(name, carrier) or (name, None)
            arguments = carrier.raw
        plan = self._plans.get((call.abi, name)) or self._plan(call.abi, name)
        if plan is None or not thread.process.followed:
            return
        if not (self.enabled or self.held_back.maxlen or self.tamperer):
            return
        signature, options = plan
        if carried and not self._choices.raw.has(call.abi, name):
            signature = self._with_structs_if_wanted(call.abi, name, carried)
        decoding = Call(call.abi, arguments, thread, options, call.sp)
        values = None
        if self.paths:
            # `-e raw` and `-e verbose` hide paths and descriptors.
            plain = carried or signature_for(call.abi, name)
            named = decode_entry(plain, decoding)
            if not self.paths.matches(thread, named):
                return
            if plain is signature and not self.tamperer:
                values = named
        has_extras = self.unwind or self.tamperer or self.remarks or call.abi is not self._native
        has_extras = has_extras or self._choices.with_pc or self._choices.with_number
        # Tampering comes first, so that the arguments show what was poked.
        extras = self._entry_extras(thread, call, name) if has_extras else None
        if values is None:
            values = decode_entry(signature, decoding)
        live = LiveCall(
            call.time, thread.process.pid, thread.tid, name, signature.names, values, values
        )
        self._in_progress[thread] = (live, signature, decoding, call.time)
        if extras:
            live.extras = extras
            for remark in self.remarks:
                remark.entered(thread, live, decoding, extras)
        elif (
            self._shows_entries
            and not (self.paths or self.totals)
            and name in call.abi.call_numbers
        ):
            self._usual_plans[name] = plan
        if self.totals and not call.is_under_way:
            self.totals.enter(thread)
        if self.enabled and self._shows_entries:
            live.announced = True
            self._output.call_entered(live)
        # Loading tables and unwinding are no part of the call's duration, but a delay is.
        if not (call.is_under_way or (live.extras and live.extras.delayed)):
            self._in_progress[thread] = (live, signature, decoding, wall_clock.now())

    def _entry_extras(self, thread: Thread, call: SystemCall, name: str) -> CallExtras:
        extras = CallExtras()
        if call.abi is not self._native:
            extras.abi = call.abi.name
        if self._choices.with_pc:
            extras.pc = call.pc
        if self._choices.with_number:
            extras.number = call.number
        if self.unwind and thread.is_stopped:
            extras.stack = self.unwind(thread)
        if self.tamperer:
            self.tamperer.enter(thread, call, name, extras)
        return extras

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        record = self._in_progress.pop(thread, None)
        if record is None:
            return
        live, signature, decoding, began = record
        result = (
            self.tamperer.leave(thread, call, live.extras) if self.tamperer else call.result or 0
        )
        _complete(live, signature, decoding, result)
        live.duration = self._engine.now - began
        if call.unattended:
            self._mark_unattended(thread, live, min(call.unattended, live.duration))
        if self.unwind:
            self._add_missing_stack(thread, live)
        if live.extras:
            for remark in self.remarks:
                remark.exited(thread, live, decoding, live.extras)
        if self._has_exit_options or self.totals or not self.enabled:
            self._exit_with_options(thread, live, decoding, call.cpu_time)
        else:
            self._output.call_finished(live)
        if thread.space.memory_denied and thread.space not in self._told_of_denial:
            self._explain_denial(thread)

    def executed(self, thread: Thread, former_tid: int) -> None:
        if former_tid != thread.tid and thread in self._in_progress:
            live = self._in_progress[thread][0]
            live.extras = live.extras or CallExtras()
            live.extras.former_tid, live.tid = former_tid, thread.tid

    def _mark_unattended(self, thread: Thread, live: LiveCall, seconds: float) -> None:
        live.extras = live.extras or CallExtras()
        live.extras.unattended = round(seconds, 6)
        if self.explains_durations and seconds > _WORTH_A_NOTE:
            self.explains_durations = False
            self._log.note(
                thread,
                f"pytrace was busy for {seconds:.1f} s, and saw calls end late; "
                "the part of their durations that is in doubt is marked as unattended",
            )

    def _add_missing_stack(self, thread: Thread, live: LiveCall) -> None:
        """A thread that was running when we heard of its call's entry had no registers to read."""
        if self.unwind and live.extras and live.extras.stack is None:
            with suppress(ProcessLookupError):
                live.extras.stack = self.unwind(thread)

    def _exit_with_options(
        self, thread: Thread, live: LiveCall, decoding: Call, cpu: float
    ) -> None:
        if self.totals and (measured := self.totals.time_since_entry(thread)) is not None:
            cpu = measured
        if self._choices.dump_reads or self._choices.dump_writes:
            from tracer.recording.dumps import add_dump

            add_dump(thread, decoding, live, self._choices.dump_reads, self._choices.dump_writes)
        if ("failed" if live.errno else "successful") in self._choices.statuses:
            if self.totals and self.enabled:
                doubtful = (live.extras and live.extras.unattended) or 0
                wall = max(0.0, (live.duration or 0) - doubtful)
                self.totals.add(live.name, bool(live.errno), wall, cpu)
            self._finish(live)
            self._left -= self.enabled
            if self._choices.limit and self.enabled and not self._left:
                self.switch(False)
                # Or it would run on until it is detached, and its signals would be logged.
                self._engine.pause([thread], self)
                self.on_limit()

    def call_abandoned(self, thread: Thread, call: SystemCall) -> None:
        if self.totals:
            self.totals.forget(thread)
        if thread not in self._in_progress:
            return
        live = self._in_progress.pop(thread)[0]
        live.detached = thread.is_detached
        if thread.is_stopped:
            self._add_missing_stack(thread, live)
        if ("detached" if live.detached else "unfinished") in self._choices.statuses:
            self._finish(live)

    def space_ended(self, space: AddressSpace) -> None:
        self._told_of_denial.discard(space)

    def _finish(self, live: LiveCall) -> None:
        if self.enabled or live.announced:
            self._output.call_finished(live)
        else:
            self.held_back.append(live)

    def release_history(self, count: int) -> None:
        for live in list(self.held_back)[-count:]:
            live.extras = live.extras or CallExtras()
            live.extras.history = True
            self._output.call_finished(live)
        self.held_back.clear()

    def _explain_denial(self, thread: Thread) -> None:
        self._told_of_denial.add(thread.space)
        self._log.warn(
            thread,
            f"process {thread.process.pid} is non-dumpable: its strings, buffers and structs can "
            "no longer be read, and show as addresses; run pytrace as root to see them",
        )


def _complete(live: LiveCall, signature: Signature, call: Call, result: int) -> None:
    """Decode the result, and the arguments that have waited for it."""
    live.ret = live.result = call.result = result
    if result < 0:
        _take_negative(live, signature, call)
    if signature.returns is not number and not call.error:
        live.result = decode_result(signature, call)
        # The program gets the whole register, also where the call's own type is narrower.
        if call.result >> 31 and _is_cut(live.result, call.result):
            live.result = call.result & call.abi.word_mask
    if Later in map(type, live.values):
        live.values = decode_exit(call, live.values)


def _is_cut(value: Value, result: int) -> bool:
    shown = getattr(value, "number", value)
    return type(shown) is int and shown != result


def _take_negative(live: LiveCall, signature: Signature, call: Call) -> None:
    """A negative result is an errno, or else a number or an address with its top bit set."""
    error, unsigned = -call.result, call.result & call.abi.word_mask
    is_infallible = "pure" in signature.classes or live.name in _INFALLIBLE
    # A filter or `error=` can make such a call fail, but what `retval=` gives it is a value.
    if error <= MAX_ERRNO and not (is_infallible and live.extras and live.extras.has_given_value):
        live.ret, live.result, live.errno = -1, None, call.abi.errno_name(error)
        live.error_number = call.error = error
    elif call.abi.word_size == 4:
        live.ret = live.result = call.result = unsigned
    else:
        live.result = Shown(str(unsigned), call.result)
