"""What we have changed in attached processes, written where it outlives this process.

If the tracer is killed, the process that forked it reads this and runs `repair.py`.
"""

from __future__ import annotations

import mmap
import struct
from collections.abc import Iterable, Mapping
from signal import SIGCONT
from typing import NamedTuple

from tracer.engine.core.hooks import CallListener, ChangeListener, SignalListener, ThreadListener
from tracer.engine.core.threads import AddressSpace, SystemCall, Thread
from tracer.engine.tracees import ProtectedPages
from tracer.linux.signals import SignalInfo

_FREE, PROCESS, TRAP, PAGES, ARGUMENT = range(5)
_ENTRY = struct.Struct("<IiQQQ")
# The memory is touched only as far as it is used.
_MOST_ENTRIES = 1 << 20


class Entry(NamedTuple):
    """One change to a tracee.

    `value` says whether a PROCESS is in a group-stop, and is a TRAP's code or the PAGES'
    protection.

    An ARGUMENT has a thread's id for `pid`, its index for `start`, and our value for `end`.
    """

    kind: int
    pid: int
    start: int = 0
    end: int = 0
    value: int = 0


class Journal(ThreadListener, CallListener, SignalListener, ChangeListener):
    """Lists our changes in shared memory. Make it before the fork, so that both have it."""

    def __init__(self) -> None:
        # The first entry holds how many have ever been used.
        self._memory = mmap.mmap(-1, _ENTRY.size * _MOST_ENTRIES)
        self._used = 1
        self._free: list[int] = []
        self._owned: dict[object, dict[tuple[int, int], int]] = {}
        self._pids: dict[AddressSpace, int] = {}

    def entries(self) -> list[Entry]:
        used = _ENTRY.unpack_from(self._memory)[1]
        listed = map(Entry._make, _ENTRY.iter_unpack(self._memory[: _ENTRY.size * used]))
        return [entry for entry in listed if entry.kind != _FREE]

    def _write(self, owner: object, entry: Entry) -> None:
        slots, key = self._owned.setdefault(owner, {}), (entry.kind, entry.start)
        if key not in slots and not self._free and self._used < _MOST_ENTRIES:
            self._free.append(self._used)
            self._used += 1
            _ENTRY.pack_into(self._memory, 0, *Entry(_FREE, self._used))
        if key not in slots and self._free:
            slots[key] = self._free.pop()
        if key in slots:
            _ENTRY.pack_into(self._memory, _ENTRY.size * slots[key], *entry)

    def _erase(self, owner: object, kind: int | None = None) -> None:
        slots = self._owned.get(owner, {})
        for key in [key for key in slots if kind in (key[0], None)]:
            self._free.append(slots.pop(key))
            _ENTRY.pack_into(self._memory, _ENTRY.size * self._free[-1], *Entry(_FREE, 0))
        if not slots:
            self._owned.pop(owner, None)

    def _follow(self, thread: Thread) -> None:
        process, space = thread.process, thread.space
        # The kernel kills a launched command when we die.
        if process.launched:
            return
        if process not in self._owned:
            self._write(process, Entry(PROCESS, process.pid))
        if space not in self._pids:
            self._pids[space] = process.pid
            for address, original in space.traps.retired.items():
                self.placing_trap(space, address, original)

    def placing_trap(self, space: AddressSpace, address: int, original: bytes) -> None:
        if space in self._pids:
            end, code = address + len(original), int.from_bytes(original, "little")
            self._write(space, Entry(TRAP, self._pids[space], address, end, code))

    def protecting(self, space: AddressSpace, pages: Iterable[ProtectedPages]) -> None:
        if space in self._pids:
            self._erase(space, PAGES)
            for run in pages:
                self._write(space, Entry(PAGES, self._pids[space], *run))

    def replacing_arguments(self, thread: Thread, call: SystemCall, by: Mapping[int, int]) -> None:
        if thread.space in self._pids:
            for index, value in by.items():
                self._write(
                    thread, Entry(ARGUMENT, thread.tid, index, value, call.arguments[index])
                )

    def after_call(self, thread: Thread, call: SystemCall) -> None:
        self._erase(thread)

    def thread_started(self, thread: Thread) -> None:
        self._follow(thread)

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        self._follow(child)

    def executed(self, thread: Thread, former_tid: int) -> None:
        self._follow(thread)

    def group_stopped(self, thread: Thread, signal: int) -> None:
        self._set_stopped(thread, True)

    def signal_arrived(self, thread: Thread, info: SignalInfo) -> None:
        if info.number == SIGCONT:
            self._set_stopped(thread, False)

    def _set_stopped(self, thread: Thread, is_stopped: bool) -> None:
        if thread.process in self._owned:
            self._write(thread.process, Entry(PROCESS, thread.process.pid, value=is_stopped))

    def thread_left(self, thread: Thread) -> None:
        self._erase(thread)
        others = (other for other in thread.space.threads.values() if other is not thread)
        if not any(other.process is thread.process for other in others):
            self._erase(thread.process)

    def space_ended(self, space: AddressSpace) -> None:
        self._erase(space)
        self._pids.pop(space, None)
