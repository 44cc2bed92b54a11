"""In an instrumented address space: tell our signals from the program's, and resume safely."""

from __future__ import annotations

from contextlib import suppress
from signal import SIGFPE, SIGILL, SIGSEGV

from tracer.arch.base import EXECUTE, Detour, Registers, Span
from tracer.engine import tracees
from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.hooks import ThreadListener
from tracer.engine.core.states import STOPPED
from tracer.engine.core.stops import FOR_FAULTS, FOR_SLOTS, FOR_TRAPS
from tracer.engine.core.threads import AddressSpace, Thread
from tracer.engine.traps.detours import Detours
from tracer.engine.traps.forced_signals import ForcedSignals, is_merged
from tracer.engine.traps.sampling import Sampling
from tracer.engine.traps.stepping import Stepper
from tracer.linux import ptrace
from tracer.linux.signals import ALL_SIGNALS, FORCED, TRAP_HWBKPT, TRAP_TRACE, SignalInfo


class Instrumentation(ThreadListener):
    def __init__(self, control: Control, holding: Holding) -> None:
        self._control = control
        self._arch = control.arch
        self.forced = ForcedSignals(control, holding)
        self.stepper = Stepper(control, holding, self.forced)
        self.detours = Detours()
        # Threads with EFLAGS.RF set by a hardware breakpoint hit, which need no step to pass it.
        self._has_resume_flag: set[Thread] = set()
        # Each thread's last fault at a trap that was gone: the address, and its count of stops.
        self._last_gone: dict[Thread, tuple[int, int]] = {}
        # The hits, with their stack pointer, that come again after a real-time signal's handler.
        self._returning: set[tuple[Thread, int | None, int]] = set()
        self.sampling = Sampling(control, self.detours, self._returning)
        control.hooks.add(self.forced)
        control.hooks.add(self.detours)
        control.hooks.add(self)

    def thread_left(self, thread: Thread) -> None:
        thread.passing = thread.detour = None
        self._last_gone.pop(thread, None)
        self._returning -= {hit for hit in self._returning if hit[0] is thread}
        self._has_resume_flag.discard(thread)
        slots = thread.slots
        for _, bpf_condition in slots.bpf_conditions():
            bpf_condition.thread_left(thread.tid)
        slots.private.clear()

    def space_ended(self, space: AddressSpace) -> None:
        space.slots.clear()

    def preload(self) -> None:
        """Import the libraries that arming and the first hit need."""
        self._arch.instructions(self._arch.abis[0])
        # There is no thread 0, so this changes nothing.
        with suppress(OSError):
            self._arch.debug_registers().clear(0)

    # A signal-delivery-stop

    def claim(self, thread: Thread, info: SignalInfo) -> str | None:
        """Deal with a SIGTRAP or SIGSEGV if we caused it, and give that cause."""
        if thread.signal_mask is None:
            self.forced.infer(thread, info)
        merged = info.code <= 0 and is_merged(thread, info)
        may_be_trap = merged or info.code == self._arch.trap_code
        if info.number == SIGSEGV:
            if respond := self._control.hooks.claim_fault(thread, info):
                self._suppress(thread, info)
                respond()
                return FOR_FAULTS
            if may_be_trap and thread.space.traps.raise_faults and self._claim_fault(thread, info):
                return FOR_TRAPS
        else:
            if may_be_trap and self._claim_trap_instruction(thread, info):
                return FOR_TRAPS
            if thread.detour:
                thread.leave_detour()
            code = TRAP_TRACE if merged else info.code
            hits = thread.slots.registers.take_hits(thread.tid, code, info.address)
            if hits or code == TRAP_HWBKPT:
                # If the program single-steps itself, the signal is its own as well as ours.
                is_only_ours = info.code != TRAP_TRACE
                if is_only_ours:
                    self._suppress(thread, info)
                # On x86, si_addr is the pc. A merged signal has the program's siginfo instead.
                self._slots_hit(
                    thread, hits, self._arch.read_pc(thread.tid) if merged else info.address
                )
                return FOR_SLOTS if is_only_ours else None
        if merged:
            # The siginfo does not say what stopped the instruction, but a step lets it through.
            self._suppress(thread, info)
            self.stepper.step(thread)
        return FOR_TRAPS if merged else None

    def puts_off(self, thread: Thread, info: SignalInfo) -> bool:
        """Requeue a signal that comes between a breakpoint and its instruction.

        Its handler would return to the trap. Or it may resume the thread from a context of its own,
        as Go's preemption does, which loses EFLAGS.RF. So `prepare` steps past it first.
        """
        if thread.paused_by or not info.can_be_requeued:
            if thread.was_turned_back and info.is_queued:
                self._returning.add((thread, thread.passing, thread.registers().sp))
            return False
        if not thread.was_turned_back:
            slots = thread.space.slots.spans
            addresses = {span.address for span in slots if span.access == EXECUTE}
            registers = thread.registers() if addresses else None
            if not (registers and registers.pc in addresses and registers.is_past_breakpoint()):
                return False
            thread.passing = registers.pc
        self._has_resume_flag.discard(thread)
        mask = ptrace.signal_mask(thread.tid)
        ptrace.set_signal_mask(thread.tid, ALL_SIGNALS)
        self._control.run_to_event_stop(thread)
        ptrace.set_signal_mask(thread.tid, mask)
        return True

    def faults_again(self, thread: Thread, info: SignalInfo) -> bool:
        """Drop a signal that names the address of a detour. The next step raises it anew."""
        if names_copy := info.code > 0 and info.number in (SIGILL, SIGFPE):
            thread.signal = 0
        return names_copy

    def _claim_trap_instruction(self, thread: Thread, info: SignalInfo) -> bool:
        registers, traps = thread.registers(), thread.space.traps
        address = registers.pc - self._arch.trap_pc_offset
        if address not in traps.placed and not traps.was_ours(address):
            return False
        registers.pc, thread.detour = address, None
        self._arch.write_pc(thread.tid, address)
        self._trap_hit(thread, info, registers)
        return True

    def _claim_fault(self, thread: Thread, info: SignalInfo) -> bool:
        """The program's own instruction under such a trap can raise the very same signal."""
        registers, traps = thread.registers(), thread.space.traps
        address = registers.pc
        if address == thread.passing or not traps.was_ours(address):
            return False
        if address not in traps.placed:
            if self._last_gone.get(thread) == (address, thread.stops - 1):
                return False
            self._last_gone[thread] = address, thread.stops
        self._trap_hit(thread, info, registers)
        return True

    def _trap_hit(self, thread: Thread, info: SignalInfo, registers: Registers) -> None:
        address = registers.pc
        self._suppress(thread, info)
        if trap := thread.space.traps.placed.get(address):
            thread.passing, thread.was_turned_back = address, False
            if self._has_resume_flag:
                self._has_resume_flag.discard(thread)
            if self._returning and (again := (thread, address, registers.sp)) in self._returning:
                self._returning.remove(again)
                return
            thread.fresh_registers = registers
            try:
                for listener in trap.listeners.copy():
                    listener(thread, address)
            finally:
                thread.fresh_registers = None

    def condition_hit(self, thread: Thread, slot: Span, hit: tracees.HitCopy) -> None:
        self._slots_hit(thread, (slot,), hit.pc, hit)

    def _slots_hit(
        self,
        thread: Thread,
        hits: tuple[Span, ...],
        pc: int,
        copy: tracees.HitCopy | None = None,
    ) -> None:
        traps_first = self._arch.traps_before_access
        listeners: list[tracees.TrapListener] = []
        for slot in hits:
            if slot.access == EXECUTE:
                trap = thread.space.traps.placed.get(slot.address)
                # A trap instruction in the same place will be stepped over, so it is hit too.
                listeners = trap.listeners.copy() if trap else []
                breakpoint = thread.passing = slot.address
                if not traps_first:
                    self._has_resume_flag.add(thread)
            elif traps_first:
                # The access has yet to happen. The step's hooks report it.
                self.stepper.step(thread)
                return
        for owner, slots in thread.slots.by_owner(hits):
            owner(thread, slots, pc, copy)
        for listener in listeners:
            listener(thread, breakpoint)

    def _suppress(self, thread: Thread, info: SignalInfo) -> None:
        # A merged signal is the program's. It is passed on, and with the mask put back the
        # kernel makes it pending again.
        thread.signal = info.number if info.code <= 0 else 0
        if thread.signal_mask or thread.process.actions.get(info.number):
            self.forced.repair(thread, info.number)

    # Resuming

    def prepare(self, thread: Thread) -> None:
        """Do what must come before the thread's next instruction. It may stop again meanwhile."""
        if thread.state is not STOPPED:
            return
        try:
            if thread.signal and not self.stepper.deliver_signal(thread):
                return
            if thread.signal_mask is None or len(thread.process.actions) < len(FORCED):
                self.forced.learn(thread)
            detour = self._pass_breakpoint(thread, thread.passing) if thread.passing else None
            if thread.state is STOPPED and not thread.paused_by:
                self._control.hooks.before_running(thread)
                if not (thread.space.stepped_for or thread.is_single_stepped):
                    thread.slots.sync(thread.tid)
            if detour and thread.state is STOPPED and not thread.paused_by:
                self._arch.write_pc(thread.tid, detour.start)
                thread.detour, thread.passing = detour, None
        except ProcessLookupError:
            pass

    def _pass_breakpoint(self, thread: Thread, address: int) -> Detour | None:
        """Step past it, or else give the detour by which the thread is to go on."""
        if thread.paused_by:
            return None
        trap = thread.space.traps.placed.get(address)
        is_still_set = trap or (
            thread not in self._has_resume_flag
            and any(s.address == address and s.access == EXECUTE for s in thread.space.slots.spans)
        )
        if not is_still_set or self._arch.read_pc(thread.tid) != address:
            thread.passing, thread.was_turned_back = None, False
            return None
        is_stepped = thread.space.stepped_for or thread.is_single_stepped or thread.was_turned_back
        detour = self.detours.find(thread, address, trap) if trap and not is_stepped else None
        if detour is None:
            self.stepper.step(thread)
        return detour

    def must_step(self, thread: Thread) -> bool:
        is_asked = thread.space.stepped_for or thread.is_single_stepped
        return bool(is_asked) and not thread.in_kernel

    def step_many(self, thread: Thread, most: int) -> None:
        with suppress(ProcessLookupError):
            for _ in range(most):
                if thread.paused_by or thread.signal or not self.must_step(thread):
                    return
                if not self.stepper.step(thread, shield=thread.is_single_stepped):
                    return
