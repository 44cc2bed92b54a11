"""Unwind Go code by the runtime's table, and follow it from one stack to another.

A goroutine moves to its thread's system stack to call C, to grow its own stack, and for much of the
runtime's work. A callback from C moves back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from tracer.arch import native
from tracer.arch.frames import CodeQuestion
from tracer.inspection import untabled_code
from tracer.inspection.go_threads import GoThread, Runtime
from tracer.inspection.modules import Module, Program
from tracer.symbols.dwarf.frames import Rules
from tracer.symbols.dwarf.locations import Unavailable

_RETURN_ADDRESS, _MOST_CALLBACKS = -1, 1 << 10
_OUTERMOST = ("runtime.goexit", "runtime.mstart", "runtime.rt0_go")
# A signal's handler makes it seem that the interrupted code has called these.
_INJECTED = ("runtime.sigpanic", "runtime.asyncPreempt", "runtime.debugCallV2")
# These are called as C functions, and save registers that the table knows nothing of.
_CALLED_FROM_C = ("crosscall2", "runtime.racecallbackthunk", "runtime.sigtramp")
# These move the stack pointer, which the table does not say before Go 1.18, or on ARM.
_MOVING_STACK_POINTER = (
    "runtime.nanotime",
    "runtime.walltime",
    "runtime.callCgo",
    "runtime.sigfwd",
    "runtime.gcWriteBarrier",
    "time.now",
)
# After these, the thread's goroutine is not the one that came to the system stack.
_SCHEDULING = ("runtime.schedule", "runtime.execute")


class Frame(Protocol):
    """What a crossing needs of a stack's frame."""

    registers: dict[int, int]
    pc: int
    # It gives 0 if that is not known.
    thread_pointer: Callable[[], int]

    @property
    def runtime(self) -> Runtime: ...

    @property
    def go_code(self) -> GoCode | None: ...

    def callees(self) -> Iterator[Frame]:
        """The nearest first, up to a signal's frame."""


class Caller(NamedTuple):
    """`registers` are those that differ from the callee's."""

    pc: int
    registers: dict[int, int]
    was_interrupted: bool = False


