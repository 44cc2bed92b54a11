"""Follow the calls of one address space's allocator, and keep its blocks."""

from __future__ import annotations

from functools import partial
from math import prod
from typing import NamedTuple, Protocol

from tracer import terms
from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.interface import Instruments, Run
from tracer.engine.modes import Reason
from tracer.engine.tracees import AddressSpace, Probe, Thread, ThreadState
from tracer.inspection.entries import argument_places
from tracer.inspection.exits import Returns, returns_from
from tracer.inspection.modules import Program
from tracer.recording.log import Log
from tracer.terms import Sampled
from tracer.triggers.frames.capturing import Capturing
from tracer.triggers.frames.ends import FrameEnds
from tracer.triggers.frames.samples import FramePlace, Layout
from tracer.triggers.frames.stacks import OpenFrame
from tracer.triggers.heap.allocators import Role
from tracer.triggers.heap.blocks import Blocks

# On every CPU, a pointer is returned in the register with this DWARF number.
_RESULT = Sampled(0)
# The registers and the stack of a thread that has stopped in such a call, and its return address.
FreeingCall = tuple[ThreadState, int]


class BlockListener(Protocol):
    def is_watched(self, start: int) -> bool: ...

    def freed(self, thread: Thread, start: int, kept: int | None, call: FreeingCall | None) -> None:
        """All of a watched block is free but the first `kept` bytes, which `realloc` has kept.

        Without that, the thread has yet to run the allocator's code.
        """

    def handed_out(self, thread: Thread, start: int, size: int) -> None: ...


class Services(NamedTuple):
    run: Run
    instruments: Instruments
    log: Log
    ends: FrameEnds
    capturing: Capturing


class _Request(NamedTuple):
    """A call of the allocator. `old_size` is that of the block it was given, if we know it."""

    role: Role
    first: int
    size: int
    old_size: int | None


