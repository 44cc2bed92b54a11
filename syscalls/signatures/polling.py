"""Waiting for descriptors: poll, select and epoll."""

from syscalls.kinds.readiness import (
    epoll_change,
    epoll_event,
    fd_set,
    mask_and_size,
    poll_result,
    pollfds,
    select_result,
)
from syscalls.kinds.sigset import sized_sigset
from syscalls.pointers import Element, array, out, returned
from syscalls.scalars import enum, fd, flags, int32, number, pointer, uint32
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64, timeval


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
    "epoll_create1": Signature("desc", flags=flags("polling.epoll_flags", "EPOLL_???"), returns=fd),
    "epoll_ctl": Signature(
        "desc",
        epfd=fd,
        op=enum("polling.epoll_operations", "EPOLL_CTL_???"),
        fd=fd,
        event=epoll_change,
    ),
    "epoll_wait": Signature("desc", **_EPOLL_WAIT, timeout=int32),
    "epoll_pwait": Signature("desc", **_EPOLL_WAIT, timeout=int32, **_EPOLL_MASK),
    "epoll_pwait2": Signature("desc", **_EPOLL_WAIT, timeout=timespec64, **_EPOLL_MASK),
}

# Seen only if the block of arguments is unreadable; otherwise `subcalls` unpacks it.
OVERRIDES = {"i386": {"select": Signature("desc", args=pointer)}}
