"""The tracees as a feature sees them. Nothing here can be assigned to, and mypy holds that.

A feature keeps what it knows of a thread, a process or an address space in a table of its own,
keyed by these objects. Requests that concern more than one of them are in `interface.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Protocol, TypeVar

from msgspec import Struct

from syscalls.abi import Abi
from syscalls.call import Tracee
from tracer.arch.base import Instructions, NumberedRegisters, Registers, Span
from tracer.engine.modes import Mode, Reason

if TYPE_CHECKING:
    from tracer.terms import HitPlan, Sampled, SampledText, Term

# No CPU has debug registers for more.
MOST_SLOT_BYTES = 128


class SystemCall(Protocol):
    """One call, whether a ptrace-stop, a seccomp stop or a BPF program has shown it."""

    @property
    def abi(self) -> Abi: ...

    @property
    def number(self) -> int: ...

    @property
    def name(self) -> str: ...

    @property
    def arguments(self) -> tuple[int, ...]: ...

    @property
    def pc(self) -> int: ...

    @property
    def sp(self) -> int: ...

    @property
    def time(self) -> float:
        """When it was entered."""

    @property
    def memory(self) -> Tracee:
        """For decoders: the thread or a copy, as at the entry and then as at the exit.

        It is of no use once `call_exited` has returned.
        """

    @property
    def result(self) -> int | None:
        """None until it returns."""

    @property
    def duration(self) -> float:
        """The seconds from `time` to its exit, once it has returned."""

    @property
    def cpu_time(self) -> float:
        """For how many seconds a late call has run, once it has returned."""

    @property
    def is_suspended(self) -> bool:
        """Whether our PTRACE_INTERRUPT has cut it short, and the kernel has yet to restart it."""

    @property
    def is_skipped(self) -> bool:
        """Whether the kernel has been told not to run it."""

    @property
    def is_late(self) -> bool:
        """Whether BPF tells of its entry once it is under way or over. The thread may run on."""

    @property
    def is_captured(self) -> bool:
        """Whether it is late and had no stop at all, so that `memory` is only a copy."""

    @property
    def follows_change(self) -> bool:
        """For a late call that can store anywhere: whether watched memory differed before it."""

    @property
    def unattended(self) -> float:
        """For how many seconds it may have been over, while we were too busy to see that."""

    @property
    def command(self) -> bytes | None:
        """For a late call, if the run shows that: its thread's name at the entry."""

    @property
    def pt_regs(self) -> bytes | None:
        """For a late call, if the run needs that: its thread's general registers at the entry."""

    def repeat_with(self, repeat: RepeatCall) -> None:
        """For a captured call: `repeat` may stand in for this listener's methods at equal calls.

        Those have the same arguments, copies and result, but any thread and times.
        """

    def keep_with(self, keep: KeepCall) -> None:
        """For a captured call: `keep` may get the next calls of its name instead."""

    def answer_with(self, result: int) -> None:
        """Before `call_exited`: the call ends with this result, for the program and the log."""


class KeptCall(Protocol):
    """A captured call that nobody has looked at yet. It can outlive its thread."""

    @property
    def thread(self) -> Thread: ...

    @property
    def tid(self) -> int: ...

    def stages(self) -> Iterator[SystemCall]:
        """The call at its entry, and then at its exit."""


class Process(Protocol):
    @property
    def pid(self) -> int: ...

    @property
    def followed(self) -> bool:
        """False for a child under `--no-follow`, which is traced only until it can be let go."""

    @property
    def launched(self) -> bool:
        """Whether it is the command or descends from it, and so was not attached to."""

    @property
    def has_program(self) -> bool:
        """False while the command is still our own fork, before its first execve."""

    @property
    def mode(self) -> Mode: ...

    @property
    def filtered(self) -> bool:
        """Whether it has a seccomp filter of ours, whose calls would fail without a tracer."""


