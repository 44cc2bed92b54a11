"""Have BPF programs pick the calls that stop, in place of PTRACE_SYSCALL, which stops them all.

A thread that is resumed after `select` runs free. When a program asks for a stop, it is at the exit
of a call, and `before_stop` passes that call's entry and exit to the same code as ptrace's stops.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from contextlib import suppress

from msgspec.structs import replace

from syscalls.scalars import signed
from tracer.bpf import records
from tracer.bpf.call_table import EXEC_CALLS, CallTable
from tracer.bpf.records import IDLE, MODE, NEWS, OFF, PHASE, SELECT
from tracer.bpf.ring import Ring, barrier
from tracer.bpf.shared import Shared
from tracer.bpf.tracepoints import Tracepoints
from tracer.copies import Copies
from tracer.engine.calls.call_stops import Calls, call_name
from tracer.engine.calls.entry_memory import EntryMemory, ExecMemory, LateMemory
from tracer.engine.core.choice import Choice
from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.hooks import BpfListener, ThreadListener
from tracer.engine.core.states import IN_USER_CODE
from tracer.engine.core.stops import FINAL_STOPS, FOR_CALLS, FOR_SLOTS, Stop, classify
from tracer.engine.core.threads import SystemCall, Thread
from tracer.engine.filters.cells import SharedSnapshots
from tracer.engine.filters.entry_reader import EntryReader
from tracer.engine.filters.perf_breakpoints import PerfBreakpoints
from tracer.engine.filters.skipped_programs import SkippedPrograms
from tracer.engine.filters.thread_records import ThreadRecord, ThreadRecords
from tracer.engine.modes import Reason
from tracer.linux import wall_clock
from tracer.linux.process_ids import command_of

# The tracepoints cost every process on the host a little, so they go once unused for this long.
_UNUSED_SECONDS = 1.0
# A call whose entry is shown must stop at its exit, which a brief one is spared.
_BLOCKED_SECONDS = 0.02
_CALLS_TO_BE_BUSY = 100_000
_LOST = "BPF did not stop this thread in time, so a record may be missing here; use --no-bpf"
_TOO_MANY_WATCHES = Reason(
    f"BPF compares at most {records.MOST_CELLS_A_THREAD} watched places", "watch fewer"
)
_SKIPPED = Reason("the kernel has skipped BPF's programs")
_NOT_ATTACHED = Reason("the kernel does not let BPF attach to its tracepoints")
_LOST_DESCRIPTOR = (
    "BPF could not name a descriptor before it was closed, so such calls show only its number; "
    "use --no-bpf"
)
_MOST_ENDED = 1024
_UNTRACED_CHILD = Reason("the program makes a child with CLONE_UNTRACED, which needs our filter")
_NO_NAMES = Reason("BPF cannot name descriptors on this kernel")
_LARGE_BATCH = Reason("a recvmmsg has overwritten more than BPF can copy at its entry")


class BpfCalls(ThreadListener, BpfListener):
    """Loads and drives the programs. Raises OSError where the kernel refuses them."""

    def __init__(self, control: Control, holding: Holding, choice: Choice, calls: Calls) -> None:
        self._control = control
        self._choice = choice
        self._calls = calls
        self.shared = shared = Shared()
        self._copies = copies = _possible_copies(shared, choice)
        self.ring = ring = Ring()
        self.records = ThreadRecords(control, shared)
        self.snapshots = SharedSnapshots(shared)
        self.breakpoints = PerfBreakpoints()
        self.entries = EntryReader(control, shared, ring, self.records.by_tid)
        self._tracepoints = Tracepoints(
            shared, ring, copies, choice.mode.may_capture, dict(choice.needs.call_tests)
        )
        self.skipped = SkippedPrograms(control, holding, self._tracepoints, self.breakpoints)
        self._table = CallTable(shared.block.memory, control.arch.abis)
        # The calls that the table has as wanted; None until it is first needed.
        self._wanted: object = None
        self._last_used = time.monotonic()
        # What the programs last asked for a stop for.
        self.stop_cause = FOR_CALLS
        # Under -Y, the names of the last processes to end: a late wait has already reaped its own.
        self._ended: dict[int, bytes | None] = {}
        self._has_told_of_loss = False

    def report_captured(self) -> None:
        if self.entries.drain():
            self._control.now = wall_clock.now()

    def catch_up(self) -> None:
        self._report_wanted_calls()

    def interests_changed(self) -> None:
        self.entries.calls.withdraw_plans()
        if self._wanted is not None:
            self.update_table()

    def update_table(self) -> None:
        """Tell the programs which calls are wanted. The first time takes some 15 ms."""
        audiences = self._control.hooks.audiences
        if audiences.required != self._wanted:
            self._wanted = audiences.required
            self._table.write(audiences.requires, audiences.requires_each)

    def thread_left(self, thread: Thread) -> None:
        self.entries.drain()
        self.entries.calls.entry_chunks.pop(thread.tid, None)
        self.entries.hits.repeats.clear()
        self.records.remove(thread)

    def thread_exiting(self, thread: Thread) -> None:
        if self._copies.has_command and thread.tid == thread.process.pid:
            if len(self._ended) >= _MOST_ENDED:
                del self._ended[next(iter(self._ended))]
            self._ended[thread.tid] = command_of(thread.tid)

    # Before a thread resumes

    def select(self, thread: Thread) -> bool:
        """Let the programs pick among the thread's calls until its next stop, if they can."""
        thread.bpf_obstacle = self.records.obstacle(thread) or self._set_up(thread)
        return thread.bpf_obstacle is None

    def _set_up(self, thread: Thread) -> Reason | None:
        record = self.records[thread]
        if self._wanted is None:
            self.update_table()
        if record.snapshots_version != self.snapshots.version:
            self.snapshots.list_in(record, thread)
        if not record.snapshots_fit:
            return _TOO_MANY_WATCHES
        if self.skipped.calls_must_stop:
            return _SKIPPED
        # The entry's programs are never attached without the exit's.
        if not (
            self._tracepoints.entry.is_attached or self._attach(_needs_entries(thread, record))
        ):
            return _NOT_ATTACHED
        record.words[MODE] = SELECT
        return None

    def _attach(self, with_entries: bool) -> bool:
        try:
            self._tracepoints.exit.attach()
            if with_entries:
                self._tracepoints.entry.attach()
        except OSError:
            return False
        return True

    # At a stop

    def has_news(self, thread: Thread) -> bool:
        """Whether `before_stop` would report something."""
        record = self.records.get(thread)
        is_unread = self.ring.consumed[0] != self.ring.produced[0]
        return is_unread or bool(record and (record.words[NEWS] or record.words[PHASE]))

    def before_stop(self, thread: Thread, status: int) -> None:
        """Report what the programs have seen since the last stop, before this one is handled."""
        self.entries.drain()
        record = self.records.get(thread)
        if record is None:
            return
        words = record.words
        words[MODE], self.stop_cause = OFF, FOR_CALLS
        self.records.note_stop(thread, record, status)
        self.skipped.check_hits(thread)
        if words[NEWS]:
            self._take_news(thread, words)
        if words[PHASE]:
            phase, words[PHASE] = words[PHASE], IDLE
            self._enter(thread, record, has_executed=classify(status) is Stop.EXEC)
            # A thread that was killed in its call has never seen the result.
            if phase == records.RETURNED and classify(status) not in FINAL_STOPS:
                self._exit(thread, words, status)

    def _take_news(self, thread: Thread, words: memoryview) -> None:
        news, words[NEWS] = words[NEWS], 0
        if news & records.HAS_MASK:
            thread.signal_mask = words[records.SIGNAL_MASK]
        if news & records.HAS_LOST:
            self._control.hooks.warning(thread, _LOST)
        if news & records.HAS_UNTRACED_CLONE:
            self._choice.add_need(thread.process, active_filter=_UNTRACED_CHILD)
        count, words[records.HIT_COUNT] = words[records.HIT_COUNT], 0
        for index in range(count):
            thread.position, self.stop_cause = IN_USER_CODE, FOR_SLOTS
            start = records.HITS + index * records.HIT_WORDS
            self.entries.report_at_stop(thread, words[start : start + records.HIT_WORDS].tobytes())

    def _enter(self, thread: Thread, record: ThreadRecord, has_executed: bool = False) -> None:
        """Report the entry of the call in the record, unless that has been done."""
        if thread.call:
            return
        words, memory = record.words, LateMemory(thread)
        abi = self._control.arch.abis[words[records.ABI_INDEX]]
        number = signed(words[records.NUMBER], 32)
        is_wanted, entered = words[records.CALL_FLAGS] & records.WANTED, words[records.ENTERED_AT]
        call = SystemCall(
            abi,
            number,
            call_name(abi, number),
            tuple(words[records.ARGUMENTS : records.ARGUMENTS + 6]),
            words[records.PC],
            words[records.SP],
            self.shared.epoch_time(entered if is_wanted else self.shared.jiffy_end(entered)),
            memory,
            is_late=True,
            follows_change=bool(words[records.CHANGED_BEFORE]) and not has_executed,
        )
        if not is_wanted:
            self._calls.enter(thread, call)
            return
        chunks, detail = self._entry_chunks(record), self._copies.fd_detail
        copy = EntryMemory(thread, call, record.memory, chunks, detail, self._ended)
        call.command = copy.command
        if self._copies.has_registers and not thread.is_stopped:
            count = self._control.arch.general_registers
            call.pt_regs = words[records.ENTRY_REGISTERS :][:count].tobytes()
        memory.source = ExecMemory(thread, call, copy) if has_executed else copy
        try:
            self._calls.enter(thread, call)
        finally:
            memory.source = thread
        if copy.is_incomplete:
            self._choice.add_need(thread.process, entry_stop=_LARGE_BATCH)
        if copy.has_lost_descriptor and not self._has_told_of_loss:
            self._has_told_of_loss = True
            self._control.hooks.warning(thread, _LOST_DESCRIPTOR)

    def _entry_chunks(self, record: ThreadRecord) -> bytes:
        size = record.words[records.ENTRY_CHUNKS_SIZE]
        if size <= records.MOST_ENTRY_CHUNKS:
            return record.memory[records.ENTRY_CHUNKS :][:size].tobytes()
        chunks = self.entries.calls.entry_chunks.pop(record.tid, b"")
        return chunks if size == records.CHUNKS_IN_RING else b""

    def _exit(self, thread: Thread, words: memoryview, status: int) -> None:
        assert thread.call
        result = thread.call.abi.result_of(signed(words[records.RESULT], 64))
        thread.call.cpu_time = words[records.CPU_TIME] / 1e9
        if self._choice.mode.may_capture:
            self.entries.calls.offer(thread.call)
        returned_at = self.shared.epoch_time(words[records.RETURNED_AT])
        with self._control.at_time(returned_at), suppress(ProcessLookupError):
            self._calls.exit_late(thread, result, status)

    # While a thread runs

    def report_calls(self, threads: Iterable[Thread]) -> None:
        """Report the entry of each call that is under way, and make it stop at its exit."""
        for thread in list(threads):
            record = self.records.get(thread)
            if record is None or record.words[MODE] == OFF or record.words[PHASE] == IDLE:
                continue
            words = record.words
            words[MODE] = records.STOP_AT_EXIT
            # The phase must be read after the mode is written.
            barrier()
            if words[PHASE] == IDLE:
                continue
            abi = self._control.arch.abis[words[records.ABI_INDEX]]
            # The memory of an execve can vanish under us, so its entry waits for its stop.
            if call_name(abi, words[records.NUMBER]) not in EXEC_CALLS:
                self.entries.drain()
                self._enter(thread, record)

    def _report_wanted_calls(self, begun_before: float = math.inf) -> None:
        self.entries.drain()
        self.report_calls(
            thread
            for thread, record in self.records.items()
            if record.words[PHASE]
            and record.words[records.CALL_FLAGS] & records.WANTED
            and not record.words[records.CALL_FLAGS] >> records.IF_TESTED_SHIFT
            and self.shared.epoch_time(record.words[records.ENTERED_AT]) < begun_before
        )

    def stop_at_next_calls(self) -> None:
        """Have each thread that the programs select for stop, so that it follows a new mode."""
        for record in self.records.values():
            if record.words[MODE]:
                record.words[MODE] = records.STOP_AT_EXIT

    def take_unwanted_calls(self) -> int:
        """About how many calls the programs have let pass, since this was last asked."""
        total = 0
        for record in self.records.values():
            total += record.words[records.UNWANTED_CALLS]
            record.words[records.UNWANTED_CALLS] = 0
        return total

    def tend(self) -> None:
        """At each tick: show the entry of calls that block, and detach idle tracepoints."""
        self._report_wanted_calls(self._control.now - _BLOCKED_SECONDS)
        self.records.review_sigcont()
        now = time.monotonic()
        if any(record.words[MODE] for record in self.records.values()):
            self._last_used = now
            if self.skipped.calls_must_stop:
                self.stop_at_next_calls()
            if any(_needs_entries(*pair) for pair in self.records.items()):
                self._attach(with_entries=True)
            else:
                self._tracepoints.entry.detach()
        elif now - self._last_used > _UNUSED_SECONDS:
            self._tracepoints.entry.detach()
            self._tracepoints.exit.detach()


def _possible_copies(shared: Shared, choice: Choice) -> Copies:
    """What the run wants copied, less what this kernel cannot do."""
    copies = choice.needs.copies
    if not shared.has_loops:
        copies = replace(copies, most_items=0, most_bytes=0)
    if copies.fd_detail:
        from tracer.bpf.descriptors.check import names_descriptors

        if not names_descriptors(shared, copies.fd_detail):
            choice.lose(no_descriptors=_NO_NAMES)
            return replace(copies, fd_detail=0)
    return copies


def _needs_entries(thread: Thread, record: ThreadRecord) -> bool:
    """Whether the thread needs the sys_enter program: to log a call, time a wait, or be held.

    A command's filter shows those of logged calls, and a lone thread is never held. So a busy one
    that makes no timed waits is spared the cost of the second tracepoint.
    """
    process = thread.process
    if process.stops_at_calls or not process.launched or len(thread.space.threads) > 1:
        return True
    return record.words[records.CALLS_SINCE_WAIT] < _CALLS_TO_BE_BUSY
