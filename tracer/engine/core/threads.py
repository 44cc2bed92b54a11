"""Threads, processes and address spaces. `tracees.py` documents what features can read of them."""

from __future__ import annotations

import os
import resource
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, cached_property
from time import monotonic
from typing import Final

from msgspec import Struct

from syscalls.abi import Abi
from syscalls.call import Tracee
from tracer.arch import native
from tracer.arch.base import Detour, Instructions, Registers
from tracer.engine.core.slots import SlotTable, ThreadSlots
from tracer.engine.core.states import (
    ALIVE,
    DETACHED,
    ENDED,
    EXITING,
    IN_GROUP_STOP,
    IN_KERNEL,
    IN_PTRACE_STOP,
    INSIDE_CALL,
    NEW,
    PAUSED,
    QUEUED,
    RUNNING,
    STEPPING,
    STOPPED,
    State,
    TransitionError,
)
from tracer.engine.core.stops import FOR_CALLS
from tracer.engine.core.traps import BLOCK_SHIFT, Traps
from tracer.engine.modes import Abilities, Mechanism, Mode, Needs, Reason, choose
from tracer.engine.tracees import KeepCall, RepeatCall
from tracer.linux import procfs, seccomp, shortage, wall_clock
from tracer.linux.memory import MemoryFile, read_memory, write_memory
from tracer.linux.ptrace import (
    CONT,
    EXIT_EVENT_CODE,
    O_FOLLOW_ALL,
    SYSCALL,
    bare_request,
    signal_code,
)


class SystemCall(Struct, eq=False, gc=False):
    abi: Abi
    number: int
    name: str
    arguments: tuple[int, ...]
    pc: int
    sp: int
    time: float
    memory: Tracee
    is_late: bool = False
    is_captured: bool = False
    duration: float = 0.0
    cpu_time: float = 0.0
    result: int | None = None
    is_suspended: bool = False
    # Whether the kernel was told to skip it.
    is_skipped: bool = False
    # The result that it is given at its exit.
    answer: int | None = None
    # The arguments that the kernel was given in place of the program's, by their index.
    replaced: Mapping[int, int] | None = None
    follows_change: bool = False
    unattended: float = 0.0
    # `time` on the monotonic clock, for deadlines.
    began: float = 0.0
    # What its stops are counted as.
    stop_cause: str | Reason = FOR_CALLS
    command: bytes | None = None
    pt_regs: bytes | None = None
    repeat: RepeatCall | None = None
    keep: KeepCall | None = None

    def keep_with(self, keep: KeepCall) -> None:
        self.keep = keep

    def repeat_with(self, repeat: RepeatCall) -> None:
        self.repeat = repeat

    def answer_with(self, result: int) -> None:
        self.answer = result


# The oldest first.
_with_open_memory: dict[AddressSpace, None] = {}


