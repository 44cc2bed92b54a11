"""Attach from a worker process, so that SIGKILL of pytrace harms nothing.

The process that the user has started is only the front: it passes signals on, and waits. The
worker has a process group of its own. If the front dies, the worker lets go in the usual way. If
the worker dies, the front repairs what the worker's journal lists.
"""

from __future__ import annotations

import os
import signal
from collections.abc import Callable
from contextlib import suppress

from tracer.engine.attaching.journal import PROCESS, Journal
from tracer.errors import PytraceError
from tracer.linux import children
from tracer.linux.command import drop_inherited_descriptors
from tracer.session.config import Config
from tracer.session.relay import FrontLink, forward, signals_to_take


def run_behind_front(config: Config, work: Callable[[FrontLink, Journal], int]) -> int:
    """Returns in both processes, each with its exit code. `work` runs in the worker."""
    if os.getpid() in config.pids:
        raise PytraceError(
            f"cannot attach to process {os.getpid()}: that is pytrace itself; give another id"
        )
    journal, (reader, writer) = Journal(), os.pipe2(os.O_CLOEXEC | os.O_NONBLOCK)
    link = FrontLink(os.getpid(), os.getpgrp(), reader)
    taken = signals_to_take(bool(config.command)) | {signal.SIGCHLD, signal.SIGCONT}
    on_children = signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, taken)
    worker = os.fork()
    if worker == 0:
        # A group whose leader is outside our pid namespace has no id here. The command cannot
        # join it, so it must inherit it.
        if link.group or not config.command:
            os.setpgid(0, 0)
        os.close(writer)
        signal.signal(signal.SIGCHLD, on_children)
        # What was sent to the group a moment ago has reached the front as well.
        while signal.sigtimedwait(taken, 0):
            pass
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return work(link, journal)
    os.close(reader)
    if config.command:
        drop_inherited_descriptors(keep_stdout=False)
    return _wait_for_worker(worker, taken, writer, journal, config.has_triggers)


def _wait_for_worker(
    worker: int, taken: frozenset[int], pipe: int, journal: Journal, is_urgent: bool
) -> int:
    from tracer.engine.attaching.repair import Repair

    repair = Repair() if is_urgent else None
    children.expect(worker)
    while (status := children.status_of(worker)) is None:
        children.reap_ended()
        info = signal.sigwaitinfo(taken)
        if info.si_signo != signal.SIGCHLD:
            with suppress(OSError):
                forward(pipe, info)
    code = os.waitstatus_to_exitcode(status)
    if code >= 0 or not (entries := journal.entries()):
        return code
    repaired = (repair or Repair()).run(entries)
    ended = "has ended, perhaps of a hit that came before the repair"
    outcome = "; ".join(
        f"process {entry.pid} {'was cleaned up' if entry.pid in repaired else ended}"
        for entry in entries
        if entry.kind == PROCESS
    )
    raise PytraceError(
        f"its worker {worker} died of signal {-code}, so the log may lack its end; {outcome}"
    )
