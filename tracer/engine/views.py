"""The tracees as a feature sees them. Nothing here can be assigned to, and mypy holds that.

A feature keeps what it knows of a thread, a process or an address space in a table of its own,
keyed by these objects. `interface.Engine` has the requests that change them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Protocol

from syscalls.abi import Abi
from tracer.arch.base import Instructions, Span


class SystemCall(Protocol):
    @property
    def abi(self) -> Abi: ...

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
    def result(self) -> int | None:
        """None until it returns."""

    @property
    def is_suspended(self) -> bool:
        """Whether our PTRACE_INTERRUPT has cut it short, and the kernel has yet to restart it."""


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
    def stops_at_calls(self) -> bool:
        """Whether it stops at every call, because no filter picks the wanted ones."""

    @property
    def filtered(self) -> bool:
        """Whether it has a seccomp filter of ours, whose calls would fail without a tracer."""

    @property
    def has_own_filter(self) -> bool: ...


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
    def stops_at_calls(self) -> bool:
        """Whether its instrumentation makes every call stop, whatever the filters say."""

    @property
    def is_stepped(self) -> bool: ...

    @property
    def has_protected_pages(self) -> bool: ...

    @property
    def holds_threads_at_hits(self) -> bool:
        """Whether a hit here is followed by a single step, with the other threads stopped."""

    @property
    def memory_denied(self) -> bool:
        """Whether the kernel has refused a read, because the process is non-dumpable."""

    def read(self, address: int, size: int) -> bytes:
        """Memory as it is without us: whatever its protection, and without our traps."""


class Thread(Protocol):
    @property
    def tid(self) -> int: ...

    @property
    def process(self) -> Process: ...

    @property
    def space(self) -> AddressSpace: ...

    @property
    def call(self) -> SystemCall | None:
        """The call that it is in, if it stopped at the entry."""

    @property
    def interrupted_name(self) -> str | None:
        """The call that `restart_syscall` would resume."""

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

    def read(self, address: int, size: int) -> bytes:
        """Memory as the program itself could read it."""

    def thread_pointer(self) -> int:
        """The last one read, if the thread is running. 0 if there is none yet."""

    def describe_fd(self, fd: int, detail: int) -> bytes | None: ...

    def program(self) -> str:
        """The path of its executable."""


# Hears that these debug-register slots of its own have trapped, with the thread now at this pc.
SlotListener = Callable[[Thread, list[Span], int], object]
# Hears that a thread has reached the trap instruction at this address.
TrapListener = Callable[[Thread, int], object]
# Work for a thread's next stop outside a system call.
Errand = Callable[[Thread], object]
