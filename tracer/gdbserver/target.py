"""One process under gdb's control, in all-stop mode. It knows nothing of packets."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial
from signal import SIGTRAP
from typing import NamedTuple

from tracer.arch import native
from tracer.arch.base import READ, WRITE, Step
from tracer.engine.interface import Engine
from tracer.engine.listeners import (
    CallListener,
    Interest,
    Need,
    SignalListener,
    StepListener,
    ThreadListener,
)
from tracer.engine.tracees import AddressSpace, Process, SystemCall, Thread
from tracer.expressions.operands import EvaluationError, Operand
from tracer.linux.signals import SignalInfo, send_to_thread
from tracer.symbols import types
from tracer.triggers.registry import Registry
from tracer.watch.model import Hit, Request

SOFTWARE, HARDWARE = 0, 1
_WATCHES = {2: ("watch", WRITE), 3: ("rwatch", READ), 4: ("awatch", READ | WRITE)}
# The type, address and length of a `Z` packet.
Point = tuple[int, int, int]


class Halt(NamedTuple):
    """Why a thread stopped. `reason` goes into the stop reply; `point` is what caused it."""

    thread: Thread
    signal: int = SIGTRAP
    reason: str = ""
    point: Point | None = None
    message: str = ""


class _Site:
    def __init__(self, halt: Callable[[Halt], None], point: Point) -> None:
        self._halt = halt
        self._point = point

    def reached(self, thread: Thread, address: int = 0) -> None:
        reason = "swbreak:;" if self._point[0] == SOFTWARE else "hwbreak:;"
        self._halt(Halt(thread, reason=reason, point=self._point))

    def slots_hit(self, thread: Thread, *_: object) -> None:
        self.reached(thread)


class Target(ThreadListener, CallListener, SignalListener, StepListener):
    """Threads can halt together, so halts are queued, and each resume from gdb reports one."""

    interests = (Interest(Need.IF_STOPPED),)

    def __init__(self, engine: Engine, registry: Registry, thread: Thread) -> None:
        self.process: Process = thread.process
        self.space: AddressSpace = thread.space
        self.halt = Halt(thread, thread.signal or SIGTRAP)
        self.exit_status: int | None = None
        self.passed_signals: set[int] = set()
        self.reports_exec = False
        self._engine = engine
        self._registry = registry
        self._is_held = False
        self._halts: deque[Halt] = deque()
        self._resumed: list[Thread] = []
        self._points: dict[Point, _Site | Request] = {}
        self._told: set[str] = {"armed"}
        # Threads whose signal-delivery-stop was reported. gdb's resume says what to deliver.
        self._signalled = {thread} if thread.signal else set()
        # Signals that we sent at gdb's request, which must not be reported back to it.
        self._sent: set[tuple[Thread, int]] = set()
        self._stepping: set[Thread] = set()
        self._already_stepped: Thread | None = None
        engine.instruments.instrument(thread)
        self._hold()

    @property
    def threads(self) -> list[Thread]:
        return [
            t for t in self.space.threads.values() if t.process is self.process and not t.is_exiting
        ]

    @property
    def is_settled(self) -> bool:
        """False while the threads are paused and one of their stops is still in the queue."""
        return not self._is_held or not any(
            tid in self.space.threads for tid in self._engine.holding.queued_stops()
        )

    def _hold(self) -> None:
        self._is_held = True
        self._engine.holding.pause(self.threads, self)

    def _set_stepping(self, thread: Thread, steps: bool) -> None:
        (self._stepping.add if steps else self._stepping.discard)(thread)
        thread.single_step(steps)

    def stop(self, halt: Halt) -> None:
        if halt.thread.process is self.process:
            self._set_stepping(halt.thread, False)
            self._halts.append(halt)
            self._hold()

    def interrupt(self, signal: int) -> None:
        if not self._is_held and (threads := self._resumed or self.threads):
            self.stop(Halt(next((t for t in threads if not t.is_exiting), threads[0]), signal))

    def next_halt(self) -> Halt | None:
        """The oldest halt among the threads that gdb has resumed. It expects none from others."""
        live = self.threads
        for halt in self._halts.copy():
            if halt.thread not in live:
                self._halts.remove(halt)
            elif not self._resumed or halt.thread in self._resumed:
                self._halts.remove(halt)
                if halt.point is None or halt.point in self._points:
                    return self._reported(halt)
        return None

    def _reported(self, halt: Halt) -> Halt:
        self.halt = halt
        if halt.signal == halt.thread.signal:
            self._signalled.add(halt.thread)
        # On ARM gdb expects a watchpoint to trap before its access, and steps over that next.
        # We have run the instruction already, so that step must do nothing.
        is_watch = halt.point is not None and halt.point[0] in _WATCHES
        if is_watch and native().traps_before_access:
            self._already_stepped = halt.thread
        return halt

    def resume(self, orders: dict[Thread, tuple[bool, int]], all_others: bool) -> None:
        """For each thread, whether to step and the signal to give it."""
        self._resumed = [] if all_others else list(orders)
        stepped, self._already_stepped = self._already_stepped, None
        for thread, (steps, signal) in orders.items():
            self._set_stepping(thread, steps)
            if signal and not thread.signal:
                self._sent.add((thread, signal))
                send_to_thread(native().abis[0], thread.process.pid, thread.tid, signal)
            elif thread in self._signalled:
                thread.replace_signal(signal)
            self._signalled.discard(thread)
            if steps and thread is stepped:
                self._halts.appendleft(Halt(thread))

    def run_unless_halted(self) -> None:
        if self._is_held:
            self._is_held = False
            for thread in self._resumed or self.threads:
                # A thread can halt again at once, if its step over a breakpoint hits a watch.
                if not self._is_held:
                    self._engine.holding.unpause([thread], self)

    def leave_kernel(self, thread: Thread) -> None:
        """At a syscall-exit-stop, the registers may still hold a restart code (ERESTARTSYS)."""
        self._engine.calls.leave_kernel(thread)

    def write_memory(self, address: int, data: bytes) -> bool:
        return self.space.write(address, data)

    def _stopped_thread(self) -> Thread:
        threads = self.threads
        return next((thread for thread in threads if thread.is_stopped), threads[0])

    def insert(self, point: Point) -> bool:
        kind, address, size = point
        if point in self._points:
            return True
        thread, site = self._stopped_thread(), _Site(self.stop, point)
        if kind in _WATCHES:
            return self._insert_watch(thread, point)
        engine = self._engine
        pointer = address | native().mode_of_gdb_breakpoint(self.space.abi, size)
        slot = engine.instruments.breakpoint_span(self.space, pointer)
        is_in_slot = kind == HARDWARE and engine.instruments.add_slots(thread, slot, site.slots_hit)
        if is_in_slot or engine.instruments.add_trap(thread, pointer, site.reached):
            self._points[point] = site
        return point in self._points

    def _insert_watch(self, thread: Thread, point: Point) -> bool:
        kind, address, size = point
        name, access = _WATCHES[kind]

        def on_hit(hit: Hit) -> None:
            thread = hit.cause.stopped or hit.cause.thread
            self.stop(Halt(thread, reason=f"{name}:{address:x};", point=point))

        memory = Operand(types.opaque(size), address)
        request = Request(0, f"gdb's {size} bytes at {address:#x}", memory, access, on_hit)
        request.told, request.follows_forks = self._told, False
        try:
            self._registry.watches.arm(thread, request)
        except EvaluationError:
            return False
        self._points[point] = request
        return True

    def remove(self, point: Point) -> None:
        placed = self._points.pop(point, None)
        if isinstance(placed, Request):
            self._registry.watches.disarm(placed, self.space)
        elif placed:
            self._engine.instruments.remove_trap(self.space, point[1], placed.reached)
            self._engine.instruments.remove_slots(self.space, placed.slots_hit)

    def release(self) -> None:
        for point in list(self._points):
            self.remove(point)
        threads = [t for t in self._engine.run.threads.values() if t.process is self.process]
        for thread in threads:
            self._set_stepping(thread, False)
        self._engine.holding.unpause(threads, self)

    def _step_ended(self, thread: Thread) -> None:
        if thread in self._stepping:
            self.stop(Halt(thread))

    def after_step(self, thread: Thread, step: Step, completed: bool) -> None:
        if completed:
            self._step_ended(thread)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        if not thread.signal:
            self._step_ended(thread)

    def after_signal_frame(self, thread: Thread) -> None:
        self._step_ended(thread)

    def claim_fault(self, thread: Thread, info: SignalInfo) -> Callable[[], object] | None:
        """gdb's `call` returns to a breakpoint on the non-executable stack, raising SIGSEGV."""
        for point, site in self._points.items():
            is_there = isinstance(site, _Site) and point[1] == info.address
            if is_there and native().read_pc(thread.tid) == info.address:
                return partial(self.stop, Halt(thread, reason="swbreak:;", point=point))
        return None

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        if (thread, info.number) in self._sent:
            self._sent.remove((thread, info.number))
        elif info.number not in self.passed_signals or thread in self._stepping:
            self.stop(Halt(thread, info.number))

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        if child.process is self.process and self._is_held:
            self._engine.holding.pause([child], self)

    def executed(self, thread: Thread, former_tid: int) -> None:
        if thread.process is self.process:
            self.space, self._resumed = thread.space, []
            self._points.clear()

    def program_started(self, thread: Thread, attached: bool) -> None:
        if thread.process is self.process and self.reports_exec:
            self._engine.instruments.instrument(thread)
            self.stop(
                Halt(thread, reason=f"exec:{thread.program().encode(errors='replace').hex()};")
            )

    def thread_exiting(self, thread: Thread) -> None:
        if thread in self._resumed and all(other.is_exiting for other in self._resumed):
            # Every thread that gdb resumed is exiting. Resume the rest, or gdb would wait for ever.
            self._resumed, self._is_held = [], True

    def thread_ended(self, thread: Thread, status: int) -> None:
        if thread.tid == self.process.pid:
            self.exit_status = status
