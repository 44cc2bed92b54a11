"""Watches that are placed while the program runs: heap objects, and locals with their frames."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from tracer.arch.base import Registers
from tracer.engine.interface import Instruments
from tracer.engine.listeners import ThreadListener
from tracer.engine.tracees import AddressSpace, Thread
from tracer.expressions import syntax
from tracer.expressions.operands import EvaluationError, Operand
from tracer.inspection.homes import OUT_OF_SCOPE, RETURNED, Home, home_of
from tracer.inspection.stacks import StackFrame
from tracer.recording.log import Log
from tracer.triggers.frames.ends import FrameEnds
from tracer.triggers.frames.stacks import OpenFrame
from tracer.triggers.goroutine_stacks import GoroutineStacks
from tracer.triggers.grammar import Trigger
from tracer.triggers.registry import Registry
from tracer.triggers.state import TriggerState
from tracer.watch.model import Hit, Request

MAX_PLACED = 32768
# Loading a BPF condition takes milliseconds, so only a trigger's first watches get one.
_WITH_BPF_CONDITIONS = 8


class Key(NamedTuple):
    """One place is watched once for each `asker`: a trigger, or a `watch` action's condition."""

    address: int
    size: int
    asker: object


class _Placed:
    """A watch in one address space. A local has a `home`, in the stack of `thread`."""

    def __init__(self, key: Key, state: TriggerState, request: Request, thread: Thread) -> None:
        self.key = key
        self.state = state
        self.request = request
        self.thread = thread
        self.home: Home | None = None
        self.frame: OpenFrame | None = None
        # Whether its trigger wants the variable each time that its scope is entered.
        self.outlasts_scope = False

    @property
    def has_own_trigger(self) -> bool:
        return self.request is self.state.request


