"""What a thread waits for, and which threads can end that wait."""

from __future__ import annotations

from collections.abc import Iterable

from msgspec import Struct

from tracer.linux import procfs

NO_OWNER = "it keeps no owner"


class Lock(Struct, frozen=True):
    """An object in memory. Unless `is_exact`, the address is somewhere inside it."""

    address: int
    is_exact: bool


class Wait(Struct, kw_only=True):
    """The fields of `events.WaitsFor`, and what the search for deadlocks needs."""

    kind: str
    # A lock is named later, because that takes debug information.
    subject: str | Lock
    holders: list[int] = []
    detail: str | None = None
    timed: bool = False
    others: int = 0
    unknown: str | None = None
    # The wait never ends if all the threads of any one of these sets are stuck.
    needs: list[frozenset[int]] = []


def threads_of(pids: Iterable[int]) -> frozenset[int]:
    """Any thread can close a descriptor of its process, or end that."""
    return frozenset(tid for pid in pids for tid in procfs.thread_ids(pid) or [pid])


def on_thread(kind: str, subject: str | Lock, tid: int, detail: str | None = None) -> Wait:
    return Wait(kind=kind, subject=subject, holders=[tid], detail=detail, needs=[frozenset([tid])])


def join_of(tid: int) -> Wait:
    return on_thread("thread", procfs.command(tid) or str(tid), tid)
