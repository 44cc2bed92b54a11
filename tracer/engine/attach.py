"""Seize running processes, with all their threads."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress

from tracer.engine.loop import Engine
from tracer.engine.tracees import HELD, INSIDE_CALL, AddressSpace, Process, Thread
from tracer.errors import PytraceError
from tracer.linux import procfs, ptrace


def attach(engine: Engine, pids: Iterable[int], stops_at_calls: bool) -> list[Process]:
    """Leaves the threads paused. On a refusal, the caller releases those seized so far."""
    leaders = dict.fromkeys(int(procfs.status(pid).get("Tgid", pid)) for pid in pids)
    return [_seize(engine, pid, stops_at_calls) for pid in leaders]


def begin(engine: Engine, processes: list[Process]) -> None:
    """Tell the handlers of the programs, and let the threads go on."""
    engine.pause(engine.threads.values())
    while engine.queue:
        engine.handle(*engine.queue.popleft())
    for process in processes:
        threads = [t for t in engine.threads.values() if t.process is process]
        still = next((t for t in threads if t.waiting and t.position != INSIDE_CALL), None)
        if still:
            with suppress(ProcessLookupError):
                still.space.abi = engine.arch.registers(still.tid).abi
                engine.hooks.program_started(still, True)
        elif threads:
            # All are deep in the kernel, as a vfork parent is: start when one comes out.
            threads[0].just_attached = True
    engine.unpause(engine.threads.values())


def _seize(engine: Engine, pid: int, stops_at_calls: bool) -> Process:
    process, space = Process(pid), AddressSpace(engine.arch.abis[0])
    process.stops_at_calls = stops_at_calls
    theirs, ours = procfs.status(pid), procfs.status("self")
    process.has_own_filter = any(
        theirs.get(key) != ours.get(key) for key in ("Seccomp", "Seccomp_filters")
    )
    tried: set[int] = set()
    # A thread that is not seized yet can make others, so list them until none is new.
    while fresh := [tid for tid in procfs.thread_ids(pid) if tid not in tried]:
        tried.update(fresh)
        for tid in fresh:
            if tid not in engine.threads and _seize_thread(pid, tid):
                _adopt(engine, engine.lineage.add(tid, process, space))
    if not space.threads:
        what = "has ended, and is a zombie" if tried else "does not exist"
        raise PytraceError(f"cannot attach: process {pid} {what} (no such process); check its id")
    return process


def _adopt(engine: Engine, thread: Thread) -> None:
    thread.paused = HELD
    engine.interrupt(thread)


def _seize_thread(pid: int, tid: int) -> bool:
    """False if there is nothing to do: it is gone, or came to us with its parent."""
    try:
        ptrace.seize(tid, ptrace.O_FOLLOW_ALL)
    except ProcessLookupError:
        return False
    except OSError as error:
        status = procfs.status(tid)
        if status.get("State", "X")[0] in "ZX" or int(status["TracerPid"]) == os.getpid():
            return False
        raise PytraceError(f"cannot attach to process {pid}: {refusal(tid, error)}") from None
    return True


def refusal(tid: int, error: OSError) -> str:
    """Why ptrace was denied, and what to do about it."""
    status = procfs.status(tid)
    if tracer := int(status.get("TracerPid", 0)):
        name = procfs.status(tracer).get("Name", "unknown")
        return f"it is already traced by process {tracer} ({name}); detach that tracer first"
    if tid == os.getpid():
        return "that is pytrace itself; give another id"
    if status.get("Kthread") == "1":
        return "it is a kernel thread, which cannot be traced"
    owners = set(status.get("Uid", "").split()[:3])
    if os.geteuid() and owners != {str(os.getuid())}:
        return f"permission denied, as it belongs to user {min(owners)}; run as that user or root"
    scope = procfs.read("sys", "kernel/yama/ptrace_scope").strip()
    is_child = int(status.get("PPid", 0)) == os.getpid()
    if scope == b"3":
        return "Yama forbids all tracing (kernel.yama.ptrace_scope is 3); only a reboot resets it"
    if os.geteuid() and (scope == b"2" or (scope == b"1" and not is_child)):
        return (
            f"Yama forbids it (kernel.yama.ptrace_scope is {scope.decode()}); "
            "run as root, or `sudo sysctl kernel.yama.ptrace_scope=0`"
        )
    if os.geteuid() and not is_child and procfs.link(tid, "exe") is None:
        return "permission denied, as it has made itself non-dumpable; run as root"
    return (
        f"ptrace is forbidden here ({error.strerror}); in a container, add the SYS_PTRACE "
        "capability (--cap-add=SYS_PTRACE) and allow ptrace in its seccomp profile"
    )
