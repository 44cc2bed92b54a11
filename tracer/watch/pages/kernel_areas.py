"""What the kernel uses for a thread outside its calls: rseq areas, signal frames, tid words."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from syscalls import effects, facts
from syscalls.facts import calls_with
from tracer.engine.interface import CallControl
from tracer.engine.listeners import CallListener, Interest, Need, ThreadListener
from tracer.engine.tracees import AddressSpace, SystemCall, Thread
from tracer.linux import procfs, ptrace
from tracer.linux.memory import PAGE_SIZE
from tracer.watch.pages.runs import EVERYTHING, Range, pages_of
from tracer.watch.pages.scratch import Scratch

_FOLLOWED = calls_with(facts.ASYNC_IO) | {"rseq", "sigaltstack", "prctl", "set_tid_address"}
_RSEQ_UNREGISTER, _RSEQ_SIZE = 1, 32
_MOST_CPUS = 8192
_PR_GET_TID_ADDRESS, _PR_SET_SYSCALL_USER_DISPATCH = 40, 59
_RINGS = ("anon_inode:[io_uring]", "/[aio]")
# The red zone and alignment, which AT_MINSIGSTKSZ leaves out; and a frame where that is not given.
_FRAME_SLACK, _LARGEST_OLD_FRAME = 1024, 16384


class KernelAreas(ThreadListener, CallListener):
    """It follows every thread from the start, as the kernel tells only of one that is stopped."""

    interests = (Interest(Need.NO_CAPTURE, _FOLLOWED),)

    def __init__(self, calls: CallControl) -> None:
        self._calls = calls
        self._tid_words: dict[Thread, int] = {}
        # Those whose set_tid_address calls cannot have passed unseen.
        self._sure_of_tid_word: set[Thread] = set()
        self._rseq_addresses: dict[Thread, int] = {}
        self._signal_stacks: dict[Thread, list[Range]] = {}
        self._with_async_io: set[AddressSpace] = set()
        self._searched_for_rings: set[AddressSpace] = set()
        self._with_user_dispatch: set[Thread] = set()

    def rseq_address(self, thread: Thread) -> int | None:
        """0 if it has no area, and None if we cannot tell."""
        if thread.is_stopped:
            with suppress(ProcessLookupError):
                if (address := ptrace.rseq_address(thread.tid)) is not None:
                    self._rseq_addresses[thread] = address
                    return address
        # The call that registers an area may have passed unseen.
        return self._rseq_addresses.get(thread) or None

    def rseq_pages(self, thread: Thread) -> Range:
        """Where we cannot tell, those beside the thread pointer, which is where libc has it."""
        address, pointer = self.rseq_address(thread), 0
        if address is not None:
            return pages_of(address, address + _RSEQ_SIZE) if address else (0, 0)
        with suppress(ProcessLookupError):
            pointer = thread.thread_pointer()
        return pages_of(pointer - PAGE_SIZE, pointer + PAGE_SIZE) if pointer else (0, 0)

    def is_in_critical_section(self, thread: Thread, pc: int) -> bool:
        """Whether `pc` is in the restartable sequence that `struct rseq_cs` describes."""
        for current in self._critical_sections(thread):
            described = thread.space.read(current, 24) if current else b""
            version, start, size = struct.unpack("<I4xQQ", described.ljust(24, b"\0"))
            if version == 0 and start <= pc < start + size:
                return True
        return False

    def _critical_sections(self, thread: Thread) -> Iterator[int]:
        """The area's `rseq_cs`. Where we cannot tell, that of all that looks like libc's area."""
        read = thread.space.read
        if address := self.rseq_address(thread):
            yield int.from_bytes(read(address + 8, 8), "little")
            return
        for page in range(*self.rseq_pages(thread), PAGE_SIZE):
            areas = struct.iter_unpack("<IIQ16x", read(page, PAGE_SIZE).ljust(PAGE_SIZE, b"\0"))
            # A registered area begins with two copies of the CPU's number.
            yield from (current for cpu, again, current in areas if cpu == again < _MOST_CPUS)

    def frame_pages(self, thread: Thread, sp: int, scratch: Scratch) -> list[Range]:
        """Where the kernel may put a signal frame."""
        if thread not in self._signal_stacks:
            stack = scratch.ask(thread, "sigaltstack", (0,), 3 * thread.space.abi.word_size)
            if stack is None:
                return [EVERYTHING]
            self._signal_stacks[thread] = _signal_stack(thread, stack)
        size = _frame_size()
        return [
            pages_of(top - size, top)
            for top in (sp, *(end for _, end in self._signal_stacks[thread]))
        ]

    def tid_word(self, thread: Thread) -> int | None:
        """The address that the kernel clears as the thread dies. 0 for none, None if not known."""
        return self._tid_words.get(thread)

    def knows_tid_word(self, thread: Thread) -> bool:
        return thread in self._sure_of_tid_word

    def ask_for_tid_word(self, thread: Thread, scratch: Scratch) -> None:
        if thread not in self._sure_of_tid_word:
            self._sure_of_tid_word.add(thread)
            if answer := scratch.ask(thread, "prctl", (_PR_GET_TID_ADDRESS,), 8):
                self._tid_words[thread] = int.from_bytes(answer, "little")

    def spawned(self, parent: Thread, child: Thread, kind: str) -> None:
        """The child can be killed before it first stops, and so cannot be asked."""
        if parent.is_stopped and ptrace.event_message(parent.tid) == child.tid:
            name, arguments = self._calls.spawning_call(parent)
            abi, read = parent.space.abi, parent.space.read
            self._tid_words[child] = effects.cleared_tid(abi, name, arguments, read)
            self._sure_of_tid_word.add(child)

    def has_async_io(self, thread: Thread, mappings: list[procfs.Mapping]) -> bool:
        """A ring can be older than our watch, or inherited, and need not be mapped."""
        space = thread.space
        if space not in self._searched_for_rings:
            self._searched_for_rings.add(space)
            files = (procfs.link(thread.tid, f"fd/{fd}") for fd in procfs.descriptors(thread.tid))
            if _RINGS[0].encode() in files:
                self._with_async_io.add(space)
        return space in self._with_async_io or any(m.path.startswith(_RINGS) for m in mappings)

    def has_user_dispatch(self, space: AddressSpace) -> bool:
        """Only on a kernel that gives a tracer no way past it."""
        return any(thread.space is space for thread in self._with_user_dispatch)

    def thread_started(self, thread: Thread) -> None:
        thread.thread_pointer()
        self.rseq_address(thread)

    def call_exited(self, thread: Thread, call: SystemCall) -> None:
        first, second, third, *_ = call.arguments
        if call.result is None or call.result < 0:
            return
        if call.name == "rseq":
            self._rseq_addresses[thread] = 0 if third & _RSEQ_UNREGISTER else first
        elif call.name == "set_tid_address":
            self._tid_words[thread] = first
            self._sure_of_tid_word.add(thread)
        elif call.name == "sigaltstack":
            if first:
                self._signal_stacks.pop(thread, None)
        elif call.name != "prctl":
            self._with_async_io.add(thread.space)
        elif first & 0xFFFFFFFF == _PR_SET_SYSCALL_USER_DISPATCH:
            is_in_the_way = second and ptrace.user_dispatch(thread.tid) is None
            (self._with_user_dispatch.add if is_in_the_way else self._with_user_dispatch.discard)(
                thread
            )

    def calls_were_hidden(self, space: AddressSpace) -> None:
        """Until a page is watched, the calls that we follow need not stop."""
        self._searched_for_rings.discard(space)
        for thread in space.threads.values():
            self._sure_of_tid_word.discard(thread)
            self._signal_stacks.pop(thread, None)

    def thread_left(self, thread: Thread) -> None:
        self._tid_words.pop(thread, None)
        self._sure_of_tid_word.discard(thread)
        self._rseq_addresses.pop(thread, None)
        self._signal_stacks.pop(thread, None)
        self._with_user_dispatch.discard(thread)

    def space_ended(self, space: AddressSpace) -> None:
        self._with_async_io.discard(space)
        self._searched_for_rings.discard(space)


def _signal_stack(thread: Thread, stack: bytes) -> list[Range]:
    start, _, size = struct.unpack("<QQQ" if thread.space.abi.word_size == 8 else "<III", stack)
    return [(start, start + size)] if size else []


@cache
def _frame_size() -> int:
    given = procfs.auxiliary_vector("self", 8).get(procfs.AT_MINSIGSTKSZ)
    return (given or _LARGEST_OLD_FRAME) + _FRAME_SLACK