class AddressSpace(Protocol):
    """Memory that threads share. A vfork child shares its parent's."""

    @property
    def abi(self) -> Abi: ...

    @property
    def threads(self) -> Mapping[int, Thread]: ...

    @property
    def tid(self) -> int:
        """A thread whose /proc entries still show the memory."""

    @property
    def instructions(self) -> Instructions: ...

    @property
    def instrumented(self) -> bool:
        """Whether traps, debug registers or page protection of ours may raise signals here."""

    @property
    def has_protected_pages(self) -> bool: ...

    @property
    def memory_denied(self) -> bool:
        """Whether the kernel has refused a read, because the process is non-dumpable."""

    def is_gone(self) -> bool:
        """Whether its threads have died, although their last stops are still to be handled."""

    def read(self, address: int, size: int) -> bytes:
        """Memory as it is without us: whatever its protection, and without our traps."""

    def write(self, address: int, data: bytes) -> bool:
        """Write whatever the protection. Our traps stay, with the new bytes beneath them."""

    def at_next_stop(self, callback: StopCallback) -> None:
        """As `Thread.at_next_stop`, for whichever thread gets there first, and for each fork."""

    def stop_at_every_call(self, owner: object, reason: Reason | None) -> None:
        """Stop at each entry and exit while any owner has a reason. Hold the others first."""

    def single_step(self, owner: object, wanted: bool) -> None:
        """Single-step every thread here, for as long as any owner wants that."""


class NotCopied(Exception):
    """More is asked of a thread's copy than it has, and the thread has gone on."""


class ThreadState(Protocol):
    """What conditions, values and records are made from: a stopped thread, or a copy of one.

    A copy can raise `NotCopied`.
    """

    @property
    def tid(self) -> int: ...

    @property
    def space(self) -> AddressSpace: ...

    def registers(self) -> Registers: ...

    def peek(self, address: int, size: int) -> bytes:
        """As `AddressSpace.read`."""

    def thread_pointer(self) -> int:
        """The TLS base register; for a running thread, its last known value. 0 until it is set."""


class Thread(ThreadState, Tracee, Protocol):
    @property
    def process(self) -> Process: ...

    @property
    def call(self) -> SystemCall | None:
        """The call that it is in, if it stopped at the entry."""

    @property
    def signal(self) -> int:
        """The signal that it is given when it resumes, or 0."""

    @property
    def stops(self) -> int:
        """How many of its stops have been handled."""

    @property
    def is_new(self) -> bool:
        """Whether its first stop is still to be handled."""

    @property
    def is_stopped(self) -> bool:
        """Whether it is in a ptrace-stop, so that its registers can be read."""

    @property
    def is_paused(self) -> bool:
        """Whether someone has paused it. It may still be on its way to the stop."""

    @property
    def in_kernel(self) -> bool:
        """Whether it will stop again, or die, before it runs an instruction of its own."""

    @property
    def in_group_stop(self) -> bool: ...

    @property
    def is_exiting(self) -> bool: ...

    @property
    def is_detached(self) -> bool: ...

    @property
    def interrupted_name(self) -> str | None:
        """The call that its `restart_syscall` resumes, if we have seen that interrupted."""

    @property
    def has_hidden_calls(self) -> bool:
        """Whether it last ran with neither PTRACE_SYSCALL nor BPF nor a filter on its calls."""

    def seconds_stopped_at(self, time: float) -> float:
        """For how long we have kept it stopped in all, by this moment of the stop being handled."""

    def has_own_filter(self) -> bool:
        """Whether the program has installed a seccomp filter."""

    def program(self) -> str:
        """The path of its executable."""

    def at_next_stop(self, callback: StopCallback) -> None:
        """Call back when this thread, which may be running, is next about to run its own code.

        That waits through any kind of stop, and is dropped if the thread ends or calls execve.
        """

    def replace_signal(self, signal: int) -> None:
        """At a signal-delivery-stop: deliver this signal instead, or with 0 none."""

    def single_step(self, wanted: bool) -> None: ...


