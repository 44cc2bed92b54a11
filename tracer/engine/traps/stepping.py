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
        # The breakpoint that each thread has hit, and must now get past without hitting it again.
        self.passing: dict[Thread, int] = {}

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
        if self.passing.get(thread) != step.pc:
            self.passing.pop(thread, None)
        if registers.will_restart():
            step = Step(step.pc, (), enters_kernel=True)
        elif touching is not None and not any(
            access.overlaps(touching, touching + 1) for access in step.accesses or ()
        ):
            step.accesses = None
        trap = space.traps.placed.get(step.pc) if thread in self.passing else None
        if not (trap and trap.serialised):
            self._holding.hold_others(thread)
        if step.start != step.pc:
            registers.pc = step.start
            registers.store()

        completed = False
        control.hooks.before_step(thread, step)
        try:
            completed = bool(trap and self._emulate(thread, step)) or self._run(
                thread, step, shield
            )
        finally:
            control.hooks.after_step(thread, step, completed)
        return completed

    def _emulate(self, thread: Thread, step: Step) -> bool:
        """Get past a trap instruction without a stop, if the code under it is simple enough."""
        if (
            not step.is_plain
            or step.accesses is None
            or thread.signal
            or thread.state is not STOPPED
        ):
            return False
        registers, tid = thread.registers(), thread.tid
        # Other memory may have a protection key, which only the CPU checks, or change meanwhile.
        if registers.pc != step.pc or any(
            abs(span.address - registers.sp) > _FRAME_SIZE for span in step.accesses
        ):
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
        self.passing.pop(thread, None)
        return True

    def _run(self, thread: Thread, step: Step, shield: bool) -> bool:
        control, space, tid = self._control, thread.space, thread.tid
        traps = space.traps.placed
        thread.slots.sync_for_step(tid, self.passing.get(thread))
        mask = thread.signal_mask or 0
        # The code to put in for this step, and to put back after it.
        patches = {
            exit: (instruction, space.read(exit, len(instruction)))
            for exit, instruction in step.exits.items()
            if exit not in traps
        }
        for exit, (_, original) in patches.items():
            space.traps.expect_temporary(exit, original)
            control.hooks.placing_trap(space, exit, original)
        if thread in self.passing:
            for address in traps:
                if address == step.pc or step.start <= address < step.pc:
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
        arrived = signal == SIGTRAP and self._arrived(thread, step)
        if shield:
            # A fault has unblocked its own signal, as it would have untraced.
            unblocked = 0 if arrived else FAULT_SIGNALS & ~ptrace.signal_mask(tid)
            ptrace.set_signal_mask(tid, mask & ~unblocked)
        if arrived:
            self.passing.pop(thread, None)
            self._forced.repair(thread, SIGTRAP)
            return True
        if step.enters_kernel or (signal and signal not in (SIGSEGV, SIGSTOP)):
            self.passing.pop(thread, None)
        control.defer(thread, status)
        return False

    def _arrived(self, thread: Thread, step: Step) -> bool:
        """Whether this SIGTRAP is the end of the step."""
        arch = self._control.arch
        info = signal_info(thread.tid)
        merged = is_merged(thread, info)
        if step.exits:
            registers = thread.registers()
            registers.pc -= arch.trap_pc_offset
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
            thread.signal = SIGTRAP
        return True