class AddressSpace:
    def __init__(self, abi: Abi) -> None:
        self.abi = abi
        self.threads: dict[int, Thread] = {}
        # They run in the first of its threads that gets there, so they outlive any one thread.
        self.callbacks: list[Callable[[Thread], object]] = []
        self.instrumented = False
        # Those who need every call here to stop at its entry and its exit.
        self.stops_for: dict[object, Reason] = {}
        # Those who need every thread here single-stepped.
        self.stepped_for: set[object] = set()
        self.slots = SlotTable()
        self.traps = Traps(self._read_raw, self.write_raw)
        self.has_protected_pages = False
        self.memory_denied = False
        # The address of a system call instruction, for injected calls.
        self.call_site: int | None = None
        self.forked_from: AddressSpace | None = None
        self._memory: MemoryFile | None = None

    @property
    def tid(self) -> int:
        return next((t.tid for t in self.threads.values() if not t.is_exiting), min(self.threads))

    @cached_property
    def instructions(self) -> Instructions:
        return native().instructions(self.abi)

    def open_memory(self) -> MemoryFile | None:
        if self._memory is None and self.threads:
            # Leave half of our descriptors for other uses. A file that is closed is opened again.
            if len(_with_open_memory) >= resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 2:
                next(iter(_with_open_memory)).close_memory()
            try:
                self._memory, _with_open_memory[self] = MemoryFile(self.tid), None
            except OSError as error:
                shortage.note(error)
        return self._memory

    def is_gone(self) -> bool:
        memory = self.open_memory()
        return memory is None or memory.is_gone()

    def _read_raw(self, address: int, size: int) -> bytes:
        memory = self.open_memory()
        return memory.read(address, size) if memory else self._read_without_proc(address, size)

    def _read_without_proc(self, address: int, size: int) -> bytes:
        with suppress(OSError):
            return read_memory(self.tid, address, size) if self.threads else b""
        return b""

    def read(self, address: int, size: int) -> bytes:
        memory, address = self._memory or self.open_memory(), address & self.abi.address_mask
        data = memory.read(address, size) if memory else self._read_without_proc(address, size)
        block, blocks = address >> BLOCK_SHIFT, self.traps.blocks
        if size <= 1 << BLOCK_SHIFT and block not in blocks and block + 1 not in blocks:
            return data
        return self.traps.hidden_in(address, data)

    def write(self, address: int, data: bytes) -> bool:
        if written := self.write_raw(address, data):
            self.traps.keep_over(address, data)
        return written

    def write_raw(self, address: int, data: bytes) -> bool:
        """Write without regard for our trap instructions."""
        address &= self.abi.address_mask
        if memory := self.open_memory():
            return memory.write(address, data)
        return bool(self.threads) and write_memory(self.tid, address, data)

    def at_next_stop(self, callback: Callable[[Thread], object]) -> None:
        self.callbacks.append(callback)

    def stop_at_every_call(self, owner: object, reason: Reason | None) -> None:
        if reason:
            self.stops_for[owner] = reason
        else:
            self.stops_for.pop(owner, None)

    def single_step(self, owner: object, wanted: bool) -> None:
        (self.stepped_for.add if wanted else self.stepped_for.discard)(owner)

    def close(self) -> None:
        self.forked_from = None
        self.close_memory()

    def close_memory(self) -> None:
        if self._memory:
            del _with_open_memory[self]
            self._memory.close()
            self._memory = None


class Process:
    """A forked child inherits from `parent` what the kernel would have it inherit."""

    def __init__(self, pid: int, parent: Process | None = None) -> None:
        self.pid = pid
        self.followed = True
        self.has_program = True
        self.launched: bool = parent.launched if parent else False
        self.ptrace_options: int = parent.ptrace_options if parent else O_FOLLOW_ALL
        self.needs: Needs = parent.needs if parent else Needs()
        self.mode: Mode = parent.mode if parent else choose(self.needs, Abilities())
        self.our_filters: int = parent.our_filters if parent else 0
        # Why the last that we added stops calls that nobody has asked for.
        self.filter_reason: Reason | None = parent.filter_reason if parent else None
        # Whether one of them stops at the calls that change signal masks and actions.
        self.filter_follows_signals: bool = parent.filter_follows_signals if parent else False
        self.has_our_no_new_privs: bool = parent.has_our_no_new_privs if parent else False
        # Kept by ForcedSignals: the raw sigaction of SIGTRAP and SIGSEGV; None for SIG_DFL.
        self.actions: dict[int, bytes | None] = dict(parent.actions) if parent else {}

    @property
    def filtered(self) -> bool:
        return bool(self.our_filters)

    @property
    def stops_at_calls(self) -> bool:
        """Whether its calls must be observed, and no seccomp filter does that."""
        return self.mode.calls in (Mechanism.BPF, Mechanism.PTRACE)


