"""Seize running processes, with all their threads."""

from __future__ import annotations

import errno
import os
from collections.abc import Container, Iterable
from contextlib import suppress

from tracer.engine.core.hooks import ThreadListener
from tracer.engine.core.states import INSIDE_CALL, PAUSED
from tracer.engine.core.threads import AddressSpace, Process, Thread
from tracer.engine.loop import Loop
from tracer.errors import PytraceError
from tracer.linux import family, procfs, ptrace, tasks
from tracer.linux.libc import libc
from tracer.linux.seizing import check_untraced, seize_threads

_KCMP_VM = 1
# Under a subreaper, processes that each fork and exit at once can stay ahead of us for ever.
_MOST_LISTINGS = 64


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
        self._kcmp = loop.run.arch.abis[0].call_numbers["kcmp"]
        # Each address space that has been seized, by one of its threads.
        self._spaces: dict[int, AddressSpace] = {}
        # The descendants that cannot be traced, each with the reason.
        self.refusals: dict[int, str] = {}
        loop.run.hooks.add(_ExitStops())

    def seize(self, pids: Iterable[int]) -> list[Process]:
        """Seize every thread of each. After a refusal, the caller must release those seized."""
        return [self._seize_process(pid) for pid in dict.fromkeys(map(family.leader_of, pids))]

    def seize_descendants(self, roots: list[Process], spared: Container[int]) -> list[Process]:
        """Seize them until a listing has none that is new.

        A seized process has finished any fork that it had begun, and reports each later one. So
        only one that was not seized in time can have a child that the next listing must find.
        """
        found: list[Process] = []
        seen = dict.fromkeys(process.pid for process in roots)
        for _ in range(_MOST_LISTINGS):
            parents = [process.pid for process in (*roots, *found)]
            fresh = [pid for pid in family.listed_below(parents) if pid not in seen]
            if not fresh:
                break
            seen.update(dict.fromkeys(fresh))
            for pid in fresh:
                if pid not in spared and (process := self._seize_descendant(pid)):
                    found.append(process)
        return found

    def _seize_descendant(self, pid: int) -> Process | None:
        threads = self._loop.run.threads
        if ptrace.is_tracee(procfs.live_thread(pid)):
            return None
        before = len(threads)
        try:
            check_untraced(pid)
            return self._seize_process(pid)
        except PytraceError as error:
            # A watch would kill the threads that were refused.
            if len(threads) > before:
                raise
            if family.is_alive(pid):
                self.refusals[pid] = str(error)
        return None

    def seize_sharers(self, processes: list[Process]) -> None:
        """Add the processes that share their memory. Untraced, a trap of ours would kill them."""
        tids = {thread.process: thread.space.tid for thread in self._loop.run.threads.values()}
        for process in processes:
            tid = tids.get(process, process.pid)
            for pid in procfs.relatives(process.pid):
                if not ptrace.is_tracee(pid) and self._share_memory(pid, tid):
                    with suppress(PytraceError):
                        processes.append(self._seize_process(pid))

    def _share_memory(self, tid: int, other: int) -> bool:
        differ = libc.syscall(self._kcmp, tid, other, _KCMP_VM, 0, 0)
        # Two threads that have given their memory up compare equal too.
        return not differ and tasks.memory_error(tid) != errno.ESRCH

    def begin(self) -> None:
        """Handle each thread's first stop, whatever kind it is, and then let all go on.

        The first process goes first, because triggers are checked against the first program.
        """
        loop = self._loop
        first = next(iter(loop.run.threads.values()))
        loop.run.hooks.add(self)
        try:
            loop.holding.pause(loop.run.threads.values(), self)
            loop.drain()
            if len(self._spaces) > 1 and first.state is PAUSED and first.position is INSIDE_CALL:
                loop.holding.unpause([first], self)
                loop.holding.pause([first], self)
                loop.drain()
        finally:
            loop.run.hooks.remove(self)
        for thread in sorted(loop.run.threads.values(), key=lambda t: t.space is not first.space):
            loop.run.clock.note_progress()
            loop.holding.unpause([thread], self)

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
            if seized:
                self._add(process, seized)
        if not seized:
            from tracer.linux.refusals import absence

            raise PytraceError(f"cannot attach: {absence(pid)}")
        return process

    def _add(self, process: Process, tids: list[int]) -> None:
        space = self._space_of(tids)
        for tid in tids:
            thread = self._loop.lineage.add(tid, process, space)
            thread.paused_by.add(self)
            thread.may_be_interrupted = True
            # A thread that has stopped already would stop a second time.
            if not ptrace.has_report(tid):
                self._loop.run.interrupt(thread)

    def _space_of(self, tids: list[int]) -> AddressSpace:
        """A new address space, or under CLONE_VM that of a process which is seized already."""
        for other, space in self._spaces.items():
            if self._share_memory(tids[-1], other):
                return space
        space = self._spaces[tids[0]] = AddressSpace(self._loop.run.arch.abis[0])
        # The callback is the address space's, because no one thread is sure to be able to run it:
        # each may be inside clone or vfork, or about to exit.
        space.callbacks.append(self._announce)
        return space

    def _announce(self, thread: Thread) -> None:
        thread.space.abi = thread.registers().abi
        self._loop.run.hooks.program_started(thread, True)
