"""The `watch` action: a heap object, or a local whose watch ends with its frame."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from tracer.arch import native
from tracer.engine.handler import Handler
from tracer.engine.interface import Engine
from tracer.engine.views import AddressSpace, Thread
from tracer.expressions.operands import EvaluationError, Operand
from tracer.inspection.stacks import MAX_FRAMES, BrokenStack, StackFrame
from tracer.recording.log import Log
from tracer.symbols.locations import Unavailable
from tracer.triggers.grammar import Trigger
from tracer.triggers.registry import Registry
from tracer.triggers.state import Live

MAX_PLACED = 4096
_RED_ZONE = 128


class PlacedWatches(Handler):
    """Watches on fixed memory. They belong to one address space, and to its forks."""

    def __init__(self, engine: Engine, log: Log, registry: Registry) -> None:
        self._engine = engine
        self._log = log
        self._registry = registry
        self.programs = registry.programs
        self._placed: dict[AddressSpace, dict[int, dict[int, Live]]] = {}
        self._frames: dict[AddressSpace, list[_Frame]] = {}
        self._forked: dict[AddressSpace, list[_Frame]] = {}

    def place(self, thread: Thread, text: str, value: Operand, frame: StackFrame | None) -> None:
        """`frame` is the innermost, if the value may be a local. Raises EvaluationError."""
        if value.address is None:
            raise EvaluationError("it is not in memory: it is computed, or kept in a register")
        placed = self._placed.setdefault(thread.space, {})
        earlier = placed.get(value.address, {}).get(value.size)
        if earlier and not (earlier.is_over and earlier.is_over(thread)):
            if earlier.trigger.text == text:
                return
            self.remove(thread, value.address, value.size)
        if len(placed) >= MAX_PLACED:
            raise EvaluationError(f"a process can have at most {MAX_PLACED} such watches")
        registry = self._registry
        live = registry.new_watch(Trigger(registry.next_id(), "watch", text, 0), value)
        assert live.request
        try:
            registry.watches.arm(thread, live.request)
        except EvaluationError:
            del registry.numbered[live.trigger.id]
            raise
        placed.setdefault(value.address, {})[value.size] = live
        if frame and (end := _frame_of(frame, value.address)):
            self._bind(_Frame(self, thread, live, value, *end))

    def _bind(self, frame: _Frame) -> None:
        self._frames.setdefault(frame.thread.space, []).append(frame)
        frame.live.is_over = self._is_over(frame.live)
        self._engine.add_trap(frame.thread, frame.return_address, frame.returned)

    def _is_over(self, live: Live) -> Callable[[Thread], bool]:
        def check(thread: Thread) -> bool:
            frames = self._frames.get(thread.space, ())
            return any(frame.live is live and frame.returned(thread) for frame in list(frames))

        return check

    def remove(self, thread: Thread, address: int, size: int | None = None, why: str = "") -> bool:
        space, placed = thread.space, self._placed.get(thread.space, {})
        sizes = [s for s in placed.get(address, {}) if size in (s, None)]
        for live in [placed[address].pop(each) for each in sizes]:
            assert live.request
            self._registry.watches.disarm(live.request, space)
            if not self._registry.watches.is_armed(live.request):
                self._registry.end(live)
            for frame in [frame for frame in self._frames.get(space, ()) if frame.live is live]:
                self._frames[space].remove(frame)
                self._engine.remove_trap(space, frame.return_address, frame.returned)
            self._log.note(thread, f"{live} ended{why}")
        if sizes and not placed[address]:
            del placed[address]
        return bool(sizes)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        if child.space is not parent.space:
            placed = self._placed.get(parent.space, {})
            self._placed[child.space] = {
                address: dict(by_size) for address, by_size in placed.items()
            }
            frames = self._frames.get(parent.space, ())
            self._forked[child.space] = [frame for frame in frames if frame.thread is parent]

    def thread_started(self, thread: Thread) -> None:
        for old in self._forked.pop(thread.space, ()):
            if thread.process.followed:
                self._bind(_Frame(self, thread, old.live, old.value, old.return_address, old.top))

    def thread_exiting(self, thread: Thread) -> None:
        for frame in list(self._frames.get(thread.space, ())):
            if frame.thread is thread:
                frame.end()

    def space_ended(self, space: AddressSpace) -> None:
        for table in (self._placed, self._frames, self._forked):
            table.pop(space, None)


class _Frame:
    """The frame of a watched local. `top` is the stack pointer once it has returned."""

    def __init__(
        self,
        owner: PlacedWatches,
        thread: Thread,
        live: Live,
        value: Operand,
        return_address: int,
        top: int,
    ) -> None:
        self._owner = owner
        self.thread = thread
        self.live = live
        self.value = value
        self.return_address = return_address
        self.top = top

    def returned(self, thread: Thread, address: int = 0) -> bool:
        """Recursion reaches the same return address with deeper frames."""
        if thread is not self.thread:
            return False
        registers = native().registers(thread.tid)
        if registers.sp < self.top:
            # After longjmp or an exception, other frames may lie where this one was.
            innermost = StackFrame.innermost(self._owner.programs.of(thread.space), registers)
            found = None if address else _frame_of(innermost, self.value.address or 0)
            if found in (None, (self.return_address, self.top)):
                return False
        self.end()
        return True

    def end(self) -> None:
        why = ", as its frame has returned"
        self._owner.remove(self.thread, self.value.address or 0, self.value.size, why)


def _frame_of(frame: StackFrame, address: int) -> tuple[int, int] | None:
    """The return address and the top of the frame that holds an address, if one does."""
    with suppress(Unavailable, BrokenStack):
        stack_pointer = native().conventions(frame.program.space.abi).stack_pointer
        if address < frame.registers[stack_pointer] - _RED_ZONE:
            return None
        for _ in range(MAX_FRAMES):
            caller = frame.caller()
            if caller is None or frame.site.is_signal_frame:
                break
            if address < frame.call_frame_address():
                return caller.pc, frame.call_frame_address()
            frame = caller
    return None
