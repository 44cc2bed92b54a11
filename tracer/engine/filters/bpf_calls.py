"""Have BPF programs pick the calls that stop, in place of PTRACE_SYSCALL, which stops them all.

A thread that is resumed with `select` runs free. When a program asks for a stop, it is at the exit
of a call, and `catch_up` passes that call's entry and exit to the same code as ptrace's stops.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from signal import SIGCONT, SIGSEGV, SIGSTOP, SIGTRAP

from syscalls.scalars import signed
from tracer.arch.base import Span
from tracer.bpf import records
from tracer.bpf.records import IDLE, MODE, NEWS, OFF, PHASE, SELECT
from tracer.bpf.ring import barrier
from tracer.bpf.shared import Shared
from tracer.bpf.tracepoints import Tracepoints
from tracer.engine import tracees
from tracer.engine.calls.call_stops import Calls, call_name
from tracer.engine.calls.capturing import Capturing
from tracer.engine.calls.entry_memory import EntryMemory, ExecMemory
from tracer.engine.core.control import Control
from tracer.engine.core.states import IN_USER_CODE, QUEUED
from tracer.engine.core.stops import (
    EVENT_STOP_STATUS,
    FINAL_STOPS,
    SYSCALL_STATUS,
    Stop,
    classify,
    signal_status,
)
from tracer.engine.core.threads import SystemCall, Thread, real_thread
from tracer.engine.filters.call_table import EXEC_CALLS, CallTable
from tracer.engine.filters.cells import SharedSnapshot
from tracer.engine.filters.perf_breakpoints import PerfBreakpoints
from tracer.engine.filters.ring_reader import RingReader
from tracer.engine.filters.skipped_programs import SkippedPrograms
from tracer.engine.listeners import Handler
from tracer.linux.signals import Dispositions, signal_set

# The tracepoints cost every process on the host a little, so they go once unused for this long.
_UNUSED_SECONDS = 1.0
# A call whose entry is shown must stop at its exit, which a brief one is spared.
_BLOCKED_SECONDS = 0.02
_CALLS_TO_BE_BUSY = 100_000
# The frequent stops that tell nothing of a SIGCONT.
_PLAIN_STOPS = frozenset((SYSCALL_STATUS, *map(signal_status, (SIGSTOP, SIGTRAP, SIGSEGV))))
_LOST = "BPF did not stop this thread in time, so a record may be missing here; use --no-bpf"
HitListener = Callable[[Thread, tracees.CaughtHit], None]


class _Known:
    """A thread that the programs know."""

    def __init__(self, tid: int, index: int, memory: memoryview) -> None:
        self.tid = tid
        self.index = index
        self.memory = memory
        self.record = memory.cast("Q")
        self.may_have_sigcont = True
        self.has_notice_queued = False
        # Which list of shared snapshots its record has, and whether they all fit there.
        self.snapshots_version = -1
        self.snapshots_fit = True


class BpfCalls(Handler):
    """Raises OSError where the kernel refuses the programs."""

    def __init__(self, control: Control, calls: Calls, capturing: Capturing | None) -> None:
        self.shared = Shared()
        self._threads: dict[int, Thread] = {}
        self._reader = RingReader(self.shared, capturing, self._threads) if capturing else None
        self._tracepoints = Tracepoints(self.shared, self._reader.ring if self._reader else None)
        self.breakpoints = PerfBreakpoints()
        self.skipped = SkippedPrograms(control, self._tracepoints, self.breakpoints)
        self._control = control
        self._calls = calls
        self._table = CallTable(self.shared.block.memory, control.arch.abis)
        self._known: dict[Thread, _Known] = {}
        # Our SIGSTOP would discard the SIGCONT that each of these has pending.
        self._with_sigcont: set[Thread] = set()
        self._free_indexes = list(reversed(range(records.MOST_THREADS)))
        self._last_used = time.monotonic()
        self._snapshots: dict[object, list[SharedSnapshot]] = {}
        self._snapshots_version = 0
        # Who hears of the hits of each condition's program.
        self.hit_listeners: dict[int, HitListener] = {}

    def _attach(self, with_entries: bool) -> bool:
        try:
            self._tracepoints.exit.attach()
            if with_entries:
                self._tracepoints.entry.attach()
        except OSError:
            return False
        return True

    def _needs_entries(self, thread: Thread, known: _Known) -> bool:
        """Entries are needed to log a call, to time a wait, and to know who is in a call.

        A command's filter shows those of logged calls, and a lone thread is never held. So a busy
        one that makes no timed waits is spared the cost of the second tracepoint.
        """
        process, record = thread.process, known.record
        if process.stops_at_calls or not process.launched or len(thread.space.threads) > 1:
            return True
        return record[records.CALLS_SINCE_WAIT] < _CALLS_TO_BE_BUSY

    # Before a thread resumes

    def can_ask_for_stops(self, thread: Thread) -> bool:
        """Make the thread known to the programs. False if they must not send it SIGSTOP."""
        known = self._known.get(thread) or self._add(thread)
        if known is None:
            return False
        if known.may_have_sigcont or thread.has_unseen_event_stop:
            thread.has_unseen_event_stop = False
            self._check_for_sigcont(thread)
            known.may_have_sigcont = thread in self._with_sigcont
        return not any(other.process is thread.process for other in self._with_sigcont)

    def _check_for_sigcont(self, thread: Thread) -> None:
        has_it = Dispositions(thread.tid).pending & signal_set(SIGCONT)
        (self._with_sigcont.add if has_it else self._with_sigcont.discard)(thread)

    def _notice_sigcont(self, thread: Thread) -> None:
        """It may be pending for any one thread of the process. Each gets a notice of it."""
        self._control.collect()
        for other in thread.space.threads.values():
            self._check_for_sigcont(other)
            if known := self._known.get(other):
                known.has_notice_queued = other is not thread and other.state is QUEUED

    def select(self, thread: Thread) -> bool:
        """Let the programs pick among the thread's calls until its next stop, if they can."""
        known = self._known.get(thread)
        is_unsure = thread.has_unseen_event_stop or self._with_sigcont
        if known is None or known.may_have_sigcont or is_unsure:
            if not self.can_ask_for_stops(thread):
                return False
            known = self._known[thread]
        if self._reader:
            self._reader.review_plans()
        if known.snapshots_version != self._snapshots_version:
            self._list_snapshots(thread, known)
        if not known.snapshots_fit or self.skipped.calls_must_stop:
            return False
        # The entry's programs are never attached without the exit's.
        if self._tracepoints.entry.is_attached or self._attach(self._needs_entries(thread, known)):
            known.record[MODE] = SELECT
            return True
        return False

    def open_breakpoint(self, thread: Thread, slot: Span, program: int) -> int:
        """For a thread that `can_ask_for_stops` has allowed."""
        return self.breakpoints.open(thread, self._known[thread].record, slot, program)

    def _add(self, thread: Thread) -> _Known | None:
        # The kernel lets no program send a signal to the host's init.
        if thread.process.pid == 1 and self.shared.is_in_first_pid_namespace:
            return None
        if not self._free_indexes or thread.tid >= len(self.shared.record_numbers):
            return None
        index = self._free_indexes.pop()
        memory = self.shared.threads.memory[index * records.RECORD_SIZE :][: records.RECORD_SIZE]
        memory[:] = bytes(records.RECORD_SIZE)
        known = self._known[thread] = _Known(thread.tid, index, memory)
        known.record[records.PID], known.record[records.TID] = thread.process.pid, thread.tid
        self.shared.record_numbers[thread.tid] = index + 1
        self._threads[thread.tid] = thread
        return known

    def thread_left(self, thread: tracees.Thread) -> None:
        self.drain()
        self._with_sigcont.discard(real_thread(thread))
        if known := self._known.pop(real_thread(thread), None):
            self._threads.pop(known.tid, None)
            self.shared.record_numbers[known.tid] = 0
            self._free_indexes.append(known.index)

    def drain(self) -> None:
        """Report the calls that have gone by without a stop."""
        if self._reader:
            self._reader.drain()

    def update_table(self) -> None:
        self._table.write(self._control.hooks.needs_call)

    # Shared snapshots

    def compare_at_calls(self, owner: object, snapshot: SharedSnapshot) -> None:
        """`owner` is the address space, or the one thread, whose calls must stop if it differs."""
        self._snapshots.setdefault(owner, []).append(snapshot)
        self._snapshots_version += 1

        def forget() -> None:
            self._snapshots[owner].remove(snapshot)
            if not self._snapshots[owner]:
                del self._snapshots[owner]
            self._snapshots_version += 1

        snapshot.on_close = forget

    def _list_snapshots(self, thread: Thread, known: _Known) -> None:
        snapshots = [*self._snapshots.get(thread.space, ()), *self._snapshots.get(thread, ())]
        known.snapshots_version = self._snapshots_version
        known.snapshots_fit = len(snapshots) <= records.MOST_CELLS_A_THREAD
        if known.snapshots_fit:
            known.record[records.CELL_COUNT] = len(snapshots)
            for index, snapshot in enumerate(snapshots):
                known.record[records.CELL_OFFSETS + index] = snapshot.offset

    # At a stop

    def catch_up(self, thread: Thread, status: int) -> None:
        """Before any stop is handled: report what the programs have seen since the last one."""
        if self._reader:
            self._reader.drain()
        known = self._known.get(thread)
        if known is None:
            return
        record = known.record
        record[MODE] = OFF
        if status not in _PLAIN_STOPS or thread in self._with_sigcont:
            is_notice = status == EVENT_STOP_STATUS and not thread.may_be_interrupted
            if is_notice and not known.has_notice_queued:
                self._notice_sigcont(thread)
            known.may_have_sigcont, known.has_notice_queued = True, False
        self.skipped.check_hits(thread)
        if record[NEWS]:
            self._take_news(thread, record)
        if record[PHASE]:
            phase, record[PHASE] = record[PHASE], IDLE
            self._enter(thread, known, has_executed=classify(status) is Stop.EXEC)
            # A thread that was killed in its call has never seen the result.
            if phase == records.RETURNED and classify(status) not in FINAL_STOPS:
                self._exit(thread, record, status)

    def _take_news(self, thread: Thread, record: memoryview) -> None:
        news, record[NEWS] = record[NEWS], 0
        if news & records.HAS_MASK:
            thread.signal_mask = record[records.SIGNAL_MASK]
        if news & records.HAS_LOST:
            self._control.hooks.warning(thread, _LOST)
        count, record[records.HIT_COUNT] = record[records.HIT_COUNT], 0
        for index in range(count):
            source, pc, old, new, number, is_racy = record[
                records.HITS + index * records.HIT_WORDS :
            ][: records.HIT_WORDS]
            if listener := self.hit_listeners.get(source):
                thread.position = IN_USER_CODE
                listener(thread, tracees.CaughtHit(pc, old, new, number, bool(is_racy)))

    def _enter(self, thread: Thread, known: _Known, has_executed: bool = False) -> None:
        """Report the entry of the call in the record, unless that has been done."""
        if thread.call:
            return
        record = known.record
        abi = self._control.arch.abis[record[records.ABI_INDEX]]
        number = signed(record[records.NUMBER], 32)
        is_wanted, entered = record[records.CALL_FLAGS] & records.WANTED, record[records.ENTERED_AT]
        call = SystemCall(
            abi,
            number,
            call_name(abi, number),
            tuple(record[records.ARGUMENTS : records.ARGUMENTS + 6]),
            record[records.PC],
            record[records.SP],
            self.shared.epoch_time(entered if is_wanted else self.shared.jiffy_end(entered)),
            is_late=True,
            is_under_way=True,
            follows_change=bool(record[records.CHANGED_BEFORE]) and not has_executed,
        )
        memory = EntryMemory(call, known.memory, thread.space.read)
        if is_wanted:
            thread.read_instead = (
                ExecMemory(thread, call, memory).read if has_executed else memory.read
            )
            if memory.is_incomplete:
                thread.process.needs_entry_stops = True
        try:
            self._calls.enter(thread, call)
        finally:
            thread.read_instead = None

    def _exit(self, thread: Thread, record: memoryview, status: int) -> None:
        assert thread.call
        result = thread.call.abi.result_of(signed(record[records.RESULT], 64))
        thread.call.cpu_time = record[records.CPU_TIME] / 1e9
        if self._reader and not record[records.ABI_INDEX]:
            self._reader.offer(thread.call.number)
        control = self._control
        now, control.now = control.now, self.shared.epoch_time(record[records.RETURNED_AT])
        try:
            with suppress(ProcessLookupError):
                self._calls.exit_late(thread, result, status)
        finally:
            control.now = now

    # While a thread runs

    def reveal_call(self, thread: Thread) -> bool:
        """If the thread is in a call, report its entry now, and make sure that its exit stops."""
        known = self._known.get(thread)
        if known is None or known.record[MODE] == OFF or known.record[PHASE] == IDLE:
            return False
        record = known.record
        record[MODE] = records.STOP_AT_EXIT
        # The phase must be read after the mode is written.
        barrier()
        if record[PHASE] == IDLE:
            return False
        abi = self._control.arch.abis[record[records.ABI_INDEX]]
        # The memory of an execve can vanish under us, so its entry waits for its stop.
        if call_name(abi, record[records.NUMBER]) in EXEC_CALLS:
            return False
        self.drain()
        self._enter(thread, known)
        return True

    def reveal_wanted_calls(self, begun_before: float = math.inf) -> None:
        self.drain()
        for thread, known in list(self._known.items()):
            record = known.record
            is_wanted = record[PHASE] and record[records.CALL_FLAGS] & records.WANTED
            if is_wanted and self.shared.epoch_time(record[records.ENTERED_AT]) < begun_before:
                self.reveal_call(thread)

    def look_around(self) -> None:
        """Show the entry of calls that block, and keep only the tracepoints that are of use."""
        self.reveal_wanted_calls(self._control.now - _BLOCKED_SECONDS)
        for thread in list(self._with_sigcont):
            # It may sleep on while another thread takes the signal.
            self._check_for_sigcont(thread)
        now = time.monotonic()
        if selected := [known for known in self._known.values() if known.record[MODE]]:
            self._last_used = now
            for known in selected if self.skipped.calls_must_stop else ():
                known.record[MODE] = records.STOP_AT_EXIT
            if any(self._needs_entries(*pair) for pair in self._known.items()):
                self._attach(with_entries=True)
            else:
                self._tracepoints.entry.detach()
        elif now - self._last_used > _UNUSED_SECONDS:
            self._tracepoints.entry.detach()
            self._tracepoints.exit.detach()
