"""Take samples at the stops of busy traps, where no uprobe can, and report them in batches.

Such a stop does what a uprobe would, and nothing else. Work on a whole batch runs several times
faster than work between two context switches.
"""

from __future__ import annotations

from collections.abc import Sized
from time import monotonic

from tracer.engine.core.control import Control
from tracer.engine.core.states import RUNNING
from tracer.engine.core.stops import FOR_SAMPLES
from tracer.engine.core.threads import Thread
from tracer.engine.listeners import STOPS_TO_BE_BUSY
from tracer.engine.tracees import Probe
from tracer.engine.traps.detours import Detours
from tracer.engine.traps.forced_signals import is_unharmed_by_trap
from tracer.linux import wall_clock
from tracer.linux.ptrace import signal_code

# The stop that ends a batch is one at which the loop gives the other threads their turn.
_LONGEST_BATCH = 4 * STOPS_TO_BE_BUSY


class Sampling:
    """`returning` has the hits that will come a second time, and must then be passed over."""

    def __init__(self, control: Control, detours: Detours, returning: Sized) -> None:
        self._returning = returning
        self._control = control
        self._arch = control.arch
        self._detours = detours
        # Each with its time, and its thread's counts of stops and of seconds in them by then.
        self._taken: list[tuple[Probe, Thread, bytes, float, int, float]] = []

    def take(self, thread: Thread) -> bool:
        """At a SIGTRAP: sample the thread and resume it, unless this stop needs more than that.

        One that has a detour was last stopped by a trap, so it is prepared to run as it did then.
        """
        space, arch, tid = thread.space, self._arch, thread.tid
        if (
            thread.detour is None
            or thread.state is not RUNNING
            or not (thread.stops + 1) % _LONGEST_BATCH
            or (thread.paused_by or thread.callbacks or space.callbacks)
            or self._returning
            or not is_unharmed_by_trap(thread)
            or signal_code(tid) != arch.trap_code
        ):
            return False
        now = monotonic()
        try:
            registers = arch.registers(tid)
            address = registers.pc - arch.trap_pc_offset
            trap = space.traps.placed.get(address)
            if not (trap and (probe := trap.probe)):
                return False
            if (detour := trap.detour) is None or space.slots.spans or thread.slots.private.spans:
                registers.pc = address
                if not (detour := self._detours.find(thread, address, trap, registers)):
                    return False
            sample = probe.take(registers.indexed(), thread)
            arch.write_pc(tid, detour.start)
        except ProcessLookupError:
            return False
        thread.detour, thread.counted_until = detour, now
        thread.stops += 1
        self._taken.append((probe, thread, sample, now, thread.stops, thread.seconds_stopped))
        thread.take_stop()
        thread.resume(thread.request)
        return True

    def report(self) -> None:
        """Before any other event is."""
        taken, self._taken = self._taken, []
        for probe, thread, sample, time, stops, seconds in taken:
            latest = thread.stops, thread.seconds_stopped
            thread.stops, thread.seconds_stopped = stops, seconds
            probe.on_sample(thread, time + wall_clock.offset, sample)
            thread.stops, thread.seconds_stopped = latest
        if taken:
            self._control.now = self._control.last_stop_at = taken[-1][3] + wall_clock.offset
            self._control.stop_counts[FOR_SAMPLES] += len(taken)
