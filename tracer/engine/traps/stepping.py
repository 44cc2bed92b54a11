"""Run one instruction of one thread while the others are held."""

from __future__ import annotations

from functools import partial
from signal import SIGSEGV, SIGSTOP, SIGTRAP

from tracer.arch.base import INEXACT, Emulation, NotEmulated, Step
from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.states import AT_EXIT, STOPPED
from tracer.engine.core.stops import Stop, classify, stop_signal
from tracer.engine.core.threads import Thread
from tracer.engine.traps.forced_signals import ForcedSignals, is_merged
from tracer.linux import ptrace
from tracer.linux.memory import read_memory, write_memory
from tracer.linux.signals import ALL_SIGNALS, FAULT_SIGNALS, TRAP_TRACE, signal_info

# Memory this near to the stack pointer counts as the thread's own.
_FRAME_SIZE = 1024


class Stepper:
    def __init__(self, control: Control, holding: Holding, forced: ForcedSignals) -> None:
        self._holding = holding
        self._control = control
        self._forced = forced

    def deliver_signal(self, thread: Thread) -> bool:
        """Take the thread to its handler's first instruction. False if it went elsewhere."""
        hooks, signal = self._control.hooks, thread.signal
        hooks.before_signal_frame(thread)
        try:
            arrived = self._control.run_to_event_stop(thread)
        finally:
            hooks.after_signal_frame(thread)
        self._forced.delivered(thread, signal)
        return arrived

    def step(self, thread: Thread, touching: int | None = None, shield: bool = True) -> bool:
        """Run one instruction. False if another stop came instead, which the loop handles next.

        `touching` is an address that the instruction is known to use. `shield` blocks signals
        meanwhile: a handler that ran first would return to the same trap, and hit it twice.
        """
        control, space = self._control, thread.space
        if thread.position is AT_EXIT and not control.run_to_event_stop(thread):
            return False
        self._forced.learn(thread)
        registers = thread.registers()
        step = space.instructions.decode_step(registers, space.read)
        thread.was_turned_back = False
        if thread.passing != step.pc:
            thread.passing = None
        if registers.will_restart():
            step = Step(step.pc, (), enters_kernel=True)
        elif touching is not None and not any(
            access.overlaps(touching, touching + 1) for access in step.accesses or ()
        ):
            step.accesses = None
        trap = space.traps.placed.get(step.pc) if thread.passing else None
        # Only the thread's own frame is used, so an emulated instruction needs no hold.
        may_emulate = trap is not None and _is_in_own_frame(step, registers.sp)
        is_watched = space.has_protected_pages or thread.slots.watch_any(step.accesses)
        if may_emulate and not (is_watched or space.stepped_for) and self._emulate(thread, step):
            return True
        if not (trap and trap.serialised):
            self._holding.hold_others(thread)
        if step.start != step.pc:
            registers.pc = step.start
            registers.store()

        completed = False
        control.hooks.before_step(thread, step)
        try:
            completed = (may_emulate and self._emulate(thread, step)) or self._run(
                thread, step, shield
            )
        finally:
            control.hooks.after_step(thread, step, completed)
        return completed

    def _emulate(self, thread: Thread, step: Step) -> bool:
        """Get past a trap instruction without a stop, if the code under it is simple enough."""
        if thread.signal or thread.state is not STOPPED:
            return False
        registers, tid = thread.registers(), thread.tid
        if registers.pc != step.pc:
            return False
        emulation = Emulation(registers, partial(read_memory, tid))
        try:
            thread.space.instructions.emulate(emulation, thread.space.read)
        except (NotEmulated, OSError):
            return False
        # A store across two pages could fail halfway.
        for address, data in emulation.stores:
            if address % len(data) or not write_memory(tid, address, data):
                return False
        registers.store()
        thread.passing = None
        return True

    def _run(self, thread: Thread, step: Step, shield: bool) -> bool:
        control, space, tid = self._control, thread.space, thread.tid
        traps = space.traps.placed
        thread.slots.sync_for_step(tid, thread.passing)
        mask = thread.signal_mask or 0
        # The code to put in for this step, and to put back after it.
        patches = {
            exit: (space.traps.in_place_of(instruction), space.read(exit, len(instruction)))
            for exit, instruction in step.exits.items()
        }
        for exit, (temporary, original) in patches.items():
            if exit in traps:
                patches[exit] = temporary, traps[exit].instruction
            else:
                space.traps.expect_temporary(exit, original)
                control.hooks.placing_trap(space, exit, original)
        # A uprobe there has had its hit already.
        if thread.passing or (step.pc in traps and traps[step.pc].is_probed):
            for address in traps.keys() & range(step.start, step.pc + 1):
                patches[address] = (traps[address].original, traps[address].instruction)
        request = ptrace.CONT if step.exits else ptrace.SINGLESTEP
        if shield:
            ptrace.set_signal_mask(tid, mask | ALL_SIGNALS & ~FAULT_SIGNALS)
        try:
            for address, (temporary, _) in patches.items():
                space.write_raw(address, temporary)
            status = control.run_step(thread, ptrace.SYSCALL if step.enters_kernel else request)
        finally:
            for address, (_, lasting) in patches.items():
                space.write_raw(address, lasting)
        # A breakpoint on the instruction comes before whatever that has stored.
        control.hooks.report_captured()
        signal = stop_signal(status) if classify(status) is Stop.SIGNAL else 0
        ending = SIGSEGV if step.exits and space.traps.raise_faults else SIGTRAP
        arrived = signal == ending and self._arrived(thread, step)
        if shield:
            # A fault has unblocked its own signal, as it would have untraced.
            unblocked = 0 if arrived else FAULT_SIGNALS & ~ptrace.signal_mask(tid)
            ptrace.set_signal_mask(tid, mask & ~unblocked)
        if arrived:
            thread.passing = None
            self._forced.repair(thread, ending)
            return True
        if step.enters_kernel or (signal and signal not in (SIGSEGV, SIGSTOP)):
            thread.passing = None
        control.defer(thread, status)
        return False

    def _arrived(self, thread: Thread, step: Step) -> bool:
        """Whether this SIGTRAP is the end of the step."""
        arch = self._control.arch
        info = signal_info(thread.tid)
        merged = is_merged(thread, info)
        if step.exits:
            registers = thread.registers()
            registers.pc -= arch.trap_pc_offset * (info.number == SIGTRAP)
            if (info.code != arch.trap_code and not merged) or registers.pc not in step.exits:
                return False
            registers.store()
            if registers.pc != next(iter(step.exits)) and step.accesses:
                step.accesses = [
                    span._replace(access=span.access | INEXACT) for span in step.accesses
                ]
        elif info.code != TRAP_TRACE and not merged:
            return False
        if merged:
            thread.signal = info.number
        return True


def _is_in_own_frame(step: Step, sp: int) -> bool:
    """Other memory may have a protection key, which only the CPU checks, or change meanwhile."""
    if not step.is_plain or step.accesses is None:
        return False
    return all(abs(span.address - sp) <= _FRAME_SIZE for span in step.accesses)
