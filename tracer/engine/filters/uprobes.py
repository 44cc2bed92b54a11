"""Let uprobes take the hits of busy traps, so that those are sampled and do not stop.

A uprobe stays registered as long as its code is mapped, since removing one takes long. It sees a
hit only while the trap is the usual trap instruction, so writing one byte switches it on and off.
"""

from __future__ import annotations

import errno
import os
from collections.abc import Sequence
from itertools import count
from mmap import PROT_EXEC
from typing import NamedTuple

from syscalls.abi import Abi
from tracer import terms
from tracer.arch import native
from tracer.arch.base import EXECUTE, READ, WRITE
from tracer.bpf import syscall
from tracer.bpf.probe_programs import LARGEST_SAMPLE, ListedValues, Task, probe_program
from tracer.engine.core.control import Control
from tracer.engine.core.holding import Holding
from tracer.engine.core.hooks import BpfListener, ThreadListener
from tracer.engine.core.threads import AddressSpace, Process, Thread
from tracer.engine.filters.bpf_calls import BpfCalls
from tracer.engine.listeners import StepListener
from tracer.engine.modes import Reason
from tracer.engine.tracees import Probe, TrapListener
from tracer.linux import procfs

_MOST_A_PROGRAM, _MOST_LINKS = 128, 16
_OTHER_CPU = Reason("pytrace uses uprobes only on x86")
_TOO_OLD = Reason("uprobes for all threads of a process need Linux 6.10")
_NO_LEADER = Reason("uprobes need the process's first thread, which has ended")
_TOO_MANY = Reason("the process has enough uprobes, each of which makes its end slower")
_LOADED_TWICE = Reason("its library is loaded twice")
_TOO_LARGE = Reason("its arguments are too large for BPF to copy", "give a smaller -s")
# The kernel's own ENOTSUPP, and what it gives for an instruction that it cannot decode.
_BAD_INSTRUCTION = (524, errno.ENOEXEC, errno.EOPNOTSUPP)
_sources = count(1)


class _Site:
    """`memory_use` is that of its instruction, which the kernel runs at another address."""

    def __init__(self, task: Task, memory_use: int) -> None:
        self.task = task
        self.memory_use = memory_use
        self.listeners: list[TrapListener] = []


class _Link(NamedTuple):
    fd: int
    mapping: procfs.Mapping
    addresses: tuple[int, ...]


def _is_only_copy(own: procfs.Mapping, address: int, mappings: list[procfs.Mapping]) -> bool:
    """Whether that code is still mapped, and nowhere else. A uprobe is in every copy."""
    offset = address - own.start + own.offset
    copies = [
        other.start - other.offset + offset
        for other in mappings
        if (other.device, other.inode) == (own.device, own.inode) and other.protection & PROT_EXEC
        if other.offset <= offset < other.offset + other.end - other.start
    ]
    return copies == [address]


