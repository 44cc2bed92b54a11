"""Watches that end when their block is freed, and watches that begin then."""

from __future__ import annotations

from functools import partial
from itertools import islice

from msgspec import Struct

from syscalls import facts
from syscalls.facts import calls_with
from tracer.engine.interface import Bpf
from tracer.engine.listeners import ThreadListener
from tracer.engine.tracees import AddressSpace, Thread, ThreadState
from tracer.errors import UsageError
from tracer.events import Frame
from tracer.expressions.operands import EvaluationError, Operand
from tracer.inspection.cache import Table
from tracer.inspection.callers import own_caller, own_frame, python_caller
from tracer.inspection.modules import Program
from tracer.inspection.programs import Programs
from tracer.inspection.stacks import StackFrame
from tracer.triggers.heap.allocators import KNOWN, allocator_functions
from tracer.triggers.heap.blocks import Blocks
from tracer.triggers.heap.tracking import FreeingCall, Heap, Services
from tracer.triggers.placed_watches import Key, PlacedWatches, key_of
from tracer.triggers.state import TriggerState
from tracer.watch.model import Hit

# Watches on freed memory are listed by spans of 256 bytes.
_SHIFT = 8
_ROUNDING = 32
# By the allocator's return address, where that is in the user's own source.
_DIRECT_FREERS: Table[int, Frame | None] = Table()
_NOT_IN_BLOCK = (
    f"it is not in a block of a known allocator ({KNOWN}): it is a global or a local, was freed "
    "already, or comes from an allocator of the program's own; leave out '{} free'"
)
_OLDER = "its block was allocated before pytrace attached; name a location that makes new objects"
_IN_GO = "Go's collector frees an object only once nothing points to it; leave out '{} free'"


class _Object(Struct, eq=False):
    """One watched place in the block that begins at `start`."""

    state: TriggerState
    value: Operand
    key: Key
    start: int


