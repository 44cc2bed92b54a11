"""Let tracees go, as if we had never been there."""

from __future__ import annotations

import os
from contextlib import suppress

from tracer.engine.core.hooks import ThreadListener
from tracer.engine.core.states import IN_CALL, PAUSED, STOPPED
from tracer.engine.core.threads import AddressSpace, Thread
from tracer.engine.loop import Loop
from tracer.linux import procfs, ptrace
from tracer.linux.signals import is_stop_request, parse_signal_info

# The holder that keeps threads paused until they are detached.
_RELEASE = object()


def _disarm(loop: Loop, thread: Thread) -> None:
    """Take everything of ours out of the thread's address space."""
    space = thread.space
    try:
        loop.run.hooks.releasing(thread)
    finally:
        space.traps.remove_all()
        space.slots.clear()
        space.stepped_for.clear()
        for other in space.threads.values():
            other.slots.private.clear()


def _detach(loop: Loop, thread: Thread) -> None:
    try:
        loop.remainders.give_up(thread)
        if thread.space.instrumented:
            # PTRACE_DETACH leaves the debug registers as they are.
            thread.slots.registers.clear(thread.tid)
        ptrace.detach(thread.tid, thread.signal)
    except ProcessLookupError:
        loop.holding.unpause([thread], None)
        return
    thread.detach()
    loop.lineage.abandon_call(thread)
    loop.run.hooks.detached(thread)
    loop.lineage.forget(thread)


def _pause_outside_calls(loop: Loop) -> None:
    """Pause every thread that can stop, and handle what each had to report."""
    awaited = set[Thread]()
    while True:
        loop.drain()
        for thread in list(loop.run.threads.values()):
            if thread.state is STOPPED:
                # An internal error has come between its stop and its resuming.
                thread.pause()
            # One that is inside a call goes on to its exit, which a vfork parent may never reach.
            # And one for which a signal of ours is still pending goes on to take it.
            if thread.state is PAUSED and (
                thread.position in IN_CALL or _has_stop_request(loop, thread)
            ):
                loop.holding.unpause([thread], None)
                awaited.discard(thread)
        unpaused = [t for t in loop.run.threads.values() if t not in awaited]
        if not unpaused:
            return
        awaited.update(unpaused)
        loop.holding.pause(unpaused, _RELEASE)


def _has_stop_request(loop: Loop, thread: Thread) -> bool:
    # In a group-stop it cannot take one, and the SIGCONT that ends it discards our SIGSTOP.
    if not loop.expects_stop_requests or thread.in_group_stop:
        return False
    with suppress(ProcessLookupError):
        return any(map(is_stop_request, map(parse_signal_info, ptrace.pending_signals(thread.tid))))
    return False


def disarm_all(loop: Loop) -> None:
    """Leave every thread paused, and every address space clean."""
    _drop_callbacks(loop)
    _pause_outside_calls(loop)
    spaces: dict[AddressSpace, Thread] = {
        thread.space: thread for thread in loop.run.threads.values() if thread.state is PAUSED
    }
    for thread in spaces.values():
        with suppress(ProcessLookupError):
            _disarm(loop, thread)
    _drop_callbacks(loop)


def _drop_callbacks(loop: Loop) -> None:
    """Forget the pending callbacks, which could arm a watch after we have disarmed."""
    for thread in loop.run.threads.values():
        thread.callbacks.clear()
        thread.space.callbacks.clear()


def release_all(loop: Loop) -> None:
    """Detach from every tracee. The kernel lets go of those that never stop when we exit."""
    while True:
        disarm_all(loop)
        for thread in [thread for thread in loop.run.threads.values() if thread.state is PAUSED]:
            _detach(loop, thread)
        for tid in loop.lineage.unclaimed:
            with suppress(ProcessLookupError):
                ptrace.detach(tid)
        loop.lineage.unclaimed.clear()
        if not loop.run.queue and not any(map(_must_wait_for, loop.run.threads.values())):
            return
        loop.run.hooks.tick()
        with suppress(ChildProcessError):
            if not loop.run.queue and (stop := ptrace.wait()):
                loop.run.enqueue(*stop)


def release_strays() -> dict[int, int]:
    """Detach the threads that no event has told of, as their parent was killed in `clone`.

    Their process cannot end until we have waited for them. Gives the status of each that has ended.
    """
    ended = {}
    while stop := ptrace.poll():
        tid, status = stop
        if os.WIFSTOPPED(status):
            with suppress(ProcessLookupError):
                ptrace.detach(tid)
        else:
            ended[tid] = status
    return ended


def _must_wait_for(thread: Thread) -> bool:
    state, space = procfs.state(thread.tid), thread.space
    if state in "ZX":
        return False
    armed = space.instrumented and (
        thread.slots.registers.written or space.traps.placed or space.has_protected_pages
    )
    return state != "D" or bool(armed) or thread.process.launched


class Unfollowed(ThreadListener):
    """`--no-follow`: let a child go at its first stop.

    A vfork child that runs in memory with our traps or protections is kept until its execve.
    """

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._parents: dict[Thread, Thread] = {}

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        """Keep the parent paused until the child is detached, as it may want to trace it."""
        if not child.process.followed:
            self._parents[child] = parent
            parent.paused_by.add(self)

    def thread_left(self, thread: Thread) -> None:
        self._resume_parent(thread)

    def _resume_parent(self, child: Thread) -> None:
        if parent := self._parents.pop(child, None):
            self._loop.holding.unpause([parent], self)

    def thread_started(self, thread: Thread) -> None:
        space = thread.space
        is_shared = any(other.process.followed for other in space.threads.values())
        is_altered = space.traps.placed or space.has_protected_pages or space.stepped_for
        if not (is_shared and is_altered):
            self._let_go(thread, is_shared)
        self._resume_parent(thread)

    def program_started(self, thread: Thread, attached: bool) -> None:
        self._let_go(thread, False)

    def _let_go(self, thread: Thread, shares_memory: bool) -> None:
        if not thread.process.followed:
            if not shares_memory:
                _disarm(self._loop, thread)
            if thread.state is STOPPED:
                _detach(self._loop, thread)


class DetachingAtExec(ThreadListener):
    """`-b execve`: let a process go once it has a new program. The command's first one stays."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._has_command_started = False

    def executed(self, thread: Thread, former_tid: int) -> None:
        if thread.process.launched and not self._has_command_started:
            self._has_command_started = True
        else:
            _detach(self._loop, thread)
