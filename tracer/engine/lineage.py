"""Threads and processes come, change programs and go."""

from __future__ import annotations

import os
from contextlib import suppress

from tracer.engine import breakpoints
from tracer.engine.control import Control
from tracer.engine.tracees import INSIDE_CALL, AddressSpace, Process, Thread
from tracer.linux import procfs, ptrace

_CLONE_VM = 0x100


class Lineage:
    def __init__(self, control: Control, follow: bool) -> None:
        self._control = control
        self._follow = follow
        # Stops of children whose parent has not told us of them yet, and the ticks they waited.
        self.unclaimed: dict[int, list[int]] = {}
        self._overdue: set[int] = set()
        self._last_ended: Thread | None = None

    def add(self, tid: int, process: Process, space: AddressSpace) -> Thread:
        thread = self._control.threads[tid] = Thread(tid, process, space)
        return thread

    def spawned(self, parent: Thread, event: int) -> None:
        parent.position = INSIDE_CALL
        tid = ptrace.event_message(parent.tid)
        if tid in self._control.threads:
            return
        if event == ptrace.EVENT_VFORK:
            kind = "vfork"
        else:
            kind = "thread" if self._is_thread(parent, tid, event) else "fork"
        self._adopt(parent, tid, kind, kind == "thread" or self._shares_memory(parent, kind))

    def _is_thread(self, parent: Thread, tid: int, event: int) -> bool:
        if os.path.exists(f"/proc/{parent.process.pid}/task/{tid}"):
            return True
        return event == ptrace.EVENT_CLONE and not os.path.exists(f"/proc/{tid}")

    def _shares_memory(self, parent: Thread, kind: str) -> bool:
        if parent.call:
            name, first = parent.call.name, parent.call.arguments[0]
        else:
            registers = self._control.arch.registers(parent.tid)
            number, first, *_ = registers.current_call() or (-1, 0)
            name = registers.abi.call_names.get(number, "")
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
        self._overdue.discard(tid)
        for status in self.unclaimed.pop(tid, ()):
            control.enqueue(tid, status)
        if not shares_memory:
            breakpoints.copy_traps(parent.space, child.space)
            control.hooks.space_copied(parent.space, child.space)
        control.hooks.spawned(parent, child, kind)

    def adopt_orphans(self) -> None:
        """A parent that is killed at its fork never reports the child, which would hang."""
        overdue, self._overdue = self._overdue, set(self.unclaimed)
        threads = self._control.threads
        for tid in overdue & set(self.unclaimed):
            status = procfs.status(tid)
            pid, parent_pid = int(status.get("Tgid", tid)), int(status.get("PPid", 0))
            relatives = [t for t in threads.values() if t.process.pid in (pid, parent_pid)]
            if pid != tid and relatives:
                self._adopt(relatives[0], tid, "thread", True)
            elif not relatives and self._last_ended:
                self._adopt(self._last_ended, tid, "fork", False)
            elif not status:
                del self.unclaimed[tid]

    def executed(self, leader: Thread) -> Thread:
        """A thread that is not the leader takes over the leader's id when it execs."""
        control = self._control
        former_tid = ptrace.event_message(leader.tid)
        thread = control.threads.get(former_tid, leader)
        if thread is not leader:
            self.abandon_call(leader)
            self._leave_space(leader)
            del control.threads[former_tid]
        self._leave_space(thread)
        thread.tid = leader.tid
        audit_arch = ptrace.syscall_info(thread.tid)[1]
        abis = control.arch.abis
        thread.space = AddressSpace(next((a for a in abis if a.audit_arch == audit_arch), abis[0]))
        thread.space.threads[thread.tid] = control.threads[thread.tid] = thread
        thread.begin_program()
        control.hooks.executed(thread, former_tid)
        return thread

    def ended(self, thread: Thread, status: int) -> None:
        self.abandon_call(thread)
        self._control.hooks.thread_ended(thread, status)
        self.forget(thread)
        self._last_ended = thread

    def forget(self, thread: Thread) -> None:
        del self._control.threads[thread.tid]
        self._leave_space(thread)

    def abandon_call(self, thread: Thread) -> None:
        call, thread.call, thread.call_suspended = thread.call, None, False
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
