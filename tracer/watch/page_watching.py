"""Page protection's part in each stop: carry out a store that has faulted, and tend the pages."""

from __future__ import annotations

import errno
from collections.abc import Callable, Mapping
from functools import partial

from syscalls import facts
from syscalls.facts import calls_with
from tracer.arch.base import WRITE, Emulation, NotEmulated, Reader, Span, Step
from tracer.engine.interface import CallControl, Instruments, Run
from tracer.engine.listeners import (
    CallListener,
    Interest,
    Need,
    RunListener,
    SignalListener,
    StepListener,
    ThreadListener,
)
from tracer.engine.tracees import AddressSpace, SystemCall, Thread
from tracer.inspection.cache import Table
from tracer.linux import ptrace
from tracer.linux.signals import SEGV_ACCERR, SignalInfo
from tracer.watch.detection import Detection, overlaps
from tracer.watch.model import Cause
from tracer.watch.pages.deaths import WORD_SIZE
from tracer.watch.pages.guard import PageGuard
from tracer.watch.pages.kernel_areas import KernelAreas
from tracer.watch.pages.remote_copies import REMOTE_COPIES, finish_copy
from tracer.watch.tracking import Tracker

_IN_CRITICAL_SECTION: Table[int, bool] = Table()


class PageWatching(RunListener, ThreadListener, CallListener, SignalListener, StepListener):
    """`guards` has the address spaces that have had a region under page protection."""

    interests = (Interest(Need.IF_STOPPED),)

    def __init__(
        self,
        run: Run,
        calls: CallControl,
        instruments: Instruments,
        detection: Detection,
        areas: KernelAreas,
        guards: Mapping[AddressSpace, PageGuard],
    ) -> None:
        self._run = run
        self._calls = calls
        self._instruments = instruments
        self._detection = detection
        self._trackers = detection.trackers
        self._areas = areas
        self._guards = guards

    def claim_fault(self, thread: Thread, info: SignalInfo) -> Callable[[], object] | None:
        guard = self._guards.get(thread.space)
        if guard is None or info.code != SEGV_ACCERR:
            return None
        address, earlier = (
            info.address & thread.space.abi.address_mask,
            guard.protection.faulted_earlier,
        )
        if guard.memory.run_at(address):
            earlier.discard(thread)
            return partial(self._carry_out, thread, guard, address)
        if thread in earlier:
            # The instruction runs again. If it faults with the page open, that is the program's.
            earlier.discard(thread)
            return lambda: None
        return None

    def _carry_out(self, thread: Thread, guard: PageGuard, address: int) -> None:
        tracker, memory = self._trackers[thread.space], guard.memory
        read = partial(memory.read, thread)
        emulation = _emulate(thread, read)
        used = overlaps(tracker, _accesses(emulation)) if emulation else []
        if used and self._detection.reconcile(tracker, thread, used):
            # An earlier change is reported first, and its actions can have changed anything.
            emulation = _emulate(thread, read)
            used = overlaps(tracker, _accesses(emulation)) if emulation else []
        if emulation and self._must_not_stop(tracker, thread, emulation.pc):
            guard.leave_open(address, "a restartable sequence (rseq) stores there")
        elif not (emulation and memory.store(thread, emulation.stores, emulation.is_atomic)):
            self._detection.predicted[thread] = emulation.stores if emulation else ()
            self._instruments.step_once(thread, address)
        else:
            emulation.registers.store()
            for note, content in emulation.register_sets:
                ptrace.set_register_set(thread.tid, note, content)
            for region, start, end, access in used:
                cause = Cause(thread, "instruction", access, emulation.pc)
                tracker.observe(region, start, end, cause, _stored(emulation, start, end))
        if emulation and not used:
            tracker.neighbours.count(thread, emulation.pc, address)

    def _must_not_stop(self, tracker: Tracker, thread: Thread, pc: int) -> bool:
        """Whether the store is in a restartable sequence, which any stop aborts."""
        known = tracker.program.cache[_IN_CRITICAL_SECTION]
        if pc not in known:
            known[pc] = self._areas.is_in_critical_section(thread, pc)
        return known[pc]

    def before_running(self, thread: Thread) -> None:
        guard = self._guards.get(thread.space)
        if guard and guard.is_unsettled:
            guard.settle(thread)

    def before_step(self, thread: Thread, step: Step) -> None:
        if guard := self._guards.get(thread.space):
            guard.open_for_step(thread, step.accesses)

    def after_step(self, thread: Thread, step: Step, completed: bool) -> None:
        if guard := self._guards.get(thread.space):
            guard.stepped(thread)

    def before_signal_frame(self, thread: Thread) -> None:
        if guard := self._guards.get(thread.space):
            guard.before_signal_frame(thread)

    def before_call(self, thread: Thread, call: SystemCall) -> None:
        if (guard := self._guards.get(thread.space)) and not call.is_late:
            guard.before_call(thread, call)
        if call.name in calls_with(facts.Executes) and not call.is_late:
            self._expect_death_stores(thread)
        if call.name in REMOTE_COPIES and not call.is_late and self._remote_target(thread, call):
            self._calls.replace_arguments(thread, {})

    def _remote_target(self, thread: Thread, call: SystemCall) -> Thread | None:
        target = self._run.threads.get(call.arguments[0] & 0xFFFFFFFF)
        is_other = target and target.space is not thread.space
        return target if target and is_other and target.space in self._guards else None

    def call_resumed(self, thread: Thread, call: SystemCall) -> None:
        if guard := self._guards.get(thread.space):
            guard.before_call(thread, call, is_resumed=True)

    def after_call(self, thread: Thread, call: SystemCall) -> None:
        if guard := self._guards.get(thread.space):
            guard.after_call(thread, call)
        target = self._remote_target(thread, call) if call.name in REMOTE_COPIES else None
        if target and ((call.result or 0) > 0 or call.result == -errno.EFAULT):
            copied = finish_copy(thread, call, target, self._guards[target.space].memory)
            call.answer_with(copied or -errno.EFAULT)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        if guard := self._guards.get(thread.space):
            guard.call_exited(thread, call)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        if guard := self._guards.get(parent.space):
            guard.spawned(parent, child, kind)

    def tick(self) -> None:
        for guard in list(self._guards.values()):
            guard.tick()

    def thread_exiting(self, thread: Thread) -> None:
        self._expect_death_stores(thread)
        if (guard := self._guards.get(thread.space)) and guard.thread_dies(thread):
            self._detection.check_all(thread)

    def thread_ended(self, thread: Thread, status: int) -> None:
        """Make the stores of a dying thread whose exit stop a second fatal signal has skipped."""
        if thread.is_exiting:
            return
        self._expect_death_stores(thread)
        if (guard := self._guards.get(thread.space)) and guard.thread_dies(thread):
            thread.space.at_next_stop(self._detection.check_all)

    def _expect_death_stores(self, thread: Thread) -> None:
        if thread.space in self._trackers and len(thread.space.threads) > 1:
            guard = self._guards.get(thread.space)
            words = guard.deaths.words(thread) if guard else [self._areas.tid_word(thread) or 0]
            spans = [Span(address, WORD_SIZE, WRITE) for address in words]
            self._detection.death_stores.setdefault(thread.space, {})[thread] = spans

    def thread_left(self, thread: Thread) -> None:
        if guard := self._guards.get(thread.space):
            guard.thread_left(thread)


def _emulate(thread: Thread, read: Reader) -> Emulation | None:
    """Work out the thread's next instruction, unless only the CPU can run it."""
    emulation = Emulation(thread.registers(), read)
    try:
        thread.space.instructions.emulate(emulation, thread.space.read)
    except NotEmulated:
        return None
    return emulation


def _accesses(emulation: Emulation) -> list[Span]:
    return emulation.loads + [Span(at, len(data), WRITE) for at, data in emulation.stores]


def _stored(emulation: Emulation, start: int, end: int) -> bytes | None:
    """What the memory there now holds, if the instruction's one store covers it."""
    if len(emulation.stores) == 1:
        address, data = emulation.stores[0]
        if address <= start and end <= address + len(data):
            return data[start - address : end - address]
    return None
