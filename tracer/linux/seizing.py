"""Seize every thread of a process, while its threads come, go and call execve."""

from __future__ import annotations

import _thread
import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tracer.errors import PytraceError
from tracer.linux import procfs, ptrace, signals, tasks

# A thread that execve has killed must not wait for us at its exit; see `_reaping_threads`.
_OPTIONS = ptrace.O_FOLLOW_ALL & ~ptrace.O_TRACEEXIT
_MOST_LEADERS = 1000
_PAUSE, _REAPING_INTERVAL, _PATIENCE_WITH_SLEEPERS = 0.0001, 0.005, 0.05


def seize_threads(pid: int, seized: list[int]) -> None:
    """Seize them all, and put their ids in `seized`, also if one is refused.

    They may still be running, and do not have PTRACE_O_TRACEEXIT yet.

    A thread that one of them makes meanwhile is left out, as its parent's event tells of it.
    """
    tried: set[int] = set()
    try:
        with _reaping_threads(pid):
            _seize_until_none_is_left(pid, tried)
    finally:
        # The leader's id is asked about last, because execve moves a thread to it.
        others = sorted(filter(ptrace.is_tracee, tried - {pid}))
        seized += [pid, *others] if ptrace.is_tracee(pid) else others


def check_untraced(pid: int) -> None:
    """Refuse a process of which another tracer has some thread, before the others are seized."""
    for tid in procfs.thread_ids(pid):
        if tid != pid and int(procfs.status(tid).get("TracerPid", 0)) not in (0, os.getpid()):
            raise _refused(pid, tid, OSError(errno.EPERM, os.strerror(errno.EPERM)))


def _seize_until_none_is_left(pid: int, tried: set[int]) -> None:
    """Seize until /proc lists the same threads twice, as one list can miss a thread."""
    earlier, leaders = None, 0
    fresh: list[int] = []
    while tasks.exists(pid):
        _await_clones(fresh)
        fresh.clear()
        listed = procfs.thread_ids(pid) or [pid]
        is_done = listed == earlier and len(listed) == int(procfs.status(pid).get("Threads", 1))
        for tid in (tid for tid in listed if not ptrace.is_tracee(tid)):
            try:
                ptrace.seize(tid, _OPTIONS)
                tried.add(tid)
                fresh += {tid, pid}
            except OSError as error:
                if not ptrace.is_callable():
                    raise _refused(pid, tid, error) from None
                if procfs.state(tid) in "ZX" or ptrace.is_tracee(tid):
                    is_done = is_done and tid in procfs.thread_ids(pid)
                    continue
                # The request waits for an execve, and then finds the leader that it has replaced.
                leaders += 1
                if tid != pid or leaders > _MOST_LEADERS or _is_final(pid, leaders):
                    raise _refused(pid, tid, error) from None
            is_done = False
        if is_done:
            return
        earlier = listed


def _await_clones(tids: list[int]) -> None:
    """Wait for any clone that these began before they were seized, since it gives no event.

    It is over once the caller sleeps or stops. An uninterruptible sleep may be a long one.
    """
    busy, interrupted = set(tids), set[int]()
    deadline = time.monotonic() + _PATIENCE_WITH_SLEEPERS
    while busy:
        for tid in list(busy):
            state = procfs.state(tid) if ptrace.is_tracee(tid) else "X"
            if state == "R" and tid not in interrupted:
                interrupted.add(tid)
                with suppress(ProcessLookupError):
                    ptrace.interrupt(tid)
            elif state != "R" and (state != "D" or time.monotonic() > deadline):
                busy.remove(tid)
        # execve can give an id to another thread, which has yet to be interrupted.
        if busy and time.monotonic() > deadline:
            interrupted.clear()
        time.sleep(_PAUSE if busy else 0)


def _is_final(pid: int, attempts: int) -> bool:
    """Whether to give up on a refusal. A security module logs each, so few are tried."""
    return attempts > 2 and tasks.memory_error(pid) == errno.EPERM


def _refused(pid: int, tid: int, error: OSError) -> PytraceError:
    from tracer.linux.refusals import refusal

    return PytraceError(f"cannot attach to process {pid}: {refusal(tid, error)}")


@contextmanager
def _reaping_threads(pid: int) -> Iterator[None]:
    """Reap the process's threads that end, from a second thread of ours.

    execve holds a lock that PTRACE_SEIZE needs, until the threads that it kills are reaped. Those
    that are seized already are ours to reap, and no signal makes the request return.
    """
    finish, finished = _thread.allocate_lock(), _thread.allocate_lock()

    def reap() -> None:
        try:
            while not finish.acquire(timeout=_REAPING_INTERVAL):
                for tid in set(procfs.thread_ids(pid)) - {pid}:
                    ptrace.reap_if_ended(tid)
        finally:
            finished.release()

    finish.acquire()
    finished.acquire()
    try:
        with signals.all_blocked():
            _thread.start_new_thread(reap, ())
    except RuntimeError:
        # At the limit of processes, it is better to take the small risk than to refuse.
        finished.release()
    try:
        yield
    finally:
        finish.release()
        finished.acquire()
