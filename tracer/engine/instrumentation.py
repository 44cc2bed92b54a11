"""The loop's dealings with an instrumented space: our own signals, and safe resuming."""

from __future__ import annotations

from contextlib import suppress
from signal import SIGSEGV
from typing import TYPE_CHECKING

from tracer.arch.base import EXECUTE, Span
from tracer.engine import breakpoints
from tracer.engine.forced_signals import ForcedSignals, is_merged, may_need_repair
from tracer.engine.stepping import Stepper
from tracer.engine.tracees import Thread
from tracer.linux.signals import FORCED, TRAP_HWBKPT, TRAP_TRACE, SignalInfo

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
        merged = info.code <= 0 and is_merged(thread, info)
        if info.number == SIGSEGV:
            if respond := self._engine.hooks.claim_fault(thread, info):
                self._swallow(thread, info)
                respond()
                return True
        else:
            may_be_trap = merged or info.code == self._engine.arch.trap_code
            if may_be_trap and self._claim_trap_instruction(thread, info):
                return True
            if self._claim_slots(thread, info, TRAP_TRACE if merged else info.code):
                return True
        if merged:
            # Nothing says what stopped the instruction, but a step lets it through.
            self._swallow(thread, info)
            self.stepper.step(thread)
        return merged

    def _claim_slots(self, thread: Thread, info: SignalInfo, code: int) -> bool:
        hits = thread.debug_registers.take_hits(thread.tid, code, info.address)
        if not hits and code != TRAP_HWBKPT:
            return False
        if info.code == TRAP_TRACE:
            # The program is single-stepping itself, so the signal is its own as well.
            _hit(thread, hits)
            return False
        self._swallow(thread, info)
        registers = thread.debug_registers
        if len(registers.written) == 1 and not (
            registers.traps_before_access or may_need_repair(thread)
        ):
            thread.offered_short_cut = _hit_only_slot
        _hit(thread, hits)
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
        if thread.signal_mask or thread.process.actions.get(info.number):
            self.forced.repair(thread, info.number)

    def ready(self, thread: Thread) -> bool:
        """Prepare a thread to run its own code. False if it must not simply be resumed."""
        try:
            if thread.signal and not self.stepper.deliver_signal(thread):
                return False
            if thread.signal_mask is None or len(thread.process.actions) < len(FORCED):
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
        # Where watches trap after the access, the kernel lets a thread past a debug register
        # that it has just hit.
        is_past = address == thread.hit_slot and not thread.debug_registers.traps_before_access
        still_set = address in thread.space.traps or (
            not is_past
            and any(s.address == address and s.access == EXECUTE for s in thread.space.slots)
        )
        thread.hit_slot = None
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
                if not self.stepper.step(thread, shield=thread.single_step):
                    return
        if not thread.running:
            engine.resume(thread)


def _hit(thread: Thread, slots: list[Span]) -> None:
    trap = None
    for slot in slots:
        if slot.access == EXECUTE:
            thread.passed_breakpoint = thread.hit_slot = slot.address
            trap = thread.space.traps.get(slot.address)
    # A trap instruction in the same place will be stepped over, so this is its hit too.
    listeners = trap.listeners.copy() if trap else ()
    breakpoints.notify_owners(thread, slots)
    if listeners:
        thread.leave_fast_paths()
        for listener in listeners:
            listener(thread, thread.hit_slot or 0)


def _hit_only_slot(thread: Thread) -> bool:
    written = thread.debug_registers.written
    is_current = written == tuple(thread.space.slots)
    if is_current:
        _hit(thread, list(written))
    return is_current


def _is_stepped(thread: Thread) -> bool:
    return thread.single_step or bool(thread.space.stepped_for)
