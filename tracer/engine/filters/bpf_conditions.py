"""A debug register whose hits run a BPF program first, which tests them and may capture them.

It is a perf breakpoint in each thread, in place of one of ptrace's. A thread that cannot have one
gets ptrace's, and stops at every hit.
"""

from __future__ import annotations

import os
import resource
from collections.abc import Mapping
from itertools import count

from msgspec.structs import astuple

from syscalls.abi import Abi
from tracer.arch.base import Span
from tracer.bpf import records, syscall
from tracer.bpf.condition_programs import Subject, condition_program
from tracer.engine import tracees
from tracer.engine.core.threads import Thread
from tracer.engine.filters.bpf_calls import BpfCalls
from tracer.engine.filters.cells import Cell, HitCounter, SharedSnapshot
from tracer.engine.filters.copied_hits import HitListener
from tracer.terms import HitPlan, Term

_MOST_TESTS = 64
# Each perf event is a descriptor, and the rest of pytrace needs some too.
_SPARE_DESCRIPTORS = 256
_sources = count(1)


class BpfCondition(Cell):
    """The program and the perf events of one debug register. `on_hit` gets its hits."""

    def __init__(
        self,
        bpf: BpfCalls,
        threads: Mapping[int, Thread],
        abi: Abi,
        slot: Span,
        counting: tracees.Counting,
        on_hit: HitListener,
    ) -> None:
        super().__init__(bpf.shared)
        self._bpf = bpf
        self._threads = threads
        self._abi = abi
        self._slot = slot
        counter, snapshot, counts_unchanged = astuple(counting)
        assert isinstance(counter, HitCounter) and isinstance(snapshot, SharedSnapshot | None)
        self._subject = Subject(
            self.offset,
            0,
            counter.offset,
            snapshot.offset if snapshot else None,
            slot.size,
            counts_unchanged,
            next(_sources),
        )
        self._tests: dict[int | None, Term | None] = {}
        self._plans: dict[int, HitPlan] = {}
        # The program for the present tests: None until it is needed, and -1 if it was refused.
        self._program: int | None = None
        self._version = 0
        # By tid: each thread, its perf event, and the version of the program on that.
        self._events: dict[int, tuple[Thread, int, int]] = {}
        self._switched_off: set[int] = set()
        self._refused: set[int] = set()
        bpf.entries.hits.sources[self._subject.source] = (slot, on_hit, snapshot)

    # For the feature

    def can_learn(self, pc: int) -> bool:
        return not (pc in self._tests or None in self._tests or len(self._tests) >= _MOST_TESTS)

    def learn(self, pc: int | None, test: Term | None) -> bool:
        self._tests[pc] = test
        if test is not None and not self._load():
            self._tests[pc] = None
        return self._tests[pc] is not None

    def capture(self, pc: int, plan: HitPlan) -> bool:
        has_test = self._tests.get(pc) or self._tests.get(None)
        if not has_test or (pc not in self._plans and len(self._plans) >= _MOST_TESTS):
            return False
        if self._plans.get(pc) != plan:
            self._plans[pc] = plan
            if not self._load():
                del self._plans[pc]
        return pc in self._plans

    def is_refused_for(self, tid: int) -> bool:
        return tid in self._refused

    def forget(self) -> None:
        if self._tests:
            self._tests.clear()
            self._plans.clear()
            self._words[records.GENERATION] += 1
            self._bpf.entries.drain()
            self._bpf.entries.hits.repeats.clear()
            self._load()

    def _load(self) -> bool:
        """Load a program with the present tests. Each thread gets it when it next resumes."""
        subject = self._subject._replace(generation=self._words[records.GENERATION])
        tests = {pc: test for pc, test in self._tests.items() if test is not None}
        try:
            code = condition_program(
                self._shared, self._bpf.ring, self._abi, subject, tests, self._plans
            )
            program = syscall.load_program(syscall.PERF_EVENT, code)
        except (OSError, OverflowError):
            return False
        if self._program is not None and self._program >= 0:
            os.close(self._program)
        self._program, self._version = program, self._version + 1
        return True

    # For the engine

    def cover(self, tid: int) -> bool:
        """Switch the thread's perf breakpoint on. False if it needs ptrace's instead."""
        thread = self._threads[tid]
        if self._program is None and not self._load():
            self._program = -1
        assert self._program is not None
        is_possible = self._program >= 0 and tid not in self._refused
        is_possible = is_possible and not self._bpf.skipped.hits_must_stop
        if not is_possible or self._bpf.records.obstacle(thread):
            self.uncover(tid)
            return False
        if tid not in self._events or self._events[tid][2] != self._version:
            self.uncover(tid)
            breakpoints, words = self._bpf.breakpoints, self._bpf.records[thread].words
            try:
                event = breakpoints.open(thread, words, self._slot, self._program)
            except OSError:
                self._refused.add(tid)
                return False
            if event > resource.getrlimit(resource.RLIMIT_NOFILE)[0] - _SPARE_DESCRIPTORS:
                breakpoints.close(thread, event)
                self._refused.add(tid)
                return False
            self._events[tid] = (thread, event, self._version)
            self._switched_off.add(tid)
        if tid in self._switched_off:
            self._switched_off.remove(tid)
            syscall.switch_breakpoint(self._events[tid][1], True)
        return True

    def switch_off(self, tid: int) -> None:
        if tid in self._events and tid not in self._switched_off:
            self._switched_off.add(tid)
            syscall.switch_breakpoint(self._events[tid][1], False)

    def uncover(self, tid: int) -> None:
        self._switched_off.discard(tid)
        if event := self._events.pop(tid, None):
            self._bpf.breakpoints.close(*event[:2])

    def thread_left(self, tid: int) -> None:
        self.uncover(tid)
        self._refused.discard(tid)

    def close(self) -> None:
        """Remove it from every thread. Unlike ptrace's registers, that needs no stop."""
        for tid in list(self._events):
            self.uncover(tid)
        if self._program is not None and self._program >= 0:
            os.close(self._program)
        # Its owner must still hear of the hits that were captured until now.
        self._bpf.entries.drain()
        del self._bpf.entries.hits.sources[self._subject.source]
        super().close()
