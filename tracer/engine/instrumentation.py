"""The loop's dealings with an instrumented space: our own signals, and safe resuming."""

from __future__ import annotations

from contextlib import suppress
from signal import SIGSEGV, SIGTRAP
from typing import TYPE_CHECKING

from tracer.arch.base import EXECUTE
from tracer.engine import breakpoints
from tracer.engine.forced_signals import ForcedSignals, is_merged
from tracer.engine.stepping import Stepper
from tracer.engine.tracees import Thread
from tracer.linux.signals import TRAP_HWBKPT, SignalInfo

if TYPE_CHECKING:
    from tracer.engine.loop import Engine

_STEPS_A_TURN = 64


class Instrumentation:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.forced = ForcedSignals(engine)
        self.stepper = Stepper(engine, self.forced)

    def claim(self, thread: Thread, info: SignalInfo) -> bool:
        """Deal with a SIGTRAP or SIGSEGV, if we caused it."""
        if info.number == SIGSEGV:
            if respond := self._engine.hooks.claim_fault(thread, info):
                self._swallow(thread, info)
                respond()
                return True
        elif self._claim_slots(thread, info):
            return True
        merged = is_merged(thread, info)
        may_be_trap = info.number == SIGTRAP and (
            merged or info.code == self._engine.arch.trap_code
        )
        if may_be_trap and self._claim_trap_instruction(thread, info):
            return True
        if merged:
            # Nothing says what stopped the instruction, but a step lets it through.
            self._swallow(thread, info)
            self.stepper.step(thread)
        return merged

    def _claim_slots(self, thread: Thread, info: SignalInfo) -> bool:
        hits = thread.debug_registers.take_hits(thread.tid, info.code, info.address)
        if not hits and info.code != TRAP_HWBKPT:
            return False
        self._swallow(thread, info)
        for slot in hits:
            if slot.access == EXECUTE:
                thread.passed_breakpoint = slot.address
        breakpoints.notify_owners(thread, hits)
        if thread.must_step:
            thread.must_step = False
            self.stepper.step(thread)
        return True

    def _claim_trap_instruction(self, thread: Thread, info: SignalInfo) -> bool:
        arch, space = self._engine.arch, thread.space
        registers = arch.registers(thread.tid)
        address = registers.pc - arch.trap_pc_offset
        trap = space.traps.get(address)
        if trap is None and (
            address not in space.retired_traps
            or space.read(address, len(arch.trap_instruction)) == arch.trap_instruction
        ):
            return False
        registers.pc = address
        registers.store()
        self._swallow(thread, info)
        if trap:
            thread.passed_breakpoint = address
            for listener in trap.listeners.copy():
                listener(thread, address)
        return True

    def _swallow(self, thread: Thread, info: SignalInfo) -> None:
        # A signal that was sent, not raised by an instruction, is the program's. Once the mask
        # is back, the kernel queues it again.
        thread.signal = info.number if info.code <= 0 else 0
        self.forced.repair(thread, info.number)

    def ready(self, thread: Thread) -> bool:
        """Prepare a thread to run its own code. False if it must not simply be resumed."""
        try:
            if thread.signal and not self.stepper.deliver_signal(thread):
                return False
            self.forced.learn(thread)
            must_pass = thread.passed_breakpoint is not None and not thread.paused
            if must_pass and not self._pass_breakpoint(thread):
                return False
            if thread.paused:
                thread.waiting = True
                return False
            self._engine.hooks.before_running(thread)
            if _is_stepped(thread) and not thread.group_stopped:
                self._engine.stepped.append(thread)
                return False
            breakpoints.sync_slots(thread)
        except ProcessLookupError:
            pass
        return not thread.running

    def _pass_breakpoint(self, thread: Thread) -> bool:
        address = thread.passed_breakpoint
        still_set = address in thread.space.traps or any(
            slot.address == address and slot.access == EXECUTE for slot in thread.space.slots
        )
        if still_set and self._engine.arch.registers(thread.tid).pc == address:
            return self.stepper.step(thread)
        thread.passed_breakpoint = None
        return True

    def step_in_turn(self) -> None:
        engine = self._engine
        thread = engine.stepped.popleft()
        if engine.threads.get(thread.tid) is not thread or thread.running or thread.exiting:
            return
        with suppress(ProcessLookupError):
            for _ in range(_STEPS_A_TURN):
                if thread.paused or thread.signal or not _is_stepped(thread):
                    break
                if not self.stepper.step(thread, shield=False):
                    return
        if not thread.running:
            engine.resume(thread)


def _is_stepped(thread: Thread) -> bool:
    return thread.single_step or bool(thread.space.stepped_for)
