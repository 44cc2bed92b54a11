"""What a feature can ask of the engine. Each feature is given only the interfaces that it uses.

A `thread` argument must be stopped, unless a method says otherwise. Any request can raise
ProcessLookupError, because SIGKILL can come at any time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Protocol

from tracer.arch.base import Span
from tracer.engine.listeners import CallListener, Interest, Listener
from tracer.engine.modes import Reason
from tracer.engine.tracees import (
    BpfCondition,
    Counting,
    HitCounter,
    Probe,
    ProtectedPages,
    S,
    SharedSnapshot,
    SlotListener,
    SpareCode,
    StopCallback,
    SystemCall,
    T,
    Thread,
    TrapListener,
)


class Run(Protocol):
    @property
    def threads(self) -> Mapping[int, Thread]: ...

    @property
    def now(self) -> float:
        """When the current stop or tick was taken, or when BPF saw what is being reported."""

    @property
    def last_stop_at(self) -> float: ...

    @property
    def stop_counts(self) -> Mapping[str | Reason, int]:
        """The stops so far, by cause. Those under a `Reason` were for calls that nobody wanted."""

    def add_listener(self, listener: Listener) -> None: ...

    def remove_listener(self, listener: Listener) -> None: ...

    def change_interests(self, listener: CallListener, interests: Sequence[Interest]) -> None: ...

    def catch_up(self) -> None:
        """Report the calls that BPF has seen so far, which running threads have made."""

    def wait_for(self, fd: int, on_readable: Callable[[], None] | None) -> None:
        """Have the loop wait for a descriptor as well as for stops. None ends that."""


class Holding(Protocol[T, S]):
    """These threads may be running. Holding lasts until the current stop is handled."""

    def hold(self, threads: Iterable[T]) -> None:
        """Keep them from running an instruction. Those that are in a call stay in it."""

    def hold_others(self, thread: T) -> None:
        """The same for the other threads of its address space."""

    def stop_threads(self, threads: Iterable[T]) -> None:
        """Hold them in a ptrace-stop, which interrupts their calls."""

    def stop_if_waiting(self, thread: T) -> bool:
        """The same, if it sleeps in a call that loses nothing by a restart."""

    def interrupt_any(self, space: S) -> None:
        """Bring one thread of the space to a stop soon, if one can be interrupted harmlessly."""

    def pause(self, threads: Iterable[T], holder: object) -> None:
        """Stop them until `holder` unpauses them. Their stops are still handled."""

    def unpause(self, threads: Iterable[T], holder: object) -> None: ...

    def queued_stops(self) -> dict[int, int]:
        """The threads whose stop is still to be handled: tid -> the signal it stopped for, or 0."""


class CallControl(Protocol[T]):
    def skip_call(self, thread: T, answer: int | None = None, instead: int | None = None) -> None:
        """At a call's entry: the kernel does not run it, but perhaps the call numbered `instead`.

        Without `answer`, set its result later.
        """

    def replace_arguments(self, thread: T, by: Mapping[int, int]) -> None:
        """At a call's entry: give the kernel these arguments, by their index, until its exit.

        Even with none, `after_call` follows there.
        """

    def set_result(self, thread: T, result: int) -> None:
        """At a call's exit. `call.result` stays the kernel's own, which other listeners act on."""

    def repeat_call(self, thread: T, call: SystemCall) -> None:
        """Have an interrupted call made anew, and not resumed from its restart block."""

    def leave_kernel(self, thread: T) -> None:
        """Move a paused thread on from a syscall-exit-stop, where a restart is yet to be set up."""

    def spawning_call(self, parent: T) -> tuple[str, Sequence[int]]:
        """In `spawned`: the name and arguments of the call, even if its entry did not stop."""


class Injection(Protocol[T]):
    def run_calls(self, thread: T, name: str, each: Iterable[Sequence[int]]) -> list[int]:
        """Have the thread make this call with each list of arguments. Gives the results."""

    def can_run_calls(self, thread: T) -> bool:
        """Whether every thread of its space can, although the program may have its own filter."""

    def add_filter(self, thread: T, program: bytes, reason: Reason) -> bool:
        """Give its process one more seccomp filter, for good. `reason` is why calls stop there."""


class Instruments(Protocol[T, S]):
    """Trap instructions, debug registers and steps. A `pointer` is a code pointer."""

    def instrument(self, thread: T) -> None:
        """Hold the others, and expect signals of our own making in this address space."""

    def add_trap(
        self,
        thread: T,
        pointer: int,
        listener: TrapListener,
        serialised: bool = False,
        is_first: bool = False,
    ) -> bool:
        """Place a trap instruction. False if there is no code there.

        `serialised` says that a lock keeps other threads away, so a step need not hold them.
        With `is_first`, the listener hears before those that are there already.
        """

    def remove_trap(self, space: S, pointer: int, listener: TrapListener) -> None: ...

    def code_changed(self, thread: T, spares: Sequence[SpareCode]) -> None:
        """Libraries have come or gone. `spares` are where detours can be from now on."""

    def sample_at(self, space: S, probes: Sequence[Probe]) -> None:
        """Let the stops at these traps only take a sample, whenever nothing else is due."""

    def count_trap_listeners(self, space: S, address: int) -> int: ...

    def trap_behind(self, thread: T) -> int | None:
        """The address of our trap instruction, if the thread's queued stop is for hitting one."""

    def breakpoint_span(self, space: S, pointer: int) -> Span:
        """What a debug register must cover to stop there."""

    def add_slots(
        self,
        thread: T,
        span: Span,
        owner: SlotListener,
        private: bool = False,
        counting: Counting | None = None,
        give_back: StopCallback | None = None,
    ) -> bool:
        """Cover `span` with debug registers in every thread of the space, if it fits.

        With `private`, only in this thread. With `counting`, they get a BPF condition if they can.
        With `give_back`, only until another needs them or a thread is added; it is then called.
        """

    def add_condition(self, thread: T, owner: SlotListener, counting: Counting) -> bool:
        """Give the owner's one debug register a BPF condition, in each thread as it resumes."""

    def remove_slots(self, space: S, owner: SlotListener, only: T | None = None) -> None:
        """Free the owner's debug registers, with no need for a stop. Private ones are `only`'s."""

    def step_once(self, thread: T, touching: int | None = None) -> object:
        """Run the next instruction with the others held. It may have faulted at `touching`."""

    def pass_trap(self, thread: T) -> None:
        """Run the instruction under the trap that it has hit, unless something must come first."""

    def declare_protected(self, space: S, pages: Sequence[ProtectedPages]) -> None:
        """These pages, and no others, are about to be protected."""