class _Lives:
    """The objects of one address space. It is its heap's `BlockListener`."""

    def __init__(
        self, owner: Lifetimes, space: AddressSpace, original: _Lives | None = None
    ) -> None:
        self._owner = owner
        self.heap: Heap = Heap(
            owner.services, space, self, original.heap.blocks.copy() if original else Blocks()
        )
        self.is_attached: bool = original.is_attached if original else False
        # Those whose block is in use, by its start; and those that are watched since it was freed.
        self.alive: dict[int, dict[Key, _Object]] = {}
        self.dead: dict[int, tuple[_Object, ...]] = dict(original.dead) if original else {}
        for start, objects in original.alive.items() if original else ():
            self.alive[start] = objects.copy()
            owner.bpf.list_value(start, True)

    def is_watched(self, start: int) -> bool:
        return start in self.alive

    def add(self, object: _Object) -> None:
        if object.start not in self.alive:
            self._owner.bpf.list_value(object.start, True)
        self.alive.setdefault(object.start, {})[object.key] = object

    def freed(self, thread: Thread, start: int, kept: int | None, call: FreeingCall | None) -> None:
        objects, blocks = self.alive[start], self.heap.blocks
        gone = [
            objects.pop(key)
            for key in list(objects)
            if key.address + key.size > start + (kept or 0)
        ]
        if not objects:
            del self.alive[start]
            self._owner.bpf.list_value(start, False)
        # Another thread can be given the block before we hear that `realloc` has returned.
        watched = [
            each
            for each in gone
            if each.state.trigger.lifetime == "after"
            and (kept is None or not blocks.holding(each.key.address))
        ]
        for each in watched:
            for span in _spans_of(each):
                self.dead[span] = (*self.dead.get(span, ()), each)
        self._owner.objects_freed(thread, gone, watched, call)

    def is_dead(self, object: _Object) -> bool:
        return object in self.dead.get(object.start >> _SHIFT, ())

    def handed_out(self, thread: Thread, start: int, size: int) -> None:
        if not self.dead:
            return
        spans = range(start >> _SHIFT, (start + size >> _SHIFT) + 1)
        near = spans if len(spans) < len(self.dead) else [s for s in self.dead if s in spans]
        for each in {each for span in near for each in self.dead.get(span, ())}:
            address = each.key.address
            # A program may use the bytes by which its block's size was rounded up.
            end = start + size + (_ROUNDING + size // 4) * (each.start == start)
            if start < address + each.key.size and address < end:
                for span in _spans_of(each):
                    if others := tuple(other for other in self.dead.pop(span) if other is not each):
                        self.dead[span] = others
                self._owner.remove_watch(thread, each)


def _spans_of(object: _Object) -> set[int]:
    key = object.key
    return {
        object.start >> _SHIFT,
        *range(key.address >> _SHIFT, (key.address + key.size - 1 >> _SHIFT) + 1),
    }


class Lifetimes(ThreadListener):
    """`states` are the triggers that have `until free` or `after free`."""

    def __init__(
        self, services: Services, bpf: Bpf, programs: Programs, placed: PlacedWatches
    ) -> None:
        self.services = services
        self.bpf = bpf
        self.states: list[TriggerState] = []
        self._programs = programs
        self._placed = placed
        self._lives: dict[AddressSpace, _Lives] = {}
        self._forked: set[AddressSpace] = set()
        # The triggers that have had an object, and whether one of those has been freed.
        self._has_seen_free: dict[TriggerState, bool] = {}
        self._is_first_program = True
        programs.listeners.append(self._code_changed)

    # Following the allocator

    def _code_changed(self, thread: Thread) -> None:
        program, is_first = self._programs.of(thread.space), self._is_first_program
        self._is_first_program = False
        for state in self.states:
            assert state.breakpoint
            try:
                if sites := state.breakpoint.locate(program, thread):
                    self._follow(program, thread, state, sites)
            except EvaluationError as error:
                if is_first:
                    raise UsageError(f"{state} cannot follow its block: {error}") from None
                if state.is_news(str(error)):
                    self.services.log.warn(thread, f"{state} cannot follow its block: {error}")

    def _follow(
        self, program: Program, thread: Thread, state: TriggerState, sites: set[int]
    ) -> None:
        if all(_is_go(program, site) for site in sites):
            raise EvaluationError(_IN_GO.format(state.trigger.lifetime))
        functions, lives = allocator_functions(program), self._lives.get(thread.space)
        if lives is None:
            lives = self._lives[thread.space] = _Lives(self, thread.space)
            lives.is_attached = not thread.process.launched
        if lives.heap.trap(program, thread, functions):
            self.services.capturing.capture(thread, [lives.heap])

    def space_copied(self, original: AddressSpace, copy: AddressSpace) -> None:
        if original in self._lives:
            self._lives[copy] = _Lives(self, copy, self._lives[original])
            self._forked.add(copy)

    def thread_started(self, thread: Thread) -> None:
        if thread.space in self._forked and thread.process.followed:
            self._forked.remove(thread.space)
            program = self._programs.of(thread.space)
            self._lives[thread.space].heap.trap(program, thread, allocator_functions(program))

    def space_ended(self, space: AddressSpace) -> None:
        self._forked.discard(space)
        for start in self._lives.pop(space).alive if space in self._lives else ():
            self.bpf.list_value(start, False)

    # Objects

    def place(self, state: TriggerState, thread: Thread, value: Operand) -> None:
        """Raises EvaluationError."""
        key, lives = key_of(value, state), self._lives.get(thread.space)
        block = lives.heap.blocks.holding(key.address) if lives else None
        if not (lives and block):
            is_older = lives and lives.is_attached
            raise EvaluationError(
                _OLDER if is_older else _NOT_IN_BLOCK.format(state.trigger.lifetime)
            )
        object = _Object(state, value, key, block.start)
        self._has_seen_free.setdefault(state, False)
        if state.trigger.lifetime == "until":
            self._placed.place_for(
                state, thread, value, None, filter=partial(self._is_reported, object, None)
            )
        lives.add(object)

    def objects_freed(
        self, thread: Thread, gone: list[_Object], watched: list[_Object], call: FreeingCall | None
    ) -> None:
        for each in gone:
            self._has_seen_free[each.state] = True
            if each.state.trigger.lifetime == "until":
                self.remove_watch(thread, each, is_stopped=call is not None)
        if watched and call:
            self._watch_freed(watched, _freer(self._programs.of(thread.space), *call), thread)
        elif watched:
            thread.space.at_next_stop(partial(self._watch_freed, watched, None))

    def _watch_freed(self, objects: list[_Object], freer: Frame | None, thread: Thread) -> None:
        for each in objects:
            if each.state.enabled and self._lives[thread.space].is_dead(each):
                try:
                    self._placed.remove_key(thread, each.key)
                    self._placed.place_for(
                        each.state,
                        thread,
                        each.value,
                        None,
                        filter=partial(self._is_reported, each, freer),
                    )
                except EvaluationError as error:
                    if each.state.is_news(str(error)):
                        self.services.log.warn(thread, f"{each.state} could not be placed: {error}")

    def remove_watch(self, thread: Thread, object: _Object, is_stopped: bool = False) -> None:
        """A sample can be reported in the middle of other work on the watches, so that waits."""
        if is_stopped:
            self._placed.remove_key(thread, object.key)
        else:
            thread.space.at_next_stop(partial(self._remove_if_over, object))

    def _remove_if_over(self, object: _Object, thread: Thread) -> None:
        if not self._is_wanted(self._lives[thread.space], object):
            self._placed.remove_key(thread, object.key)

    def _is_wanted(self, lives: _Lives, object: _Object) -> bool:
        """Whether it, or a later object in its very place, is to be watched now."""
        if object.state.trigger.lifetime == "until":
            block = lives.heap.blocks.holding(object.key.address)
            return bool(block and object.key in lives.alive.get(block.start, ()))
        return any(
            other.key == object.key for other in lives.dead.get(object.key.address >> _SHIFT, ())
        )

    def _is_reported(self, object: _Object, freer: Frame | None, hit: Hit) -> bool:
        cause, lives = hit.cause, self._lives.get(hit.watch.space)
        hit.needs_thread, hit.freed = True, freer
        if lives is None or lives.heap.is_inside(cause.thread):
            return False
        if object.state.trigger.lifetime == "until":
            return object.key in lives.alive.get(object.start, ())
        if not lives.is_dead(object) or (cause.by == "unknown" and lives.heap.is_in_use):
            return False
        return not self._is_housekeeping(lives, hit)

    def _is_housekeeping(self, lives: _Lives, hit: Hit) -> bool:
        """What the allocator does outside its calls: as a thread ends, or in one of its own."""
        cause, program = hit.cause, self._programs.of(hit.watch.space)
        if cause.syscall in calls_with(facts.MAPS) or cause.syscall == "madvise" or hit.new is None:
            return True
        if not cause.store or not lives.heap.has_code_in(program, cause.store):
            return False
        return cause.thread.is_stopped and own_caller(program, cause.thread, cause.store) is None

    def finish(self) -> None:
        for state in [s for s, has_seen in self._has_seen_free.items() if not has_seen]:
            if state.trigger.lifetime == "after":
                self.services.log.warn(
                    None,
                    f"{state} never began, as none of its blocks was freed; a pool of the "
                    "program's own is not known, so there use PYTRACE_WATCH from pytrace.h",
                )


def _freer(program: Program, state: ThreadState, return_pointer: int) -> Frame | None:
    """The thread is at the allocator's first instruction, or has just come back from it."""
    if found := python_caller(program, state, return_pointer - 1):
        return found
    known = program.cache[_DIRECT_FREERS]
    if return_pointer in known:
        return known[return_pointer]
    innermost = StackFrame.innermost(program, state.registers(), state.peek)
    if program.function_start(innermost.pc) == innermost.pc:
        caller = next(islice(innermost.outwards(), 1, 2), None)
    else:
        caller = StackFrame(program, innermost.pointer, innermost.registers, False, state.peek)
    found = own_frame(program, caller) if caller else None
    if caller and found in caller.site.frames():
        known[return_pointer] = found
    return found or (caller.site.frames()[0] if caller else None)


def _is_go(program: Program, address: int) -> bool:
    module = program.module_at(address)
    if not (module and module.binary.has_go_runtime):
        return False
    return all(
        scope.unit.language == "go" for scope in module.binary.scopes_at(address - module.bias)
    )
