"""Let tracees go, as if we had never been there."""

from __future__ import annotations

from contextlib import suppress

from tracer.engine import breakpoints
from tracer.engine.handler import Handler
from tracer.engine.loop import Engine
from tracer.engine.tracees import AT_ENTRY, DELAYED, HELD, INSIDE_CALL, AddressSpace, Thread
from tracer.linux import procfs, ptrace


def disarm(engine: Engine, thread: Thread) -> None:
    """Take everything of ours out of the thread's address space."""
    space = thread.space
    try:
        engine.hooks.releasing(thread)
    finally:
        breakpoints.remove_all(space)
        space.stepped_for.clear()


def _detach(engine: Engine, thread: Thread) -> None:
    try:
        if thread.space.instrumented:
            # Detaching leaves the debug registers as they are.
            thread.debug_registers.write(thread.tid, ())
        ptrace.detach(thread.tid, thread.signal)
    except ProcessLookupError:
        engine.unpause([thread], HELD | DELAYED)
        return
    thread.running = thread.detached = True
    engine.lineage.abandon_call(thread)
    engine.hooks.detached(thread)
    engine.lineage.forget(thread)


def _settle(engine: Engine) -> None:
    """Stop every thread that can stop, and handle what each had to report."""
    awaited = set[Thread]()
    while True:
        while engine.queue:
            engine.handle(*engine.queue.popleft())
        for thread in list(engine.threads.values()):
            # An error may have come between a stop and its resuming.
            thread.waiting |= not thread.running
            # One that is inside a call goes on to its end; a vfork parent cannot.
            if thread.waiting and thread.position in (AT_ENTRY, INSIDE_CALL):
                engine.unpause([thread], HELD | DELAYED)
                awaited.discard(thread)
        unsettled = [t for t in engine.threads.values() if t not in awaited]
        if not unsettled:
            return
        awaited.update(unsettled)
        engine.pause(unsettled)


def disarm_all(engine: Engine) -> None:
    """Leave every thread paused, and every address space clean."""
    _settle(engine)
    spaces: dict[AddressSpace, Thread] = {
        thread.space: thread for thread in engine.threads.values() if thread.waiting
    }
    for thread in spaces.values():
        with suppress(ProcessLookupError):
            disarm(engine, thread)


def resume_all(engine: Engine) -> None:
    engine.unpause(engine.threads.values(), HELD | DELAYED)


def release_all(engine: Engine) -> None:
    """Detach from every tracee. The kernel lets go of the stuck ones when we exit."""
    while True:
        disarm_all(engine)
        for thread in [thread for thread in engine.threads.values() if thread.waiting]:
            _detach(engine, thread)
        for tid in engine.lineage.unclaimed:
            with suppress(ProcessLookupError):
                ptrace.detach(tid)
        engine.lineage.unclaimed.clear()
        if not engine.queue and not any(map(_must_wait_for, engine.threads.values())):
            return
        engine.hooks.tick()
        with suppress(ChildProcessError):
            if not engine.queue and (stop := ptrace.wait()):
                engine.enqueue(*stop)


def _must_wait_for(thread: Thread) -> bool:
    state = procfs.state(thread.tid)
    if state in "ZX":
        return False
    armed = thread.space.instrumented and (
        thread.debug_registers.written or thread.space.traps or thread.space.has_protected_pages
    )
    return state != "D" or bool(armed) or thread.process.launched


class Unfollowed(Handler):
    """`--no-follow`: let a child go at once, or at its exec if it borrows altered memory."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._parents: dict[Thread, Thread] = {}

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        """The parent waits, or it could find its child traced, as a debugger would."""
        if not child.process.followed:
            self._parents[child] = parent
            parent.paused |= DELAYED

    def thread_left(self, thread: Thread) -> None:
        self._resume_parent(thread)

    def _resume_parent(self, child: Thread) -> None:
        if parent := self._parents.pop(child, None):
            self._engine.unpause([parent], DELAYED)

    def thread_started(self, thread: Thread) -> None:
        space = thread.space
        borrowed = any(other.process.followed for other in space.threads.values())
        if not (borrowed and (space.traps or space.has_protected_pages or space.stepped_for)):
            self._let_go(thread, borrowed)
        self._resume_parent(thread)

    def program_started(self, thread: Thread, attached: bool) -> None:
        self._let_go(thread, False)

    def _let_go(self, thread: Thread, borrowed: bool) -> None:
        if not thread.process.followed:
            if not borrowed:
                disarm(self._engine, thread)
            _detach(self._engine, thread)