class PlacedWatches(ThreadListener):
    """Watches on fixed memory. They belong to one address space, and to its forks."""

    def __init__(
        self, instruments: Instruments, log: Log, registry: Registry, ends: FrameEnds
    ) -> None:
        self._ends = ends
        self._log = log
        self._registry = registry
        self._programs = registry.programs
        self._placed: dict[AddressSpace, dict[Key, _Placed]] = {}
        self._locals: dict[AddressSpace, dict[_Placed, None]] = {}
        self._forked: dict[AddressSpace, list[tuple[_Placed, Home]]] = {}
        self._goroutines = GoroutineStacks(instruments, self._programs, self._stack_moves)

    def place(
        self,
        thread: Thread,
        text: str,
        value: Operand,
        frame: StackFrame | None,
        condition: syntax.Node | None = None,
        limit: int = MAX_PLACED,
    ) -> None:
        """As a new trigger. `frame` is the innermost, if the value may be a local.

        Raises EvaluationError.
        """
        key, registry = key_of(value, condition and repr(condition)), self._registry
        home = home_of(frame, key.address) if frame else None
        if self._keeps(thread, key, text, home):
            return
        self._check_room(thread, limit)
        trigger = Trigger(registry.next_id(), "watch", text, None, condition)
        state = registry.new_watch(trigger, value)
        assert state.request
        try:
            self._arm(_Placed(key, state, state.request, thread), home)
        except EvaluationError:
            del registry.numbered[trigger.id]
            raise

    def place_for(
        self,
        state: TriggerState,
        thread: Thread,
        value: Operand,
        home: Home | None,
        following: syntax.Node | None = None,
        is_unbuilt: bool = False,
        filter: Callable[[Hit], bool] | None = None,
    ) -> None:
        """As one more place of a trigger. With `following`, `value` is a local in that expression.

        A place on the heap has a `filter`, which hits must pass. Raises EvaluationError.
        """
        key = key_of(value, state)
        if not self._keeps(thread, key, state.trigger.text, home):
            self._check_room(thread, MAX_PLACED)
            request = self._registry.request_for(state, following or value)
            request.is_unbuilt = is_unbuilt
            state.placements += 1
            request.counter = state.counter if state.placements <= _WITH_BPF_CONDITIONS else None
            if filter:
                # BPF would count the allocator's own stores as hits.
                request.on_hit, request.counter = partial(_filtered, filter, request.on_hit), None
                request.is_private = True
                request.all_stores |= state.trigger.lifetime == "after"
            placed = _Placed(key, state, request, thread)
            placed.outlasts_scope = following is not None
            self._arm(placed, home)

    def _keeps(self, thread: Thread, key: Key, text: str, home: Home | None) -> bool:
        """Whether this very watch is there already. Any other in its place is removed."""
        earlier = self._placed.get(thread.space, {}).get(key)
        if earlier is None:
            return False
        is_same_frame = (home and home[:2]) == (earlier.home and earlier.home[:2])
        if earlier.request.text == text and is_same_frame:
            earlier.home = home
            return True
        self._end(thread, earlier, "" if is_same_frame else f", as {RETURNED}")
        return False

    def _check_room(self, thread: Thread, limit: int) -> None:
        if len(self._placed.get(thread.space, ())) >= limit:
            raise EvaluationError(f"a process can have at most {limit} such watches")

    def _arm(self, placed: _Placed, home: Home | None) -> None:
        thread, request = placed.thread, placed.request
        if home:
            request.on_hit = partial(self._local_hit, placed.key, request.on_hit)
        self._registry.watches.arm(thread, request)
        self._placed.setdefault(thread.space, {})[placed.key] = placed
        if home:
            self._bind(placed, home)

    def _bind(self, placed: _Placed, home: Home) -> None:
        placed.home, thread, ends = home, placed.thread, self._ends
        self._locals.setdefault(thread.space, {})[placed] = None
        if placed.frame is None:
            ends.follow(thread)
            stack, top = ends.stacks.find(thread, thread.registers(), home.top, home.is_goroutine)
            placed.frame = OpenFrame(stack, top, home.return_address, self, placed)
            stack.add(placed.frame)
            ends.await_return(thread, placed.frame)
        if home.is_goroutine:
            self._goroutines.follow(thread)

    def returned(self, thread: Thread, frame: OpenFrame, registers: Registers) -> None:
        self._registry.watches.finish_changes(thread, frame.item.request)
        self.left(thread, frame, 0)

    def left(self, thread: Thread, frame: OpenFrame, time: float) -> None:
        placed: _Placed = frame.item
        if placed in self._locals.get(thread.space, ()) and not thread.is_detached:
            self._end(thread, placed, f", as {RETURNED}")

    def forked(self, child: Thread, frame: OpenFrame) -> None:
        """`spawned` has copied the watch, which `thread_started` gives a frame of its own."""

    def _local_hit(self, key: Key, report: Callable[[Hit], None], hit: Hit) -> None:
        thread = hit.cause.stopped or hit.cause.thread
        placed = self._placed.get(thread.space, {}).get(key)
        hit.needs_thread = True
        why = self._why_over(placed, thread, hit) if placed else None
        if placed is None or why is None:
            report(hit)
        elif not (why == OUT_OF_SCOPE and placed.outlasts_scope):
            self._end(thread, placed, f", as {why}")

    def _why_over(self, placed: _Placed, thread: Thread, hit: Hit) -> str | None:
        home = placed.home
        if home is None or not (thread is placed.thread or home.is_goroutine):
            return None
        try:
            registers = thread.registers()
        except ProcessLookupError:
            return None
        if hit.cause.own_frame:
            # It was held back, and the stack may have changed since.
            return home.why_over_in(
                self._programs.of(thread.space), hit.cause.own_frame, hit.cause.own_pc or 0
            )
        frame = StackFrame.innermost(self._programs.of(thread.space), registers)
        if registers.sp < home.top:
            return home.why_over(frame, hit.cause.frame_pc)
        # A signal's own stack, or another goroutine's, can lie above this one.
        is_elsewhere = home.is_goroutine or any(f.site.is_signal_frame for f in frame.outwards())
        return home.why_over(frame, hit.cause.frame_pc) if is_elsewhere else RETURNED

    def _stack_moves(self, thread: Thread, low: int, high: int) -> Callable[[int], None] | None:
        """Take out the watches on a goroutine's stack. The result puts them back, further on."""
        in_space = self._locals.get(thread.space, ())
        moving = [(p, p.home) for p in in_space if p.home and low < p.home.top <= high]
        for placed, _ in moving:
            self._take_out(thread.space, placed, keeps_frame=True)

        def put_back(distance: int) -> None:
            for placed, home in (each for each in moving if each[0].state.enabled):
                request, key = placed.request, placed.key
                request.subject = _moved(request.subject, range(low, high), distance)
                request.on_hit = self._registry.reporter(placed.state)
                placed.key, placed.thread = key._replace(address=key.address + distance), thread
                self._arm(placed, home._replace(top=home.top + distance))

        return put_back if moving else None

    def remove(self, thread: Thread, address: int, why: str) -> bool:
        found = [p for p in self._placed.get(thread.space, {}).values() if p.key.address == address]
        found = [placed for placed in found if placed.has_own_trigger]
        for placed in found:
            self._end(thread, placed, why)
        return bool(found)

    def remove_key(self, thread: Thread, key: Key) -> None:
        if placed := self._placed.get(thread.space, {}).get(key):
            self._take_out(thread.space, placed)

    def remove_all_of(self, state: TriggerState) -> None:
        for space, table in self._placed.items():
            for placed in [placed for placed in table.values() if placed.state is state]:
                self._take_out(space, placed)

    def _end(self, thread: Thread, placed: _Placed, why: str) -> None:
        self._take_out(thread.space, placed)
        if placed.has_own_trigger:
            if not self._registry.watches.is_armed(placed.request):
                self._registry.end(placed.state)
            self._log.note(thread, f"{placed.state} ended{why}")

    def _take_out(self, space: AddressSpace, placed: _Placed, keeps_frame: bool = False) -> None:
        del self._placed[space][placed.key]
        self._registry.watches.disarm(placed.request, space)
        if placed.frame:
            del self._locals[space][placed]
            if not keeps_frame:
                self._ends.forget(space, placed.frame)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        if child.space is parent.space:
            return
        table, frames = self._placed.setdefault(child.space, {}), []
        for key, original in self._placed.get(parent.space, {}).items():
            placed = table[key] = copy(original)
            placed.thread, placed.home, placed.frame = child, None, None
            if original.home and original.thread is parent:
                frames.append((placed, original.home))
        self._forked[child.space] = frames

    def thread_started(self, thread: Thread) -> None:
        for placed, home in self._forked.pop(thread.space, ()):
            if thread.process.followed and placed.key in self._placed[thread.space]:
                self._bind(placed, home)

    def thread_exiting(self, thread: Thread) -> None:
        for placed in list(self._locals.get(thread.space, ())):
            if placed.thread is thread and placed.home and not placed.home.is_goroutine:
                self._end(thread, placed, f", as {RETURNED}")

    def space_ended(self, space: AddressSpace) -> None:
        for table in (self._placed, self._locals, self._forked):
            table.pop(space, None)
        self._goroutines.forget(space)


def _filtered(filter: Callable[[Hit], bool], report: Callable[[Hit], None], hit: Hit) -> None:
    if filter(hit):
        report(hit)


def key_of(value: Operand, asker: object) -> Key:
    if value.address is None:
        raise EvaluationError(
            "it is not in memory: it is computed, or kept in a register; "
            "declare it volatile, or build without optimisation"
        )
    return Key(value.address, value.size, asker)


def _moved(subject: syntax.Node | Operand, stack: range, distance: int) -> syntax.Node | Operand:
    def moved_local(node: syntax.Node) -> syntax.Node | None:
        if isinstance(node, syntax.Fixed):
            return syntax.Fixed(_moved(node.value, stack, distance))
        return None

    if isinstance(subject, Operand):
        address = subject.address or 0
        return replace(subject, address=address + distance) if address in stack else subject
    moved: syntax.Node = syntax.rewritten(subject, moved_local)
    return moved
