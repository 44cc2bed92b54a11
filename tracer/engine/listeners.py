"""How logging, watches, breakpoints and the gdb server hear of stops."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from tracer.arch.base import Step
from tracer.engine.tracees import AddressSpace, CapturedCall, ProtectedPages, SystemCall, Thread
from tracer.linux.signals import SignalInfo

if TYPE_CHECKING:
    from syscalls.capture import Plan


class Handler:
    """Override what you need. The thread is in a ptrace-stop, unless a method says otherwise."""

    def wants_call(self, name: str) -> bool:
        """Whether `call_entered` and `call_exited` are of any use for calls of this name."""
        return True

    def needs_call(self, name: str) -> bool:
        """Whether such calls are worth a stop of their own, where BPF picks the calls that stop."""
        return False

    def capture_plan(self, name: str) -> Plan | None:
        """What to copy of a native call, if `calls_captured` will do in place of its stops."""
        return None

    def calls_captured(self, calls: Sequence[CapturedCall]) -> set[str] | None:
        """Their threads may be running. Gives the names of any whose plans have fallen short."""
        return None

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        """A clone, fork or vfork event. The child exists, but may not have stopped yet."""

    def space_copied(self, original: AddressSpace, copy: AddressSpace) -> None:
        """A fork. `spawned` follows, and then `thread_started` for the copy's only thread."""

    def thread_left(self, thread: Thread) -> None:
        """It is leaving its address space: by execve, by its end, or because we detach."""

    def space_ended(self, space: AddressSpace) -> None:
        """Its last thread has left."""

    def thread_started(self, thread: Thread) -> None:
        """Its first stop. A thread that was just created has run no instruction yet."""

    def executed(self, thread: Thread, former_tid: int) -> None:
        """PTRACE_EVENT_EXEC: the thread has its new address space, and the leader's id."""

    def program_started(self, thread: Thread, attached: bool) -> None:
        """Before a new program's first instruction, or before an attached one's next."""

    def call_entered(self, thread: Thread, call: SystemCall) -> None: ...

    def before_call(self, thread: Thread, call: SystemCall) -> None:
        """After every handler's `call_entered`, which thus reads the call as it was made."""

    def arguments_replaced(self, thread: Thread, call: SystemCall, by: Mapping[int, int]) -> None:
        """The kernel is about to be given these in place of the program's own."""

    def after_call(self, thread: Thread, call: SystemCall) -> None:
        """The call has ended or is suspended, and its replaced arguments are put back.

        Only such calls come here, and before any handler's `call_exited` reads their buffers.
        """

    def call_exited(self, thread: Thread, call: SystemCall) -> None: ...

    def call_suspended(self, thread: Thread, call: SystemCall) -> None:
        """Our PTRACE_INTERRUPT has taken the thread out of the call, which will be restarted."""

    def call_resumed(self, thread: Thread, call: SystemCall) -> None:
        """The syscall-enter-stop of a suspended call's restart."""

    def call_abandoned(self, thread: Thread, call: SystemCall) -> None:
        """We will not see it return. The thread may be gone."""

    def claim_fault(self, thread: Thread, info: SignalInfo) -> Callable[[], object] | None:
        """If this handler caused the SIGSEGV, what to do in place of delivering it."""
        return None

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        """A signal-delivery-stop for one of the program's own signals."""

    def before_signal_frame(self, thread: Thread) -> None:
        """In an instrumented space: the kernel is about to deliver `thread.signal`."""

    def after_signal_frame(self, thread: Thread) -> None:
        """The signal is delivered. If it has a handler, the thread is at its first instruction."""

    def group_stopped(self, thread: Thread, signal: int) -> None: ...

    def before_running(self, thread: Thread) -> None:
        """In an instrumented space: it is about to run its own code, and can run our calls."""

    def before_step(self, thread: Thread, step: Step) -> None:
        """The thread is about to run one step, with its watchpoint registers off."""

    def after_step(self, thread: Thread, step: Step, completed: bool) -> None: ...

    def protecting(self, space: AddressSpace, pages: Sequence[ProtectedPages]) -> None:
        """These pages, and no others, are about to be protected."""

    def busy(self, thread: Thread) -> None:
        """Called at every 32nd stop of a thread."""

    def thread_exiting(self, thread: Thread) -> None:
        """PTRACE_EVENT_EXIT: its memory is still there. A killed thread may skip this stop."""

    def thread_ended(self, thread: Thread, status: int) -> None:
        """waitpid has reported its death."""

    def releasing(self, thread: Thread) -> None:
        """Its address space is about to run without us: undo what was done to it."""

    def detached(self, thread: Thread) -> None:
        """It is no longer traced."""

    def warning(self, thread: Thread | None, message: str) -> None:
        """The engine has something to tell the user."""

    def idle(self) -> None:
        """Every stop so far is handled. Called only while someone listens to a descriptor."""

    def tick(self) -> None:
        """Called every 10 to 40 ms. No thread need be stopped."""
