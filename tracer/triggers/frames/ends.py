"""Tell when a frame ends, and whether it has returned. No return address is ever changed.

A frame has returned when its return address is reached with the stack pointer at its top. Its owner
may instead trap the function's return instructions itself, and then `take` the frame or `step_out`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.interface import Instruments, Run
from tracer.engine.listeners import ThreadListener
from tracer.engine.tracees import AddressSpace, Thread
from tracer.inspection.programs import Programs
from tracer.triggers.frames.stacks import OpenFrame, Stack, Stacks

# A trap on a return address stays for the next call, until it has had this many hits without one.
_IDLE_HITS = 4
# On i386, a function can pop its arguments as it returns.
_MOST_POPPED = 256


class _ReturnTrap:
    def __init__(self, is_go: bool) -> None:
        self.is_go = is_go
        self.waiting = self.idle_hits = 0


class FrameEnds(ThreadListener):
    """`on_first_frame` hears of each address space that comes to have an open frame."""

    def __init__(self, run: Run, instruments: Instruments, programs: Programs) -> None:
        self.stacks = Stacks()
        self.on_first_frame: Callable[[Thread], None] = lambda thread: None
        self._run = run
        self._instruments = instruments
        # By return address, with its mode.
        self._traps: dict[AddressSpace, dict[int, _ReturnTrap]] = {}
        self._forked: dict[Thread, list[OpenFrame]] = {}
        programs.listeners.append(self._code_changed)

    def follow(self, thread: Thread) -> None:
        """Before the first frame of its address space is opened. The thread is stopped."""
        if thread.space not in self._traps:
            self._traps[thread.space] = {}
            self.on_first_frame(thread)

    def enter(self, thread: Thread, frame: OpenFrame, time: float) -> None:
        """At the start of a call, which shows that frames in its place are gone."""
        stack, top = frame.stack, frame.top
        if stack and stack[-1].top <= top:
            for other in stack.up_to(top):
                # One with the same return address may have made a tail call, or be around it.
                is_same_call = other.top == top and other.return_pointer == frame.return_pointer
                if not is_same_call or (other.owner is frame.owner and not other.has_trap):
                    self.leave(thread, other, time)
        stack.add(frame)

    def await_return(self, thread: Thread, frame: OpenFrame) -> None:
        """Tell its owner when it has returned, with the thread stopped at the return address."""
        traps, pointer = self._traps[thread.space], frame.return_pointer
        if frame.has_trap or not pointer:
            return
        if pointer not in traps:
            if not self._instruments.add_trap(thread, pointer, self.reached, is_first=True):
                return
            traps[pointer] = _ReturnTrap(frame.stack.is_goroutine)
        traps[pointer].waiting += 1
        frame.has_trap = True

    def take(
        self, thread: Thread, stack: Stack, top: int, owner: object, time: float
    ) -> OpenFrame | None:
        """At a return instruction: the owner's frame that ends there, unless it awaits its trap."""
        if not stack:
            return None
        if (frame := stack[-1]).top == top and frame.owner is owner and not frame.has_trap:
            return stack.pop()
        ending = stack.up_to(top)
        for frame in ending:
            if frame.top < top or (frame.is_inlined and not frame.has_trap):
                self.leave(thread, frame, time)
        for frame in ending:
            if frame.owner is owner and not frame.has_trap and frame in stack:
                stack.remove(frame)
                return frame
        return None

    def step_out(self, thread: Thread, stack: Stack, top: int, owner: object) -> None:
        """At a return instruction: end the owner's frame there once the thread is in its caller."""
        for frame in stack.up_to(top):
            if frame.top == top and frame.owner is owner and not frame.has_trap:
                frame.is_returning = True
                thread.at_next_stop(partial(self._step_out, frame))
                return

    def _step_out(self, frame: OpenFrame, thread: Thread) -> None:
        """After all who listen at that instruction have had their turn."""
        if not frame.is_returning:
            return
        self._instruments.pass_trap(thread)
        registers = thread.registers()
        has_returned = registers.pc | registers.mode == frame.return_pointer
        for other in frame.stack.up_to(frame.top):
            is_awaited, other.is_returning = other.has_trap or other.is_returning, False
            if not (is_awaited and other.top == frame.top):
                self.leave(thread, other, self._run.now)
            elif not has_returned:
                self.await_return(thread, other)
            elif self.forget(thread.space, other):
                other.owner.returned(thread, other, registers)

    def forget(self, space: AddressSpace, frame: OpenFrame) -> bool:
        """False if it was not open."""
        if not frame.stack.discard(frame):
            return False
        if frame.has_trap and (trap := self._traps.get(space, {}).get(frame.return_pointer)):
            trap.waiting -= 1
        return True

    def leave(self, thread: Thread, frame: OpenFrame, time: float) -> None:
        if self.forget(thread.space, frame):
            frame.owner.left(thread, frame, time)

    def reached(self, thread: Thread, address: int) -> None:
        """Recursion reaches the same return address with deeper frames, and a jump with none."""
        registers, traps = thread.registers(), self._traps.get(thread.space, {})
        pointer = address | registers.mode
        if (trap := traps.get(pointer)) is None:
            return
        stack, top = self.stacks.find(thread, registers, registers.sp, trap.is_go)
        candidates = stack.up_to(top) if trap.waiting else []
        if trap.waiting and _pops_arguments(thread) and not any(f.top == top for f in candidates):
            popped = (f.top for f in stack.up_to(top, _MOST_POPPED) if f.return_pointer == pointer)
            candidates = stack.up_to(top := max(popped, default=top))
        if any(frame.top == top and frame.return_pointer == pointer for frame in candidates):
            trap.idle_hits, has_returned = (
                0,
                trap.is_go or _has_returned(thread, registers, pointer),
            )
            for frame in candidates:
                if not (has_returned and frame.has_trap and frame.top == top):
                    self.leave(thread, frame, self._run.now)
                elif self.forget(thread.space, frame):
                    frame.owner.returned(thread, frame, registers)
        elif not trap.waiting:
            trap.idle_hits += 1
            if trap.idle_hits >= _IDLE_HITS:
                self._remove_trap(thread.space, pointer)

    def _remove_trap(self, space: AddressSpace, pointer: int) -> None:
        del self._traps[space][pointer]
        self._instruments.remove_trap(space, pointer, self.reached)

    def remove_idle_traps(self, space: AddressSpace) -> None:
        for pointer in [p for p, trap in self._traps.get(space, {}).items() if not trap.waiting]:
            self._remove_trap(space, pointer)

    def _code_changed(self, thread: Thread) -> None:
        self.remove_idle_traps(thread.space)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        """A forked child returns from its parent's calls too. A vfork child must not."""
        if kind != "thread":
            self.stacks.inherit(parent, child)
        if kind == "fork" and child.space is not parent.space and child.process.followed:
            self._forked[child] = list(self.stacks.known_own(parent))

    def thread_started(self, thread: Thread) -> None:
        thread.thread_pointer()
        for original in self._forked.pop(thread, ()):
            self.follow(thread)
            if frame := original.owner.forked(thread, original):
                frame.stack, frame.has_trap = self.stacks.own(thread), False
                frame.stack.add(frame)
                self.await_return(thread, frame)

    def thread_ended(self, thread: Thread, status: int) -> None:
        self.thread_left(thread)

    def detached(self, thread: Thread) -> None:
        self.thread_left(thread)

    def thread_left(self, thread: Thread) -> None:
        self._forked.pop(thread, None)
        is_last = all(other is thread for other in thread.space.threads.values())
        for stack in self.stacks.give_up(thread, is_last):
            for frame in stack[::-1]:
                self.leave(thread, frame, self._run.now)

    def space_ended(self, space: AddressSpace) -> None:
        self._traps.pop(space, None)
        self.stacks.space_ended(space)


def _pops_arguments(thread: Thread) -> bool:
    return (
        thread.space.abi.word_size == 4
        and native().conventions(thread.space.abi).link_register is None
    )


def _has_returned(thread: Thread, registers: Registers, pointer: int) -> bool:
    """Unwinding that we have not seen can lead here too. A return leaves its address behind."""
    conventions, word = native().conventions(thread.space.abi), thread.space.abi.word_size
    if word == 4:
        # There a signal's frame overwrites it, or it is popped straight into the pc.
        return True
    if conventions.link_register is None:
        return int.from_bytes(thread.peek(registers.sp - word, word), "little") == pointer
    return (
        registers.by_dwarf_number()[conventions.link_register] & conventions.code_address_mask
        == pointer
    )
