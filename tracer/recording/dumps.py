"""`-e read=` and `-e write=`: all the bytes that a call has moved."""

from __future__ import annotations

from collections.abc import Container, Iterator

from syscalls import effects, facts
from syscalls.call import Call
from syscalls.facts import calls_with, calls_with_any
from tracer.engine.tracees import Thread
from tracer.events import CallExtras, LiveCall
from tracer.linux import procfs

MAX_DUMP = 16 << 20
_MOST_MESSAGES = 1024
_BATCHES = calls_with(facts.MMSGHDRS)
_WITH_DATA = calls_with_any(facts.ONE_BUFFER, facts.IOVECS, facts.MSGHDR) | _BATCHES
_READS, _WRITES = (
    calls_with(direction) & _WITH_DATA for direction in (facts.Receives, facts.Sends)
)


def add_dump(
    thread: Thread, call: Call, live: LiveCall, reads: Container[int], writes: Container[int]
) -> None:
    fd, name = call.raw[0] & 0xFFFFFFFF, live.name
    # vmsplice goes whichever way its end of the pipe does.
    is_read = name in _READS and (name not in _WRITES or _is_for_reading(thread, fd))
    if not (fd in reads and not live.errno if is_read else fd in writes and name in _WRITES):
        return
    extras = live.extras = live.extras or CallExtras()
    extras.data, room = [], MAX_DUMP
    if name in _BATCHES:
        messages = list(_messages(call))
        extras.data_messages = [len(buffers) for buffers, _ in messages]
    else:
        moved = call.result if is_read else call.abi.word_mask
        messages = [(effects.payload(call.abi, name, call.raw, thread.read), moved)]
    for buffers, left in messages:
        for address, size in buffers:
            size = min(size, left)
            extras.data_truncated |= size > room
            extras.data.append(thread.read(address, min(size, room)) if size and room else b"")
            left, room = left - size, max(0, room - size)


def _messages(call: Call) -> Iterator[tuple[list[tuple[int, int]], int]]:
    """The buffers of each message that was moved, and its length."""
    word = call.abi.word_size
    # A struct mmsghdr is the seven words of a msghdr, and the length.
    for index in range(min(call.result, call.raw[2] & 0xFFFFFFFF, _MOST_MESSAGES)):
        start = call.raw[1] + 8 * word * index
        buffers = effects.payload(call.abi, "sendmsg", (0, start), call.read)
        yield buffers, int.from_bytes(call.read(start + 7 * word, 4), "little")


def _is_for_reading(thread: Thread, fd: int) -> bool:
    info = procfs.read(thread.tid, f"fdinfo/{fd}").split()
    return b"flags:" in info and not int(info[info.index(b"flags:") + 1], 8) & 3
