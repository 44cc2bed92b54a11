"""Turn what has been copied into records."""

from __future__ import annotations

from collections.abc import Mapping

from msgspec.structs import replace

from syscalls.call import FD_DETAILS
from syscalls.values import to_object
from tracer import events
from tracer.inspection.whole_stacks import first_frames
from tracer.linux import procfs
from tracer.output import lines
from tracer.session.config import Config
from tracer.snapshot.status import DISK_SLEEP
from tracer.snapshot.threads import Thread
from tracer.snapshot.waits import Lock, Wait


class Records:
    def __init__(self, config: Config, threads: Mapping[int, Thread], time: float) -> None:
        self._config = config
        self._threads = threads
        self._time = time
        self._lock_names: dict[object, str] = {}
        detail = config.decoding.fd_detail | FD_DETAILS["path"]
        self._options = replace(config.decoding, fd_detail=detail)

    def of_deadlock(self, cycle: list[int]) -> events.DeadlockEvent:
        pid, names = self._threads[cycle[0]].process.pid, list(map(self._name, cycle))
        return events.DeadlockEvent(
            time=self._time, pid=pid, tid=cycle[0], cycle=cycle, names=names
        )

    def _name(self, tid: int) -> str:
        thread = self._threads.get(tid)
        return thread.name if thread else procfs.command(tid) or ""

    def of_thread(self, thread: Thread, wait: Wait | None) -> events.ThreadEvent:
        config, stack = self._config, thread.stack
        frames = first_frames(stack.frames, config.most_frames, config.folds_interpreter)
        record = events.ThreadEvent(
            time=self._time,
            pid=thread.process.pid,
            tid=thread.tid,
            name=thread.name,
            state=thread.status.state,
            waits_for=self._waits_for(thread, wait) if wait else None,
            stack=frames,
            stack_problem=stack.problem if len(frames) == len(stack.frames) else None,
        )
        if thread.status.state == DISK_SLEEP:
            record.kernel_function = procfs.kernel_function(thread.tid)
        if call := thread.call:
            names, values = call.decoded(self._options)
            arguments = to_object(zip(names, values, strict=False))
            abi = call.abi.name if call.abi.word_size == 4 else None
            record.syscall = events.CurrentCall(call.name, arguments, abi, call.is_restarted)
            record.text = {"syscall": f"{call.name}({lines.arguments(values)})"}
        return record

    def _waits_for(self, thread: Thread, wait: Wait) -> events.WaitsFor:
        name, address = wait.subject, None
        if isinstance(name, Lock):
            from tracer.snapshot.lock_names import lock_name

            address, key = hex(name.address), (thread.process, name, *thread.stack.frames)
            if key not in self._lock_names:
                self._lock_names[key] = lock_name(thread, name) or address
            name = self._lock_names[key]
        return events.WaitsFor(
            kind=wait.kind,
            name=name,
            holders=wait.holders,
            holder_names=list(map(self._name, wait.holders)),
            address=address,
            detail=wait.detail,
            timed=wait.timed,
            others=wait.others,
            unknown=wait.unknown,
        )
