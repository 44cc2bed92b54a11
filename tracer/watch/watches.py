"""Arm each request wherever it makes sense: in every program, forked child and thread."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import NamedTuple

from tracer.engine.interface import Engine
from tracer.engine.listeners import CallListener, Interest, Need, ThreadListener
from tracer.engine.modes import Reason
from tracer.engine.tracees import AddressSpace, SystemCall, Thread
from tracer.errors import UsageError
from tracer.expressions.operands import EvaluationError, UnknownName
from tracer.inspection.automatics import names_of_locals
from tracer.inspection.lookup import near_names
from tracer.inspection.programs import Programs
from tracer.recording.log import Log
from tracer.watch.detection import Detection
from tracer.watch.kernel_stores import KernelStores
from tracer.watch.model import HARDWARE, Cause, Region, Request, Watch
from tracer.watch.page_watching import PageWatching
from tracer.watch.pages.guard import PageGuard
from tracer.watch.pages.kernel_areas import KernelAreas
from tracer.watch.placement import Context, Placement
from tracer.watch.reading import Reading
from tracer.watch.shared_memory import SharedMemory
from tracer.watch.tracking import Tracker

_AWAITS_POINTER = Reason("a thread-local variable is watched before its thread has any")


class WatchOptions(NamedTuple):
    # auto, hardware, page or step.
    method: str
    exact: bool
    low_overhead: bool


class Watches(ThreadListener, CallListener):
    """`requests` are armed in every process. One given to `arm` stays in that one and its forks."""

    interests = (Interest(Need.IF_STOPPED),)

    def __init__(self, engine: Engine, programs: Programs, log: Log, options: WatchOptions) -> None:
        self.requests: list[Request] = []
        self.kernel_areas = KernelAreas(engine.calls)
        self.detection = Detection(
            engine.run,
            engine.holding,
            engine.instruments,
            engine.bpf,
            self.kernel_areas.tid_word,
            options.low_overhead,
        )
        self.kernel_stores = KernelStores(
            engine.holding, engine.injection, engine.bpf, log, options.low_overhead
        )
        self.shared_memory = SharedMemory(engine, self, options.low_overhead)
        self._guards: dict[AddressSpace, PageGuard] = {}
        self.page_watching = PageWatching(
            engine.run,
            engine.calls,
            engine.instruments,
            self.detection,
            self.kernel_areas,
            self._guards,
        )
        self._context = Context(
            engine,
            log,
            self.kernel_areas,
            self.kernel_stores,
            self.shared_memory,
            self._guards,
            options.method,
            options.exact,
            self.detection.slots_hit,
            self.detection.check,
        )
        self._engine = engine
        self._programs = programs
        self._log = log
        self._trackers = self.detection.trackers
        # The thread-local watches of threads that have no thread pointer yet.
        self._without_pointer: dict[Thread, list[Watch]] = {}
        # A mistake in a request ends the run, as long as the program has not begun.
        self._strict = True
        programs.listeners.append(self._code_changed)

    def tracker(self, space: AddressSpace) -> Tracker:
        tracker = self._trackers.get(space)
        if tracker is None:
            program, placement = self._programs.of(space), Placement(space, self._context)
            tracker = Tracker(program, placement, self._engine.instruments, self._log)
            self._trackers[space] = tracker
        return tracker

    def instances(self, request: Request, space: AddressSpace) -> list[Watch]:
        tracker = self._trackers.get(space)
        return list(tracker.by_request.get(request, ())) if tracker else []

    def is_armed(self, request: Request) -> bool:
        return any(self.instances(request, space) for space in self._trackers)

    def _code_changed(self, thread: Thread) -> None:
        tracker = self.tracker(thread.space)
        for watch in tracker.watches:
            watch.records.clear()
            if watch.target:
                watch.target.repeats.clear()
        self._engine.bpf.forget_conditions(thread.space)
        tracker.placement.strict = self._strict
        for request in self.requests:
            self.refresh(thread, request)
        tracker.placement.strict = self._strict = False

    def refresh(self, thread: Thread, request: Request) -> None:
        """Arm a request, or end or move it if the libraries are no longer the same."""
        tracker, existing = self.tracker(thread.space), self.instances(request, thread.space)
        try:
            reading = Reading(tracker.program, thread, request.subject)
            reading.check(request.access)
        except EvaluationError as error:
            if existing:
                self.disarm(request, thread.space)
                self._log.note(thread, f"{request} ended, as its library was unloaded")
            elif not request.is_automatic:
                self._explain(thread, request, error)
            return
        if not existing:
            self._arm(thread, request, reading)
            self._announce(thread, request)
            return
        for watch in existing:
            before = watch.target
            if watch.thread and watch.thread.thread_pointer():
                reading = Reading(tracker.program, watch.thread, request.subject)
            if watch.thread in (None, thread) or watch.thread.thread_pointer():
                tracker.apply(thread, watch, reading)
            if before and watch.target and watch.target is not before and not watch.thread:
                self._log.warn(
                    thread,
                    f"{request} has moved to {watch.target.start:#x}: several libraries have that "
                    "name; write 'library.so'::name to choose one",
                )

    def arm(self, thread: Thread, request: Request) -> None:
        """Watch in this address space only. Raises EvaluationError."""
        reading = Reading(self._programs.of(thread.space), thread, request.subject)
        reading.check(request.access)
        self._arm(thread, request, reading)
        self._announce(thread, request)

    def _arm(self, thread: Thread, request: Request, reading: Reading) -> None:
        tracker = self.tracker(thread.space)
        watch = Watch(request, thread.space, thread if reading.is_thread_local else None)
        if not thread.space.instrumented:
            self._engine.instruments.instrument(thread)
        tracker.begin(thread, watch, reading)
        if watch.thread and not thread.thread_pointer():
            thread.space.stop_at_every_call(watch, _AWAITS_POINTER)
            self._without_pointer.setdefault(thread, []).append(watch)
        request.ever_armed = True
        if watch.thread and len(self.instances(request, thread.space)) == 1:
            for other in thread.space.threads.values():
                if other is not thread:
                    self._arm_later(other, request)

    def _arm_later(self, thread: Thread, request: Request) -> None:
        """A thread's debug registers and thread pointer can be reached only while it is stopped."""
        thread.at_next_stop(partial(self._arm_if_missing, request))

    def _arm_if_missing(self, request: Request, thread: Thread) -> None:
        watches = self.instances(request, thread.space)
        if request.is_live and not any(watch.thread in (thread, None) for watch in watches):
            with suppress(EvaluationError):
                reading = Reading(self._programs.of(thread.space), thread, request.subject)
                self._arm(thread, request, reading)

    def _announce(self, thread: Thread, request: Request) -> None:
        watch = self.instances(request, thread.space)[0]
        if "armed" not in request.told:
            request.told.add("armed")
            target, where = watch.target, ""
            if target:
                where = f" at {target.start:#x}, {target.span.size} bytes"
            methods = sorted({region.method for region in watch.regions}) or [HARDWARE]
            per_thread = ", for each thread" if watch.thread else ""
            self._log.note(thread, f"{request} armed{where} ({', '.join(methods)}){per_thread}")

    def _explain(self, thread: Thread, request: Request, error: EvaluationError) -> None:
        if self._strict and not isinstance(error, UnknownName):
            raise UsageError(f"cannot watch '{request.text}': {error}")
        if not isinstance(error, UnknownName):
            if str(error) not in request.told:
                request.told.add(str(error))
                self._log.warn(thread, f"{request} cannot be armed in {thread.program()}: {error}")
        elif not request.ever_armed and "pending" not in request.told:
            request.told.add("pending")
            program, parts = self._programs.of(thread.space), error.name.parts
            others = names_of_locals(program, parts[:-1]) if parts[1:] and program.modules else ()
            hint = near_names(program, "::".join(parts), False, others)
            self._log.warn(thread, f"{request} is pending: {error}{hint}")

    def disarm(self, request: Request, space: AddressSpace | None = None) -> None:
        for each in [space] if space else list(self._trackers):
            for watch in self.instances(request, each):
                self._trackers[each].end(watch)

    def finish_changes(self, thread: Thread, request: Request | None = None) -> None:
        """Report what the thread has left unfinished, as it will not come back to that."""
        if tracker := self._trackers.get(thread.space):
            for watch in self.instances(request, thread.space) if request else tracker.watches:
                if watch.unfinished and watch.unfinished.thread is thread:
                    tracker.long_changes.finish(watch, thread)

    def regions_in(self, space: AddressSpace, start: int, end: int) -> list[Region]:
        tracker = self._trackers.get(space)
        return tracker.placement.regions.overlapping(start, end) if tracker else []

    def now_shared(self, thread: Thread) -> None:
        self._trackers[thread.space].placement.keep_order(thread)

    def has_watches(self, space: AddressSpace) -> bool:
        tracker = self._trackers.get(space)
        return bool(tracker and tracker.placement.regions)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        tracker = self._trackers.get(parent.space)
        if tracker is None:
            return
        if child.space is not parent.space:
            inherited = [w for w in tracker.watches if w.request.follows_forks]
            if (guard := self._guards.get(parent.space)) and guard.seals.postponed:
                self.tracker(child.space).placement.pages.inherit_seals(guard)
                child.at_next_stop(self._engine.instruments.instrument)
        else:
            inherited = [w for w in tracker.watches if w.thread and kind == "thread"]
            if kind != "vfork":
                tracker.placement.keep_order(parent)
        for request in dict.fromkeys(watch.request for watch in inherited):
            if child.process.followed:
                self._arm_later(child, request)

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        if call.name.startswith("execve") and not call.is_late:
            self.finish_changes(thread)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        """A static program sets its thread pointer only after it has begun.

        AArch64 needs no call for that, so there it is noticed at the next one.
        """
        if thread in self._without_pointer and thread.thread_pointer():
            for watch in self._without_pointer.pop(thread):
                thread.space.stop_at_every_call(watch, None)
                if watch in self.instances(watch.request, thread.space) and watch.is_missing:
                    cause = Cause(thread, "kernel", syscall=call.name)
                    self._trackers[thread.space].follow(watch, cause)

    def thread_exiting(self, thread: Thread) -> None:
        self._without_pointer.pop(thread, None)
        # Its thread-local block may be given to another thread.
        if tracker := self._trackers.get(thread.space):
            self.finish_changes(thread)
            for watch in tracker.watches:
                if watch.thread is thread:
                    thread.space.stop_at_every_call(watch, None)
                    tracker.end(watch)

    def thread_left(self, thread: Thread) -> None:
        self.thread_exiting(thread)

    def releasing(self, thread: Thread) -> None:
        tracker = self._trackers.get(thread.space)
        if tracker is None:
            return
        try:
            for watch in tracker.watches:
                tracker.long_changes.finish(watch, thread)
            self.detection.check_all(thread)
        finally:
            for watch in tracker.watches:
                tracker.end(watch)
            if guard := self._guards.get(thread.space):
                guard.release(thread)

    def space_ended(self, space: AddressSpace) -> None:
        if tracker := self._trackers.pop(space, None):
            for watch in tracker.watches:
                tracker.end(watch)
        self._guards.pop(space, None)
