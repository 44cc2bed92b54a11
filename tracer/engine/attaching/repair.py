"""Take out what a tracer that was killed has left in its tracees, as its journal lists it.

The kernel has detached them, so they are running. One that meets a trap, a debug register or a
protected page before it is seized again dies of the signal.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from signal import SIGCONT

from syscalls.abi import ERESTART_RESTARTBLOCK, ERESTARTNOHAND
from tracer.engine.attaching.attach import Attachment
from tracer.engine.attaching.journal import ARGUMENT, PAGES, PROCESS, TRAP, Entry
from tracer.engine.attaching.release import release_all
from tracer.engine.core.hooks import SignalListener, ThreadListener
from tracer.engine.core.threads import Thread
from tracer.engine.loop import Loop
from tracer.engine.modes import Abilities, Needs
from tracer.errors import PytraceError
from tracer.linux.signals import SignalInfo


class Repair(ThreadListener, SignalListener):
    """Undoes the changes that a journal lists. It is made in advance, as imports take time."""

    def __init__(self) -> None:
        self._loop = loop = Loop(Needs(), Abilities(), follow=True, is_repairing=True)
        loop.instrumentation.preload()
        self._entries: list[Entry] = []
        self._stopped: set[int] = set()
        self._detached: set[int] = set()
        self._attachment = Attachment(loop)
        loop.run.hooks.add(self)

    def run(self, entries: list[Entry]) -> list[int]:
        """Attach, undo and detach. Gives the pids of the processes that have survived."""
        loop, self._entries = self._loop, entries
        processes = {entry.pid: entry for entry in entries if entry.kind == PROCESS}
        repaired = []
        for pid in processes:
            with suppress(PytraceError):
                repaired += [process.pid for process in self._attachment.seize([pid])]
        for thread in loop.run.threads.values():
            space = thread.space
            if space.instrumented:
                continue
            space.instrumented = True
            for entry in self._listed(TRAP, thread):
                code = entry.value.to_bytes(entry.end - entry.start, "little")
                space.traps.retired[entry.start] = code
            space.traps.clean_copy()
        loop.run.clock.start()
        release_all(loop)
        for pid in self._stopped:
            # A SIGSTOP with which BPF asked for a stop has reached it.
            if pid in processes and not processes[pid].value:
                with suppress(ProcessLookupError):
                    os.kill(pid, SIGCONT)
        return [pid for pid in repaired if pid in self._detached]

    def _listed(self, kind: int, thread: Thread) -> list[Entry]:
        pids = {other.process.pid for other in thread.space.threads.values()}
        return [entry for entry in self._entries if entry.kind == kind and entry.pid in pids]

    def thread_started(self, thread: Thread) -> None:
        """Give a call that sleeps on a scratch buffer its own arguments back, for its restart."""
        entries = [e for e in self._entries if e.kind == ARGUMENT and e.pid == thread.tid]
        if not entries:
            return
        registers = thread.registers()
        for entry in entries:
            if registers.argument(registers.abi, entry.start) == entry.end:
                registers.set_argument(registers.abi, entry.start, entry.value)
        call = registers.current_call()
        is_poll = call and registers.abi.call_names.get(call[0]) == "poll"
        if is_poll and registers.result == -ERESTART_RESTARTBLOCK:
            registers.result = -ERESTARTNOHAND
        registers.store()

    def detached(self, thread: Thread) -> None:
        self._detached.add(thread.process.pid)

    def group_stopped(self, thread: Thread, signal: int) -> None:
        self._stopped.add(thread.process.pid)

    def claim_fault(self, thread: Thread, info: SignalInfo) -> Callable[[], object] | None:
        is_ours = any(run.start <= info.address < run.end for run in self._listed(PAGES, thread))
        # The instruction runs again once its page is restored.
        return (lambda: None) if is_ours else None

    def releasing(self, thread: Thread) -> None:
        if runs := [(e.start, e.end - e.start, e.value) for e in self._listed(PAGES, thread)]:
            thread.space.abi = thread.registers().abi
            self._loop.injection.run_calls(thread, "mprotect", runs)
