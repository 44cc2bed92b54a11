"""Reuse the decoding of an earlier call, for a stopped call that is just like it.

A decoder's result follows from the registers, and from the memory and descriptors that it reads.
Those are noted, and the next time they are only compared, with one process_vm_readv.
"""

from __future__ import annotations

from itertools import starmap

from msgspec import Struct
from msgspec.structs import replace

from syscalls.call import Call, Options, Tracee
from syscalls.decoder import decode_entry
from syscalls.signature import Signature, argument_count
from syscalls.values import Value
from tracer.engine.tracees import SystemCall, Thread
from tracer.events import LiveCall
from tracer.linux.memory import ScatteredRead
from tracer.recording.results import complete

# These keep all that is remembered within a few MiB.
_MOST_KNOWN, _MOST_BYTES, _MOST_READS = 2048, 1024, 32
# Noting the inputs costs about half of what a repeat saves. So if too many of a call's last tries
# have missed, that many more of its calls are simply decoded.
_TRIES, _MOST_MISSES, _PAUSE = 512, 340, 8192


class _Inputs(Struct, frozen=True):
    """What a decoder has read: addresses and sizes, their bytes in a row, and descriptors."""

    spans: list[tuple[int, int]]
    memory: ScatteredRead | None
    data: bytes
    descriptors: list[tuple[int, int, bytes | None]]

    def hold_for(self, thread: Thread) -> bool:
        is_same = not self.memory or self.memory.read(thread.tid) == self.data
        return is_same and self.has_descriptors_of(thread)

    def has_descriptors_of(self, seen: Tracee) -> bool:
        for fd, detail, before in self.descriptors:
            now = seen.describe_fd(fd, detail)
            if now != before or type(now) is not type(before):
                return False
        return True

    def data_now(self, thread: Thread, seen: Tracee) -> bytes:
        """`seen` is the thread, or for a late entry the thread as it was."""
        if self.memory is None:
            return b""
        if seen is thread:
            return self.memory.read(thread.tid)
        return b"".join(starmap(seen.read, self.spans))


class _RecordingTracee:
    """Passes a decoder's reads on to the thread, and notes what they give."""

    def begin(self, thread: Tracee) -> None:
        self._thread, self._is_repeatable = thread, True
        self._spans: list[tuple[int, int]] = []
        self._data = b""
        self._descriptors: list[tuple[int, int, bytes | None]] = []

    def end(self) -> _Inputs | None:
        """None if they cannot be checked so simply."""
        del self._thread
        if not self._is_repeatable or len(self._spans) > _MOST_READS:
            return None
        memory = ScatteredRead(self._spans) if self._spans else None
        return _Inputs(self._spans, memory, self._data, self._descriptors)

    def read(self, address: int, size: int) -> bytes:
        data = self._thread.read(address, size)
        if len(data) != size or len(self._data) + size > _MOST_BYTES:
            self._is_repeatable = False
        elif size:
            self._spans.append((address, size))
            self._data += data
        return data

    def describe_fd(self, fd: int, detail: int) -> bytes | None:
        self._descriptors.append((fd, detail, answer := self._thread.describe_fd(fd, detail)))
        return answer

    @property
    def interrupted_name(self) -> str | None:
        self._is_repeatable = False
        return self._thread.interrupted_name

    def describe_their_fd(self, owner: int, role: str, fd: int, detail: int) -> bytes | None:
        self._is_repeatable = False
        return self._thread.describe_their_fd(owner, role, fd, detail)

    def describe_pid(self, number: int, role: str, detail: int) -> tuple[bytes | None, int | None]:
        self._is_repeatable = False
        return self._thread.describe_pid(number, role, detail)


class KnownEntry(Struct, eq=False):
    """`values` can hold on to `decoding`, so that is used again for each exit."""

    repeats: Repeats
    inputs: _Inputs | None
    values: list[Value]
    decoding: Call
    # By result: the last such call.
    exits: dict[int, tuple[_Inputs, LiveCall]] = {}

    def complete(self, live: LiveCall, thread: Thread, result: int) -> None:
        known = self.exits.get(result)
        if known and known[0].hold_for(thread):
            live.like = like = known[1]
            live.values, live.result = like.values, like.result
            live.ret, live.errno, live.error_number = like.ret, like.errno, like.error_number
            return
        repeats, self.decoding.error = self.repeats, 0
        repeats.recorder.begin(thread)
        complete(live, repeats.signature, self.decoding, result)
        inputs, at_entry = repeats.recorder.end(), self.inputs
        if not (inputs and at_entry):
            repeats.misses += 1
            return
        # It still pays if the entry was known, and had more to decode.
        repeats.misses += not self.exits or len(inputs.data) >= len(at_entry.data)
        self.exits[result] = inputs, replace(live, extras=None)
        repeats.budget.take(known is None)


class Budget:
    """Bounds what all `Repeats` remember together."""

    def __init__(self) -> None:
        self.tables: list[dict[object, KnownEntry]] = []
        self._left = _MOST_KNOWN

    def take(self, count: int) -> None:
        self._left -= count
        if self._left < 0:
            self._left = _MOST_KNOWN
            for table in self.tables:
                table.clear()


class Repeats:
    """For the calls of one name."""

    def __init__(self, name: str, signature: Signature, options: Options, budget: Budget) -> None:
        self.signature, self.budget, self.recorder = signature, budget, _RecordingTracee()
        self.misses = 0
        self._options = options
        self._count = argument_count(name, signature)
        # The last by its registers, and each by those and its bytes.
        self._known: dict[object, KnownEntry] = {}
        budget.tables.append(self._known)
        # Negative during a pause.
        self._tries = 0

    def entry(self, thread: Thread, call: SystemCall) -> KnownEntry | None:
        """None if it does not pay to look."""
        self._tries = tries = self._tries + 1
        if tries < 0:
            return None
        if tries == _TRIES:
            self._tries, self.misses = -_PAUSE * (self.misses > _MOST_MISSES), 0
        key = call.sp, call.arguments[: self._count]
        known, seen = self._known.get(key), call.memory
        if known and (last := known.inputs):
            if (data := last.data_now(thread, seen)) != last.data:
                # A buffer often has one of a few contents in turn.
                known = self._known.get((key, data))
            inputs = known and known.inputs
            is_same = inputs and (inputs is last or inputs.spans == last.spans)
            if known and inputs and is_same and inputs.has_descriptors_of(seen):
                self._known[key] = known
                return known
        self.recorder.begin(seen)
        decoding = Call(call.abi, call.arguments, self.recorder, self._options, call.sp)
        values = decode_entry(self.signature, decoding)
        self.budget.take(1)
        known = self._known[key] = KnownEntry(self, self.recorder.end(), values, decoding)
        if known.inputs:
            self._known[key, known.inputs.data] = known
        return known
