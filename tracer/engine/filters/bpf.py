"""Load the BPF programs when the mode calls for them, and hand out what features keep in BPF.

The modules that do the work are slow to import, so a run without BPF never does.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from tracer.arch.base import Span
from tracer.engine import tracees
from tracer.engine.calls.call_stops import Calls
from tracer.engine.core.choice import Choice
from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.hooks import ThreadListener
from tracer.engine.core.slots import PerfSlot
from tracer.engine.core.threads import AddressSpace, Thread
from tracer.engine.filters.suspension import Suspension
from tracer.engine.listeners import STOPS_TO_BE_BUSY, RunListener
from tracer.engine.modes import BPF_NOT_NEEDED, Mechanism, Reason

if TYPE_CHECKING:
    from tracer.engine.filters.bpf_calls import BpfCalls
    from tracer.engine.filters.uprobes import Uprobes

# Loading the BPF programs takes about as long as this many stops.
_STOPS_BEFORE_CAPTURE = 2048
# Once they are loaded, it takes this share of that to begin capturing a hit or a filtered call.
_LATER_SHARE = 64


class Bpf(RunListener, ThreadListener):
    """Implements `Bpf` of `interface.py`. `load_warning` tells of an unexpected refusal."""

    def __init__(self, control: Control, holding: Holding, choice: Choice, calls: Calls) -> None:
        self._control = control
        self._choice = choice
        self._collaborators = (control, holding, choice, calls)
        self.programs: BpfCalls | None = None
        asked = os.environ.get("PYTRACE_CAPTURE_AFTER", "")
        self._stops_left = int(asked) if asked.isdecimal() else _STOPS_BEFORE_CAPTURE
        self.hits_before_capture = self._stops_left // _LATER_SHARE
        self.load_warning = self._load()
        self.suspension: Suspension | None = None
        if choice.mode.may_capture and choice.mode.calls is Mechanism.SECCOMP:
            stops = self.hits_before_capture if self.programs else self._stops_left
            self.suspension = Suspension(control, choice, stops, self._set_busy)
            control.hooks.add(self.suspension)
        elif choice.mode.may_capture and not choice.abilities.no_bpf:
            control.hooks.add(self)

    def _load(self) -> str | None:
        """Load the programs if the mode has them, or else choose again. Gives any warning."""
        if self.programs or not self._choice.mode.loads_bpf:
            return None
        from tracer.bpf.shared import refusal
        from tracer.engine.filters.bpf_calls import BpfCalls

        try:
            self.programs = BpfCalls(*self._collaborators)
        except OSError as error:
            why = refusal(error)
            self._choice.lose(no_bpf=Reason(f"BPF cannot be used ({why.reason})", why.remedy))
            return why.warning
        self._control.hooks.add(self.programs.skipped)
        self._control.hooks.add(self.programs)
        return None

    def busy(self, thread: tracees.Thread) -> None:
        self._count(STOPS_TO_BE_BUSY)

    def program_started(self, thread: Thread, attached: bool) -> None:
        self._count(0)

    def _count(self, stops: int) -> None:
        self._stops_left -= stops
        if self._stops_left <= 0:
            self._control.hooks.remove(self)
            self._set_busy(True)

    def _set_busy(self, is_busy: bool) -> BpfCalls | None:
        self._choice.set_busy(is_busy)
        if warning := self._load():
            self._control.hooks.warning(None, warning)
        self._choice.apply()
        return self.programs

    @property
    def may_capture_hits(self) -> bool:
        return self._choice.mode.no_hit_capture is None

    @property
    def absence(self) -> Reason | None:
        return None if self.programs else self._choice.abilities.no_bpf or BPF_NOT_NEEDED

    def share_snapshot(
        self, thread: Thread, span: Span, private: bool, stops_calls: bool, is_shared: bool
    ) -> tracees.SharedSnapshot | None:
        if self.programs is None:
            return None
        from tracer.bpf.records import LARGEST_SNAPSHOT
        from tracer.engine.filters.cells import SharedSnapshot

        owner = (thread if private else thread.space) if stops_calls else None
        with suppress(MemoryError):
            if span.size <= LARGEST_SNAPSHOT:
                return SharedSnapshot(self.programs.snapshots, span, owner, is_shared)
        return None

    def hit_counter(self, count: int) -> tracees.HitCounter | None:
        # Where a watchpoint traps first, a program would not see the new value.
        if self.programs is None or self._control.arch.traps_before_access:
            return None
        from tracer.engine.filters.cells import HitCounter

        with suppress(MemoryError):
            return HitCounter(self.programs.shared, count)
        return None

    def make_condition(
        self,
        on_stop: Callable[[Thread, Span, tracees.HitCopy], None],
        space: AddressSpace,
        slot: Span,
        owner: tracees.SlotListener,
        counting: tracees.Counting,
    ) -> PerfSlot | None:
        if self.programs is None:
            return None
        from tracer.engine.filters.bpf_conditions import BpfCondition

        def on_hit(thread: Thread, slot: Span, hit: tracees.HitCopy) -> None:
            if hit.has_stopped:
                on_stop(thread, slot, hit)
            else:
                owner(thread, [slot], hit.pc, hit)

        with suppress(MemoryError):
            threads = self._control.threads
            return BpfCondition(self.programs, threads, space.abi, slot, counting, on_hit)
        return None

    def condition(self, thread: Thread, owner: tracees.SlotListener) -> tracees.BpfCondition | None:
        slots = thread.slots
        found = slots.shared.bpf_conditions.get(owner) or slots.private.bpf_conditions.get(owner)
        return found[1] if found else None

    def forget_conditions(self, space: AddressSpace) -> None:
        for table in (space.slots, *(thread.slots.private for thread in space.threads.values())):
            for _, condition in table.bpf_conditions.values():
                condition.forget()

    @cached_property
    def _uprobes(self) -> Uprobes:
        from tracer.engine.filters.uprobes import Uprobes

        assert self.programs
        return Uprobes(self._control, self._collaborators[1], self.programs)

    def add_probes(self, thread: Thread, probes: Sequence[tracees.Probe]) -> Reason | None:
        return self.absence or self._uprobes.add(thread, probes)

    def list_value(self, value: int, is_listed: bool) -> None:
        if self.programs:
            self._uprobes.listed.count(value, 1 if is_listed else -1)

    def learn_calls(self, threads: Iterable[Thread]) -> None:
        self._control.hooks.report_calls(threads)
