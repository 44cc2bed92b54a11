"""Log system calls."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from msgspec import Struct

from syscalls import effects, subcalls
from syscalls.abi import Abi
from syscalls.call import Call, Later, Options
from syscalls.decoder import decode_entry, decode_exit, decode_result, signature_for
from syscalls.scalars import number
from syscalls.signature import Signature
from tracer.engine.handler import Handler
from tracer.engine.interface import Engine
from tracer.engine.views import AddressSpace, SystemCall, Thread
from tracer.events import CallExtras, Frame, LiveCall
from tracer.recording.log import Log
from tracer.recording.selection import Selection

if TYPE_CHECKING:
    from tracer.recording.paths import PathFilter
    from tracer.recording.tampering import Tamperer
    from tracer.recording.totals import Totals

_MAX_ERRNO = 4095
MAX_DUMP = 16 << 20
_REPLACING_STACK = ("execve", "execveat", "rt_sigreturn", "sigreturn")
_REPLACING_FILES = ("close", "close_range", "dup2", "dup3", "execveat")
_CHANGING_SOCKETS = ("connect", "bind", "listen", "shutdown", "sendto", "sendmsg")
_READS = frozenset(("read", "pread64", "recvfrom", "readv", "preadv", "preadv2", "recvmsg"))
_WRITES = frozenset(("write", "pwrite64", "sendto", "writev", "pwritev", "pwritev2", "sendmsg"))


class CallChoices(Struct, frozen=True):
    """Which calls to log, and how."""

    calls: Selection[str] = Selection(inverted=True)
    statuses: Selection[str] = Selection(inverted=True)
    raw: Selection[str] = Selection()
    unabridged: Selection[str] = Selection()
    dump_reads: Selection[int] = Selection()
    dump_writes: Selection[int] = Selection()
    with_pc: bool = False


class CallLogger(Handler):
    """While `enabled` is off, calls are dropped, or kept in `held_back` if that has room."""

    def __init__(self, engine: Engine, log: Log, choices: CallChoices, options: Options) -> None:
        self.enabled = True
        self.held_back: deque[LiveCall] = deque(maxlen=0)
        self.paths: PathFilter | None = None
        self.tamperer: Tamperer | None = None
        self.totals: Totals | None = None
        self.unwind: Callable[[Thread], list[Frame]] | None = None
        self._engine = engine
        self._log = log
        self._output = log.output
        self._choices = choices
        self._options = options
        self._native = engine.arch.abis[0]
        self._shows_entries = choices.statuses.is_everything
        self._has_exit_options = bool(
            choices.dump_reads or choices.dump_writes or not self._shows_entries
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
        if self.totals and self.totals.uses_cpu_time:
            return "-c reads the CPU time as a call begins; -w does not"
        if with_stacks and (name := next((n for n in _REPLACING_STACK if n in calls), None)):
            return f"-k needs the stack from before {name}()"
        if self._options.mark_descriptors:
            replacing = _REPLACING_FILES + _CHANGING_SOCKETS * (self._options.fd_detail > 1)
            if name := next((name for name in replacing if name in calls), None):
                return f"-y and -P need the descriptors from before {name}()"
        return None

    def _plan(self, abi: Abi, name: str) -> tuple[Signature, Options] | None:
        choices, plan = self._choices, None
        if name in choices.calls:
            is_whole = name in choices.unabridged
            options = self._options.with_verbosity(True) if is_whole else self._options
            plan = (signature_for(abi, name, raw=name in choices.raw), options)
        if name in abi.call_numbers:
            self._plans[abi, name] = plan
        return plan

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
        if carried and name not in self._choices.raw:
            signature = carried
        decoding = Call(call.abi, arguments, thread, options, call.sp)
        values = decode_entry(signature, decoding)
        if self.paths:
            # `-e raw` hides paths and descriptors.
            plain = carried or signature_for(call.abi, name)
            named = values if plain is signature else decode_entry(plain, decoding)
            if not self.paths.matches(thread, named):
                return
        pid = thread.process.pid
        live = LiveCall(call.time, pid, thread.tid, name, signature.names, values, values)
        self._in_progress[thread] = (live, signature, decoding, call.time)
        if self.unwind or self.tamperer or self._choices.with_pc or call.abi is not self._native:
            live.extras = self._entry_extras(thread, call, name)
        elif (
            self._shows_entries
            and not (self.paths or self.totals)
            and name in call.abi.call_numbers
        ):
            self._usual_plans[name] = plan
        if self.totals:
            self.totals.enter(thread)
        if self.enabled and self._shows_entries:
            live.announced = True
            self._output.call_entered(live)
        # Loading tables and unwinding are no part of the call's duration, but a delay is.
        if not (call.is_late or (live.extras and live.extras.delayed)):
            self._in_progress[thread] = (live, signature, decoding, time.time())

    def _entry_extras(self, thread: Thread, call: SystemCall, name: str) -> CallExtras:
        extras = CallExtras()
        if call.abi is not self._native:
            extras.abi = call.abi.name
        if self._choices.with_pc:
            extras.pc = call.pc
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
        result = self.tamperer.leave(thread, call) if self.tamperer else call.result or 0
        live.ret = live.result = decoding.result = result
        if result < 0:
            _take_negative(live, decoding)
        if signature.returns is not number and not decoding.error:
            live.result = decode_result(signature, decoding)
        if Later in map(type, live.values):
            live.values = decode_exit(decoding, live.values)
        live.duration = self._engine.now - began
        if self.unwind:
            self._add_missing_stack(thread, live)
        live.tid = thread.tid
        if self._has_exit_options or self.totals or not self.enabled:
            self._exit_with_options(thread, live, decoding)
        else:
            self._output.call_finished(live)
        if thread.space.memory_denied and thread.space not in self._told_of_denial:
            self._explain_denial(thread)

    def _add_missing_stack(self, thread: Thread, live: LiveCall) -> None:
        """A thread that was running when we heard of its call's entry had no registers to read."""
        if self.unwind and live.extras and live.extras.stack is None:
            with suppress(ProcessLookupError):
                live.extras.stack = self.unwind(thread)

    def _exit_with_options(self, thread: Thread, live: LiveCall, decoding: Call) -> None:
        if self._choices.dump_reads or self._choices.dump_writes:
            self._dump(thread, decoding, live)
        if ("failed" if live.errno else "successful") in self._choices.statuses:
            if self.totals and self.enabled:
                self.totals.add(thread, live.name, bool(live.errno), live.duration or 0)
            self._finish(live)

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

    def _dump(self, thread: Thread, call: Call, live: LiveCall) -> None:
        fd = call.raw[0] & 0xFFFFFFFF
        if live.name in _WRITES and fd in self._choices.dump_writes:
            remaining = call.abi.word_mask
        elif live.name in _READS and fd in self._choices.dump_reads and not live.errno:
            remaining = live.ret or 0
        else:
            return
        extras = live.extras = live.extras or CallExtras()
        extras.data, room = [], MAX_DUMP
        for address, length in effects.payload(call.abi, live.name, call.raw, thread.read):
            length = min(length, remaining)
            extras.data_truncated |= length > room
            if length and room:
                extras.data.append(thread.read(address, min(length, room)))
                remaining, room = remaining - length, max(0, room - length)

    def _explain_denial(self, thread: Thread) -> None:
        self._told_of_denial.add(thread.space)
        self._log.warn(
            thread,
            f"process {thread.process.pid} is non-dumpable: its strings, buffers and structs can "
            "no longer be read, and show as addresses; run pytrace as root to see them",
        )


def _take_negative(live: LiveCall, call: Call) -> None:
    """A negative result is an errno, or else a 32-bit address with its top bit set."""
    error = -call.result
    if error <= _MAX_ERRNO:
        live.ret, live.result, live.errno = -1, None, call.abi.errno_name(error)
        live.error_number = call.error = error
    elif call.abi.word_size == 4:
        live.ret = live.result = call.result = call.result & call.abi.word_mask