class _Probed:
    """The uprobes of one address space. They see only the threads of `process`."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self.links: list[_Link] = []
        self.sites: dict[int, _Site] = {}
        # Also those of closed links, whose last samples may be unread.
        self.sources: set[int] = set()
        self.refused: set[int] = set()
        # While it has a thread whose hits the programs would miss, all are off.
        self.unseen: set[Thread] = set()
        self.has_leader = True
        # A debug register's trap is lost in an instruction that the kernel steps for a uprobe.
        self.watched_uses = 0

    def switch(self, space: AddressSpace) -> None:
        is_on = self.has_leader and not self.unseen
        for address, site in self.sites.items():
            if trap := space.traps.placed.get(address):
                is_safe = is_on and not site.memory_use & self.watched_uses
                space.traps.set_probed(address, is_safe and trap.listeners == site.listeners)


class Uprobes(ThreadListener, StepListener, BpfListener):
    def __init__(self, control: Control, holding: Holding, programs: BpfCalls) -> None:
        self.listed = ListedValues()
        self._holding = holding
        self._programs = programs
        self._probes = programs.entries.probes
        self._spaces: dict[AddressSpace, _Probed] = {}
        self._refusal = self._try_kernel() if control.arch.faulting_trap else _OTHER_CPU
        if not self._refusal:
            control.hooks.add(self)

    def _try_kernel(self) -> Reason | None:
        """The first kernels with these links ran a program for one thread only.

        The patches that mended that also refuse a negative pid, before they refuse a folder.
        """
        try:
            program = self._load(native().abis[0], {0: Task(0, (), None)})
        except OSError:
            return _TOO_OLD
        errors = []
        for pid in (-1, os.getpid()):
            try:
                os.close(syscall.attach_to_uprobes("/", [0], pid, program))
            except OSError as error:
                errors.append(error.errno)
        os.close(program)
        return None if errors == [errno.EINVAL, errno.EBADF] else _TOO_OLD

    def _load(self, abi: Abi, tasks: dict[int, Task]) -> int:
        code = probe_program(self._programs.shared, self._programs.ring, self.listed, abi, tasks)
        return syscall.load_program(syscall.UPROBE, code)

    def add(self, thread: Thread, probes: Sequence[Probe]) -> Reason | None:
        space, pid = thread.space, thread.process.pid
        if self._refusal or (obstacle := self._programs.records.obstacle(thread)):
            return self._refusal or obstacle
        if pid not in space.threads or space.threads[pid].is_exiting:
            return _NO_LEADER
        probed = self._spaces.setdefault(space, _Probed(thread.process))
        fitting = [p for p in probes if sum(map(terms.room_for, p.parts)) <= LARGEST_SAMPLE]
        new = {
            probe.address: Task(next(_sources), probe.parts, probe.stops_if)
            for probe in fitting
            if probe.address in space.traps.placed and probe.address not in probed.sites
            if probe.address not in probed.refused
        }
        # Each must have a record before it runs again.
        self._holding.hold_others(thread)
        reason = self._attach(space, probed, new) if new else None
        for probe in fitting:
            site, trap = probed.sites.get(probe.address), space.traps.placed.get(probe.address)
            if site and trap and site.task[1:] == (probe.parts, probe.stops_if):
                self._probes[site.task.source] = probe
                probed.sources.add(site.task.source)
                site.listeners = trap.listeners[:1]
        probed.switch(space)
        return reason or (_TOO_LARGE if len(fitting) < len(probes) else None)

    def _attach(self, space: AddressSpace, probed: _Probed, new: dict[int, Task]) -> Reason | None:
        space.traps.make_way_for_uprobes()
        reason, mappings = None, procfs.mappings(space.tid)
        for mapping in mappings:
            inside = [at for at in new if mapping.start <= at < mapping.end and mapping.inode]
            if inside and not _is_only_copy(mapping, inside[0], mappings):
                reason = _LOADED_TWICE
                continue
            for first in range(0, len(inside), _MOST_A_PROGRAM):
                tasks = {at: new[at] for at in inside[first : first + _MOST_A_PROGRAM]}
                reason = self._link(space, probed, mapping, tasks) or reason
        for address in new:
            # The kernel has written there, also if it has refused in the end.
            space.write_raw(address, space.traps.placed[address].instruction)
            if address not in probed.sites:
                probed.refused.add(address)
        return reason

    def _link(
        self, space: AddressSpace, probed: _Probed, mapping: procfs.Mapping, tasks: dict[int, Task]
    ) -> Reason | None:
        if len(probed.links) >= _MOST_LINKS:
            return _TOO_MANY
        path = procfs.path(space.tid, f"map_files/{mapping.start:x}-{mapping.end:x}")
        offsets = [address - mapping.start + mapping.offset for address in tasks]
        try:
            program = self._load(space.abi, tasks)
            try:
                link = syscall.attach_to_uprobes(path, offsets, probed.process.pid, program)
            finally:
                os.close(program)
        except (OSError, OverflowError) as error:
            if getattr(error, "errno", 0) not in _BAD_INSTRUCTION or len(tasks) == 1:
                return Reason(
                    f"the kernel refuses a uprobe ({getattr(error, 'strerror', 'too long')})"
                )
            listed = list(tasks.items())
            halves = (dict(listed[: len(listed) // 2]), dict(listed[len(listed) // 2 :]))
            return next(filter(None, [self._link(space, probed, mapping, h) for h in halves]), None)
        probed.links.append(_Link(link, mapping, tuple(tasks)))
        for address, task in tasks.items():
            probed.sites[address] = _Site(task, space.instructions.memory_use(address, space.read))
        return None

    def code_changed(self, thread: Thread) -> None:
        """The kernel puts a file's uprobes into each new mapping of it, as if they were code."""
        space, probed = thread.space, self._spaces.get(thread.space)
        if not (probed and probed.links):
            return
        mappings = procfs.mappings(thread.tid)
        for link in probed.links.copy():
            if _is_only_copy(link.mapping, link.addresses[0], mappings):
                continue
            self._holding.hold_others(thread)
            for address in link.addresses:
                del probed.sites[address]
                if space.traps.is_in_place(address):
                    space.traps.set_probed(address, False)
                    probed.refused.add(address)
            probed.links.remove(link)
            os.close(link.fd)

    def before_running(self, thread: Thread) -> None:  # type: ignore[override]
        space = thread.space
        if (probed := self._spaces.get(space)) is None:
            return
        uses = READ | WRITE if space.has_protected_pages else probed.watched_uses
        for slot in (*space.slots.spans, *thread.slots.private.spans):
            uses |= 0 if slot.access == EXECUTE else slot.access
        is_unseen = thread.process is not probed.process or bool(
            space.stepped_for or thread.is_single_stepped or self._programs.records.obstacle(thread)
        )
        if uses != probed.watched_uses or is_unseen != (thread in probed.unseen):
            probed.watched_uses = uses
            (probed.unseen.add if is_unseen else probed.unseen.discard)(thread)
            probed.switch(space)

    def thread_exiting(self, thread: Thread) -> None:
        """The kernel knows the process by that thread's memory, which is about to go."""
        if (probed := self._spaces.get(thread.space)) and thread.tid == probed.process.pid:
            probed.has_leader = False
            probed.switch(thread.space)

    def thread_left(self, thread: Thread) -> None:
        if (probed := self._spaces.get(thread.space)) and thread in probed.unseen:
            probed.unseen.remove(thread)
            probed.switch(thread.space)

    def space_ended(self, space: AddressSpace) -> None:
        if probed := self._spaces.pop(space, None):
            for link in probed.links:
                os.close(link.fd)
            for source in probed.sources:
                del self._probes[source]
