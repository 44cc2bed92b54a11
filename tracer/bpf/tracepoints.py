"""Attach the call programs to sys_enter and sys_exit, so that the kernel skips no call.

A raw tracepoint is the cheapest way. But some kernels let a task be preempted inside its program,
and skip the program for every other task on that CPU meanwhile. There the work is done by a
program that is attached through a perf event, and so runs with preemption off. The kernel skips
that one only while some process is preempted inside a map operation of bpf(2), and then a raw
tracepoint's program stands in for it.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import ExitStack

from tracer.bpf import syscall
from tracer.bpf.call_programs import Role, entry_program, exit_program
from tracer.bpf.preemption import preempts_programs
from tracer.bpf.ring import Ring
from tracer.bpf.shared import Shared, WouldLoseRecords
from tracer.copies import Copies
from tracer.linux.tracefs import tracepoint_id
from tracer.terms import Term

_SKIPS = "this kernel would skip some calls, and the way around that needs"


class Tracepoint:
    """`programs` run in this order. With a `perf_id`, the first is attached by a perf event."""

    def __init__(self, name: str, perf_id: int | None, programs: dict[Role, bytes]) -> None:
        self._name = name
        self._perf_id = perf_id
        self._programs = [
            syscall.load_program(
                syscall.TRACEPOINT if role is Role.FIRST else syscall.RAW_TRACEPOINT, code
            )
            for role, code in programs.items()
        ]
        self._links: ExitStack | None = None
        self._misses = [0] * len(programs)

    @property
    def is_attached(self) -> bool:
        return self._links is not None

    def attach(self) -> None:
        """Raises OSError, also for a moment after `detach`, while the kernel finishes that."""
        if self._links is None:
            with ExitStack() as links:
                if self._perf_id is not None:
                    link = syscall.attach_to_tracepoint(self._perf_id, self._programs[0])
                    links.callback(os.close, link)
                link = syscall.attach_to_raw_tracepoint(self._name, self._programs[-1])
                links.callback(os.close, link)
                self._links = links.pop_all()

    def detach(self) -> None:
        if self._links is not None:
            self._links.close()
            self._links = None

    def may_have_missed(self) -> bool:
        """Whether, since the last time of asking, a call may have got past all of the programs.

        The kernel counts the misses of each program, but does not say whose calls they were.
        """
        before, self._misses = self._misses, list(map(syscall.recursion_misses, self._programs))
        return all(self._misses) and (self._misses[0] > before[0] or not all(before))


class Tracepoints:
    """Attaches those of the exit. Raises OSError where the kernel refuses the programs."""

    def __init__(
        self, shared: Shared, ring: Ring, copies: Copies, captures: bool, tests: Mapping[str, Term]
    ) -> None:
        if "PREEMPT_RT" in os.uname().version.split():
            raise WouldLoseRecords("a real-time kernel sends a program's signals late")
        self.have_stand_ins = preempts_programs(shared)
        roles = (Role.FIRST, Role.STAND_IN) if self.have_stand_ins else (Role.ONLY,)
        at_entry = {role: entry_program(shared, role, ring, copies) for role in roles}
        at_exit = {
            role: exit_program(shared, role, ring if captures else None, copies, tests)
            for role in roles
        }
        self.entry = Tracepoint("sys_enter", self._perf_id("sys_enter"), at_entry)
        self.exit = Tracepoint("sys_exit", self._perf_id("sys_exit"), at_exit)
        try:
            self.exit.attach()
        except OSError as error:
            if self.have_stand_ins:
                raise WouldLoseRecords(f"{_SKIPS} perf_event_open ({error.strerror})") from None
            raise

    def _perf_id(self, name: str) -> int | None:
        try:
            return tracepoint_id(f"raw_syscalls/{name}") if self.have_stand_ins else None
        except OSError:
            needs = "CAP_SYS_ADMIN or a readable /sys/kernel/tracing"
            raise WouldLoseRecords(f"{_SKIPS} {needs}") from None

    def may_have_missed(self) -> bool:
        # Both must be asked, so that each forgets what it has told.
        return self.entry.may_have_missed() | self.exit.may_have_missed()
