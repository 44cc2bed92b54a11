"""Threads, processes and address spaces, and the call that a thread is in."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, Protocol

from msgspec import Struct

from syscalls.abi import Abi
from tracer.arch import native
from tracer.arch.base import DebugRegisters, Instructions, Span
from tracer.linux import procfs
from tracer.linux.memory import MemoryFile, read_memory
from tracer.linux.ptrace import O_FOLLOW_ALL

# Why a thread is paused.
HELD, DELAYED = 1, 2
# Where a stopped thread stands.
BETWEEN_INSTRUCTIONS, AT_ENTRY, INSIDE_CALL, AT_EXIT = range(4)
IN_CALL = frozenset((AT_ENTRY, INSIDE_CALL))


class SystemCall(Struct, eq=False):
    """`result` is None until the call returns. `record` belongs to whoever logs the call."""

    abi: Abi
    number: int
    name: str
    arguments: tuple[int, ...]
    pc: int
    sp: int
    time: float
    on_exit: Callable[[Thread, SystemCall], None] | None = None
    result: int | None = None
    cancelled: bool = False
    record: Any = None


class SlotOwner(Protocol):
    def slots_hit(self, thread: Thread, slots: list[Span]) -> None: ...


class Trap:
    """A trap instruction of ours, and who wants to hear of it."""

    def __init__(self, original: bytes) -> None:
        self.original = original
        self.listeners: list[Callable[[Thread, int], object]] = []
        # Whether the code has a lock that keeps other threads away while one steps over it.
        self.serialised = False


class AddressSpace:
    """Memory that threads share, with everything that we have placed in it."""

    def __init__(self, abi: Abi) -> None:
        self.abi = abi
        self.threads: dict[int, Thread] = {}
        # Whether we may cause signals here, by traps, debug registers or page protection.
        self.instrumented = False
        # Whether every call must stop, whatever the seccomp filters say.
        self.stops_at_calls = False
        # Those who need every thread single-stepped.
        self.stepped_for: set[object] = set()
        self.slots: dict[Span, list[SlotOwner]] = {}
        # Those who use a debug register only while nobody needs it; each gives it back.
        self.borrowers: dict[SlotOwner, Callable[[Thread], None]] = {}
        self.traps: dict[int, Trap] = {}
        # The 64 KiB blocks that have had a trap, which most reads lie outside of.
        self.trap_areas: set[int] = set()
        # A thread may have hit one of these just before it was taken out.
        self.retired_traps: dict[int, bytes] = {}
        self.has_protected_pages = False
        self.has_watches = False
        self.uses_async_io = False
        self.memory_denied = self.denial_explained = False
        self.call_site: int | None = None
        self._memory: MemoryFile | None = None

    @property
    def tid(self) -> int:
        """A thread whose /proc entries still show the memory."""
        return next((t.tid for t in self.threads.values() if not t.exiting), min(self.threads))

    @cached_property
    def instructions(self) -> Instructions:
        return native().instructions(self.abi)

    def open_memory(self) -> MemoryFile | None:
        if self._memory is None and self.threads:
            with suppress(OSError):
                self._memory = MemoryFile(self.tid)
        return self._memory

    def read(self, address: int, size: int) -> bytes:
        """Memory as it is without us: whatever its protection, and without our traps."""
        memory, address = self._memory or self.open_memory(), address & self.abi.address_mask
        data = memory.read(address, size) if memory else b""
        if address >> 16 not in self.trap_areas and (address + size) >> 16 == address >> 16:
            return data
        for trap_address, trap in self.traps.items():
            offset = trap_address - address
            if -len(trap.original) < offset < len(data):
                patch = trap.original[max(0, -offset) : len(data) - offset]
                data = data[: max(0, offset)] + patch + data[max(0, offset) + len(patch) :]
        return data

    def write(self, address: int, data: bytes) -> bool:
        memory = self.open_memory()
        return memory is not None and memory.write(address & self.abi.address_mask, data)

    def patch(self, address: int, data: bytes) -> bool:
        """Write on a debugger's behalf. Our traps stay, with the new bytes beneath them."""
        if not self.write(address, data):
            return False
        instruction = native().trap_instruction
        for at, trap in self.traps.items():
            if address - len(instruction) < at < address + len(data):
                beneath = (
                    data[at + n - address] if address <= at + n < address + len(data) else old
                    for n, old in enumerate(trap.original)
                )
                trap.original = bytes(beneath)
                self.write(at, instruction)
        return True

    def close(self) -> None:
        if self._memory:
            self._memory.close()
            self._memory = None


