"""What an architecture provides to the rest of pytrace.

Where one program can have two instruction sets, as with ARM's A32 and Thumb, a *code pointer* is an
instruction's address with its *mode* in the low bit. Elsewhere the mode is always 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from msgspec import Struct

from syscalls.abi import Abi
from tracer.arch.frames import CodeQuestion, FrameShape
from tracer.errors import PytraceError

if TYPE_CHECKING:
    from tracer.arch.results import ResultRegisters
    from tracer.arch.summaries import Summary

READ, WRITE, EXECUTE = 1, 2, 4
# With WRITE: the instruction may leave some of these bytes alone, or all of them.
INEXACT = 8
DETOUR_SIZE = 20
Reader = Callable[[int, int], bytes]
# A note type and its content, as ptrace gives it.
RegisterSet = tuple[int, bytes]


def unsupported_program(tid: int) -> PytraceError:
    return PytraceError(
        f"process {tid} runs a program of an architecture that pytrace does not support; "
        "trace a native build of it"
    )


class Span(NamedTuple):
    """Memory and a way of using it: what an instruction touches, or a debug register covers."""

    address: int
    size: int
    access: int

    def overlaps(self, start: int, end: int) -> bool:
        return self.address < end and start < self.address + self.size


class Step:
    """The smallest piece of code that a thread can run by itself.

    Most are one instruction. A repeated string instruction, or a load-exclusive sequence, runs
    from `start` until it reaches one of `exits`, of which only the first means that it has
    stored. Each has the trap instruction to put there. `accesses` is None if they cannot be
    predicted. One that `is_plain` may be emulated even though the CPU has never tried it.
    """

    __slots__ = ("accesses", "enters_kernel", "exits", "is_plain", "pc", "start")

    def __init__(
        self,
        pc: int,
        accesses: Sequence[Span] | None,
        enters_kernel: bool = False,
        exits: Mapping[int, bytes] | None = None,
        start: int | None = None,
        is_plain: bool = False,
    ) -> None:
        self.pc = pc
        self.is_plain = is_plain
        self.accesses = accesses
        self.enters_kernel = enters_kernel
        self.exits = exits or {}
        self.start = pc if start is None else start


class Detour(NamedTuple):
    """A copy of the instruction at `origin`, followed at `jump` by a jump back to `following`."""

    start: int
    code: bytes
    jump: int
    origin: int
    following: int
    uses_memory: bool


class NotEmulated(Exception):
    """Only the CPU can run this instruction, with these operands."""


class Emulation:
    """One instruction that is worked out for a thread. Nothing has changed until it is applied.

    `read` gives memory as the program could read it. `registers` become the thread's next ones.
    """

    __slots__ = ("_read", "is_atomic", "loads", "pc", "register_sets", "registers", "stores")

    def __init__(self, registers: "Registers", read: Reader) -> None:
        self.registers = registers
        # The instruction that has faulted. Of a load-exclusive sequence, it is the store.
        self.pc = registers.pc
        self.loads: list[Span] = []
        self.stores: list[tuple[int, bytes]] = []
        self.register_sets: list[RegisterSet] = []
        self.is_atomic = False
        self._read = read

    def load_bytes(self, address: int, size: int) -> bytes:
        data = self._read(address, size)
        if len(data) < size:
            raise NotEmulated
        self.loads.append(Span(address, size, READ))
        return data

    def load(self, address: int, size: int) -> int:
        return int.from_bytes(self.load_bytes(address, size), "little")

    def store(self, address: int, size: int, value: int) -> None:
        self.stores.append((address, (value & (1 << 8 * size) - 1).to_bytes(size, "little")))

    def store_selected(self, address: int, data: bytes, item_size: int, selected: int) -> None:
        """A masked store. Bit N of `selected` stands for item N."""
        selected &= (1 << len(data) // item_size) - 1
        while selected:
            lowest = selected & -selected
            carried = selected + lowest
            start, end = (
                item_size * (bit.bit_length() - 1) for bit in (lowest, carried & -carried)
            )
            self.stores.append((address + start, data[start:end]))
            selected &= carried


NumberedRegisters = Sequence[int] | Mapping[int, int]


class Registers(ABC):
    """A stopped thread's general registers. Changes take effect at `store()`."""

    pc: int
    result: int

    @property
    @abstractmethod
    def sp(self) -> int: ...

    @property
    @abstractmethod
    def abi(self) -> Abi: ...

    @property
    def mode(self) -> int:
        return 0

    @abstractmethod
    def store(self) -> None: ...

    @abstractmethod
    def copy(self) -> "Registers": ...

    @abstractmethod
    def by_name(self, name: str) -> int | None: ...

    def dwarf_number(self, name: str) -> int | None:
        """That of a whole register which `by_name` knows, where BPF can read registers."""
        return None

    def indexed(self) -> NumberedRegisters:
        """As `by_dwarf_number`, only to be indexed, and perhaps faster."""
        return self.by_dwarf_number()

    @abstractmethod
    def by_dwarf_number(self) -> dict[int, int]: ...

    @abstractmethod
    def vector_by_dwarf_number(self, number: int) -> bytes | None: ...

    @abstractmethod
    def thread_pointer(self) -> int: ...

    @abstractmethod
    def current_call(self) -> tuple[int, ...] | None:
        """The number and arguments of the call that the thread is in, if they still show."""

    def next_call(self) -> tuple[int, ...] | None:
        """Where a restart is set up before the stop: the call that these registers ask for."""
        return None

    def failed_call(self, slept_in: tuple[int, ...] | None) -> tuple[int, ...] | None:
        """The same after EINTR. `slept_in` is /proc/TID/syscall from before we interrupted it."""
        return self.current_call()

    def forget_call(self) -> None:  # noqa: B027
        """Make `current_call` give None, where it would still show the call after its exit."""

    @abstractmethod
    def will_restart(self) -> bool:
        """Whether the kernel is about to make the thread repeat its call."""

    def is_past_breakpoint(self) -> bool:
        """Whether a debug register has already fired for the instruction at the pc."""
        return False

    @abstractmethod
    def set_up_call(self, site: int, number: int, arguments: Sequence[int]) -> None:
        """Make the thread's next instruction the call at `site`."""

    @abstractmethod
    def argument(self, abi: Abi, index: int) -> int:
        """The register in which a call of this ABI takes this argument."""

    @abstractmethod
    def set_argument(self, abi: Abi, index: int, value: int) -> None:
        """At a call's entry."""

    def restore_argument(self, abi: Abi, index: int, value: int) -> None:
        """Undo that once the call has begun, where a call leaves the register alone."""
        self.set_argument(abi, index, value)

    @abstractmethod
    def rewind_call(self, number: int, arguments: Sequence[int]) -> None:
        """Go back to just before the call that the thread has left."""

    @abstractmethod
    def restart_unless_handled(self, number: int, arguments: Sequence[int]) -> None:
        """After the syscall-exit-stop: turn EINTR into a restart, unless a handler runs first."""

    def undo_restart(self, return_address: int, result: int) -> bool:
        """If the kernel has already set up a restart, go back to the call's exit, and say so."""
        return False

    @abstractmethod
    def request_arguments(self) -> tuple[int, int, int]:
        """The three registers that `pytrace.h` fills."""


