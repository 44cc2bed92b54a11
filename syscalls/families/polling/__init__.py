"""Waiting for descriptors: poll, select and epoll."""

from __future__ import annotations

from syscalls.abi import I386, Fields
from syscalls.call import Call, Later
from syscalls.facts import (
    DESCRIPTOR_SETS,
    INDIRECT_SIGNAL_MASK,
    MILLISECONDS,
    NEVER_RESTARTS,
    NO_BUFFERS,
    PACKED_IN_32_BITS,
    POLLFDS,
    RESTARTS_UNLESS_HANDLED,
    RESUMES_UNLESS_HANDLED,
    TIMESPEC,
    TIMESPEC64,
    TIMEVAL,
    UPDATES_TIMEOUT,
    WAITS_FOR_EPOLL,
    Creates,
    Fact,
    Fills,
    Reads,
    ResumedTimeout,
    Timeout,
)
from syscalls.families.polling import tables
from syscalls.families.polling.descriptor_sets import fd_set, poll_result, pollfds, select_result
from syscalls.pointers import Element, Record, array, out
from syscalls.scalars import enum, fd, flags, in_hex, int32, number, pointer, uint32
from syscalls.shared.file_values import Reworded
from syscalls.shared.sigset import SIGSET_SIZE, sigset, sized_sigset
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64, timeval
from syscalls.values import Shown, Struct, Value, address

_epoll_events = flags(tables.EPOLL_EVENTS, "EPOLL???")


class _MaskAndSize(Element):
    """pselect6 has no register left for the size of its signal mask, so it takes a pair."""

    def size(self, call: Call) -> int:
        return 2 * call.abi.word_size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        word = call.abi.word_size
        raw, size = int.from_bytes(data[:word], "little"), int.from_bytes(data[word:], "little")
        mask = sigset(raw, call) if size == SIGSET_SIZE else address(raw)
        return Struct({"sigmask": mask, "sigsetsize": size})


mask_and_size = _MaskAndSize()


def _event(members: Fields, call: Call) -> Value:
    data = Shown(
        in_hex(members["data"]), {"u32": members["data"] & 0xFFFFFFFF, "u64": members["data"]}
    )
    return Struct({"events": _epoll_events(members["events"], call), "data": data})


epoll_event = Record(tables.epoll_event, _event)


def epoll_change(raw: int, call: Call) -> Value:
    """The event of epoll_ctl, which a removal ignores."""
    removal = call.abi.constants(tables.EPOLL_OPERATIONS)["EPOLL_CTL_DEL"]
    return address(raw) if int32(call.raw[1], call) == removal else epoll_event(raw, call)


def _events_returned(call: Call) -> int:
    return min(call.result, int32(call.raw[2], call))


def _epoll_timeout(raw: int, call: Call) -> Value:
    """If the call fails, text has only its address, as with the arguments on either side."""
    given = timespec64(raw, call)
    return Later(lambda call: Reworded(str(address(raw)), given) if call.error else given, given)


def _ppoll(timeout: Element) -> Signature:
    return Signature(
        "desc",
        Timeout(2, TIMESPEC),
        UPDATES_TIMEOUT,
        RESTARTS_UNLESS_HANDLED,
        POLLFDS,
        Fills(0, 1, 8),
        Fills(2, extra=16),
        Reads(3),
        fds=pollfds,
        nfds=uint32,
        tmo_p=timeout,
        sigmask=sized_sigset(4),
        sigsetsize=number,
        returns=poll_result(timeout),
    )


def _select(timeout: Element, *facts: Fact, **more: Element) -> Signature:
    return Signature(
        "desc",
        DESCRIPTOR_SETS,
        UPDATES_TIMEOUT,
        RESTARTS_UNLESS_HANDLED,
        *(Fills(index, 0, extra=8) for index in (1, 2, 3)),
        Fills(4, extra=16),
        *facts,
        nfds=int32,
        readfds=fd_set,
        writefds=fd_set,
        exceptfds=fd_set,
        timeout=timeout,
        **more,
        returns=select_result(timeout),
    )


_PSELECT = (Timeout(4, TIMESPEC), Reads(5), INDIRECT_SIGNAL_MASK)
_EPOLL_WAIT = {"epfd": fd, "events": out(array(epoll_event, _events_returned)), "maxevents": int32}
_EPOLL_MASK = {"sigmask": out(sized_sigset(5)), "sigsetsize": number}


SIGNATURES = {
    "poll": Signature(
        "desc",
        ResumedTimeout(2, MILLISECONDS),
        RESUMES_UNLESS_HANDLED,
        POLLFDS,
        Fills(0, 1, 8),
        fds=pollfds,
        nfds=uint32,
        timeout=int32,
        returns=poll_result(),
    ),
    "ppoll": _ppoll(timespec),
    "ppoll_time64": _ppoll(timespec64),
    "select": _select(timeval, Timeout(4, TIMEVAL)),
    "_newselect": _select(timeval, Timeout(4, TIMEVAL)),
    "pselect6": _select(timespec, *_PSELECT, sigmask=mask_and_size),
    "pselect6_time64": _select(timespec64, *_PSELECT, sigmask=mask_and_size),
    "epoll_create": Signature("desc", Creates("epoll"), NO_BUFFERS, size=int32, returns=fd),
    "epoll_create1": Signature(
        "desc",
        Creates("epoll"),
        NO_BUFFERS,
        flags=flags(tables.EPOLL_FLAGS, "EPOLL_???"),
        returns=fd,
    ),
    "epoll_ctl": Signature(
        "desc",
        Reads(3),
        epfd=fd,
        op=enum(tables.EPOLL_OPERATIONS, "EPOLL_CTL_???"),
        fd=fd,
        event=epoll_change,
    ),
    "epoll_wait": Signature(
        "desc",
        WAITS_FOR_EPOLL,
        Timeout(3, MILLISECONDS),
        NEVER_RESTARTS,
        Fills(1, 2, 16),
        **_EPOLL_WAIT,
        timeout=int32,
    ),
    "epoll_pwait": Signature(
        "desc",
        WAITS_FOR_EPOLL,
        Timeout(3, MILLISECONDS),
        NEVER_RESTARTS,
        Fills(1, 2, 16),
        Reads(4),
        **_EPOLL_WAIT,
        timeout=int32,
        **_EPOLL_MASK,
    ),
    "epoll_pwait2": Signature(
        "desc",
        WAITS_FOR_EPOLL,
        Timeout(3, TIMESPEC64),
        NEVER_RESTARTS,
        Fills(1, 2, 16),
        Reads(3),
        Reads(4),
        **_EPOLL_WAIT,
        timeout=_epoll_timeout,
        **_EPOLL_MASK,
    ),
}

# Used only if the block of arguments is unreadable. Otherwise `syscalls.subcalls` unwraps it.
OVERRIDES = {
    I386: {
        "select": Signature("desc", PACKED_IN_32_BITS, args=pointer),
    }
}
