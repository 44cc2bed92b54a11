"""Waiting for descriptors: poll, select and epoll."""

from __future__ import annotations

from syscalls.abi import I386, Fields
from syscalls.call import Call, Kind
from syscalls.families.polling import tables
from syscalls.pointers import MAX_ITEMS, Element, Record, array, item_limit, items, out, returned
from syscalls.scalars import enum, fd, flags, int32, number, pointer, uint32
from syscalls.shared.outcome import READY, TIMED_OUT, time_left, with_outcome
from syscalls.shared.sigset import SIGSET_SIZE, sigset, sized_sigset
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64, timeval
from syscalls.values import Array, Struct, Value, address

# The default of fs.nr_open.
_MAX_DESCRIPTORS = 1 << 20

_poll_events = flags(tables.EVENTS, "POLL???", bits=16)
_epoll_events = flags(tables.EPOLL_EVENTS, "EPOLL???")


def _watched(members: Fields, call: Call) -> Value:
    if members["fd"] < 0:
        return Struct({"fd": members["fd"]})
    return Struct({"fd": fd(members["fd"], call), "events": _poll_events(members["events"], call)})


_pollfd = Record(tables.pollfd, _watched)


def pollfds(raw: int, call: Call) -> Value:
    return items(raw, call.raw[1] & 0xFFFFFFFF, _pollfd, call)


def _ready_pollfds(call: Call) -> dict[str, Value]:
    layout = call.abi.layout(tables.pollfd)
    data = call.read(call.raw[0], min(call.raw[1] & 0xFFFFFFFF, MAX_ITEMS) * layout.size)
    offset, size = layout.fields["revents"][:2]
    wanted = min(call.result, item_limit(call))
    ready: list[Value] = []
    for start in range(0, len(data) - layout.size + 1, layout.size):
        if len(ready) >= wanted:
            break
        if events := int.from_bytes(data[start + offset : start + offset + size], "little"):
            descriptor = layout.member(data[start : start + layout.size], "fd")
            # A plain number, because `-y` has already shown the path in the `fds` argument.
            ready.append(Struct({"fd": descriptor, "revents": _poll_events(events, call)}))
    return {READY: Array(ready, len(ready) < call.result)} if data else {}


def poll_result(timeout: Element | None = None) -> Kind:
    def decode(result: int, call: Call) -> Value:
        if not result:
            return TIMED_OUT
        left = time_left(call.raw[2], timeout, call) if timeout else {}
        return with_outcome(result, _ready_pollfds(call) | left)

    return decode


def _set_members(raw: int, call: Call) -> list[int] | None:
    """The descriptors below `nfds` in the `fd_set` at `raw`; None if there is none to read."""
    count = min(int32(call.raw[0], call), _MAX_DESCRIPTORS)
    if not raw or count <= 0:
        return None
    word = call.abi.word_size
    size = -(-count // (8 * word)) * word
    data = call.read(raw, size)
    if len(data) < size:
        return None
    members: list[int] = []
    for index, byte in enumerate(data):
        if byte and len(members) <= MAX_ITEMS:
            members += [8 * index + bit for bit in range(8) if byte >> bit & 1]
    return [member for member in members if member < count]


def fd_set(raw: int, call: Call) -> Value:
    members = _set_members(raw, call)
    if members is None:
        return address(raw)
    shown = [fd(member, call) for member in members[:MAX_ITEMS]]
    return Array(shown, len(members) > MAX_ITEMS, separator=" ")


def select_result(timeout: Element) -> Kind:
    def decode(result: int, call: Call) -> Value:
        if not result:
            return TIMED_OUT
        parts: dict[str, Value] = {}
        for name, raw in zip(("in", "out", "except"), call.raw[1:4], strict=True):
            if members := _set_members(raw, call):
                parts[name] = Array(members[:MAX_ITEMS], len(members) > MAX_ITEMS, separator=" ")
        return with_outcome(result, parts | time_left(call.raw[4], timeout, call))

    return decode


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
    data = Struct({"u32": members["data"] & 0xFFFFFFFF, "u64": members["data"]})
    return Struct({"events": _epoll_events(members["events"], call), "data": data})


epoll_event = Record(tables.epoll_event, _event)


def epoll_change(raw: int, call: Call) -> Value:
    """The event of epoll_ctl, which a removal ignores."""
    removal = call.abi.constants(tables.EPOLL_OPERATIONS)["EPOLL_CTL_DEL"]
    return address(raw) if int32(call.raw[1], call) == removal else epoll_event(raw, call)


def _ppoll(timeout: Element) -> Signature:
    return Signature(
        "desc",
        fds=pollfds,
        nfds=uint32,
        tmo_p=timeout,
        sigmask=sized_sigset(4),
        sigsetsize=number,
        returns=poll_result(timeout),
    )


def _select(timeout: Element, **more: Element) -> Signature:
    return Signature(
        "desc",
        nfds=int32,
        readfds=fd_set,
        writefds=fd_set,
        exceptfds=fd_set,
        timeout=timeout,
        **more,
        returns=select_result(timeout),
    )


_EPOLL_WAIT = {"epfd": fd, "events": out(array(epoll_event, returned)), "maxevents": int32}
_EPOLL_MASK = {"sigmask": out(sized_sigset(5)), "sigsetsize": number}


SIGNATURES = {
    "poll": Signature("desc", fds=pollfds, nfds=uint32, timeout=int32, returns=poll_result()),
    "ppoll": _ppoll(timespec),
    "ppoll_time64": _ppoll(timespec64),
    "select": _select(timeval),
    "_newselect": _select(timeval),
    "pselect6": _select(timespec, sigmask=mask_and_size),
    "pselect6_time64": _select(timespec64, sigmask=mask_and_size),
    "epoll_create": Signature("desc", size=int32, returns=fd),
    "epoll_create1": Signature("desc", flags=flags(tables.EPOLL_FLAGS, "EPOLL_???"), returns=fd),
    "epoll_ctl": Signature(
        "desc",
        epfd=fd,
        op=enum(tables.EPOLL_OPERATIONS, "EPOLL_CTL_???"),
        fd=fd,
        event=epoll_change,
    ),
    "epoll_wait": Signature("desc", **_EPOLL_WAIT, timeout=int32),
    "epoll_pwait": Signature("desc", **_EPOLL_WAIT, timeout=int32, **_EPOLL_MASK),
    "epoll_pwait2": Signature("desc", **_EPOLL_WAIT, timeout=timespec64, **_EPOLL_MASK),
}

# Used only if the block of arguments is unreadable. Otherwise `syscalls.subcalls` unwraps it.
OVERRIDES = {
    I386: {
        "select": Signature("desc", args=pointer),
    }
}