class DebugRegisters(ABC):
    """One thread's hardware watchpoints and breakpoints."""

    def __init__(self) -> None:
        self.written: tuple[Span, ...] = ()

    @abstractmethod
    def slots_for(self, span: Span) -> list[Span]:
        """The slots that cover `span`. They may trap on more kinds of access than it asks for."""

    @abstractmethod
    def fit(self, tid: int, slots: Sequence[Span]) -> bool: ...

    @abstractmethod
    def write(self, tid: int, slots: tuple[Span, ...]) -> None: ...

    @abstractmethod
    def clear(self, tid: int) -> None:
        """Switch all of them off, also those that another tracer has set."""

    @abstractmethod
    def take_hits(self, tid: int, code: int, address: int) -> tuple[Span, ...]:
        """The slots behind a SIGTRAP with this si_code and si_addr."""


class Instructions(ABC):
    """Decodes one address space's code."""

    @abstractmethod
    def decode_step(self, registers: Registers, read: Reader) -> Step: ...

    @abstractmethod
    def emulate(self, emulation: Emulation, read_code: Reader) -> None:
        """Work out the thread's next instruction. Raises NotEmulated."""

    def detour(self, pc: int, start: int, read: Reader) -> Detour | None:
        """At most `DETOUR_SIZE` bytes. None if the instruction works only in its own place."""
        return None

    def memory_use(self, pc: int, read: Reader) -> int:
        """READ and WRITE, if the instruction may do that other than by pushing or returning."""
        return READ | WRITE

    def trapped_access(
        self, tid: int, pc: int, function_start: int | None, read: Reader, watched: Span
    ) -> tuple[int, int, bool]:
        """Where watches trap after the access: the instruction behind a trap, and its access.

        The first item is 0 if that is not known. The third says whether the answer holds for
        every trap at this pc.
        """
        raise NotImplementedError

    def trapped_bytes(self, tid: int, pc: int, read: Reader) -> list[Span]:
        """The memory that the instruction at `pc` has just used. Empty if that is not known."""
        raise NotImplementedError


