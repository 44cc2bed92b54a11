"""All that a feature can ask of the engine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from signal import SIGTRAP

from tracer.arch.base import Span
from tracer.engine.handler import Handler
from tracer.engine.loop import Loop
from tracer.engine.states import AT_EXIT, PAUSED
from tracer.engine.tracees import real_space, real_thread
from tracer.engine.views import AddressSpace, Errand, SlotListener, Thread, TrapListener
from tracer.linux import ptrace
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
        """When the current stop was taken."""
        return self._loop.now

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

    def at_next_stop(self, thread: Thread, errand: Errand) -> None:
        """Run `errand` when this thread, which may be running, is next about to run its own code.

        It waits through any kind of stop, and is dropped if the thread ends or calls execve.
        """
        real_thread(thread).errands.append(errand)

    def at_next_stop_in(self, space: AddressSpace, errand: Errand) -> None:
        """The same for whichever thread of the space gets there first, and for each fork."""
        real_space(space).errands.append(errand)

    def queued_stops(self) -> dict[int, int]:
        """The threads whose stop is still to be handled: tid -> the signal it stopped for, or 0."""
        self._loop.collect()
        return self._loop.queued_signals()

    # Holding threads

    def hold_others(self, thread: Thread) -> None:
        """No other thread of its address space runs an instruction until this stop is handled."""
        self._loop.hold_others(real_thread(thread))

    def hold(self, threads: Iterable[Thread]) -> None:
        """Stop these threads until this stop is handled. Blocked calls are interrupted."""
        self._loop.stop_threads(map(real_thread, threads))

    def pause(self, threads: Iterable[Thread], holder: object) -> None:
        """Stop these threads until `holder` unpauses them. Their stops are still handled."""
        self._loop.pause(map(real_thread, threads), holder)

    def unpause(self, threads: Iterable[Thread], holder: object) -> None:
        self._loop.unpause(map(real_thread, threads), holder)

    # System calls

    def stop_at_every_call(self, space: AddressSpace, wanted: bool) -> None:
        """Instrumenting a space turns this on. Turn it off once a filter covers what it needs."""
        real_space(space).stops_at_calls = wanted

    def add_filter(self, thread: Thread, program: bytes) -> bool:
        """Give the thread's process one more seccomp filter, for good."""
        from tracer.engine.injection import inject_filter

        return inject_filter(self._loop, real_thread(thread), program)

    def run_calls(self, thread: Thread, name: str, each: Iterable[Sequence[int]]) -> list[int]:
        """Have the thread make this call with each list of arguments. Gives the results."""
        from tracer.engine.injection import injecting

        with injecting(self._loop, real_thread(thread)) as injector:
            return [injector.call(name, *arguments) for arguments in each]

    def skip_call(self, thread: Thread) -> None:
        """At a call's entry: the kernel does not run it. Set its result at its exit."""
        if call := real_thread(thread).call:
            call.is_skipped = True
            self.arch.cancel_call(thread.tid)

    def set_result(self, thread: Thread, result: int) -> None:
        """At a call's exit."""
        registers = self.arch.registers(thread.tid)
        registers.result = result
        registers.store()

    def leave_kernel(self, thread: Thread) -> None:
        """Move a paused thread on from a syscall-exit-stop, where a restart is yet to be set up."""
        real = real_thread(thread)
        if real.position is AT_EXIT and real.state is PAUSED:
            with self._loop.woken(real):
                self._loop.park(real)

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
        self, thread: Thread, address: int, listener: TrapListener, serialised: bool = False
    ) -> bool:
        """False if there is no code there. `serialised`: a lock keeps other threads from it."""
        self.instrument(thread)
        trap = real_thread(thread).space.traps.add(address, listener)
        if trap:
            trap.serialised |= serialised
        return trap is not None

    def remove_trap(self, space: AddressSpace, address: int, listener: TrapListener) -> None:
        real_space(space).traps.remove(address, listener)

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
        self, thread: Thread, span: Span, owner: SlotListener, private: bool = False
    ) -> bool:
        """Cover `span` with debug registers in every thread of the space, if it fits.

        With `private`, only in this thread.
        """
        return self._loop.instrumentation.add_slots(real_thread(thread), span, owner, private)

    def borrow_slots(
        self, thread: Thread, span: Span, owner: SlotListener, give_back: Errand
    ) -> bool:
        """The same, until another owner needs the register or the space gets a second thread."""
        borrowers = real_thread(thread).space.slots.borrowers
        borrowers[owner] = give_back
        if len(thread.space.threads) > 1 or not self.add_slots(thread, span, owner):
            del borrowers[owner]
        return owner in borrowers

    def remove_slots(
        self, space: AddressSpace, owner: SlotListener, only: Thread | None = None
    ) -> None:
        """`only` is the thread that has them, if they are private. No thread need be stopped."""
        (real_thread(only).slots.private if only else real_space(space).slots).remove(owner)

    def step_once(self, thread: Thread, touching: int) -> None:
        """Run the instruction that has faulted at this address, with the other threads held."""
        self._loop.instrumentation.stepper.step(real_thread(thread), touching)

    def step_space(self, space: AddressSpace, owner: object, wanted: bool) -> None:
        """Single-step every thread of the space, for as long as any owner wants that."""
        owners = real_space(space).stepped_for
        (owners.add if wanted else owners.discard)(owner)

    def step_thread(self, thread: Thread, wanted: bool) -> None:
        threads = self._loop.instrumentation.single_stepped
        (threads.add if wanted else threads.discard)(real_thread(thread))

    # Memory

    def set_pages_protected(self, space: AddressSpace, are_protected: bool) -> None:
        """While some are, memory is read through /proc, which ignores the protection."""
        real_space(space).has_protected_pages = are_protected

    def write_memory(self, space: AddressSpace, address: int, data: bytes) -> bool:
        """Write whatever the protection. Our traps stay, with the new bytes beneath them."""
        real = real_space(space)
        if written := real.write(address, data):
            real.traps.keep_over(address, data)
        return written
