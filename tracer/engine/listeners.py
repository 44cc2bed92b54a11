"""How logging, watches, breakpoints and the gdb server hear of stops.

A feature derives from the listeners that it needs, and overrides their methods. The thread is in a
ptrace-stop, unless a method says otherwise.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, Generic

from msgspec import Struct

from tracer.arch.base import Step
from tracer.engine.tracees import C, Process, S, T, Thread
from tracer.linux.signals import SignalInfo

if TYPE_CHECKING:
    from syscalls.capture import Plan

STOPS_TO_BE_BUSY = 32


class Listener:
    """What `Run.add_listener` takes."""


class RunListener(Listener):
    """No thread need be stopped."""

    def tick(self) -> None:
        """Called every 10 to 40 ms."""

    def idle(self) -> None:
        """Every stop so far is handled. Called only while the loop waits for a descriptor too."""

    def busy(self, thread: Thread) -> None:
        """Called each time that a thread has made another `STOPS_TO_BE_BUSY` stops."""

    def mode_changed(self, process: Process) -> None: ...

    def warning(self, thread: Thread | None, message: str) -> None:
        """The engine has something to tell the user."""


class ThreadListener(Listener, Generic[T, S]):
    def spawned(self, parent: T, child: T, kind: str) -> None:
        """A clone, fork or vfork event. The child exists, but may not have stopped yet."""

    def space_copied(self, original: S, copy: S) -> None:
        """A fork. `spawned` follows, and then `thread_started` for the copy's only thread."""

    def thread_started(self, thread: T) -> None:
        """Its first stop. A thread that was just created has run no instruction yet."""

    def executed(self, thread: T, former_tid: int) -> None:
        """PTRACE_EVENT_EXEC: the thread has its new address space, and the leader's id."""

    def program_started(self, thread: T, attached: bool) -> None:
        """Before a new program's first instruction, or before an attached one's next."""

    def thread_exiting(self, thread: T) -> None:
        """PTRACE_EVENT_EXIT: its memory is still there. A killed thread may skip this stop."""

    def thread_ended(self, thread: T, status: int) -> None:
        """waitpid has reported its death."""

    def releasing(self, thread: T) -> None:
        """Its address space is about to run without us: undo what was done to it."""

    def detached(self, thread: T) -> None:
        """It is no longer traced."""

    def thread_left(self, thread: T) -> None:
        """It is leaving its address space: by execve, by its end, or because we detach."""

    def space_ended(self, space: S) -> None:
        """Its last thread has left."""


class Need(Enum):
    """What a listener needs of some calls. The first two never cause a stop."""

    # To hear of those that are observed for another's sake, captured ones too.
    IF_OBSERVED = auto()
    # To hear of those that stop anyway.
    IF_STOPPED = auto()
    # A stop in place of a capture, if they are observed at all.
    NO_CAPTURE = auto()
    # To hear of each. A copy of the memory that `Interest.plan` names will do.
    COPY = auto()
    # A stop at those for which `Needs.call_tests` holds. Without BPF, that is a stop at each.
    TESTED = auto()
    # A stop at each.
    STOP = auto()


class Interest(Struct, frozen=True):
    """Without `names`, it is in every call. `plan` gives None for a call that must stop.

    It gets the call's name, and for ioctl its request.
    """

    need: Need
    names: Container[str] | None = None
    plan: Callable[[str, int | None], Plan | None] | None = None


class CallListener(Listener, Generic[T, C]):
    """The first three methods are called for the calls in `interests`, and the rest for any.

    The thread of a call that `is_late` may be running.
    """

    interests: Sequence[Interest] = ()

    def call_entered(self, thread: T, call: C) -> None: ...

    def before_call(self, thread: T, call: C) -> None:
        """After every listener's `call_entered`, which thus reads the call as it was made."""

    def call_exited(self, thread: T, call: C) -> None: ...

    def after_call(self, thread: T, call: C) -> None:
        """A call whose arguments were replaced has ended or is suspended, and has them back.

        This comes before any listener's `call_exited` reads its buffers.
        """

    def call_suspended(self, thread: T, call: C) -> None:
        """Our PTRACE_INTERRUPT has taken the thread out of the call, which will be restarted."""

    def call_resumed(self, thread: T, call: C) -> None:
        """The syscall-enter-stop of a suspended call's restart."""

    def call_abandoned(self, thread: T, call: C) -> None:
        """We will not see it return. The thread may be gone."""


class SignalListener(Listener, Generic[T]):
    def claim_fault(self, thread: T, info: SignalInfo) -> Callable[[], object] | None:
        """If this listener caused the SIGSEGV, what to do in place of delivering it."""
        return None

    def signal_arrived(self, thread: T, info: SignalInfo) -> None:
        """A signal-delivery-stop for one of the program's own signals."""

    def before_signal_frame(self, thread: T) -> None:
        """In an instrumented space: the kernel is about to deliver `thread.signal`."""

    def after_signal_frame(self, thread: T) -> None:
        """The signal is delivered. If it has a handler, the thread is at its first instruction."""

    def group_stopped(self, thread: T, signal: int) -> None: ...


class StepListener(Listener):
    """For instrumented address spaces."""

    def before_running(self, thread: Thread) -> None:
        """It is about to run its own code, and can run our calls."""

    def before_step(self, thread: Thread, step: Step) -> None:
        """The thread is about to run one step, with its watchpoint registers off."""

    def after_step(self, thread: Thread, step: Step, completed: bool) -> None: ...
