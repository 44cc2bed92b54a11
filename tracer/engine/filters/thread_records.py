"""The threads that the BPF programs know, and whether those may stop them.

A program asks for a stop by sending SIGSTOP, which would discard a pending SIGCONT. So a process
that has one is left to ptrace until it has taken it.
"""

from __future__ import annotations

from signal import SIGCONT

from tracer.bpf import records
from tracer.bpf.shared import Shared
from tracer.engine.core.control import Control
from tracer.engine.core.states import QUEUED
from tracer.engine.core.stops import EVENT_STOP_STATUS
from tracer.engine.core.threads import Thread
from tracer.engine.modes import Reason
from tracer.linux.ptrace import EVENT_STOP, has_shared_signal, pending_signals
from tracer.linux.signals import Dispositions, signal_set

_IS_INIT = Reason("the kernel lets no BPF program send a signal to the host's init")
_NO_ROOM = Reason(f"BPF has room for only {records.MOST_THREADS} threads")
_HAS_SIGCONT = Reason("a SIGCONT is pending, which BPF's request for a stop would discard")


class ThreadRecord:
    """`words` is the thread's part of the map that `bpf/records.py` lays out."""

    def __init__(self, tid: int, index: int, memory: memoryview) -> None:
        self.tid = tid
        self.index = index
        self.memory = memory
        self.words = memory.cast("Q")
        self.may_have_sigcont = False
        self.has_notice_queued = False
        # Which list of snapshots it has, and whether they all fit there.
        self.snapshots_version = -1
        self.snapshots_fit = True


class ThreadRecords(dict[Thread, ThreadRecord]):
    def __init__(self, control: Control, shared: Shared) -> None:
        self._control = control
        self._shared = shared
        self.by_tid: dict[int, Thread] = {}
        self._with_sigcont: set[Thread] = set()
        self._free_indexes = list(reversed(range(records.MOST_THREADS)))

    def obstacle(self, thread: Thread) -> Reason | None:
        """Give the thread a record. Tells why the programs must not stop it, if they must not."""
        record = self.get(thread)
        if record is None:
            if thread.process.pid == 1 and self._shared.is_in_first_pid_namespace:
                return _IS_INIT
            if not self._free_indexes or thread.tid >= len(self._shared.record_numbers):
                return _NO_ROOM
            record = self._add(thread)
            record.may_have_sigcont = _may_have_signals(thread)
        if record.may_have_sigcont or thread.has_unseen_event_stop:
            thread.has_unseen_event_stop = False
            self._check_for_sigcont(thread)
            record.may_have_sigcont = thread in self._with_sigcont
        if self._with_sigcont and any(t.process is thread.process for t in self._with_sigcont):
            return _HAS_SIGCONT
        return None

    def _add(self, thread: Thread) -> ThreadRecord:
        index, size = self._free_indexes.pop(), records.RECORD_SIZE
        memory = self._shared.threads.memory[index * size :][:size]
        memory[:] = bytes(size)
        record = self[thread] = ThreadRecord(thread.tid, index, memory)
        record.words[records.PID], record.words[records.TID] = thread.process.pid, thread.tid
        self._shared.record_numbers[thread.tid] = index + 1
        self.by_tid[thread.tid] = thread
        return record

    def remove(self, thread: Thread) -> None:
        self._with_sigcont.discard(thread)
        if record := self.pop(thread, None):
            self.by_tid.pop(record.tid, None)
            self._shared.record_numbers[record.tid] = 0
            self._free_indexes.append(record.index)

    def note_stop(self, thread: Thread, record: ThreadRecord, status: int) -> None:
        """Look for a pending SIGCONT if this stop may be its notice, which every thread gets.

        Only a PTRACE_EVENT_STOP uses the notice up. After any other stop it is still to come,
        before the thread runs its own code.
        """
        if status >> 16 != EVENT_STOP and thread not in self._with_sigcont:
            return
        is_notice = status == EVENT_STOP_STATUS and not thread.may_be_interrupted
        if is_notice and not record.has_notice_queued:
            self._control.collect()
            for other in thread.space.threads.values():
                self._check_for_sigcont(other)
                if other in self:
                    self[other].has_notice_queued = other is not thread and other.state is QUEUED
        record.may_have_sigcont, record.has_notice_queued = True, False

    def review_sigcont(self) -> None:
        """Look again at those with a SIGCONT: one may sleep on while another takes the signal."""
        for thread in list(self._with_sigcont):
            self._check_for_sigcont(thread)

    def _check_for_sigcont(self, thread: Thread) -> None:
        has_it = Dispositions(thread.tid).pending & signal_set(SIGCONT)
        (self._with_sigcont.add if has_it else self._with_sigcont.discard)(thread)


def _may_have_signals(thread: Thread) -> bool:
    """Asking ptrace takes a tenth of the time that reading /proc does."""
    try:
        return has_shared_signal(thread.tid) or bool(pending_signals(thread.tid))
    except OSError:
        return True
