"""Keep an ignored signal from ending a `close` that waits for its output to drain.

The call then succeeds early, and cannot be repeated, as its descriptor is gone. So the signals that
the program ignores are blocked while it runs. That takes a stop at its entry, so every call of a
process stops for as long as it has a socket that it has told to linger.
"""

from __future__ import annotations

from syscalls import facts
from syscalls.subcalls import with_multiplexers
from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.hooks import CallListener, ThreadListener
from tracer.engine.core.threads import AddressSpace, SystemCall, Thread
from tracer.engine.interruptions.wakeups import Wakeups
from tracer.engine.interruptions.woken_calls import WokenCall
from tracer.engine.listeners import Interest, Need, RunListener
from tracer.engine.modes import Reason
from tracer.linux import procfs
from tracer.linux.seccomp import SO_LINGER, SOL_SOCKET

CLOSING = facts.by_call(facts.Closes)
_LINGERING = Reason("a socket has SO_LINGER set, and signals must be blocked before it is closed")


class Lingering(RunListener, ThreadListener, CallListener):
    # The seccomp filter and the BPF programs stop these only where they may set SO_LINGER.
    interests = (Interest(Need.NO_CAPTURE, with_multiplexers(frozenset({"setsockopt"}))),)

    def __init__(self, control: Control, holding: Holding, wakeups: Wakeups) -> None:
        self._holding = holding
        self._control = control
        self._wakeups = wakeups
        # Those who may have closed their last lingering socket.
        self._in_doubt: set[AddressSpace] = set()

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        made = WokenCall(thread, call.abi, call.name, call.arguments)
        level, option = (argument & 0xFFFFFFFF for argument in made.arguments[1:3])
        if made.name != "setsockopt" or call.result or (level, option) != (SOL_SOCKET, SO_LINGER):
            return
        value = thread.read(made.arguments[3], 8)
        if any(value[:4]) and any(value[4:]) and self not in thread.space.stops_for:
            thread.space.stop_at_every_call(self, _LINGERING)
            others = [t for t in thread.space.threads.values() if not t.stops_next_call]
            for other in self._holding.to_interrupt(others):
                self._control.interrupt(other)

    def space_copied(self, original: AddressSpace, copy: AddressSpace) -> None:
        if self in original.stops_for:
            copy.stop_at_every_call(self, _LINGERING)

    def space_ended(self, space: AddressSpace) -> None:
        self._in_doubt.discard(space)

    def before_closing(self, thread: Thread, call: SystemCall) -> None:
        fd = call.arguments[CLOSING[call.name].descriptor] & 0x7FFFFFFF
        target = procfs.link(thread.tid, f"fd/{fd}") or b""
        if self in thread.space.stops_for:
            may_wait = target.startswith(b"socket:") or call.name == "close_range"
        else:
            may_wait = target.startswith(b"socket:") and _lingers(thread.tid, fd)
        # A serial line drains when it is closed.
        if may_wait or target.startswith(b"/dev/tty"):
            self._wakeups.block_ignored(thread)
        if may_wait and self in thread.space.stops_for:
            self._in_doubt.add(thread.space)

    def tick(self) -> None:
        # A close that is yet to begin still has its descriptor.
        for space in self._in_doubt - {thread.space for thread in self._wakeups.blocked}:
            self._in_doubt.discard(space)
            if not any(_lingers(space.tid, int(fd)) for fd in procfs.descriptors(space.tid)):
                space.stop_at_every_call(self, None)


def _lingers(tid: int, fd: int) -> bool:
    from tracer.linux.blocking import Descriptor

    return Descriptor(tid, fd).may_linger()
