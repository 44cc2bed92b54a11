"""Log system calls."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING

from msgspec import Struct

from syscalls import effects, subcalls
from syscalls.abi import RESTART_CODES, Abi
from syscalls.call import Call, Options
from syscalls.decoder import decode_entry, decode_exit, signature_for
from syscalls.signature import Signature
from tracer.engine.handler import Handler
from tracer.engine.loop import Engine
from tracer.engine.tracees import SystemCall, Thread
from tracer.events import CallExtras, Frame, LiveCall
from tracer.recording.log import Log
from tracer.recording.selection import Selection

if TYPE_CHECKING:
    from tracer.recording.paths import PathFilter
    from tracer.recording.tampering import Tamperer
    from tracer.recording.totals import Totals

_MAX_ERRNO = 4095
MAX_DUMP = 16 << 20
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
        self._dumps = bool(choices.dump_reads or choices.dump_writes)
        self._plans: dict[tuple[Abi, str], tuple[Signature, Options] | None] = {}

    def _plan(self, abi: Abi, name: str) -> tuple[Signature, Options] | None:
        choices, plan = self._choices, None
        if name in choices.calls:
            options = (
                self._options.with_verbosity(True) if name in choices.unabridged else self._options
            )
            plan = (signature_for(abi, name, raw=name in choices.raw), options)
        if name in abi.call_numbers:
            self._plans[abi, name] = plan
        return plan

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        name, arguments, carried = call.name, call.arguments, None
        if call.abi is not self._native and name in subcalls.CARRIERS:
            carrier = Call(call.abi, arguments, thread, self._options, call.sp)
            name, carried = subcalls.unwrap(name, carrier) or (name, None)
            arguments = carrier.raw
        try:
            plan = self._plans[call.abi, name]
        except KeyError:
            plan = self._plan(call.abi, name)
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
            if not self.paths.matches(
                thread, values if plain is signature else decode_entry(plain, decoding)
            ):
                return
        live = LiveCall(call.time, thread.process.pid, thread.tid, name, signature.names, values)
        call.record = (live, signature, decoding)
        if self.unwind or self.tamperer or self._choices.with_pc or call.abi is not self._native:
            live.extras = self._entry_extras(thread, call, name)
        if self.totals:
            self.totals.enter(thread)
        if self.enabled and self._shows_entries:
            live.announced = True
            self._output.call_entered(live)

    def _entry_extras(self, thread: Thread, call: SystemCall, name: str) -> CallExtras:
        extras = CallExtras()
        if call.abi is not self._native:
            extras.abi = call.abi.name
        if self._choices.with_pc:
            extras.pc = call.pc
        if self.unwind:
            extras.stack = self.unwind(thread)
        if self.tamperer:
            self.tamperer.enter(thread, call, name, extras)
        return extras

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        if call.record is None:
            return
        live, signature, decoding = call.record
        if self.tamperer:
            self.tamperer.leave(thread, call)
        result = call.result or 0
        if -_MAX_ERRNO <= result < 0:
            live.ret, live.errno = -1, call.abi.errno_name(-result)
            live.error_number = decoding.error = -result
            if -result in RESTART_CODES and call.name != "restart_syscall":
                thread.interrupted_name = call.name
        else:
            live.ret = result = result & call.abi.word_mask if call.abi.word_size == 4 else result
        decoding.result = result
        live.result = decode_exit(signature, decoding, live.values)
        live.duration = self._engine.now - call.time
        live.tid = thread.tid
        if self._dumps:
            self._dump(thread, decoding, live)
        if (
            self._shows_entries
            or ("failed" if live.errno else "successful") in self._choices.statuses
        ):
            if self.totals and (self.enabled or live.announced):
                self.totals.add(thread, live.name, bool(live.errno), live.duration)
            self._finish(live)
        if thread.space.memory_denied and not thread.space.denial_explained:
            self._explain_denial(thread)

    def call_abandoned(self, thread: Thread, call: SystemCall) -> None:
        if self.totals:
            self.totals.forget(thread)
        if call.record is None:
            return
        live: LiveCall = call.record[0]
        live.detached = thread.detached
        if ("detached" if live.detached else "unfinished") in self._choices.statuses:
            self._finish(live)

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
        thread.space.denial_explained = True
        self._log.warn(
            thread,
            f"process {thread.process.pid} is non-dumpable: its strings, buffers and structs can "
            "no longer be read, and show as addresses; run pytrace as root to see them",
        )