class GoCode:
    """One pc in a Go function. If it has a `crossing`, its rules do not lead to the caller."""

    def __init__(self, program: Program, name: str, size: int, whole_size: int) -> None:
        self.name = name
        self._program, self._word = program, program.space.abi.word_size
        self._conventions = conventions = native().conventions(program.space.abi)
        self._sp, self._link = conventions.stack_pointer, conventions.link_register
        # The frame's size at this pc, and after the prologue.
        self._size, self._whole_size = size, whole_size
        self.crossing: Callable[[Frame], Caller | None] | None = None
        self.is_known = True
        top = size + conventions.entry_frame_size
        # A frame begins with the link register, where there is one.
        column = self._link or _RETURN_ADDRESS
        saved = {column: ("OFFSET", -(size if self._link else self._word))} if top else {}
        self.rules = Rules(self._sp, top, saved, column, False)

    @classmethod
    def at(cls, program: Program, module: Module, pc: int, was_interrupted: bool) -> GoCode | None:
        table, lookup_pc = module.binary.go_table, pc - module.bias - (not was_interrupted)
        with module.binary.tolerating_go():
            if not (table and (function := table.function_at(lookup_pc))):
                return None
            sizes = table.values(function, function.stack_sizes)
            if (size := sizes.at(lookup_pc)) < 0:
                return None
            code = cls(program, table.name(function), size, next(filter(None, sizes.values), 0))
            question = CodeQuestion(
                pc, module.bias + function.start, was_interrupted, may_change_stacks=True
            )
            code._classify(question, table.writes_stack_pointer(function))
            return code
        return None

    def _classify(self, question: CodeQuestion, writes_stack_pointer: bool) -> None:
        name, space = self.name, self._program.space
        is_library_start = name.startswith("_rt0_") and "_lib" in name
        crossings = {
            "runtime.systemstack": self._from_system_stack,
            "runtime.mcall": self._from_scheduler,
            "runtime.morestack": self._from_scheduler,
            "runtime.asmcgocall": self._from_c,
            "runtime.cgocallback": self._from_callback,
        }
        if name in _OUTERMOST or (name.startswith("_rt0_") and not is_library_start):
            self._end()
        elif name == "runtime.clone":
            self._classify_clone(question.function_start or 0, question.pointer)
        elif name in _INJECTED:
            self._cross(self._from_injected)
        elif (
            writes_stack_pointer
            or is_library_start
            or name in (*crossings, *_CALLED_FROM_C)
            or name.startswith(_MOVING_STACK_POINTER)
        ):
            shape = native().frame_by_code(space.abi, question, space.read)
            if shape and shape.top.origin == self._sp:
                self.rules = untabled_code.rules_of(shape)
                if self._link and name.startswith("runtime.morestack"):
                    self._cross(self._from_stack_check)
            elif name in crossings:
                self._cross(crossings[name])
            elif name in ("runtime.gogo", "gogo"):
                self._end()
            elif shape and isinstance(base := shape.top.origin, int):
                self._cross(lambda frame: self._from_register(frame, base, shape.top.offset))
            elif shape:
                self.rules = untabled_code.rules_of(shape)
            else:
                self.is_known = False

    def _classify_clone(self, start: int, pc: int) -> None:
        """It makes the call and returns. The new thread goes on after that return."""
        space = self._program.space
        before = space.read(start, pc - start)
        if native().call_instruction(space.abi, 0) in before:
            if all(each.goes_on for each in native().summaries(space.abi, before, start)):
                self._cross(self._from_clone)
            else:
                self._end()

    @property
    def is_calling_c(self) -> bool:
        return self.crossing == self._from_c

    def _end(self) -> None:
        self.rules = self.rules._replace(registers={self.rules.return_column: ("UNDEFINED", None)})

    def _cross(self, crossing: Callable[[Frame], Caller | None]) -> None:
        self.crossing = crossing
        registers = self.rules.registers | {self._sp: ("RUNTIME", None)}
        self.rules = self.rules._replace(registers=registers)

    def _caller_at(self, frame: Frame, sp: int, size: int) -> Caller:
        """That of this function, if its frame of this size is at `sp`."""
        top = sp + size + self._conventions.entry_frame_size
        if self._link and not size:
            return Caller(frame.registers.get(self._link, 0), {self._sp: top})
        (pc,) = frame.runtime.words(sp if self._link else top - self._word, 1)
        if not pc:
            raise Unavailable(f"the stack that {self.name} came from cannot be read")
        return Caller(pc, {self._sp: top})

    def _thread(self, frame: Frame) -> GoThread:
        if thread := frame.runtime.thread(frame.registers, frame.thread_pointer):
            return thread
        raise Unavailable(f"the goroutine that called {self.name} cannot be found")

    def _from_register(self, frame: Frame, base: int, offset: int) -> Caller:
        """A call of the vDSO keeps the stack pointer in a register that C code preserves."""
        if base not in frame.registers:
            raise Unavailable("the frame's base register was not saved")
        size = self._whole_size
        sp = frame.registers[base] + offset - self._conventions.entry_frame_size - size
        return self._caller_at(frame, sp, size)

    def _from_injected(self, frame: Frame) -> Caller:
        pc, registers, _ = self._caller_at(frame, frame.registers[self._sp], self._size)
        if self._link:
            # The handler has pushed the link register.
            (registers[self._link],) = frame.runtime.words(registers[self._sp], 1)
            registers[self._sp] += 16 if self._word == 8 else self._word
        return Caller(pc, registers, True)

    def _from_stack_check(self, frame: Frame) -> Caller:
        """The caller has no frame yet, and has moved its own link register to r3."""
        pc, registers, _ = self._caller_at(frame, frame.registers[self._sp], 0)
        return Caller(pc, registers | {self._link or 0: frame.registers.get(3, 0)})

    def _from_clone(self, frame: Frame) -> Caller | None:
        """The result is 0 in the new thread, which has no caller."""
        is_new = not frame.registers.get(0)
        return None if is_new else self._caller_at(frame, frame.registers[self._sp], self._size)

    def _from_system_stack(self, frame: Frame) -> Caller | None:
        sp, current = frame.registers[self._sp], self._thread(frame).current
        if current is None:
            return None
        if current.low <= sp < current.high:
            return self._caller_at(frame, sp, min(self._size, self._whole_size))
        return self._caller_at(frame, current.sp, self._whole_size)

    def _from_scheduler(self, frame: Frame) -> Caller | None:
        """These never return: the goroutine is resumed later, and perhaps by another thread."""
        if any(each.go_code and each.go_code.name in _SCHEDULING for each in frame.callees()):
            return None
        if (current := self._thread(frame).current) is None:
            return None
        link = {self._link: current.link} if self._link else {}
        return Caller(current.pc, {self._sp: current.sp, **link})

    def _from_c(self, frame: Frame) -> Caller | None:
        """The frame has the `g` and its stack's depth, because a callback can move that stack.

        If it was on the system stack already, it has the stack pointer instead.
        """
        if next(frame.callees(), None) is None:
            return self._from_system_stack(frame)
        space, runtime = self._program.space, frame.runtime
        after = native().summaries(space.abi, space.read(frame.pc, 48), frame.pc)
        loads = (each.through for each in after if each.through and each.through.base == self._sp)
        if (first := next(loads, None)) is None:
            return self._from_system_stack(frame)
        slot = frame.registers[self._sp] + first.offset
        below, saved, above = runtime.words(slot - self._word, 3)
        if not runtime.thread_of(saved):
            return self._caller_at(frame, saved, self._whole_size)
        # Only AArch64 has the `g` first.
        sp = runtime.words(saved, 2)[1] - (below if first.offset else above)
        caller = self._caller_at(frame, sp, self._whole_size)
        if (number := self._conventions.goroutine_register) is not None:
            caller.registers[number] = saved
        return caller

    def _from_callback(self, frame: Frame) -> Caller:
        """Its frame on the system stack has the address of that of the callback around it."""
        sp, inner = frame.registers[self._sp], list(frame.callees())
        if inner and not (inner[0].go_code and "cgocallbackg" in inner[0].go_code.name):
            return self._caller_at(frame, sp, self._size)
        system, current = self._thread(frame)
        if not (current and current.low <= sp < current.high):
            return self._caller_at(frame, sp, self._size)
        in_c = (f for f in inner if f.go_code and f.go_code.is_calling_c)
        passed = next((each.registers[self._sp] for each in in_c), 0)
        sp, slot = system.sp, self._conventions.go_callback_slot
        for _ in range(_MOST_CALLBACKS):
            if not 0 < sp < passed or current.low <= passed < current.high:
                break
            (sp,) = frame.runtime.words(sp + slot, 1)
        return self._caller_at(frame, sp, self._size)