class Conventions(Struct, frozen=True):
    """How one ABI's programs lay out frames and thread-local storage."""

    # DWARF register numbers.
    stack_pointer: int
    frame_pointers: tuple[int, ...]
    callee_saved: tuple[int, ...]
    # Thread-local blocks lie below the thread pointer, or above it after a control block.
    tls_below: bool
    tls_control_size: int
    tls_vector_offset: int
    # The bits of a return address that are not a signature.
    code_address_mask: int
    # At a function's first instruction: the register with the return address (None: it is on
    # the stack), and how far above the stack pointer the frame begins.
    link_register: int | None
    entry_frame_size: int
    elf_machine: int
    char_is_signed: bool
    # Its size, and whether it is the x87's.
    long_double: tuple[int, bool]
    # The bits of a code pointer that are its mode.
    mode_bits: int = 0
    # Whether each frame pointer leads to the caller's, with the return address after it.
    has_frame_chain: bool = True
    # By name and DWARF number: where the first integer arguments are, in C and in Go.
    argument_registers: Mapping[str, int] = {}
    go_argument_registers: Mapping[str, int] = {}
    # Where Go keeps the goroutine. None: just below the thread pointer.
    goroutine_register: int | None = None
    # Where the frame of Go's `cgocallback` has the stack pointer of the callback around it.
    go_callback_slot: int = 0
    # The words of a `jmp_buf` that can be the stack pointer, and how far glibc rotates that.
    jump_buffer_stack: tuple[int, ...] = ()
    jump_buffer_rotation: int = 0

    @property
    def frame_registers(self) -> tuple[int, ...]:
        """Those from which code addresses its own frame. The stack pointer is first."""
        return (self.stack_pointer, *self.frame_pointers)


class KernelRegisters(Struct, frozen=True):
    """Byte offsets in the kernel's `struct pt_regs`, as a BPF program sees a thread of one ABI."""

    pc: int
    sp: int
    # The call's number, 32 bits wide, and its arguments, also after the call has returned.
    number: int
    arguments: tuple[int, ...]
    by_dwarf: tuple[int, ...]


class RemoteRegisters(ABC):
    """A thread's registers as gdb's remote protocol and core files carry them."""

    # Whether every gdb that can read XML says so when it connects.
    is_xml_announced = False

    @abstractmethod
    def description(self, tid: int) -> dict[str, str]:
        """The documents of gdb's target description, by name."""

    @abstractmethod
    def undescribed(self) -> "RemoteRegisters":
        """The same in the layout that gdb assumes when it has read no description."""

    @abstractmethod
    def read(self, tid: int) -> list[bytes]:
        """Every register, in the description's order."""

    @abstractmethod
    def write(self, tid: int, values: list[bytes]) -> None: ...

    @abstractmethod
    def core_notes(self, tid: int) -> list[tuple[bytes, int, bytes]]:
        """Owner, type and content of the register notes that follow NT_PRSTATUS."""


