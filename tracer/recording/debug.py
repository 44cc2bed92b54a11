"""`-d`: what the loop sees, for someone who is looking for a fault in pytrace itself."""

from __future__ import annotations

from collections.abc import Callable

from tracer.engine.listeners import CallListener, Interest, Need, SignalListener, ThreadListener
from tracer.engine.tracees import SystemCall, Thread
from tracer.linux.signals import SignalInfo


class DebugOutput(ThreadListener, CallListener, SignalListener):
    interests = (Interest(Need.IF_OBSERVED),)

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say

    def _tell(self, thread: Thread, what: str) -> None:
        self._say(f"pytrace: debug: thread {thread.tid}: {what}\n")

    def thread_started(self, thread: Thread) -> None:
        self._tell(thread, f"first stop, in process {thread.process.pid}")

    def call_entered(self, thread: Thread, call: SystemCall) -> None:
        source = "captured" if call.is_captured else "seen by BPF" if call.is_late else "stopped"
        self._tell(thread, f"{source} at the entry of {call.name}, pc {call.pc:#x}")

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        self._tell(thread, f"{call.name} returns {call.result}")

    def call_suspended(self, thread: Thread, call: SystemCall) -> None:
        self._tell(thread, f"{call.name} is suspended by our interrupt")

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        self._tell(thread, f"signal {info.number}, code {info.code}")

    def group_stopped(self, thread: Thread, signal: int) -> None:
        self._tell(thread, f"group-stop for signal {signal}")

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        self._tell(parent, f"{kind} event, child {child.tid}")

    def executed(self, thread: Thread, former_tid: int) -> None:
        self._tell(thread, f"exec event, formerly {former_tid}, ABI {thread.space.abi.name}")

    def thread_ended(self, thread: Thread, status: int) -> None:
        self._tell(thread, f"ended with wait status {status:#x}")

    def detached(self, thread: Thread) -> None:
        self._tell(thread, "detached")
