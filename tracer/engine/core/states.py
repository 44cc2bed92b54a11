"""The states of a traced thread, and the places in the kernel at which it can stop.

docs/architecture.md draws both.
"""

from __future__ import annotations

from enum import Enum, auto


class State(Enum):
    """Who acts on the thread next."""

    # The kernel: the thread runs, sleeps in a call, or waits under PTRACE_LISTEN.
    RUNNING = auto()
    # The loop: waitpid has reported a stop, which waits in the queue.
    QUEUED = auto()
    # The listeners: its stop is being handled now.
    STOPPED = auto()
    # Whoever has paused it: its stop is handled, but it must not go on yet.
    PAUSED = auto()
    # The loop: it is single-stepped in turns with other threads, and waits for its next turn.
    STEPPING = auto()
    # Nobody: it has exited, or we have let it go.
    ENDED = auto()
    DETACHED = auto()


class Position(Enum):
    """Where the thread last stopped. For a running thread, this says where it stops next."""

    # Seized or just created: none of its stops has been handled.
    NEW = auto()
    # Between two of its instructions: a signal-delivery-stop or PTRACE_EVENT_STOP.
    IN_USER_CODE = auto()
    # A syscall-enter-stop or a seccomp stop.
    AT_ENTRY = auto()
    # A PTRACE_EVENT stop inside clone, fork, vfork or execve.
    INSIDE_CALL = auto()
    # A syscall-exit-stop. The kernel has yet to deliver signals and to restart the call.
    AT_EXIT = auto()
    IN_GROUP_STOP = auto()
    # PTRACE_EVENT_EXIT.
    EXITING = auto()


# Globals are quicker to load than the attributes of an enum, and every stop compares several.
RUNNING, QUEUED, STOPPED, PAUSED, STEPPING, ENDED, DETACHED = State
NEW, IN_USER_CODE, AT_ENTRY, INSIDE_CALL, AT_EXIT, IN_GROUP_STOP, EXITING = Position

# From these, PTRACE_SYSCALL leads to the call's syscall-exit-stop.
IN_CALL = (AT_ENTRY, INSIDE_CALL)
# From these, the thread stops again or dies before it runs an instruction of its own.
IN_KERNEL = (AT_ENTRY, INSIDE_CALL, IN_GROUP_STOP, EXITING)
# At these, the thread can be made to run a system call of ours.
OUTSIDE_CALLS = (IN_USER_CODE, AT_EXIT, IN_GROUP_STOP)

# In these the thread is in a ptrace-stop, so ptrace requests work on it.
IN_PTRACE_STOP = (STOPPED, QUEUED, PAUSED, STEPPING)
# SIGKILL wakes a thread from any ptrace-stop, so waitpid can report one in each of these.
ALIVE = (RUNNING, *IN_PTRACE_STOP)


class TransitionError(Exception):
    """A bug: the engine has asked a thread for something that its state does not allow."""

    def __init__(self, tid: int, state: State, transition: str) -> None:
        super().__init__(f"thread {tid} is {state.name}, which does not allow {transition}()")
