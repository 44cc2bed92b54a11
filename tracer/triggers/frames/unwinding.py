"""End the frames that an exception, a longjmp or a Go panic leaves, at the moment that it does."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from tracer.arch import native
from tracer.engine.interface import Instruments, Run
from tracer.engine.listeners import ThreadListener
from tracer.engine.tracees import AddressSpace, Thread, TrapListener
from tracer.inspection.entries import integer_arguments, symbol_addresses
from tracer.inspection.modules import Program
from tracer.inspection.programs import Programs
from tracer.inspection.stacks import StackFrame
from tracer.linux import procfs
from tracer.symbols.binary import Binary
from tracer.symbols.dwarf.locations import Unavailable
from tracer.triggers.frames.ends import FrameEnds
from tracer.triggers.frames.stacks import Stack, goroutine_of

_JUMPS = ("longjmp", "_longjmp", "siglongjmp", "__longjmp_chk")
# Every personality routine names the landing pad by this call, except on 32-bit ARM.
_SET_LANDING_PAD = "_Unwind_SetIP"
_GO_RESUMES, _GO_ENDS = "runtime.deferreturn", "runtime.goexit1"


class Unwinding(ThreadListener):
    def __init__(
        self, run: Run, instruments: Instruments, programs: Programs, ends: FrameEnds
    ) -> None:
        self._run = run
        self._instruments = instruments
        self._programs = programs
        self._ends = ends
        self._placed: dict[AddressSpace, dict[int, TrapListener]] = {}
        # The stack pointer of each thread's unwinder, and the goroutines that are being unwound.
        self._unwinders: dict[Thread, int] = {}
        self._goroutines: dict[AddressSpace, set[int]] = {}
        ends.on_first_frame = self._follow
        programs.listeners.append(self._code_changed)

    def sees_handlers_of(self, program: Program, binary: Binary) -> bool:
        has_handlers = binary.elf and binary.elf.section(".gcc_except_table")
        return not has_handlers or bool(symbol_addresses(program, _SET_LANDING_PAD))

    def _follow(self, thread: Thread) -> None:
        self._placed.setdefault(thread.space, {})
        program = self._programs.of(thread.space)
        listeners: dict[str, TrapListener] = dict.fromkeys(_JUMPS, self._jumping)
        listeners[_SET_LANDING_PAD] = self._landing_pad_set
        if program.mode_bits:
            listeners["__cxa_begin_catch"] = self._catching
        if any(module.binary.has_go_runtime for module in program.modules):
            listeners |= {"runtime.recovery": self._recovering, "runtime.Goexit": self._exiting}
        for name, listener in listeners.items():
            self._add_traps(thread, name, listener)

    def _add_traps(self, thread: Thread, name: str, listener: TrapListener) -> None:
        program = self._programs.of(thread.space)
        for address in symbol_addresses(program, name):
            self._add_trap(thread, program.code_pointer(address), listener)

    def _add_trap(self, thread: Thread, pointer: int, listener: TrapListener) -> None:
        placed = self._placed[thread.space]
        if pointer not in placed and self._instruments.add_trap(
            thread, pointer, listener, is_first=True
        ):
            placed[pointer] = listener

    def _remove_traps(
        self, space: AddressSpace, is_meant: Callable[[int, TrapListener], bool]
    ) -> None:
        placed = self._placed[space]
        for pointer in [pointer for pointer in placed if is_meant(pointer, placed[pointer])]:
            self._instruments.remove_trap(space, pointer, placed.pop(pointer))

    def _code_changed(self, thread: Thread) -> None:
        if thread.space in self._placed:
            modules = self._programs.of(thread.space).modules
            self._remove_traps(
                thread.space, lambda at, _: not any(m.start <= at < m.end for m in modules)
            )
            self._follow(thread)

    def _unwound_to(self, thread: Thread, stack: Stack, top: int, reach: int = 0) -> None:
        for frame in stack.up_to(top, reach):
            self._ends.leave(thread, frame, self._run.now)

    def _handler_runs(self, thread: Thread, stack: Stack, top: int, reach: int, pc: int) -> None:
        """`top` is the stack pointer of the frame that goes on, at `pc`."""
        self._unwound_to(thread, stack, top, reach)
        going_on = [frame for frame in stack if frame.top > top]
        for frame in reversed([frame for frame in going_on if frame.top == going_on[-1].top]):
            if not frame.is_inlined:
                # A handler can have return instructions of its own, which no jump leads to.
                self._ends.await_return(thread, frame)
            elif pc and not frame.item.covers(pc):
                self._ends.leave(thread, frame, self._run.now)

    # C and C++

    def _jumping(self, thread: Thread, address: int) -> None:
        program, registers = self._programs.of(thread.space), thread.registers()
        target = _jump_target(program, integer_arguments(thread, registers, 1)[0])
        if not target:
            return
        here, there = (self._ends.stacks.at(thread, sp) for sp in (registers.sp, target))
        if here.is_mixed:
            # It may leave a signal's stack, or only switch to another coroutine.
            tops = []
            with suppress(Unavailable):
                for frame in StackFrame.innermost(program, registers).outwards():
                    tops.append(frame.call_frame_address())
                    if tops[-1] == target:
                        for top in tops:
                            self._unwound_to(thread, here, top)
                        break
        if not there.is_mixed:
            self._unwound_to(thread, there, target)

    def _landing_pad_set(self, thread: Thread, address: int) -> None:
        registers = thread.registers()
        self._unwinders[thread] = registers.sp
        self._add_trap(thread, integer_arguments(thread, registers, 2)[1], self._landed)

    def _landed(self, thread: Thread, address: int) -> None:
        if (below := self._unwinders.pop(thread, None)) is not None:
            sp = thread.registers().sp
            self._handler_runs(thread, self._ends.stacks.at(thread, sp), sp, sp - below, address)

    def _catching(self, thread: Thread, address: int) -> None:
        sp = thread.registers().sp
        self._handler_runs(thread, self._ends.stacks.at(thread, sp), sp, 0, 0)

    # Go

    def _recovering(self, thread: Thread, address: int) -> None:
        """It runs on the system stack. The goroutine goes on with a call of `deferreturn`."""
        goroutine = integer_arguments(thread, thread.registers(), 1, is_go=True)[0]
        self._goroutines.setdefault(thread.space, set()).add(goroutine)
        self._add_traps(thread, _GO_RESUMES, self._recovered)

    def _exiting(self, thread: Thread, address: int) -> None:
        self._goroutines.setdefault(thread.space, set()).add(
            goroutine_of(thread, thread.registers())
        )
        self._add_traps(thread, _GO_ENDS, self._exited)

    def _recovered(self, thread: Thread, address: int) -> None:
        if self._was_awaited(thread):
            registers = thread.registers()
            sp = registers.sp + native().conventions(thread.space.abi).entry_frame_size
            self._handler_runs(thread, *self._ends.stacks.find(thread, registers, sp, True), 0, 0)

    def _exited(self, thread: Thread, address: int) -> None:
        if self._was_awaited(thread):
            goroutine = goroutine_of(thread, thread.registers())
            self._unwound_to(thread, self._ends.stacks.of_goroutine(thread.space, goroutine), 0)

    def _was_awaited(self, thread: Thread) -> bool:
        awaited = self._goroutines.get(thread.space, set())
        if (goroutine := goroutine_of(thread, thread.registers())) not in awaited:
            return False
        awaited.remove(goroutine)
        if not awaited:
            self._remove_traps(
                thread.space, lambda _, each: each in (self._recovered, self._exited)
            )
        return True

    def thread_left(self, thread: Thread) -> None:
        self._unwinders.pop(thread, None)

    def space_ended(self, space: AddressSpace) -> None:
        self._placed.pop(space, None)
        self._goroutines.pop(space, None)


def _jump_target(program: Program, buffer: int) -> int:
    """The stack pointer in a `jmp_buf`. glibc hides it with a secret from AT_RANDOM."""
    space = program.space
    conventions, bits = native().conventions(space.abi), 8 * space.abi.word_size
    secret, turn = (
        program.words(program.auxv.get(procfs.AT_RANDOM, 0), 2)[1],
        conventions.jump_buffer_rotation,
    )
    words = program.words(buffer, max(conventions.jump_buffer_stack) + 1)
    stored = [words[index] for index in conventions.jump_buffer_stack]
    hidden = (stored[0] >> turn | stored[0] << bits - turn) & space.abi.word_mask ^ secret
    readings = (stored[-1], hidden) if program.is_musl else (hidden, stored[-1])
    return next((sp for sp in readings if not sp % 4 and space.read(sp, 1)), 0)
