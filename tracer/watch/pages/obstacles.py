"""The pages that cannot stay closed, each with the reason."""

from __future__ import annotations

from mmap import PROT_EXEC, PROT_WRITE
from typing import NamedTuple

from tracer.engine.interface import Injection
from tracer.engine.tracees import Thread
from tracer.linux.memory import PAGE_SIZE
from tracer.linux.procfs import Mapping
from tracer.watch.pages.kernel_areas import KernelAreas
from tracer.watch.pages.protection import Protection
from tracer.watch.pages.runs import EVERYTHING, Range, Run


class Obstacle(NamedTuple):
    pages: Range
    reason: str


def obstacles(
    injection: Injection,
    thread: Thread,
    areas: KernelAreas,
    protection: Protection,
    mappings: list[Mapping],
    runs: list[Run],
) -> list[Obstacle]:
    """Those that keep any of `runs` open, and perhaps others."""
    threads = list(thread.space.threads.values())
    # A vfork child has limits of its own, and comes later in the list.
    is_within_limit = protection.data_limit.review(threads[0].process.pid, protection.closed)
    if areas.has_async_io(thread, mappings):
        return [Obstacle(EVERYTHING, "the kernel may store there at any time, for io_uring or AIO")]
    if not injection.can_run_calls(thread):
        return [Obstacle(EVERYTHING, "the program has a seccomp filter, and pytrace is not root")]
    if areas.has_user_dispatch(thread.space):
        return [Obstacle(EVERYTHING, "the program uses syscall user dispatch")]
    if not is_within_limit:
        return [Obstacle(EVERYTHING, "the program's RLIMIT_DATA could keep the pages from opening")]
    found = [
        Obstacle(areas.rseq_pages(other), "the kernel stores to a thread's rseq area there")
        for other in threads
    ]
    # Policies such as PR_SET_MDWE let a page lose write access, but not have it and run as well.
    code = [run for run in runs if run.original & PROT_EXEC and run.original & PROT_WRITE]
    if code and any(
        injection.run_calls(thread, "mprotect", [(code[0].start, 1, code[0].original)])
    ):
        found += [Obstacle(run[:2], "the program may not make code writable") for run in code]
    return found


def grow_stack(injection: Injection, thread: Thread, runs: list[Run]) -> list[Obstacle]:
    """The stack grows with the protection of its lowest page, so that must not be a closed one."""
    for run in runs:
        if run.mapping.path == "[stack]" and run.start == run.mapping.start:
            below = run.start - PAGE_SIZE
            if not thread.space.read(below, 1):
                # Reading a path there makes the kernel add the page.
                injection.run_calls(thread, "faccessat", [(-1, below, 0)])
            if not thread.space.read(below, 1):
                return [Obstacle((run.start, run.start + PAGE_SIZE), "the stack ends in that page")]
    return []