class Architecture(ABC):
    name: str
    # The native ABI comes first.
    abis: tuple[Abi, ...]
    # The native ABI's comes first.
    trap_instructions: tuple[bytes, ...]
    # The si_code of a trap instruction's SIGTRAP, and how far past it the pc then is.
    trap_code: int
    trap_pc_offset: int
    # Where uprobes use the trap instruction too: one that they ignore. It raises SIGSEGV.
    faulting_trap = b""
    # Whether a watchpoint traps before its access; if not, it traps after it.
    traps_before_access: bool
    # Whether a call's result overwrites its first argument, which only its entry then shows.
    loses_call_arguments: bool
    # One for each ABI.
    kernel_registers: tuple[KernelRegisters, ...]
    # How many words of `struct pt_regs` hold the general registers, the pc and the CPU's mode.
    general_registers: int
    # Masks and values: the first four bytes of instructions in which a watch can trap midway.
    interruptible: tuple[tuple[int, int], ...] = ()
    # The member of `struct thread_info`, and its bit, that mark a call of the second ABI.
    compat_call_flag: tuple[str, int] | None = None

    @abstractmethod
    def registers(self, tid: int) -> Registers: ...

    def read_pc(self, tid: int) -> int:
        return self.registers(tid).pc

    def write_pc(self, tid: int, pc: int) -> None:
        registers = self.registers(tid)
        registers.pc = pc
        registers.store()

    @abstractmethod
    def cancel_call(self, tid: int, instead: int = -1) -> None:
        """At an entry stop: make the kernel skip the call, or run the one with another number."""

    def copied_registers(self, pt_regs: bytes, live: Callable[[], Registers]) -> Registers:
        """Read-only ones, from BPF's copy of a `struct pt_regs`. `live` has those that it lacks.

        Only a CPU that traps after an access has BPF conditions, which make such copies.
        """
        raise NotImplementedError

    @abstractmethod
    def entry_registers(self, tid: int, abi: Abi, pt_regs: bytes) -> Registers:
        """Those of a thread that is in a call, from BPF's copy of its `general_registers`."""

    def lost_in_calls(self, tid: int) -> list[RegisterSet]:
        """The registers, beyond the general ones, that a system call would change."""
        return []

    @abstractmethod
    def call_instruction(self, abi: Abi, mode: int | None = None) -> bytes:
        """Without a mode: the one that `Registers.set_up_call` expects."""

    def trap_at(self, abi: Abi, pointer: int, read: Reader) -> bytes | None:
        """The trap instruction for this code pointer. None if no instruction can begin there."""
        trap = self.trap_instructions[0]
        return None if pointer % len(trap) else trap

    def apparent_mode(self, abi: Abi, address: int, read: Reader) -> int:
        """Judged from the code itself, for want of symbols."""
        return 0

    def mode_of_gdb_breakpoint(self, abi: Abi, kind: int) -> int:
        """`kind` is the last field of a Z0 or Z1 packet."""
        return 0

    @abstractmethod
    def conventions(self, abi: Abi) -> Conventions: ...

    @abstractmethod
    def added_to_thread_pointer(self, abi: Abi, code: bytes) -> int | None:
        """For a function that only returns the thread pointer and a constant: that constant."""

    @abstractmethod
    def is_signal_trampoline(self, abi: Abi, pc: int, read: Reader) -> bool:
        """Also just after its call. It need not have unwinding rules of its own."""

    @abstractmethod
    def signal_context(
        self, abi: Abi, pc: int, registers: dict[int, int], read: Reader
    ) -> tuple[int, dict[int, int]]:
        """At such a trampoline: the interrupted code pointer and registers."""

    @abstractmethod
    def frame_by_code(self, abi: Abi, question: CodeQuestion, read: Reader) -> FrameShape | None:
        """The frame, as the code sets it up or takes it down."""

    @abstractmethod
    def follows_call(self, abi: Abi, pointer: int, read: Reader) -> bool:
        """A check on such a frame: whether this can be a return address."""

    @abstractmethod
    def may_lead_to(self, abi: Abi, return_address: int, pc: int, read: Reader) -> bool:
        """A further one: whether the function that is called there can get to `pc`."""

    @abstractmethod
    def debug_registers(self) -> DebugRegisters: ...

    @abstractmethod
    def instructions(self, abi: Abi) -> Instructions: ...

    @abstractmethod
    def summaries(self, abi: Abi, code: bytes, pointer: int) -> Iterator["Summary"]:
        """Of the instructions in `code`, which begins at this code pointer."""

    @abstractmethod
    def result_registers(self, abi: Abi) -> "ResultRegisters": ...

    @abstractmethod
    def remote_registers(self, abi: Abi) -> RemoteRegisters: ...
