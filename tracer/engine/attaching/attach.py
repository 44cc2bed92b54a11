"""Seize running processes, with all their threads."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterable
from contextlib import suppress

from tracer.engine.core.hooks import ThreadListener
from tracer.engine.core.threads import AddressSpace, Process, Thread
from tracer.engine.loop import Loop
from tracer.errors import PytraceError
from tracer.linux import procfs, ptrace, tasks
from tracer.linux.libc import libc
from tracer.linux.seizing import seize_threads

_KCMP_VM = 1


class _ExitStops(ThreadListener):
    """Turn PTRACE_O_TRACEEXIT on. Threads are seized without it, and new ones inherit that."""

    def thread_started(self, thread: Thread) -> None:
        ptrace.set_options(thread.tid, thread.process.ptrace_options)

    def executed(self, thread: Thread, former_tid: int) -> None:
        self.thread_started(thread)


class Attachment(ThreadListener):
    """Seizes processes. Their threads, and any new ones, stay paused from `seize` to `begin`."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        loop.run.hooks.add(_ExitStops())

    def seize(self, pids: Iterable[int]) -> list[Process]:
        """Seize every thread of each. After a refusal, the caller must release those seized."""
        leaders = dict.fromkeys(int(procfs.status(pid).get("Tgid", pid)) for pid in pids)
        return [self._seize_process(pid) for pid in leaders]

    def seize_sharers(self, processes: list[Process]) -> None:
        """Add the processes that share their memory. Untraced, a trap of ours would kill them."""
        for process in processes:
            tid = next(t.space.tid for t in self._loop.run.threads.values() if t.process is process)
            for pid in procfs.relatives(process.pid):
                if not ptrace.is_tracee(pid) and self._share_memory(pid, tid):
                    with suppress(PytraceError):
                        processes.append(self._seize_process(pid))

    def _share_memory(self, tid: int, other: int) -> bool:
        differ = libc.syscall(
            self._loop.run.arch.abis[0].call_numbers["kcmp"], tid, other, _KCMP_VM, 0, 0
        )
        # Two threads that have given their memory up compare equal too.
        return not differ and tasks.memory_error(tid) != errno.ESRCH

    def begin(self) -> None:
        """Handle each thread's first stop, whatever kind it is, and then let all go on."""
        loop = self._loop
        loop.run.hooks.add(self)
        try:
            loop.holding.pause(loop.run.threads.values(), self)
            loop.drain()
        finally:
            loop.run.hooks.remove(self)
        loop.holding.unpause(loop.run.threads.values(), self)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        self._loop.holding.pause([child], self)

    def _seize_process(self, pid: int) -> Process:
        loop = self._loop
        process = loop.choice.new_process(pid)
        if pid == os.getpid() or pid in loop.run.threads:
            whose = (
                "the command that pytrace has launched"
                if pid in loop.run.threads
                else "pytrace itself"
            )
            raise PytraceError(f"cannot attach to process {pid}: that is {whose}; give another id")
        seized: list[int] = []
        try:
            seize_threads(pid, seized)
        finally:
            space = self._space_of(seized[-1] if seized else pid)
            for tid in seized:
                thread = loop.lineage.add(tid, process, space)
                thread.paused_by.add(self)
                thread.may_be_interrupted = True
                # A thread that has stopped already would stop a second time.
                if not ptrace.has_report(tid):
                    loop.run.interrupt(thread)
        if not seized:
            from tracer.linux.refusals import absence

            raise PytraceError(f"cannot attach: {absence(pid)}")
        return process

    def _space_of(self, tid: int) -> AddressSpace:
        """A new address space, or under CLONE_VM that of a process which is seized already."""
        for space in {thread.space for thread in self._loop.run.threads.values()}:
            if self._share_memory(tid, space.tid):
                return space
        space = AddressSpace(self._loop.run.arch.abis[0])
        # The callback is the address space's, because no one thread is sure to be able to run it:
        # each may be inside clone or vfork, or about to exit.
        space.callbacks.append(self._announce)
        return space

    def _announce(self, thread: Thread) -> None:
        thread.space.abi = thread.registers().abi
        self._loop.run.hooks.program_started(thread, True)