class Thread:
    """Its state changes only through the transitions below, which refuse what cannot happen."""

    def __init__(self, tid: int, process: Process, space: AddressSpace) -> None:
        self.tid = tid
        self.process = process
        self.space = space
        space.threads[tid] = self
        # Final, so that mypy refuses any assignment but those of the transitions.
        self.state: Final[State] = RUNNING
        self.position = NEW
        self.call: SystemCall | None = None
        self.signal = 0
        self.stops = 0
        # The request that it was last resumed with.
        self.request = CONT
        self.has_hidden_calls = False
        # Why BPF could not pick among its calls, when that was last tried.
        self.bpf_obstacle: Reason | None = None
        # Any stop answers PTRACE_INTERRUPT, unless the thread had stopped before the request.
        # So only PTRACE_EVENT_STOP proves that none is pending.
        self.may_be_interrupted = False
        # Whether a PTRACE_EVENT_STOP, which may be the notice of a SIGCONT, has bypassed the loop.
        self.has_unseen_event_stop = False
        self.paused_by: set[object] = set()
        self.callbacks: list[Callable[[Thread], object]] = []
        self.slots = ThreadSlots(space.slots)
        # Kept by ForcedSignals; None while it is not known.
        self.signal_mask: int | None = None
        # Kept by Restarts: the return address and result of a call that the kernel may restart.
        self.restart: tuple[int, int] | None = None
        self.interrupted_name: str | None = None
        # Whether a debugger wants it to run one instruction at a time.
        self.is_single_stepped = False
        # The breakpoint that it has hit, and must now get past without hitting it again.
        self.passing: int | None = None
        # The copy of that instruction at which it was last resumed; and whether it stopped there.
        self.detour: Detour | None = None
        self.was_turned_back = False
        # Its registers, if they were just read for a trap. The next to ask for them takes them.
        self.fresh_registers: Registers | None = None
        # For how long we have kept it stopped, up to `counted_until` on the monotonic clock.
        self.seconds_stopped, self.counted_until = 0.0, monotonic()
        self._thread_pointer = self._stale_pointer = 0

    # Transitions

    def queue_stop(self) -> None:
        """waitpid has reported a stop, which the loop will handle in its turn."""
        if self.state is RUNNING:
            self.counted_until = monotonic()
        self._move("queue_stop", ALIVE, QUEUED)
        if self.detour:
            self.leave_detour()

    def take_stop(self) -> None:
        """The loop begins to handle a stop, from the queue or straight from waitpid."""
        if self.state not in ALIVE:
            raise TransitionError(self.tid, self.state, "take_stop")
        self.state = STOPPED  # type: ignore[misc]

    def resume(self, request: int) -> None:
        """The one place where a thread goes on. It takes `signal` with it.

        The request fails only if the thread has been killed, which waitpid reports next.
        """
        if self.state is not STOPPED:
            raise TransitionError(self.tid, self.state, "resume")
        self.state = RUNNING  # type: ignore[misc]
        self.request, now = request, monotonic()
        self.seconds_stopped += now - self.counted_until
        self.counted_until = now
        # SIGKILL may have moved it on to its exit stop, which a page watch must not miss.
        if not (self.space.has_protected_pages and self.has_unseen_exit_stop()):
            bare_request(request, self.tid, None, self.signal or None)
        self.signal = 0

    def pause(self) -> None:
        self._move("pause", (STOPPED, STEPPING), PAUSED)

    def await_turn(self) -> None:
        self._move("await_turn", (STOPPED,), STEPPING)

    def wake(self) -> None:
        """The engine acts on a waiting thread again. In the kernel it has stayed stopped."""
        self._move("wake", (PAUSED, STEPPING), STOPPED)

    def end(self) -> None:
        self._move("end", ALIVE, ENDED)

    def detach(self) -> None:
        self._move("detach", (STOPPED, PAUSED), DETACHED)

    def _move(self, transition: str, origins: tuple[State, ...], destination: State) -> None:
        if self.state not in origins:
            raise TransitionError(self.tid, self.state, transition)
        self.state = destination  # type: ignore[misc]

    def leave_detour(self) -> None:
        """At a stop: if it is still in its detour, move it to the same point of its own code."""
        detour, self.detour, arch = self.detour, None, native()
        assert detour
        with suppress(ProcessLookupError):
            pc = arch.read_pc(self.tid)
            if pc == detour.start:
                arch.write_pc(self.tid, detour.origin)
                self.passing, self.was_turned_back = detour.origin, True
            elif pc == detour.jump:
                arch.write_pc(self.tid, detour.following)

    def enter_program(self, tid: int, space: AddressSpace) -> None:
        """At PTRACE_EVENT_EXEC: it has the leader's id, new memory and clear debug registers."""
        self.tid, self.space, self.position = tid, space, INSIDE_CALL
        space.threads[tid] = self
        self.slots, self.callbacks = ThreadSlots(space.slots), []
        self.process.has_program, self._thread_pointer = True, 0
        # When a 64-bit program executes a 32-bit one, arm64 leaves the old thread pointer in place.
        is_native = space.abi is native().abis[0]
        self._stale_pointer = 0 if is_native else native().registers(tid).thread_pointer()

    # Requests

    def at_next_stop(self, callback: Callable[[Thread], object]) -> None:
        self.callbacks.append(callback)

    def replace_signal(self, signal: int) -> None:
        self.signal = signal

    def single_step(self, wanted: bool) -> None:
        self.is_single_stepped = wanted

    # What follows from the state and the position

    @property
    def is_new(self) -> bool:
        return self.position is NEW

    @property
    def is_stopped(self) -> bool:
        return self.state in IN_PTRACE_STOP

    @property
    def is_paused(self) -> bool:
        return bool(self.paused_by)

    @property
    def in_kernel(self) -> bool:
        return self.position in IN_KERNEL

    @property
    def in_group_stop(self) -> bool:
        return self.position is IN_GROUP_STOP

    @property
    def is_exiting(self) -> bool:
        return self.position is EXITING

    @property
    def is_detached(self) -> bool:
        return self.state is DETACHED

    @property
    def stops_next_call(self) -> bool:
        return self.request == SYSCALL

    # What the kernel knows of it

    def has_unseen_exit_stop(self) -> bool:
        return self.position is not EXITING and signal_code(self.tid) == EXIT_EVENT_CODE

    def has_own_filter(self) -> bool:
        return seccomp.filter_count(self.tid) > self.process.our_filters + _inherited_filters()

    def read(self, address: int, size: int) -> bytes:
        if self.space.has_protected_pages:
            return self.space.read(address, size)
        try:
            return read_memory(self.tid, address, size)
        except PermissionError:
            self.space.memory_denied = True
            return b""
        except OSError:
            return self.space.read(address, size)

    def peek(self, address: int, size: int) -> bytes:
        return self.space.read(address, size)

    def registers(self) -> Registers:
        fresh, self.fresh_registers = self.fresh_registers, None
        return fresh or native().registers(self.tid)

    def seconds_stopped_at(self, time: float) -> float:
        return self.seconds_stopped + (
            time - wall_clock.offset - self.counted_until if self.state is STOPPED else 0.0
        )

    def thread_pointer(self) -> int:
        if self.is_stopped:
            pointer = self.registers().thread_pointer()
            self._thread_pointer = 0 if pointer == self._stale_pointer else pointer
        return self._thread_pointer

    def describe_fd(self, fd: int, detail: int) -> bytes | None:
        return _describe_fd()(self.tid, fd, detail)

    def describe_their_fd(self, owner: int, role: str, fd: int, detail: int) -> bytes | None:
        from tracer.linux.process_ids import thread_meant

        tid = thread_meant(self.tid, owner, role)
        return _describe_fd()(tid, fd, detail) if tid else None

    def describe_pid(self, number: int, role: str, detail: int) -> tuple[bytes | None, int | None]:
        from tracer.linux.process_ids import describe_pid

        return describe_pid(self.tid, number, role, detail)

    def program(self) -> str:
        return os.fsdecode(procfs.link(self.tid, "exe") or b"")


@cache
def _describe_fd() -> Callable[[int, int, int], bytes | None]:
    """Few runs need that module, and an import statement at each use costs a third of the work."""
    from tracer.linux.descriptors import describe_fd

    return describe_fd


@cache
def _inherited_filters() -> int:
    """How many seccomp filters we have ourselves, as in a container. They allow all that we do."""
    return seccomp.filter_count("self")
