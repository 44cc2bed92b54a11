"""Seize running processes, with all their threads."""

from __future__ import annotations

import os
from collections.abc import Iterable

from tracer.engine import views
from tracer.engine.handler import Handler
from tracer.engine.loop import Loop
from tracer.engine.tracees import AddressSpace, Process, real_thread
from tracer.errors import PytraceError
from tracer.linux import procfs, ptrace


class Attachment(Handler):
    """Every thread stays paused from `seize` to `begin`, and so do those that they make."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop

    def seize(self, pids: Iterable[int]) -> list[Process]:
        """On a refusal, the caller releases those seized so far."""
        leaders = dict.fromkeys(int(procfs.status(pid).get("Tgid", pid)) for pid in pids)
        return [self._seize_process(pid) for pid in leaders]

    def begin(self) -> None:
        """Handle each thread's first stop, whatever kind it is, and then let all go on."""
        loop = self._loop
        loop.hooks.add(self)
        try:
            loop.pause(loop.threads.values(), self)
            loop.drain()
        finally:
            loop.hooks.remove(self)
        loop.unpause(loop.threads.values(), self)

    def spawned(self, parent: views.Thread, child: views.Thread, kind: str) -> None:
        self._loop.pause([real_thread(child)], self)

    def _seize_process(self, pid: int) -> Process:
        loop = self._loop
        process, space = Process(pid), AddressSpace(loop.arch.abis[0])
        # The errand is the address space's, because no one thread is sure to be able to run it:
        # each may be inside clone or vfork, or about to exit.
        space.errands.append(self._announce)
        tried: set[int] = set()
        # A thread that is not seized yet can make others, so list them until none is new.
        while fresh := [tid for tid in procfs.thread_ids(pid) if tid not in tried]:
            tried.update(fresh)
            for tid in fresh:
                if tid not in loop.threads and _seize_thread(pid, tid):
                    thread = loop.lineage.add(tid, process, space)
                    thread.paused_by.add(self)
                    loop.interrupt(thread)
        if not space.threads:
            what = "has ended, and is a zombie" if tried else "does not exist"
            raise PytraceError(
                f"cannot attach: process {pid} {what} (no such process); check its id"
            )
        return process

    def _announce(self, thread: views.Thread) -> None:
        real_thread(thread).space.abi = self._loop.arch.registers(thread.tid).abi
        self._loop.hooks.program_started(thread, True)


def _seize_thread(pid: int, tid: int) -> bool:
    """False if it is gone, or if the kernel has attached it as the child of a seized thread."""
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
