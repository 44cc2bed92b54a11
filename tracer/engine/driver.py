"""Start tracing, run the loop, and let go."""

from __future__ import annotations

import os
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import cast

from tracer.engine import tracees
from tracer.engine.core.threads import AddressSpace, Process, Thread
from tracer.engine.filters.own_filters import FILTER_CALLS
from tracer.engine.interface import Engine
from tracer.engine.life.launch import become_grandchild, launch
from tracer.engine.loop import Loop
from tracer.engine.modes import Abilities, Mechanism, Mode, Needs
from tracer.linux import children, procfs, seccomp, wall_clock
from tracer.linux.command import Command
from tracer.linux.elf_sections import has_32_bit_executable
from tracer.linux.signals import FOLLOWED_CALLS


def daemonize(command: Command, level: int) -> None:
    """Go on as the command's grandchild: at level 2 in a new group, at 3 in a new session."""
    become_grandchild(command)
    if level == 2:
        os.setpgid(0, 0)
    elif level == 3:
        os.setsid()


class Driver:
    """Starts, runs and ends a trace. `engine` is what its features get."""

    def __init__(
        self, needs: Needs, abilities: Abilities, follow: bool, detaches_at_exec: bool
    ) -> None:
        self._loop = loop = Loop(needs, abilities, follow)
        self._control = loop.run
        self._follow, self._detaches_at_exec = follow, detaches_at_exec
        self._has_last_listeners = False
        own: Engine[Thread, AddressSpace] = loop
        # Every thread or address space that a feature can hand back is one of the engine's own.
        self.engine = cast(Engine, own)
        self.clock = loop.run.clock
        self.bpf_warning = loop.bpf.load_warning

    @property
    def mode(self) -> Mode:
        """The mode of a process that has no needs beyond the run's."""
        return self._loop.choice.mode

    @property
    def abilities(self) -> Abilities:
        """What the run can use, now that it has tried to load BPF."""
        return self._loop.choice.abilities

    def launch(self, command: Command, wanted: frozenset[str], inverted: bool) -> int:
        """Start the command, and give its pid.

        If it gets a seccomp filter, that stops the calls that listeners require now, and those that
        they may later: the `wanted` ones, or if `inverted` all others.
        """
        self._add_last_listeners()
        loop, mode = self._loop, self.mode
        call_filter = b"" if mode.may_add_filters else None
        if mode.calls is Mechanism.SECCOMP:
            abis, audiences = self._control.arch.abis, self._control.hooks.audiences
            required = {
                name for abi in abis for name in abi.call_numbers if audiences.requires(name)
            }
            own = FILTER_CALLS | loop.restarts.must_see | required
            own |= FOLLOWED_CALLS if mode.filter_follows_signals else set()
            names = wanted - own if inverted else wanted | own
            call_filter = seccomp.call_filter(abis, names, inverted)
        thread = launch(self._control, loop.choice, loop.lineage, command, call_filter)
        self._control.now = wall_clock.now()
        return thread.process.pid

    @contextmanager
    def preview(self, pid: int) -> Iterator[tracees.Thread]:
        """A process that is not traced yet, whose memory can be read while it runs."""
        tid = procfs.live_thread(pid)
        is_32_bits = has_32_bit_executable(tid)
        abis = self._control.arch.abis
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
        tree_without: Container[int] | None = None,
    ) -> Mapping[int, str]:
        """Attach, and call `on_seized` once all threads have stopped, before they are handled.

        With `tree_without`, also to every descendant but those. Gives why any of them is refused.
        """
        from tracer.engine.attaching.attach import Attachment

        self._add_last_listeners()
        # What is done now is not done while the process is held.
        if expects_instrumentation:
            self._loop.instrumentation.preload()
        if programs := self._loop.bpf.programs:
            programs.update_table()
        attachment = Attachment(self._loop)
        processes = attachment.seize(pids)
        if expects_instrumentation:
            attachment.seize_sharers(processes)
        if tree_without is not None:
            processes += attachment.seize_descendants(processes, tree_without)
        # Whoever reads of the attach may act at once, and nothing must then get past us.
        self._loop.holding.stop_threads(self._control.threads.values())
        self._control.now = wall_clock.now()
        on_seized(processes)
        attachment.begin()
        return attachment.refusals

    def _add_last_listeners(self) -> None:
        """Add those that detach. They come last, so that the others hear of a process first."""
        if not self._has_last_listeners and (self._detaches_at_exec or not self._follow):
            from tracer.engine.attaching.release import DetachingAtExec, Unfollowed

            if not self._follow:
                self._control.hooks.add(Unfollowed(self._loop))
            if self._detaches_at_exec:
                self._control.hooks.add(DetachingAtExec(self._loop))
        self._has_last_listeners = True

    def run(self) -> None:
        """Handle stops until no tracee is left, or until `leave` is called."""
        self._loop.handle_stops()

    def reap_children(self) -> None:
        """Between stops: reap the children that are not tracees."""
        while not children.reap_ended():
            queued = len(self._control.queue)
            self._control.collect()
            if len(self._control.queue) == queued:
                return

    def leave(self) -> None:
        self._loop.leave()

    def release(self) -> None:
        """Take everything of ours out of the tracees, and detach from them."""
        from tracer.engine.attaching.release import release_all

        release_all(self._loop)

    def release_strays(self) -> dict[int, int]:
        """Detach tracees that stop only after `release`. Gives the status of those that end."""
        from tracer.engine.attaching.release import release_strays

        return release_strays()

    def disarm(self) -> None:
        """Take everything of ours out of the tracees, and keep them paused until `resume_all`."""
        from tracer.engine.attaching.release import disarm_all

        disarm_all(self._loop)

    def resume_all(self) -> None:
        self._loop.holding.unpause(self._control.threads.values(), None)
