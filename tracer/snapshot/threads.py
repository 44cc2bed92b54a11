"""A process and its threads, as a snapshot knows them."""

from __future__ import annotations

from bisect import bisect_right
from functools import cached_property
from mmap import PROT_EXEC
from typing import cast

from msgspec import Struct

from syscalls.abi import Abi
from tracer.arch import native
from tracer.arch.base import Reader, Registers
from tracer.engine.tracees import AddressSpace
from tracer.inspection.backtraces import Backtrace
from tracer.inspection.modules import Program
from tracer.inspection.stacks import StackFrame
from tracer.inspection.whole_stacks import whole_stack
from tracer.linux import procfs, tasks
from tracer.snapshot.calls import ActiveCall, active_call
from tracer.snapshot.memory import LiveMemory, number_at
from tracer.snapshot.missing_registers import frame_pointer, return_address
from tracer.snapshot.status import ZOMBIE, Sleep, Status, status_of

# The C library's descriptor of a thread has its list of robust futexes within so many bytes.
_DESCRIPTOR_SIZE = 2048


class CopiedRegisters(Struct):
    """As much of `Registers` as it takes to unwind. It needs no thread, and may lack some."""

    abi: Abi
    pc: int
    sp: int
    mode: int
    known: dict[int, int]
    # The thread pointer, or 0.
    pointer: int = 0
    # Whether they are only what /proc/TID/syscall has.
    is_partial: bool = False

    @classmethod
    def of(cls, live: Registers) -> CopiedRegisters:
        known = live.by_dwarf_number()
        return cls(live.abi, live.pc, live.sp, live.mode, known, live.thread_pointer())

    def by_dwarf_number(self) -> dict[int, int]:
        return self.known

    def thread_pointer(self) -> int:
        return self.pointer

    def vector_by_dwarf_number(self, number: int) -> None:
        return None

    def as_registers(self) -> Registers:
        return cast(Registers, self)


class Process:
    """Raises OSError if its memory cannot be opened."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        tid = procfs.live_thread(pid)
        # The first type in the vector is a small number, and in 32 bits its value follows at once.
        self.abi = native().abis[any(procfs.read(tid, "auxv")[4:8])]
        self.memory = LiveMemory(tid, self.abi)
        self.threads: dict[int, Thread] = {}

    def read_threads(self, read: Reader) -> None:
        """From /proc alone, with no copy of their memory."""
        for tid in self.ids:
            if status := status_of(tid):
                self.threads[tid] = Thread(self, tid, status, read)

    def give_up_memory(self, why: str) -> None:
        self.argv = []
        self.read_threads(lambda address, size: b"")
        for thread in self.threads.values():
            thread.stack = Backtrace([], [], why)

    @cached_property
    def argv(self) -> list[bytes]:
        """A program that has written a title over it may have left no NUL."""
        return procfs.read(self.memory.tid, "cmdline").removesuffix(b"\0").split(b"\0")

    @cached_property
    def ids(self) -> frozenset[int]:
        return frozenset(procfs.thread_ids(self.pid))

    @cached_property
    def program(self) -> Program:
        program = Program(cast(AddressSpace, self.memory))
        program.refresh()
        return program

    @cached_property
    def mappings(self) -> list[procfs.Mapping]:
        return procfs.mappings(self.memory.tid)

    def mapping_at(self, address: int) -> procfs.Mapping | None:
        index = bisect_right(self.mappings, address, key=lambda mapping: mapping.start) - 1
        return self.mappings[index] if index >= 0 and address < self.mappings[index].end else None

    def is_code(self, address: int) -> bool:
        mapping = self.mapping_at(address)
        return bool(mapping and mapping.protection & PROT_EXEC)

    def thread_below(self, address: int) -> int | None:
        """The thread whose stack ends just below this address, as it does for its pthread_t."""
        mapping = self.mapping_at(address)
        lowest = mapping.start if mapping and mapping.path != "[stack]" else address
        places = [(thread.sp or 0, tid) for tid, thread in self.threads.items()]
        below = [place for place in places if lowest <= place[0] < address]
        leader = self.threads.get(self.pid)
        # The first thread's lies elsewhere.
        if leader and address and address == leader.pointer:
            return self.pid
        return max(below)[1] if below else None

    @cached_property
    def has_handlers(self) -> bool:
        """The C library's own, for signals 32 to 34, do not count."""
        return bool(int(procfs.status(self.memory.tid).get("SigCgt", "0"), 16) & ~(0b111 << 31))

    @cached_property
    def paused(self) -> frozenset[int]:
        """The threads that will never run again, as they wait for a handler and there is none."""
        found = frozenset(t for t, each in self.threads.items() if each.call and each.call.is_pause)
        return frozenset() if found and self.has_handlers else found

    @cached_property
    def by_own_id(self) -> dict[int, int]:
        """Our id for each thread, by the one that it has in its own pid namespace."""
        is_nested = len(procfs.status(self.pid).get("NSpid", "").split()) > 1
        return {procfs.innermost_id(tid) if is_nested else tid: tid for tid in self.ids}