class Process:
    def __init__(self, pid: int, parent: Process | None = None) -> None:
        self.pid = pid
        # One that is not followed is traced only until it can be let go.
        self.followed = True
        # Whether it is the command or comes from it, and was not attached to.
        self.launched: bool = parent.launched if parent else False
        # False while the command is still our own fork.
        self.has_program = True
        self.ptrace_options: int = parent.ptrace_options if parent else O_FOLLOW_ALL
        # Whether every call must stop, because no filter of ours picks the wanted ones.
        self.stops_at_calls: bool = parent.stops_at_calls if parent else False
        # A process with our filter cannot be let go: its stopping calls would fail.
        self.filtered: bool = parent.filtered if parent else False
        self.has_own_filter: bool = parent.has_own_filter if parent else False
        # The memory that each filter injected for watches covers.
        self.filtered_spans: tuple[list[tuple[int, int]], ...] = (
            parent.filtered_spans if parent else ()
        )
        # The raw sigaction of the signals that we may force on it; None for the default action.
        self.actions: dict[int, bytes | None] = dict(parent.actions) if parent else {}


class Thread:
    def __init__(self, tid: int, process: Process, space: AddressSpace) -> None:
        self.tid = tid
        self.process = process
        self.space = space
        space.threads[tid] = self
        self.started = False
        self.running = True
        self.position = BETWEEN_INSTRUCTIONS
        self.call: SystemCall | None = None
        # Its call was cut short by us, and goes on when the kernel restarts it.
        self.call_suspended = False
        # Its call was restarted by us, and must be seen to its end.
        self.call_restarted = False
        # The return address and the result of a call that the kernel may yet restart.
        self.restart: tuple[int, int] | None = None
        self.interrupted = False
        self.interrupted_name: str | None = None
        self.group_stopped = self.group_stop_told = False
        self.exiting = self.detached = False
        # It has a new program, whose first instruction has not run.
        self.just_executed = False
        self.just_attached = False
        # To be delivered when it resumes.
        self.signal = 0
        self.signal_mask: int | None = None
        # A paused thread stays stopped; `waiting` says that it is due to resume.
        self.paused = 0
        self.waiting = False
        # The address of a breakpoint that it has hit, and must now get past.
        self.passed_breakpoint: int | None = None
        # The same, if it was a debug register that stopped it.
        self.hit_slot: int | None = None
        # Whether a debugger wants it to run one instruction only.
        self.single_step = False
        # A watch has trapped before the access, which must now be let through.
        self.must_step = False
        # Debug registers for its thread-local variables.
        self.slots: dict[Span, list[SlotOwner]] = {}
        self.stops = self.busy_at = 0
        # How to resume it after a call while nothing special is going on; otherwise 0.
        self.ordinary_request = 0
        # Takes a debug register's trap whole, or answers False. It lasts until any other stop.
        self.short_cut: Callable[[Thread], bool] | None = None
        self.short_cut_request = 0
        self.offered_short_cut: Callable[[Thread], bool] | None = None
        # Remembered once read, because only a stopped thread can be asked.
        self.thread_pointer = 0
        self.rseq_address = 0

    def leave_fast_paths(self) -> None:
        self.ordinary_request, self.short_cut = 0, None

    def begin_program(self) -> None:
        """An exec has wiped the debug registers, and is yet to return."""
        self.__dict__.pop("debug_registers", None)
        self.slots, self.thread_pointer, self.rseq_address = {}, 0, 0
        self.position, self.just_executed, self.running = INSIDE_CALL, True, False
        self.passed_breakpoint, self.process.has_program = None, True

    @cached_property
    def debug_registers(self) -> DebugRegisters:
        return native().debug_registers()

    @property
    def in_kernel(self) -> bool:
        """Whether it will stop again before it runs an instruction of its own."""
        return self.position in IN_CALL or self.exiting or self.group_stopped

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

    def describe_fd(self, fd: int, detail: int) -> bytes | None:
        from tracer.linux.descriptors import describe_fd

        return describe_fd(self.tid, fd, detail)

    def program(self) -> str:
        return os.fsdecode(procfs.link(self.tid, "exe") or b"")
