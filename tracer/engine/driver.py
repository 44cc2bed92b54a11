"""Start tracing, run the loop, and let go."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from tracer.engine import tracees
from tracer.engine.core.threads import AddressSpace, Process, Thread
from tracer.engine.filters.own_filters import FILTER_CALLS, OwnFilters
from tracer.engine.filters.speeding_up import SpeedingUp
from tracer.engine.interface import Engine
from tracer.engine.life.command import Command
from tracer.engine.life.launch import become_grandchild, launch
from tracer.engine.loop import Loop
from tracer.linux import children, procfs, wall_clock
from tracer.linux.elf_sections import has_32_bit_executable

if TYPE_CHECKING:
    from tracer.bpf.shared import Refusal


def daemonize(command: Command, level: int) -> None:
    """Go on as the command's grandchild: at level 2 in a new group, at 3 in a new session."""
    become_grandchild(command)
    if level == 2:
        os.setpgid(0, 0)
    elif level == 3:
        os.setsid()


class Driver:
    """`engine` is what the features of the run get."""

    def __init__(self, follow: bool, logs_calls: bool, low_overhead: bool) -> None:
        loop = self._loop = Loop(follow)
        loop.holding.may_stop_calls = not low_overhead
        # Whether logged calls must stop at their entry, so that BPF cannot pick them.
        self.needs_entry_stops = True
        self._follow = follow
        self.detaches_at_exec = self._has_last_handlers = False
        self.engine = Engine(loop)
        self.clock = loop.clock
        # Whether any call must stop, and those that a filter must then stop for the engine.
        self.needs_calls = logs_calls or bool(loop.restarts.must_see)
        self.own_calls = FILTER_CALLS | loop.restarts.must_see
        loop.hooks.add(OwnFilters(loop, logs_calls))

    def load_bpf(self, captures: bool) -> Refusal | None:
        """Use BPF wherever it saves stops, unless there is a reason not to."""
        return self._loop.load_bpf(captures)

    def capture_when_busy(self, uses_bpf: bool, uses_bursts: bool) -> None:
        """Let the handlers' capture plans save stops with BPF, or shorten them without."""
        self._loop.hooks.add(SpeedingUp(self._loop, uses_bpf, uses_bursts))

    def plan_calls(self) -> None:
        """Once the handlers are in place: tell BPF which calls they need."""
        if self._loop.bpf:
            self._loop.bpf.update_table()

    def launch(self, command: Command, call_filter: bytes | None, follows_signals: bool) -> int:
        """Gives the command's pid. `launch.launch` explains `call_filter`.

        `follows_signals` says that the filter stops at the calls that change signal handling.
        """
        self._add_last_handlers()
        process = launch(self._loop, command, call_filter).process
        self._loop.now = wall_clock.now()
        process.filter_follows_signals = process.filtered and follows_signals
        self._set_stops(process)
        return process.pid

    def _set_stops(self, process: Process) -> None:
        process.stops_at_calls = self.needs_calls and not process.filtered
        process.needs_entry_stops = self.needs_entry_stops

    @contextmanager
    def preview(self, pid: int) -> Iterator[tracees.Thread]:
        """A process that is not traced yet, whose memory can be read while it runs."""
        tid = procfs.live_thread(pid)
        is_32_bits = has_32_bit_executable(tid)
        abis = self._loop.arch.abis
        space = AddressSpace(abis[-1] if is_32_bits else abis[0])
        try:
            yield Thread(tid, Process(pid), space)
        finally:
            space.close()

    def attach(
        self,
        pids: Iterable[int],
        on_seized: Callable[[Sequence[tracees.Process]], None],
        expects_instrumentation: bool,
    ) -> None:
        """`on_seized` is called once their threads have stopped, and before any stop is handled."""
        from tracer.engine.attaching.attach import Attachment

        self._add_last_handlers()
        if expects_instrumentation:
            # What is imported now is not imported while the process is held.
            self._loop.instrumentation.preload()
        attachment = Attachment(self._loop)
        processes = attachment.seize(pids)
        if expects_instrumentation:
            attachment.seize_sharers(processes)
        # Whoever reads of the attach may act at once, and nothing must then get past us.
        self._loop.stop_threads(self._loop.threads.values())
        self._loop.now = wall_clock.now()
        for process in processes:
            self._set_stops(process)
        on_seized(processes)
        attachment.begin()

    def _add_last_handlers(self) -> None:
        """They come last, so that the others hear of a process before it is detached."""
        if not self._has_last_handlers and (self.detaches_at_exec or not self._follow):
            from tracer.engine.attaching.release import DetachingAtExec, Unfollowed

            if not self._follow:
                self._loop.hooks.add(Unfollowed(self._loop))
            if self.detaches_at_exec:
                self._loop.hooks.add(DetachingAtExec(self._loop))
        self._has_last_handlers = True

    def run(self) -> None:
        """Handle stops until no tracee is left, or until `leave` is called."""
        self._loop.run()

    def reap_children(self) -> None:
        """Between stops: reap the children that are not tracees."""
        while not children.reap_ended():
            queued = len(self._loop.queue)
            self._loop.collect()
            if len(self._loop.queue) == queued:
                return

    def leave(self) -> None:
        self._loop.leave()

    def release(self) -> None:
        """Take everything of ours out of the tracees, and detach from them."""
        from tracer.engine.attaching.release import release_all

        release_all(self._loop)

    def release_strays(self) -> dict[int, int]:
        """After `release`, for tracees that stop only now. Gives the status of those that end."""
        from tracer.engine.attaching.release import release_strays

        return release_strays()

    def disarm(self) -> None:
        """The same without detaching. The threads stay paused until `resume_all`."""
        from tracer.engine.attaching.release import disarm_all

        disarm_all(self._loop)

    def resume_all(self) -> None:
        self._loop.unpause(self._loop.threads.values(), None)