class Thread:
    """`read` gives memory as it was when `status` was true."""

    def __init__(
        self,
        process: Process,
        tid: int,
        status: Status,
        read: Reader,
        registers: CopiedRegisters | None = None,
    ) -> None:
        self.process = process
        self.tid = tid
        self.name = procfs.command(tid) or ""
        self.status = status
        self.read = read
        self._held = registers
        # Why it could not be stopped.
        self.refusal = ""

    @cached_property
    def call(self) -> ActiveCall | None:
        sleep = self.status.sleep
        return sleep and active_call(self.tid, self.process.abi, sleep, self.read)

    @property
    def sp(self) -> int | None:
        place = self._held or self.status.sleep
        return place.sp if place else None

    @cached_property
    def pointer(self) -> int:
        """The thread pointer, or 0. On x86 the descriptor begins there, with its own address."""
        if self._held:
            return self._held.pointer
        word = self.process.abi.word_size
        inside = tasks.robust_list(self.tid)
        places = range(inside & -64, inside - _DESCRIPTOR_SIZE, -64) if inside else ()
        own = (at for at in places if number_at(self.read, at, word) == at)
        return next((at for at in own if number_at(self.read, at + 2 * word, word) == at), 0)

    @cached_property
    def registers(self) -> CopiedRegisters | None:
        if self._held or not self.status.sleep:
            return self._held
        registers = _shown_by_proc(self.process, self.status.sleep)
        registers.pointer = self.pointer
        for work_out in (return_address, frame_pointer):
            frame = StackFrame.innermost(self.process.program, registers.as_registers(), self.read)
            registers.known = registers.known | work_out(frame, self.process.is_code)
        return registers

    @cached_property
    def stack(self) -> Backtrace:
        if not (registers := self.registers):
            problem = self.refusal or "it could not be stopped without harm"
            return Backtrace([], [], None if self.status.state == ZOMBIE else problem)
        program = self.process.program
        stack = whole_stack(program, self.tid, registers.as_registers(), peek=self.read)
        if stack.problem and registers.is_partial:
            why = self.refusal or "a stop could have changed the outcome of a call"
            return stack._replace(problem=f"{stack.problem}, and registers are missing, as {why}")
        return stack

    def as_now(self, status: Status) -> Thread:
        """The same thread, with the memory that there is now."""
        now = Thread(self.process, self.tid, status, self.process.memory.read)
        before, after = self.status.sleep, status.sleep
        if "stack" in vars(self) and before and after and before[1:] == after[1:]:
            now.stack = self.stack
        return now


def _shown_by_proc(process: Process, sleep: Sleep) -> CopiedRegisters:
    abi, arch = process.abi, native()
    layout = arch.kernel_registers[arch.abis.index(abi)]
    shown = dict(zip(layout.arguments, sleep.call[1:], strict=False)) | {layout.sp: sleep.sp}
    known = {n: shown[at] & abi.word_mask for n, at in enumerate(layout.by_dwarf) if at in shown}
    mode = process.program.code_pointer(sleep.pc) & process.program.mode_bits
    return CopiedRegisters(abi, sleep.pc, sleep.sp, mode, known, is_partial=True)