class Heap:
    """A `FrameOwner`. A call that the allocator makes of itself is part of the outer one."""

    def __init__(
        self, services: Services, space: AddressSpace, listener: BlockListener, blocks: Blocks
    ) -> None:
        self.blocks = blocks
        self._services = services
        self._run, self._ends, self._stacks = services.run, services.ends, services.ends.stacks
        self._listener = listener
        self._roles: dict[int, Role] = {}
        # The functions whose return instructions are trapped, and those instructions.
        self._with_returns: set[int] = set()
        self._returns: set[int] = set()
        self._inside: dict[Thread, OpenFrame] = {}
        abi = space.abi
        places = list(argument_places(abi).values())[:3]
        arguments = [
            Sampled(n, offset, 8 if offset is None else abi.word_size) for n, offset in places
        ]
        self._entry_frame = FramePlace.at_boundary(abi, is_go=False)
        self._entry = Layout(abi, [*self._entry_frame.wanted, *arguments])
        self._entry_frame.bind(self._entry)
        self._arguments_at = [self._entry.at[argument] for argument in arguments]
        self._exit_frame = FramePlace.at_boundary(abi, is_go=False, needs_return=False)
        self._exit = Layout(abi, [*self._exit_frame.wanted, _RESULT])
        self._exit_frame.bind(self._exit)
        first: terms.Term = terms.Register(arguments[0].register)
        if offset := arguments[0].offset:
            first = terms.Load(terms.Operation("+", first, terms.Constant(offset)), abi.word_size)
        self._is_listed = terms.Listed(first)

    def is_inside(self, thread: Thread) -> bool:
        return thread in self._inside

    def has_code_in(self, program: Program, pc: int) -> bool:
        module = program.module_at(pc)
        return module is not None and any(module.start <= at < module.end for at in self._roles)

    @property
    def is_in_use(self) -> bool:
        return bool(self._inside)

    def trap(self, program: Program, thread: Thread, functions: dict[int, Role]) -> bool:
        """Those that are not trapped yet. True if there was one."""
        add_trap, new = self._services.instruments.add_trap, functions.keys() - self._roles.keys()
        self._ends.follow(thread)
        for address in new:
            self._roles[address] = role = functions[address]
            add_trap(thread, program.code_pointer(address), self._at_entry)
            returns = None if role.stores_result else _returns_of(program, address)
            if returns and address not in (*returns.instructions, *returns.tail_calls):
                self._with_returns.add(address)
                self._returns |= returns.instructions
                for pointer in returns.instructions:
                    add_trap(thread, pointer, self._at_return)
                for pointer in returns.tail_calls:
                    add_trap(thread, pointer, self._at_tail_call)
        return bool(new)

    # The entry

    def _at_entry(self, thread: Thread, address: int) -> None:
        self._entry_stopped(address, thread, thread)
        if address in self._with_returns:
            self._services.capturing.count_stop(thread, self)

    def _entry_stopped(self, address: int, thread: Thread, state: ThreadState) -> None:
        sample = self._entry.take(state.registers().indexed(), thread)
        self._entered(address, thread, self._run.now, sample, state)

    def _entered(
        self,
        address: int,
        thread: Thread,
        time: float,
        sample: bytes,
        state: ThreadState | None = None,
    ) -> None:
        stack, top = self._entry_frame.frame(self._stacks, thread, sample)
        if (outer := self._inside.get(thread)) and outer.stack is stack and top <= outer.top:
            return
        role, word_at, places = self._roles[address], self._entry.word_at, self._arguments_at
        first, size, old_size, is_watched = word_at(sample, places[0])[0], 0, None, False
        if role.size:
            size = prod([word_at(sample, places[index])[0] for index in role.size])
        if role.frees is not None:
            old_size, is_watched = self.blocks.remove(first), self._listener.is_watched(first)
        pointer = self._entry_frame.return_pointer(sample)
        frame = OpenFrame(stack, top, pointer, self, _Request(role, first, size, old_size))
        self._ends.enter(thread, frame, time)
        self._inside[thread] = frame
        if state and (address not in self._with_returns or (is_watched and role.size)):
            self._ends.await_return(thread, frame)
        if is_watched and not role.size:
            self._listener.freed(thread, first, None, (state, pointer) if state else None)

    # The end

    def _at_tail_call(self, thread: Thread, address: int) -> None:
        if frame := self._inside.get(thread):
            self._ends.await_return(thread, frame)

    def _at_return(self, thread: Thread, address: int) -> None:
        self._exit_stopped(thread, thread)

    def _exit_stopped(self, thread: Thread, state: ThreadState) -> None:
        self._exited(thread, self._run.now, self._exit.take(state.registers().indexed(), thread))

    def _exited(self, thread: Thread, time: float, sample: bytes) -> None:
        stack, top = self._exit_frame.frame(self._stacks, thread, sample)
        if frame := self._ends.take(thread, stack, top, self, time):
            self._ended(thread, frame, self._exit.word_at(sample, self._exit.at[_RESULT])[0], None)

    def returned(self, thread: Thread, frame: OpenFrame, registers: Registers) -> None:
        result, word = registers.by_dwarf_number()[_RESULT.register], thread.space.abi.word_size
        if frame.item.role.stores_result:
            result = (
                0
                if result & 0xFFFFFFFF
                else int.from_bytes(thread.peek(frame.item.first, word), "little")
            )
        self._ended(thread, frame, result, thread)

    def _ended(
        self, thread: Thread, frame: OpenFrame, result: int, state: ThreadState | None
    ) -> None:
        self._inside.pop(thread, None)
        role, first, size, old_size = frame.item
        if not role.size:
            return
        if result:
            self.blocks.add(result, size)
            self._listener.handed_out(thread, result, size)
        if role.frees is None or not first:
            return
        if size and not result:
            # It has failed, and the old block stays.
            if old_size is not None:
                self.blocks.add(first, old_size)
        elif self._listener.is_watched(first):
            self._listener.freed(
                thread,
                first,
                size * (result == first),
                (state, frame.return_pointer) if state else None,
            )

    def left(self, thread: Thread, frame: OpenFrame, time: float) -> None:
        if self._inside.get(thread) is frame:
            del self._inside[thread]

    def forked(self, child: Thread, frame: OpenFrame) -> None:
        """No allocator forks."""

    # For `Capturing`

    def probes(self, thread: Thread) -> list[Probe]:
        return [
            *(
                self._entry.probe(
                    at,
                    partial(self._entered, at),
                    partial(self._entry_stopped, at),
                    None if self._roles[at].frees is None else self._is_listed,
                )
                for at in self._with_returns
            ),
            *(self._exit.probe(at, self._exited, self._exit_stopped) for at in self._returns),
        ]

    def explain_capture(self, thread: Thread, refusal: Reason | None) -> None:
        how = (
            "each of its calls stops"
            if refusal
            else "uprobes copy its calls, and stop only the free of a watched block"
        )
        self._services.log.explain(thread, f"the allocator: {how}", refusal)


def _returns_of(program: Program, address: int) -> Returns | None:
    module = program.module_at(address)
    if module is None or native().conventions(program.space.abi).link_register is not None:
        return None
    with module.binary.problems.tolerated("code", "return addresses"):
        if found := returns_from(module.binary, address - module.bias, follows_tail_calls=True):
            return Returns(*(frozenset(module.bias + at for at in each) for each in found))
    return None
