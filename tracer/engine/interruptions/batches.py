"""Plan the calls that finish a batch of messages or events which a signal has cut short."""

from __future__ import annotations

import errno
import re

from syscalls.abi import ERESTARTSYS
from syscalls.facts import Receives, calls_with
from syscalls.scalars import signed
from tracer.engine.interruptions import waits
from tracer.engine.interruptions.parts import Part, Parts, Rest, repeating
from tracer.engine.interruptions.transfers import MSG_DONTWAIT, MSG_PEEK, Message, Transfer
from tracer.engine.interruptions.woken_calls import WokenCall
from tracer.linux import procfs

_MSG_WAITFORONE, _UIO_MAXIOV = 0x10000, 1024
_IO_EVENT_SIZE = 32
_IORING_ENTER_GETEVENTS, _IORING_ENTER_SQ_WAIT, _IORING_ENTER_REGISTERED_RING = 1, 4, 16
_COMPLETIONS = re.compile(rb"\nCqHead:\s*(\d+)\nCqTail:\s*(\d+)")
_FIRED_TIMEOUT = b", res:%d," % -errno.ETIME
# BPF_PROG_LOAD
_LOADS_PROGRAM = 5


def rest_of_events(call: WokenCall, done: int) -> Rest:
    """Finish io_getevents or io_pgetevents, which has returned fewer than min_nr events."""
    context, fewest, most, events, *others = call.arguments
    fewest, most = (signed(count, 8 * call.abi.word_size) for count in (fewest, most))

    def parts(count: int) -> Parts:
        while count < fewest:
            rest = (fewest - count, most - count, events + _IO_EVENT_SIZE * count)
            result = (yield Part(call.name, (context, *rest, *others), count)).result
            if result <= 0:
                break
            count += result
        return count

    return Rest(parts(done), _timeout(call), is_timed_whole=True)


def rest_of_ring_wait(call: WokenCall, submitted: int) -> Rest | None:
    """Repeat the wait of io_uring_enter, which hides EINTR if anything was submitted or is done."""
    fd, to_submit, fewest, flags = (argument & 0xFFFFFFFF for argument in call.arguments[:4])
    waits_for_room = flags & _IORING_ENTER_SQ_WAIT
    # With nothing to submit, a wait for one completion has failed with EINTR if it was woken.
    waits_for_more = flags & _IORING_ENTER_GETEVENTS and fewest > (0 if submitted else 1)
    if submitted != to_submit or not (waits_for_room or waits_for_more):
        return None

    def is_over(_: int) -> bool:
        if waits_for_room or flags & _IORING_ENTER_REGISTERED_RING:
            return False
        state = procfs.read(call.thread.tid, f"fdinfo/{fd}")
        found = _COMPLETIONS.search(state)
        # An IORING_OP_TIMEOUT that fires ends the wait, however few completions there are.
        has_enough = found and (int(found[2]) - int(found[1])) & 0xFFFFFFFF >= fewest
        return bool(has_enough) or _FIRED_TIMEOUT in state

    again = Part(call.name, (fd, 0, *call.arguments[2:]), submitted)
    return Rest(repeating(again, is_over), _timeout(call), is_timed_whole=True)


def rest_of_verifying(call: WokenCall, failure: int) -> Rest | None:
    """Repeat BPF_PROG_LOAD, whose verifier gives up with EAGAIN when a signal is pending."""
    command = call.arguments[0] & 0xFFFFFFFF

    def parts() -> Parts:
        while True:
            result, was_woken, _ = yield Part(call.name, call.arguments, failure)
            if result != failure or not was_woken:
                return result

    return Rest(parts(), never_waits=True) if command == _LOADS_PROGRAM else None


def rest_of_messages(call: WokenCall, done: int, scratch: int) -> Rest | None:
    """Finish sendmmsg or recvmmsg, which has moved only `done` of its messages."""
    is_receiving, file = call.name in calls_with(Receives), call.descriptor(0)
    fd, vector, wanted, flags, timeout = call.arguments[:5]
    wanted = wanted & 0xFFFFFFFF if is_receiving else min(wanted & 0xFFFFFFFF, _UIO_MAXIOV)
    if flags & (MSG_DONTWAIT | _MSG_WAITFORONE) or not file.is_socket or file.is_nonblocking():
        return None
    # A struct mmsghdr is a msghdr of seven words, and its length in an eighth.
    size, space = 8 * call.abi.word_size, call.thread.space

    def finish_last(count: int) -> Parts:
        """Finish the last message, which on a stream may be short. False if a send stays short."""
        address = vector + size * (count - 1)
        length_at = address + size * 7 // 8
        length = int.from_bytes(space.read(length_at, 4), "little")
        message = Message(call, address, scratch)

        def report(moved: int) -> int:
            nonlocal length
            length = moved
            space.write(length_at, moved.to_bytes(4, "little"))
            return count

        if not flags & MSG_PEEK and (rest := Transfer(call, flags, message, report).rest(length)):
            yield from rest.parts
        return is_receiving or length >= sum(size for _, size in message.buffers)

    def has_time_left() -> bool:
        """The kernel writes back what is left of recvmmsg's timeout."""
        span = 16 if call.name.endswith("_time64") else 2 * call.abi.word_size
        return not (is_receiving and timeout) or any(space.read(timeout, span))

    def parts(count: int) -> Parts:
        while True:
            # recvmmsg keeps what has ended it in the socket, to fail the next call with it.
            error = file.take_error() if is_receiving and count < wanted else 0
            is_whole = yield from finish_last(count)
            is_over = error not in (0, ERESTARTSYS, errno.EINTR) or not has_time_left()
            if count >= wanted or is_over or not is_whole:
                return count
            rest = (fd, vector + size * count, wanted - count, flags, timeout)
            result, was_woken, _ = yield Part(call.name, rest, count)
            count += max(result, 0)
            if result <= 0 or not was_woken:
                return count

    return Rest(parts(done), file.socket_timeout(is_receiving))


def _timeout(call: WokenCall) -> float | None:
    return (waits.wait_of(call) or waits.Wait()).seconds