class HitCopy(Struct):
    """A debug register's hit, as its BPF condition has copied it."""

    state: ThreadState
    pc: int
    old: int
    new: int
    # Which of its trigger's hits it is; 0 if the BPF condition has not counted it.
    number: int
    is_racy: bool
    # If not, its condition is known to be true, and its thread has gone on.
    has_stopped: bool
    # Its owner may set this. It then gets the next such hits, which differ only in time and values.
    repeat: RepeatHit | None = None


class Probe(Struct, frozen=True):
    """A trap whose only listener can do with a sample in place of a stop.

    `on_sample` gets the thread, which runs on, the time and the sample. If that cannot be copied or
    `stops_if` holds, the thread stops one instruction later, and `on_stop` gets its registers here.
    `take` makes the sample of a stopped thread, from its registers by their DWARF numbers.
    """

    address: int
    parts: tuple[Sampled | SampledText, ...]
    take: Callable[[NumberedRegisters, ThreadState], bytes]
    on_sample: Callable[[Thread, float, bytes], object]
    on_stop: Callable[[Thread, ThreadState], object]
    stops_if: Term | None = None


class SpareCode(Struct, frozen=True):
    """Executable bytes from `start` to `end` that nothing uses, just after a module's code."""

    code_start: int
    start: int
    end: int


class SharedSnapshot(Protocol):
    """A feature's copy of some memory, kept where the BPF programs compare it with the real one."""

    @property
    def data(self) -> memoryview: ...

    def set_unmapped(self, is_unmapped: bool) -> None: ...

    def close(self) -> None: ...


class HitCounter(Protocol):
    """The count of a trigger's hits, to which its BPF conditions add too."""

    def add(self) -> int:
        """Count one hit, and give its number."""


class BpfCondition(Protocol):
    """Keeps a debug register's hits from stopping the thread: false ones, and those it captures."""

    def can_learn(self, pc: int) -> bool:
        """Whether it has no test for this pc yet, and has room for one."""

    def learn(self, pc: int | None, test: Term | None) -> bool:
        """Give it the test for this pc, or with None for every pc. False if those hits all stop."""

    def capture(self, pc: int, plan: HitPlan) -> bool:
        """Have the true hits at this pc copied, and not stop. False if the kernel refuses."""

    def is_refused_for(self, tid: int) -> bool:
        """Whether the thread has ptrace's register in its place, and so stops at every hit."""

    def forget(self) -> None:
        """Drop the tests and plans, because their names may have new meanings."""


class Counting(Struct, frozen=True):
    """What a BPF condition needs. It updates a watch's snapshot at each store."""

    counter: HitCounter
    snapshot: SharedSnapshot | None = None
    # Whether an access that leaves the value as it was is a hit too.
    counts_unchanged: bool = True


# The start and end of some pages, and their protection without us.
ProtectedPages = tuple[int, int, int]
# Hears that these debug-register slots of its own have trapped, with the thread then at this pc.
SlotListener = Callable[[Thread, list[Span], int, HitCopy | None], object]
# Hears that a thread has reached the trap instruction at this address.
TrapListener = Callable[[Thread, int], object]
# Gets a call's thread, its time, its duration and its CPU time.
RepeatCall = Callable[[Thread, float, float, float], object]
KeepCall = Callable[[KeptCall], object]
# Gets a hit's time, and the bytes of its old and new value as unsigned numbers.
RepeatHit = Callable[[float, int, int], object]
# Work for a thread's next stop outside a system call.
StopCallback = Callable[[Thread], object]

# The engine's own listeners and methods take its own classes where a feature has these protocols.
if TYPE_CHECKING:
    import typing_extensions

    T = typing_extensions.TypeVar("T", contravariant=True, default=Thread)
    S = typing_extensions.TypeVar("S", contravariant=True, default=AddressSpace)
    C = typing_extensions.TypeVar("C", contravariant=True, default=SystemCall)
else:
    T, S, C = (TypeVar(name, contravariant=True) for name in "TSC")