class Bpf(Protocol[T, S]):
    """Work that BPF can take over. Each method gives None where it cannot."""

    @property
    def absence(self) -> Reason | None:
        """Why no BPF program is loaded, if none is."""

    def share_snapshot(
        self, thread: T, span: Span, private: bool, stops_calls: bool, is_shared: bool
    ) -> SharedSnapshot | None:
        """Make room for a snapshot of `span` where BPF can compare it with the memory.

        With `stops_calls`, a call of the space, or if `private` of this thread, stops if they
        differ. `is_shared` says that another process can change it between any two calls.
        """

    @property
    def may_capture_hits(self) -> bool:
        """False if the flags, or where the log goes, need every logged hit to stop."""

    @property
    def hits_before_capture(self) -> int:
        """How many hits at one instruction must stop, to pay for a program that captures them."""

    def hit_counter(self, count: int) -> HitCounter | None: ...

    def condition(self, thread: T, owner: SlotListener) -> BpfCondition | None:
        """The BPF condition on the debug register that this owner has in the thread."""

    def forget_conditions(self, space: S) -> None:
        """Have every BPF condition of the space forget its tests."""

    def add_probes(self, thread: T, probes: Sequence[Probe]) -> Reason | None:
        """Put uprobes in the place of these traps, or say why not. That takes milliseconds.

        A trap's listener still gets the hits while a uprobe would not be safe.
        """

    def list_value(self, value: int, is_listed: bool) -> None:
        """For `terms.Listed`. A value stays listed until it is taken off as often."""

    def learn_calls(self, threads: Iterable[T]) -> None:
        """Fill in `call` for those of these running threads whose call only BPF has seen."""


class Engine(Protocol[T, S]):
    """All the interfaces, for the code that puts features together."""

    @property
    def run(self) -> Run: ...

    @property
    def holding(self) -> Holding[T, S]: ...

    @property
    def calls(self) -> CallControl[T]: ...

    @property
    def injection(self) -> Injection[T]: ...

    @property
    def instruments(self) -> Instruments[T, S]: ...

    @property
    def bpf(self) -> Bpf[T, S]: ...
