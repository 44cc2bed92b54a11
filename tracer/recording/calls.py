"""Log system calls."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from msgspec import Struct

from syscalls import subcalls
from syscalls.abi import MAX_ERRNO
from syscalls.call import Call, Options
from syscalls.decoder import decode_entry, signature_for
from syscalls.signature import Signature
from syscalls.values import Value
from tracer.arch import native
from tracer.engine.interface import Holding, Run
from tracer.engine.listeners import CallListener, Interest, Need, ThreadListener
from tracer.engine.modes import Reason
from tracer.engine.tracees import AddressSpace, KeptCall, SystemCall, Thread
from tracer.events import CallExtras, Frame, LiveCall, RepeatedCall
from tracer.linux import procfs, wall_clock
from tracer.recording.choices import DEFAULT_HISTORY, CallChoices
from tracer.recording.decoders import Decoders
from tracer.recording.log import Log
from tracer.recording.repeats import Budget, KnownEntry, Repeats
from tracer.recording.results import complete
from tracer.recording.waste import Waste

if TYPE_CHECKING:
    from tracer.recording.flight_recorder import FlightRecorder
    from tracer.recording.paths import PathFilter
    from tracer.recording.remarks import Remark
    from tracer.recording.tampering import Tamperer
    from tracer.recording.totals import Totals

_WORTH_A_NOTE = 0.25
_BY_PATH = Reason("only a stop shows which file a call uses", "name the calls with -e", True)
_STATUSES = ("successful", "failed")
_Entry = tuple[str, Signature, Call, list[Value], CallExtras | None]
# A logged call's record, how to decode it, and our time at its entry.
_InProgress = tuple[LiveCall, Signature, Call, KnownEntry | None, float]


class Additions(Struct, frozen=True, kw_only=True):
    """What flags and triggers add to the logging of a call."""

    paths: PathFilter | None
    tamperer: Tamperer | None
    totals: Totals | None
    remarks: Sequence[Remark]
    unwind: Callable[[Thread], list[Frame]] | None
    on_limit: Callable[[], None]
    shows_commands: bool
    shows_durations: bool
    # Whether logging begins switched on, and how many calls are kept while it is off.
    begins_enabled: bool
    history: int
    recorder: FlightRecorder | None = None


class CallLogger(CallListener, ThreadListener):
    def __init__(
        self,
        run: Run,
        holding: Holding,
        log: Log,
        choices: CallChoices,
        decoders: Decoders,
        additions: Additions,
    ) -> None:
        self._run = run
        self._holding = holding
        self._log = log
        self._output = log.output
        self._choices = choices
        self._decoders = decoders
        self._additions = additions
        self._tamperer, self._totals = additions.tamperer, additions.totals
        self._only_counts = decoders.only_counts
        self._native = native().abis[0]
        self._enabled = additions.begins_enabled
        self._held_back: deque[LiveCall | KeptCall] = deque(maxlen=additions.history)
        self._left = choices.limit
        self._explains_durations = additions.shows_durations
        self._shows_entries = choices.statuses.is_everything
        has_dumps = choices.dump_reads or choices.dump_writes
        self._has_exit_options = bool(
            has_dumps or choices.limit or additions.totals or not self._shows_entries
        )
        # The decoders of the native calls that need nothing else at their entry.
        self._usual: dict[str, tuple[Signature, Options, Repeats | None]] = {}
        self._budget = Budget()
        self._in_progress: dict[Thread, _InProgress] = {}
        self._told_of_denial: set[AddressSpace] = set()
        self._waste, self._mismatch_stops = Waste(log, "calls on other files"), 0
        self._may_keep = not (self._has_exit_options or additions.paths or additions.tamperer)
        # Hears of each call that has stopped, before it is logged. True if it has logged the call.
        self.run_triggers: Callable[[Thread, SystemCall, LiveCall], bool] | None = None
        self.interests = self._interests()

    def _interests(self) -> list[Interest]:
        if not (self._enabled or self._held_back.maxlen):
            # The calls under way must still be finished, and tampering goes on.
            return [Interest(Need.IF_STOPPED)]
        logged = Interest(
            Need.COPY, self._choices.calls, partial(self._decoders.plan, self._native)
        )
        return [logged, Interest(Need.IF_STOPPED, subcalls.CARRIERS)]

    @property
    def shows_entries(self) -> bool:
        """Whether a call is known to be logged before it has ended."""
        return self._enabled and self._shows_entries

    def under_way(self, thread: Thread) -> LiveCall | None:
        record = self._in_progress.get(thread)
        return record[0] if record else None

    def switch(self, enabled: bool) -> None:
        """While logging is off, calls are dropped, or kept for `release_history`."""
        if enabled != self._enabled:
            # The calls made so far are reported first, as they were made before the switch.
            self._run.catch_up()
            self._enabled = enabled
            self._usual.clear()
            self._budget = Budget()
            self._run.change_interests(self, self._interests())

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        if self._only_counts and call.is_captured:
            return
        name, process, extras = call.name, thread.process, None
        usual = self._usual.get(name) if call.abi is self._native and process.followed else None
        known = None
        if usual:
            signature, options, repeats = usual
            if repeats and not call.is_captured and (known := repeats.entry(thread, call)):
                decoding, values = known.decoding, known.values
            else:
                decoding = Call(call.abi, call.arguments, call.memory, options, call.sp)
                values = decode_entry(signature, decoding)
        elif entry := self._decode_with_options(thread, call):
            name, signature, decoding, values, extras = entry
        else:
            return
        live = LiveCall(call.time, process.pid, thread.tid, name, signature.names, values, values)
        self._in_progress[thread] = (live, signature, decoding, known, 0.0)
        if extras:
            live.extras = extras
            for remark in self._additions.remarks:
                remark.entered(thread, live, decoding, extras)
        if call.is_captured:
            return
        if self._enabled and self._shows_entries:
            live.announced = True
            self._output.call_entered(live)
        if (self._totals or not usual) and not call.is_late:
            if self._totals:
                self._totals.enter(thread)
            # Loading tables and unwinding are no part of the call's duration, but a delay is.
            if not (extras and extras.delayed):
                our_time = wall_clock.now() - call.time
                self._in_progress[thread] = (live, signature, decoding, known, our_time)

    def _decode_with_options(self, thread: Thread, call: SystemCall) -> _Entry | None:
        """None if the call is not logged."""
        abi, name, carried, paths = call.abi, call.name, None, self._additions.paths
        is_heard = self._enabled or self._held_back.maxlen or self._tamperer
        if not (is_heard and thread.process.followed):
            return None
        decoding = Call(abi, call.arguments, call.memory, self._decoders.options, call.sp)
        if abi is not self._native and name in subcalls.CARRIERS:
            name, carried = subcalls.unwrap(name, decoding) or (name, None)
        decoder = self._decoders.find(abi, name, carried)
        if decoder is None:
            return None
        (signature, decoding.options), values = decoder, None
        if paths:
            # `-e raw` and `-e verbose` hide paths and descriptors.
            plain = carried or signature_for(abi, name)
            named = decode_entry(plain, decoding)
            if not paths.matches(call.memory, named):
                self._note_mismatch(thread, call)
                return None
            values = named if plain is signature and not self._tamperer else None
        # Tampering comes first, so that the arguments show what was poked.
        extras = self._entry_extras(thread, call, name)
        if not (extras or paths) and name in abi.call_numbers:
            repeats = None if self._has_exit_options else Repeats(name, *decoder, self._budget)
            self._usual[name] = (*decoder, repeats)
        return name, signature, decoding, values or decode_entry(signature, decoding), extras

    def _note_mismatch(self, thread: Thread, call: SystemCall) -> None:
        if call.is_captured:
            call.repeat_with(lambda *_: None)
        elif self._choices.calls.is_everything:
            self._mismatch_stops += 1 if call.is_late else 2
            total = sum(self._run.stop_counts.values())
            self._waste.check(thread, self._mismatch_stops, total, _BY_PATH)

    def _entry_extras(self, thread: Thread, call: SystemCall, name: str) -> CallExtras | None:
        choices, additions = self._choices, self._additions
        has_prefixes = choices.with_pc or choices.with_number or additions.shows_commands
        has_more = (unwind := additions.unwind) or self._tamperer or additions.remarks
        if not (has_prefixes or has_more or call.abi is not self._native):
            return None
        extras = CallExtras()
        if call.abi is not self._native:
            extras.abi = call.abi.name
        if call.command is not None:
            extras.comm = call.command.decode(errors="replace") or None
        elif additions.shows_commands:
            extras.comm = procfs.command(thread.tid)
        if choices.with_pc:
            extras.pc = call.pc
        if choices.with_number:
            extras.number = call.number
        # The command's first execve is our own, and gets the stack with which the program begins.
        if unwind and thread.is_stopped and thread.process.has_program:
            extras.stack = unwind(thread)
        if self._tamperer:
            self._tamperer.enter(thread, call, name, extras)
        return extras

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        if self._only_counts and call.is_captured:
            count = partial(self._count_captured, call.name, -MAX_ERRNO <= (call.result or 0) < 0)
            count(thread, call.time, call.duration, call.cpu_time)
            call.repeat_with(count)
            return
        record = self._in_progress.pop(thread, None)
        if record is None:
            return
        live, signature, decoding, known, our_time = record
        tamperer = self._tamperer
        result = tamperer.leave(thread, call, live.extras) if tamperer else call.result or 0
        if known:
            known.complete(live, thread, result)
        else:
            complete(live, signature, decoding, result)
        live.duration = call.duration - our_time
        if call.unattended:
            self._mark_unattended(thread, live, min(call.unattended, live.duration))
        if live.extras:
            self._add_missing_stack(thread, live)
            for remark in self._additions.remarks:
                remark.exited(thread, live, decoding, live.extras)
        if self._has_exit_options or self.run_triggers or not self._enabled:
            self._exit_with_options(thread, call, live, decoding)
        else:
            self._output.call_finished(live)
        if call.is_captured and not self._has_exit_options:
            recorder = self._additions.recorder
            if self._may_keep and (recorder or not self._enabled):
                call.keep_with(
                    recorder.keep if recorder and self._enabled else self._held_back.append
                )
            elif self._enabled:
                call.repeat_with(partial(self._repeat, live))
        if thread.space.memory_denied and thread.space not in self._told_of_denial:
            self._explain_denial(thread)

    def _repeat(
        self, like: LiveCall, thread: Thread, time: float, duration: float, cpu: float
    ) -> None:
        process = thread.process
        if process.followed:
            self._output.call_repeated(RepeatedCall(like, time, process.pid, thread.tid, duration))

    def _count_captured(
        self, name: str, has_failed: bool, thread: Thread, time: float, duration: float, cpu: float
    ) -> None:
        if thread.process.followed:
            self._count(name, has_failed, duration, cpu)

    def _count(self, name: str, has_failed: bool, seconds: float, cpu: float) -> bool:
        """Add a call to the totals. False if `-e status` leaves it out."""
        is_shown = self._shows_entries or _STATUSES[has_failed] in self._choices.statuses
        if is_shown and self._totals and self._enabled:
            self._totals.add(name, has_failed, seconds, cpu)
        return is_shown

    def executed(self, thread: Thread, former_tid: int) -> None:
        if former_tid != thread.tid and thread in self._in_progress:
            live = self._in_progress[thread][0]
            live.extras = live.extras or CallExtras()
            live.extras.former_tid, live.tid = former_tid, thread.tid

    def _mark_unattended(self, thread: Thread, live: LiveCall, seconds: float) -> None:
        live.extras = live.extras or CallExtras()
        live.extras.unattended = round(seconds, 6)
        if self._explains_durations and seconds > _WORTH_A_NOTE:
            self._explains_durations = False
            self._log.note(
                thread,
                f"pytrace was busy for {seconds:.1f} s, and saw calls end late; "
                "the part of their durations that is in doubt is marked as unattended",
            )

    def _add_missing_stack(self, thread: Thread, live: LiveCall) -> None:
        """Unwind now if the thread was running when we heard of its call's entry."""
        unwind = self._additions.unwind
        if unwind and live.extras and live.extras.stack is None:
            with suppress(ProcessLookupError):
                live.extras.stack = unwind(thread)

    def _exit_with_options(
        self, thread: Thread, call: SystemCall, live: LiveCall, decoding: Call
    ) -> None:
        choices, cpu = self._choices, call.cpu_time
        if self._totals and (measured := self._totals.time_since_entry(thread)) is not None:
            cpu = measured
        if choices.dump_reads or choices.dump_writes:
            from tracer.recording.dumps import add_dump

            add_dump(thread, decoding, live, choices.dump_reads, choices.dump_writes)
        doubtful = (live.extras and live.extras.unattended) or 0
        seconds = max(0.0, (live.duration or 0) - doubtful)
        if self.run_triggers and not call.is_captured and self.run_triggers(thread, call, live):
            if self._totals:
                self._totals.add(live.name, bool(live.errno), seconds, cpu)
        elif self._count(live.name, bool(live.errno), seconds, cpu):
            self._finish(live)
            self._left -= self._enabled
            if choices.limit and self._enabled and not self._left:
                self.switch(False)
                # Or it would run on until it is detached, and its signals would be logged.
                self._holding.pause([thread], self)
                self._additions.on_limit()

    def call_abandoned(self, thread: Thread, call: SystemCall) -> None:
        if self._totals:
            self._totals.forget(thread)
        if thread not in self._in_progress:
            return
        live = self._in_progress.pop(thread)[0]
        live.detached = thread.is_detached
        if thread.is_stopped:
            self._add_missing_stack(thread, live)
        if self.run_triggers and self.run_triggers(thread, call, live):
            return
        if ("detached" if live.detached else "unfinished") in self._choices.statuses:
            self._finish(live)

    def space_ended(self, space: AddressSpace) -> None:
        self._told_of_denial.discard(space)

    def _finish(self, live: LiveCall) -> None:
        if self._enabled or live.announced:
            self._output.call_finished(live)
        else:
            self._held_back.append(live)

    def release_history(self, count: int) -> None:
        """0 stands for the default."""
        if recorder := self._additions.recorder:
            recorder.write(count, is_history=True)
        for held in list(self._held_back)[-(count or DEFAULT_HISTORY) :]:
            if live := held if isinstance(held, LiveCall) else self.decode_kept(held):
                self._output.call_finished(live.as_history())
        self._held_back.clear()

    def decode_kept(self, kept: KeptCall) -> LiveCall | None:
        thread, stages = kept.thread, kept.stages()
        call = next(stages)
        decoder = self._decoders.find(call.abi, call.name)
        if decoder is None or not thread.process.followed:
            return None
        signature, options = decoder
        decoding = Call(call.abi, call.arguments, call.memory, options, call.sp)
        values = decode_entry(signature, decoding)
        live = LiveCall(
            call.time, thread.process.pid, kept.tid, call.name, signature.names, values, values
        )
        live.extras, live.duration = self._entry_extras(thread, call, call.name), call.duration
        complete(live, signature, decoding, next(stages).result or 0)
        return live

    def _explain_denial(self, thread: Thread) -> None:
        self._told_of_denial.add(thread.space)
        self._log.warn(
            thread,
            f"process {thread.process.pid} is non-dumpable: its strings, buffers and structs can "
            "no longer be read, and show as addresses; run pytrace as root to see them",
        )
