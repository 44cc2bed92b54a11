"""The maps of one run, and the parts that all of its programs have in common."""

from __future__ import annotations

import errno
import os
import signal
import time

from msgspec import Struct

from tracer.bpf import records
from tracer.bpf.assembler import (
    FRAME,
    R0,
    R1,
    R2,
    R3,
    R5,
    R6,
    R7,
    R8,
    Assembler,
    Helper,
    Label,
    Register,
)
from tracer.bpf.btf import KERNEL_TYPES, KernelTypes
from tracer.bpf.syscall import SharedArray, run_once
from tracer.linux import procfs, wall_clock

# In every program, once `find_thread` has run: the current task_struct, and its record.
TASK, RECORD = R7, R8
_KEY = -4
_PID_MAX_LIMIT = 1 << 22
# Before Linux 6.0, one value of an array is at most 4 MiB. This is a power of two.
_TIDS_A_VALUE = 1 << 11
_CLOCK_MONOTONIC_COARSE = 6
# JOBCTL_TRAP_NOTIFY, from the kernel's include/linux/sched/jobctl.h.
_TRAP_NOTIFY = 1 << 20


class Shared:
    """Raises OSError where the kernel refuses BPF, or lacks something that we need of it."""

    def __init__(self) -> None:
        # The first map is the test of our privileges, so it comes before any other work.
        self.threads = SharedArray(records.RECORD_SIZE, records.MOST_THREADS)
        self.block = SharedArray(records.BLOCK_SIZE, 1)
        # For each tid, the number of its record plus one. A hash map would slow every call down.
        tids = int(procfs.read("sys", "kernel/pid_max") or _PID_MAX_LIMIT)
        self._record_numbers = SharedArray(2 * _TIDS_A_VALUE, -(-tids // _TIDS_A_VALUE))
        self.record_numbers = self._record_numbers.memory.cast("H")
        with open(KERNEL_TYPES, "rb") as file:
            self.types = KernelTypes(file.read())
        members: tuple[str, ...] = (
            "ptrace",
            "parent",
            "tgid",
            "pid",
            "thread_pid",
            "jobctl",
            "blocked",
        )
        members += ("nvcsw", "nivcsw", "stime")
        self.task = dict(zip(members, self.types.layout("task_struct", *members)[1:], strict=True))
        _, self._level_offset, self._numbers_offset = self.types.layout("pid", "level", "numbers")
        self._upid_size, self._nr_offset = self.types.layout("upid", "nr")
        self.has_loops = self.types.has_name("bpf_loop")
        self.own_pid, self._own_level, kernel_time, jiffies = self._ask_about_ourselves()
        self.is_in_first_pid_namespace = not self._own_level
        self._time_shift = self._ask_for_time_shift() if _may_be_in_time_namespace() else 0.0
        self._jiffy = time.clock_getres(_CLOCK_MONOTONIC_COARSE) * 1e9
        self._time_at_jiffy_zero = kernel_time - jiffies * self._jiffy
        self._free_cells = list(reversed(range(records.MOST_CELLS)))

    def _ask(self, a: Assembler, *answers: Register) -> tuple[int, ...]:
        """Run the program in our own thread, and give what it has left in these registers."""
        a.map_value(R5, self.block.fd)
        for index, register in enumerate(answers):
            a.store(R5, 8 * index, register)
        a.exit()
        run_once(a.assemble())
        memory = self.block.memory[: 8 * len(answers)]
        found = tuple(memory.cast("q"))
        memory[:] = bytes(len(memory))
        return found

    def _ask_about_ourselves(self) -> tuple[int, ...]:
        """Our pid in the first pid namespace, the depth of our own, the time, and the jiffies."""
        a = Assembler()
        a.call(Helper.GET_CURRENT_TASK_BTF)
        a.load(R6, R0, self.task["tgid"], 4)
        a.load(R7, R0, self.task["thread_pid"])
        a.load(R7, R7, self._level_offset, 4)
        a.call(Helper.KTIME_GET_NS)
        a.move(R8, R0)
        a.call(Helper.JIFFIES64)
        return self._ask(a, R6, R7, R8, R0)

    def _ask_for_time_shift(self) -> float:
        """A time namespace shifts our CLOCK_MONOTONIC, but not a program's."""
        a, offset = Assembler(), self.types.offset
        try:
            offsets = offset("time_namespace.offsets")
        except OSError:
            return 0.0  # The kernel is built without them.
        timespec = offsets + offset("timens_offsets.monotonic")
        a.call(Helper.GET_CURRENT_TASK_BTF)
        a.load(R0, R0, offset("task_struct.nsproxy"))
        a.load(R0, R0, offset("nsproxy.time_ns"))
        a.load(R1, R0, timespec)
        a.load(R2, R0, timespec + 8)
        seconds, nanoseconds = self._ask(a, R1, R2)
        return seconds + nanoseconds / 1e9

    def jiffy_end(self, jiffies: int) -> float:
        """The latest time stamp that a program can have taken during this jiffy."""
        return self._time_at_jiffy_zero + (jiffies + 1) * self._jiffy

    def epoch_time(self, nanoseconds: float) -> float:
        """A program's time stamp, in seconds since the epoch."""
        return nanoseconds / 1e9 + self._time_shift + wall_clock.offset

    def take_cell(self) -> tuple[int, memoryview]:
        """Its offset in the block, and its bytes, which are zero. Raises MemoryError."""
        if not self._free_cells:
            raise MemoryError
        offset = records.CELLS_OFFSET + records.CELL_SIZE * self._free_cells.pop()
        return offset, self.block.memory[offset : offset + records.CELL_SIZE]

    def free_cell(self, offset: int) -> None:
        self.block.memory[offset : offset + records.CELL_SIZE] = bytes(records.CELL_SIZE)
        self._free_cells.append((offset - records.CELLS_OFFSET) // records.CELL_SIZE)

    def find_thread(self, a: Assembler, otherwise: Label) -> None:
        """Set TASK and RECORD. Any thread that we do not trace leaves after a few instructions."""
        task = self.task
        a.call(Helper.GET_CURRENT_TASK_BTF)
        a.move(TASK, R0)
        a.load(R1, TASK, task["ptrace"], 4)
        a.jump_if(R1, "==", 0, otherwise)
        # A tracee's `parent` is its tracer.
        a.load(R1, TASK, task["parent"])
        a.load(R1, R1, task["tgid"], 4)
        a.jump_if(R1, "!=", self.own_pid, otherwise)
        if self._own_level:
            # A thread has an id in each pid namespace, and the loop knows the one in ours.
            a.load(R3, TASK, task["thread_pid"])
            ours = self._numbers_offset + self._own_level * self._upid_size
            a.compute(R3, "+", ours + self._nr_offset)
            a.address(R1, FRAME, _KEY)
            a.move(R2, 4)
            a.call(Helper.PROBE_READ_KERNEL)
            a.load(R1, FRAME, _KEY, 4)
        else:
            a.load(R1, TASK, task["pid"], 4)
        a.move(RECORD, R1)
        a.compute(R1, ">>", _TIDS_A_VALUE.bit_length() - 1)
        _look_up(a, self._record_numbers, otherwise)
        a.compute(RECORD, "&", _TIDS_A_VALUE - 1)
        a.compute(RECORD, "*", 2)
        a.compute(R0, "+", RECORD)
        a.load(R1, R0, 0, 2)
        a.jump_if(R1, "==", 0, otherwise)
        a.compute(R1, "-", 1)
        _look_up(a, self.threads, otherwise)
        a.move(RECORD, R0)

    def ask_for_stop(self, a: Assembler) -> None:
        """The thread stops before it runs another instruction of its own.

        SIGSTOP is the one signal that cannot be blocked and that a tracer can suppress. Sending
        it discards a pending SIGCONT. But SIGCONT makes each seized thread report a
        PTRACE_EVENT_STOP, so while one of those is due, no signal is needed.
        """
        stop_is_due = Label()
        a.load(R1, TASK, self.task["jobctl"])
        a.jump_if(R1, "&", _TRAP_NOTIFY, stop_is_due)
        a.move(R1, signal.SIGSTOP)
        a.call(Helper.SEND_SIGNAL_THREAD)
        a.place(stop_is_due)


def _may_be_in_time_namespace() -> bool:
    """Finding the kernel's structs takes milliseconds, which nearly every run is spared."""
    return procfs.read("self", "timens_offsets").split()[:3] != [b"monotonic", b"0", b"0"]


def _look_up(a: Assembler, array: SharedArray, otherwise: Label) -> None:
    """R0 is the address of the value whose index is in R1."""
    a.store(FRAME, _KEY, R1, 4)
    a.address(R2, FRAME, _KEY)
    a.map(R1, array.fd)
    a.call(Helper.MAP_LOOKUP_ELEM)
    a.jump_if(R0, "==", 0, otherwise)


def add_news(a: Assembler, bit: int) -> None:
    a.load(R1, RECORD, 8 * records.NEWS)
    a.compute(R1, "|", bit)
    a.store(RECORD, 8 * records.NEWS, R1)


class WouldLoseRecords(OSError):
    """The kernel would load the programs, but they could not be trusted."""

    def __init__(self, reason: str) -> None:
        super().__init__(errno.ENOTSUP, reason)


class Refusal(Struct, frozen=True):
    """Why BPF is not used. With a `warning`, the user has every right to expect that it is."""

    reason: str
    remedy: str = ""
    warning: str | None = None


def refusal(error: OSError) -> Refusal:
    if isinstance(error, WouldLoseRecords):
        slow = "BPF is not used, so more calls and hits stop"
        return Refusal(str(error.strerror), "", f"{slow}: {error.strerror}; --no-bpf hides this")
    if isinstance(error, PermissionError) and error.strerror == os.strerror(error.errno or 0):
        needs = "it needs root, or CAP_BPF and CAP_PERFMON"
        return Refusal(needs, "run pytrace as root") if os.geteuid() else Refusal("it is forbidden")
    if error.filename == KERNEL_TYPES:
        return Refusal(f"the kernel has no {KERNEL_TYPES}")
    return Refusal(f"the kernel refuses it: {error.strerror}")
