"""All that a feature can ask of the engine."""

from __future__ import annotations

import errno
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from signal import SIGTRAP

from tracer.arch.base import EXECUTE, Emulation, NotEmulated, Reader, Span
from tracer.engine.core.holding import is_harmless_wait
from tracer.engine.core.slots import PerfSlot
from tracer.engine.core.states import AT_EXIT, PAUSED
from tracer.engine.core.threads import real_call, real_space, real_thread
from tracer.engine.listeners import Handler
from tracer.engine.loop import Loop
from tracer.engine.tracees import (
    AddressSpace,
    BpfCondition,
    Counting,
    HitCounter,
    ProtectedPages,
    SharedSnapshot,
    SlotListener,
    StopCallback,
    SystemCall,
    Thread,
    TrapListener,
)
from tracer.linux import procfs, ptrace
from tracer.linux.signals import send_to_thread


class Engine:
    """A `thread` argument must be stopped, unless a method says otherwise.

    Any request can raise ProcessLookupError, because SIGKILL can come at any time.
    """

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self.arch = loop.arch
        self.threads: Mapping[int, Thread] = loop.threads

    @property
    def now(self) -> float:
        """When the current stop or tick was taken."""
        return self._loop.now

    @property
    def last_stop_at(self) -> float:
        return self._loop.last_stop_at

    # Hearing of stops

    def add_handler(self, handler: Handler) -> None:
        self._loop.hooks.add(handler)

    def remove_handler(self, handler: Handler) -> None:
        self._loop.hooks.remove(handler)

    def listen(self, fd: int, on_readable: Callable[[], None] | None) -> None:
        """Have the loop wait for a descriptor as well as for stops. None ends that."""
        if on_readable:
            self._loop.clock.sources[fd] = on_readable
        else:
            self._loop.clock.sources.pop(fd, None)

    def at_next_stop(self, thread: Thread, callback: StopCallback) -> None:
        """Run `callback` when this thread, which may be running, is next about to run its own code.

        It waits through any kind of stop, and is dropped if the thread ends or calls execve.
        """
        real_thread(thread).callbacks.append(callback)

    def at_next_stop_in(self, space: AddressSpace, callback: StopCallback) -> None:
        """The same for whichever thread of the space gets there first, and for each fork."""
        real_space(space).callbacks.append(callback)

    def queued_stops(self) -> dict[int, int]:
        """The threads whose stop is still to be handled: tid -> the signal it stopped for, or 0."""
        self._loop.collect()
        return self._loop.queued_signals()

    # Holding threads

    def hold_others(self, thread: Thread) -> None:
        """No other thread of its address space runs an instruction until this stop is handled."""
        self._loop.hold_others(real_thread(thread))

    def hold(self, threads: Iterable[Thread]) -> None:
        """The same for these threads. Those that are in a call stay in it."""
        self._loop.hold(map(real_thread, threads))

    def stop(self, threads: Iterable[Thread]) -> None:
        """Bring these threads to a stop until this one is handled. Calls are interrupted."""
        self._loop.stop_threads(map(real_thread, threads))

    def stop_any(self, space: AddressSpace) -> None:
        """Bring one thread of the space to a stop soon, if one can be interrupted harmlessly."""
        self._loop.holding.interrupt_any(real_space(space))

    def pause(self, threads: Iterable[Thread], holder: object) -> None:
        """Stop these threads until `holder` unpauses them. Their stops are still handled."""
        self._loop.pause(map(real_thread, threads), holder)

    def unpause(self, threads: Iterable[Thread], holder: object) -> None:
        self._loop.unpause(map(real_thread, threads), holder)

    # System calls

    def stop_at_every_call(self, space: AddressSpace, owner: object, wanted: bool) -> None:
        """Stop at each entry and exit, while any owner wants that. Hold the other threads first."""
        owners = real_space(space).stops_for
        (owners.add if wanted else owners.discard)(owner)

    @contextmanager
    def changing_needs(self) -> Iterator[None]:
        """Wraps a change to what a handler's `needs_call` answers."""
        bpf = self._loop.bpf
        if bpf:
            # The calls under way were entered under the old needs.
            bpf.reveal_wanted_calls()
        yield
        if self._loop.capturing:
            self._loop.capturing.forget()
        if bpf:
            bpf.update_table()

    def reveal_calls(self, space: AddressSpace) -> None:
        """Fill in `call` for the threads whose calls only BPF has seen so far."""
        if bpf := self._loop.bpf:
            for thread in list(real_space(space).threads.values()):
                bpf.reveal_call(thread)

    def add_filter(self, thread: Thread, program: bytes) -> bool:
        """Give the thread's process one more seccomp filter, for good."""
        from tracer.engine.core.injection import inject_filter

        return inject_filter(self._loop, real_thread(thread), program)

    def run_calls(self, thread: Thread, name: str, each: Iterable[Sequence[int]]) -> list[int]:
        """Have the thread make this call with each list of arguments. Gives the results."""
        from tracer.engine.core.injection import injecting, past_own_filter

        with past_own_filter(real_thread(thread)) as is_allowed:
            if not is_allowed:
                return [-errno.EPERM for _ in each]
            with injecting(self._loop, real_thread(thread)) as injector:
                return [injector.call(name, *arguments) for arguments in each]

    def spawning_call(self, parent: Thread) -> tuple[str, Sequence[int]]:
        """In `spawned`: the name and arguments of the call, even if its entry did not stop."""
        return self._loop.lineage.spawning_call(real_thread(parent))

    def can_run_calls(self, thread: Thread) -> bool:
        """Whether every thread of its space can, although the program may have its own filter."""
        from tracer.engine.core.injection import can_suspend_filters

        is_filtered = any(other.has_own_filter() for other in thread.space.threads.values())
        return not is_filtered or can_suspend_filters(real_thread(thread))

    def skip_call(
        self, thread: Thread, answer: int | None = None, instead: int | None = None
    ) -> None:
        """At a call's entry: the kernel does not run it, but perhaps the call numbered `instead`.

        Without `answer`, set its result later.
        """
        if call := real_thread(thread).call:
            self._loop.skip_call(real_thread(thread), call, answer)
            if instead is not None:
                self.arch.cancel_call(thread.tid, instead)

    def replace_arguments(self, thread: Thread, by: Mapping[int, int]) -> None:
        """At a call's entry, by their index. Even with none, `after_call` follows at its exit."""
        if call := real_thread(thread).call:
            self._loop.hooks.arguments_replaced(thread, call, by)
            registers, call.replaced = self.arch.registers(thread.tid), by
            for index, value in by.items():
                registers.set_argument(call.abi, index, value)
            registers.store()

    def answer(self, call: SystemCall, result: int) -> None:
        """Before `call_exited`: the call ends with this result, for the program and the log."""
        real_call(call).answer = result

    def set_result(self, thread: Thread, result: int) -> None:
        """At a call's exit. `call.result` stays the kernel's own, which other handlers act on."""
        self._loop.set_result(real_thread(thread), result)

    def restart_call(self, thread: Thread) -> bool:
        """Take a running thread out of the wait that it sleeps in, if it loses nothing by that."""
        if not is_harmless_wait(thread, procfs.blocked_call(thread.tid)):
            return False
        self.stop([thread])
        return True

    def repeat_call(self, thread: Thread, call: SystemCall) -> None:
        """Have an interrupted call made anew, where the kernel would resume it."""
        self._loop.repeat_call(real_thread(thread), real_call(call))

    def leave_kernel(self, thread: Thread) -> None:
        """Move a paused thread on from a syscall-exit-stop, where a restart is yet to be set up."""
        real = real_thread(thread)
        if real.position is AT_EXIT and real.state is PAUSED:
            with self._loop.woken(real):
                self._loop.run_to_event_stop(real)

    # Signals

    def replace_signal(self, thread: Thread, signal: int) -> None:
        """At a signal-delivery-stop: deliver this signal instead, or with 0 none."""
        real_thread(thread).signal = signal

    def send_signal(self, thread: Thread, signal: int) -> None:
        send_to_thread(self.arch.abis[0], thread.process.pid, thread.tid, signal)

    # Traps, debug registers and steps

    def instrument(self, thread: Thread) -> None:
        """Hold the others, and expect signals of our own making in this address space."""
        self._loop.instrumentation.instrument(real_thread(thread))

    def add_trap(
        self, thread: Thread, pointer: int, listener: TrapListener, serialised: bool = False
    ) -> bool:
        """At a code pointer. False if there is no code there.

        `serialised`: a lock keeps other threads from it.
        """
        space = real_thread(thread).space
        instruction = self.arch.trap_at(space.abi, pointer, space.read)
        if instruction is None:
            return False
        self.instrument(thread)
        trap = space.traps.add(self._address_of(space, pointer), instruction, listener)
        if trap:
            trap.serialised |= serialised
        return trap is not None

    def remove_trap(self, space: AddressSpace, pointer: int, listener: TrapListener) -> None:
        real_space(space).traps.remove(self._address_of(space, pointer), listener)

    def breakpoint_span(self, space: AddressSpace, pointer: int) -> Span:
        """What a debug register must cover to stop at this code pointer."""
        size = len(self.arch.trap_at(space.abi, pointer, space.read) or b"")
        return Span(self._address_of(space, pointer), size, EXECUTE)

    def _address_of(self, space: AddressSpace, pointer: int) -> int:
        return pointer & ~self.arch.conventions(space.abi).mode_bits

    def trap_listeners(self, space: AddressSpace, address: int) -> int:
        trap = real_space(space).traps.placed.get(address)
        return len(trap.listeners) if trap else 0

    def trap_behind(self, thread: Thread) -> int | None:
        """The address of our trap instruction, if the thread's queued stop is for hitting one."""
        arch, traps = self.arch, real_thread(thread).space.traps
        is_trap = self.queued_stops().get(thread.tid) == SIGTRAP
        if not is_trap or ptrace.signal_code(thread.tid) != arch.trap_code:
            return None
        address = arch.read_pc(thread.tid) - arch.trap_pc_offset
        return address if traps.was_ours(address) else None

    def add_slots(
        self,
        thread: Thread,
        span: Span,
        owner: SlotListener,
        private: bool = False,
        counting: Counting | None = None,
    ) -> bool:
        """Cover `span` with debug registers in every thread of the space, if it fits.

        With `private`, only in this thread. With `counting`, they get a BPF condition if they can.
        """
        make_condition = partial(self._make_condition, thread.space, counting)
        instrumentation = self._loop.instrumentation
        return instrumentation.add_slots(real_thread(thread), span, owner, private, make_condition)

    def borrow_slots(
        self,
        thread: Thread,
        span: Span,
        owner: SlotListener,
        give_back: StopCallback,
        counting: Counting | None,
    ) -> bool:
        """Like `add_slots`, but `give_back` runs if the register is needed or a thread is added."""
        borrowers = real_thread(thread).space.slots.borrowers
        borrowers[owner] = give_back
        if len(thread.space.threads) > 1 or not self.add_slots(
            thread, span, owner, False, counting
        ):
            borrowers.pop(owner, None)
        return owner in borrowers

    def remove_slots(
        self, space: AddressSpace, owner: SlotListener, only: Thread | None = None
    ) -> None:
        """`only` is the thread that has them, if they are private. No thread need be stopped."""
        (real_thread(only).slots.private if only else real_space(space).slots).remove(owner)

    def step_once(self, thread: Thread, touching: int | None = None) -> None:
        """Run the next instruction with the others held. It may have faulted at `touching`."""
        self._loop.instrumentation.stepper.step(real_thread(thread), touching)

    def emulate(self, thread: Thread, read: Reader) -> Emulation | None:
        """Work out the thread's next instruction, unless only the CPU can run it."""
        emulation = Emulation(self.arch.registers(thread.tid), read)
        try:
            thread.space.instructions.emulate(emulation, thread.space.read)
        except NotEmulated:
            return None
        return emulation

    def complete(self, thread: Thread, emulation: Emulation) -> None:
        """Its stores are made, so give the thread the registers that follow."""
        emulation.registers.store()
        for note, content in emulation.register_sets:
            ptrace.set_register_set(thread.tid, note, content)

    def step_space(self, space: AddressSpace, owner: object, wanted: bool) -> None:
        """Single-step every thread of the space, for as long as any owner wants that."""
        owners = real_space(space).stepped_for
        (owners.add if wanted else owners.discard)(owner)

    def step_thread(self, thread: Thread, wanted: bool) -> None:
        threads = self._loop.instrumentation.single_stepped
        (threads.add if wanted else threads.discard)(real_thread(thread))

    # Work for BPF. Each gives None where that cannot be had.

    @property
    def has_bpf(self) -> bool:
        return self._loop.bpf is not None

    def share_snapshot(
        self, thread: Thread, span: Span, private: bool, stops_calls: bool, is_shared: bool
    ) -> SharedSnapshot | None:
        """With `stops_calls`, a call of the space, or of this thread, stops if memory differs.

        `is_shared` says that another process can change it between any two calls.
        """
        bpf = self._loop.bpf
        if bpf is None:
            return None
        from tracer.bpf.records import LARGEST_SNAPSHOT
        from tracer.engine.filters import cells

        with suppress(MemoryError):
            if span.size <= LARGEST_SNAPSHOT:
                snapshot = cells.SharedSnapshot(bpf.shared, span.address, span.size, is_shared)
                if stops_calls:
                    bpf.compare_at_calls(thread if private else thread.space, snapshot)
                return snapshot
        return None

    def hit_counter(self) -> HitCounter | None:
        # Where a watchpoint traps first, a program would not see the new value.
        if self._loop.bpf is None or self.arch.traps_before_access:
            return None
        from tracer.engine.filters import cells

        return cells.HitCounter(self._loop.bpf.shared)

    def bpf_condition(self, thread: Thread, owner: SlotListener) -> BpfCondition | None:
        """That of the slot which this owner has in the thread."""
        slots = real_thread(thread).slots
        found = slots.shared.bpf_conditions.get(owner) or slots.private.bpf_conditions.get(owner)
        return found[1] if found else None

    def forget_conditions(self, space: AddressSpace) -> None:
        """Have every BPF condition of the space forget what it has learnt."""
        real = real_space(space)
        for table in (real.slots, *(thread.slots.private for thread in real.threads.values())):
            for _, bpf_condition in table.bpf_conditions.values():
                bpf_condition.forget()

    def _make_condition(
        self, space: AddressSpace, counting: Counting | None, slot: Span
    ) -> PerfSlot | None:
        loop = self._loop
        if counting is None or loop.bpf is None:
            return None
        from tracer.engine.filters.bpf_conditions import BpfCondition

        with suppress(MemoryError):
            on_hit = loop.instrumentation.condition_hit
            return BpfCondition(loop.bpf, space.abi, slot, counting, on_hit)
        return None

    # Memory

    def declare_protected(self, space: AddressSpace, pages: Sequence[ProtectedPages]) -> None:
        """Comes before protecting them."""
        real_space(space).has_protected_pages = bool(pages)
        self._loop.hooks.protecting(space, pages)

    def write_memory(self, space: AddressSpace, address: int, data: bytes) -> bool:
        """Write whatever the protection. Our traps stay, with the new bytes beneath them."""
        real = real_space(space)
        if written := real.write(address, data):
            real.traps.keep_over(address, data)
        return written
