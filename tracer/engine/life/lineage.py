"""Threads and processes come, change programs and go."""

from __future__ import annotations

import os
from contextlib import suppress

from tracer.arch.base import unsupported_program
from tracer.engine.core.control import Control
from tracer.engine.core.states import INSIDE_CALL
from tracer.engine.core.stops import FOR_LIFE
from tracer.engine.core.threads import AddressSpace, Process, Thread
from tracer.linux import procfs, ptrace, tasks

_CLONE_VM = 0x100
# How many ticks a child waits for a living parent to report it.
_PATIENCE = 50


class Lineage:
    def __init__(self, control: Control, follow: bool) -> None:
        self._control = control
        self._follow = follow
        # A child's first stop can come before its parent's event. These are such stops, by tid.
        self.unclaimed: dict[int, list[int]] = {}
        self._ticks_waited: dict[int, int] = {}
        self._last_ended: Thread | None = None

    def add(self, tid: int, process: Process, space: AddressSpace) -> Thread:
        thread = self._control.threads[tid] = Thread(tid, process, space)
        # Its first stop may be in the queue already, behind its parent's event.
        if any(queued == tid for queued, _ in self._control.queue):
            thread.queue_stop()
        return thread

    def unseized_leader(self, pid: int, status: int) -> Thread | None:
        """Add a leader that exited before we attached, as an execve is reported under its id."""
        kin = (t for t in self._control.threads.values() if t.process.pid == pid)
        if status >> 16 not in (ptrace.EVENT_EXEC, ptrace.EVENT_EXIT) and os.WIFSTOPPED(status):
            return None
        if (relative := next(kin, None)) is None:
            return None
        leader = self.add(pid, relative.process, relative.space)
        leader.position = INSIDE_CALL
        return leader

    def spawned(self, parent: Thread, status: int) -> None:
        parent.position, event = INSIDE_CALL, status >> 16
        self._control.stop_counts[FOR_LIFE] += 1
        tid = ptrace.event_message(parent.tid)
        if tid in self._control.threads:
            return
        if event == ptrace.EVENT_VFORK:
            kind = "vfork"
        else:
            kind = "thread" if self._is_thread(parent, tid, event) else "fork"
        self._adopt(parent, tid, kind, kind == "thread" or self._shares_memory(parent, kind))

    def _is_thread(self, parent: Thread, tid: int, event: int) -> bool:
        if tasks.is_thread_of(parent.process.pid, tid):
            return True
        return event == ptrace.EVENT_CLONE and not tasks.exists(tid)

    def _shares_memory(self, parent: Thread, kind: str) -> bool:
        name, (first, *_) = self._control.spawning_call(parent)
        if name == "clone":
            return bool(first & _CLONE_VM)
        if name == "clone3" and (flags := parent.read(first, 8)):
            return bool(int.from_bytes(flags, "little") & _CLONE_VM)
        return kind == "vfork"

    def _adopt(self, parent: Thread, tid: int, kind: str, shares_memory: bool) -> None:
        control = self._control
        process = parent.process
        if kind != "thread":
            process = Process(tid, parent.process)
            process.followed = self._follow
        child = self.add(
            tid, process, parent.space if shares_memory else AddressSpace(parent.space.abi)
        )
        self._ticks_waited.pop(tid, None)
        for status in self.unclaimed.pop(tid, ()):
            control.enqueue(tid, status)
        if not shares_memory:
            child.space.forked_from = parent.space
            child.space.traps.inherit(parent.space.traps)
            # The parent's pending callbacks must run in the child's copy of the memory too.
            child.space.callbacks += parent.space.callbacks
            control.hooks.space_copied(parent.space, child.space)
        # Breakpoints with an optional debug register go back to trap instructions now: with two
        # threads, switching later could lose a hit.
        while shares_memory and parent.space.slots.optional:
            parent.space.slots.optional.popitem()[1](parent)
        control.hooks.spawned(parent, child, kind)

    def adopt_orphans(self) -> None:
        """Add the children whose parent was killed at its fork, and so never reports them."""
        threads = self._control.threads
        self._ticks_waited = {tid: self._ticks_waited.get(tid, 0) + 1 for tid in self.unclaimed}
        for tid in [tid for tid, ticks in self._ticks_waited.items() if ticks > 1]:
            status = procfs.status(tid)
            pid, parent_pid = int(status.get("Tgid", tid)), int(status.get("PPid", 0))
            kin = pid if pid != tid else parent_pid
            relative = next((t for t in threads.values() if t.process.pid == kin), None)
            if pid != tid and relative:
                self._adopt(relative, tid, "thread", True)
            # A living parent reports its child itself, unless the child was reparented to it.
            elif not relative or self._ticks_waited[tid] > _PATIENCE:
                parent = self._last_ended or relative or next(iter(threads.values()))
                self._adopt(parent, tid, "fork", False)

    def executed(self, leader: Thread, thread: Thread) -> None:
        """Give `thread` the leader's id and a new address space, at its PTRACE_EVENT_EXEC."""
        control, pid = self._control, leader.tid
        former_tid = thread.tid
        audit_arch = ptrace.syscall_info(pid)[1]
        if thread is not leader:
            leader.end()
            self.abandon_call(leader)
            self._leave_space(leader)
            del control.threads[former_tid]
            control.threads[pid] = thread
            thread.take_stop()
        self._leave_space(thread)
        abi = next((abi for abi in control.arch.abis if abi.audit_arch == audit_arch), None)
        thread.enter_program(pid, AddressSpace(abi or control.arch.abis[0]))
        if abi:
            thread.callbacks.append(lambda started: control.hooks.program_started(started, False))
        control.hooks.executed(thread, former_tid)
        if abi is None:
            raise unsupported_program(pid)

    def ended(self, thread: Thread, status: int) -> None:
        if thread.tid == thread.process.pid:
            # The kernel reports a leader last. A thread that is still listed was killed inside
            # execve, after it had taken the leader's id.
            others = [t for t in thread.space.threads.values() if t.process is thread.process]
            for other in others:
                if other is not thread:
                    self.ended(other, status)
        self._last_ended = thread
        thread.end()
        try:
            self.abandon_call(thread)
            self._control.hooks.thread_ended(thread, status)
        finally:
            self.forget(thread)

    def forget(self, thread: Thread) -> None:
        del self._control.threads[thread.tid]
        self._leave_space(thread)

    def abandon_call(self, thread: Thread) -> None:
        call, thread.call = thread.call, None
        if call:
            with suppress(ProcessLookupError):
                self._control.hooks.call_abandoned(thread, call)

    def _leave_space(self, thread: Thread) -> None:
        space = thread.space
        self._control.hooks.thread_left(thread)
        del space.threads[thread.tid]
        if not space.threads:
            self._control.hooks.space_ended(space)
            space.close()
