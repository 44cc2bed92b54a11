"""Keep each process's mode up to date, as its needs and our abilities become known."""

from __future__ import annotations

from msgspec.structs import replace

from tracer.engine.core.control import Control
from tracer.engine.core.threads import Process
from tracer.engine.modes import Abilities, Needs, Reason, choose


class Choice:
    """Holds the inputs of `choose`. `mode` is that of a process with only the run's needs.

    A thread follows its process's new mode when it next resumes.
    """

    def __init__(self, control: Control, needs: Needs, abilities: Abilities) -> None:
        self._control = control
        self.needs, self.abilities = needs, abilities
        self.mode = choose(needs, abilities)

    def new_process(self, pid: int) -> Process:
        """Make a process whose parent is not traced, so that it has only the run's needs."""
        process = Process(pid)
        process.needs, process.mode = self.needs, self.mode
        return process

    def add_need(self, process: Process, **needs: Reason | bool) -> None:
        process.needs = replace(process.needs, **needs)
        if (mode := choose(process.needs, self.abilities)) != process.mode:
            process.mode = mode
            self._control.hooks.mode_changed(process)

    def set_busy(self, is_busy: bool) -> None:
        """Choose again for the run. Processes follow at `apply`, once BPF is loaded."""
        self.needs = replace(self.needs, is_busy=is_busy)
        self.mode = choose(self.needs, self.abilities)

    def lose(self, **abilities: Reason) -> None:
        self.abilities = replace(self.abilities, **abilities)
        self.mode = choose(self.needs, self.abilities)

    def apply(self) -> None:
        threads = self._control.threads.values()
        filtered = {thread.process for thread in threads if thread.has_own_filter()}
        for process in dict.fromkeys(thread.process for thread in threads):
            self.add_need(process, is_busy=self.needs.is_busy, has_own_filter=process in filtered)
