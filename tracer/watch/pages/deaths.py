"""The kernel's stores as a thread dies: it marks its robust mutexes, and clears its tid word.

They fail on a closed page, and so does waking the waiters. A thread that calls exit opens the
pages first, but one that is killed can run no call of ours. So we do the kernel's work for it.
"""

from __future__ import annotations

from mmap import PROT_WRITE

from syscalls.abi import Abi
from tracer.engine.interface import Holding
from tracer.engine.tracees import Thread
from tracer.linux import procfs
from tracer.watch.pages.aliases import Alias, alias_of
from tracer.watch.pages.kernel_areas import KernelAreas
from tracer.watch.pages.memory import GuardedMemory
from tracer.watch.pages.robust_futexes import RobustFutexes
from tracer.watch.pages.runs import pages_of, to_protect
from tracer.watch.pages.scratch import Scratch

WORD_SIZE = 4


def death_calls(abi: Abi) -> tuple[str, ...]:
    """Those that must stop, as they say where these stores go."""
    return ("set_tid_address", *(["set_robust_list"] if abi.word_size == 4 else []))


class Deaths:
    def __init__(
        self, holding: Holding, areas: KernelAreas, memory: GuardedMemory, scratch: Scratch
    ) -> None:
        self.robust = RobustFutexes(scratch)
        # Those that we have taken out of a futex wait, which is to end as if they were woken.
        self.woken: set[Thread] = set()
        self._holding = holding
        self._areas = areas
        self._memory = memory
        self._scratch = scratch

    def prepare(self, thread: Thread) -> None:
        """The memory can now outlive a process that is killed. Learn what only its threads know."""
        self._learn(thread)
        unsure = [t for t in thread.space.threads.values() if not self._areas.knows_tid_word(t)]
        for other in unsure:
            other.at_next_stop(self._learn)
        # The others are left in their calls: few change the word that their clone has set.
        self._holding.stop_threads(t for t in unsure if self._areas.tid_word(t) is None)

    def _learn(self, thread: Thread) -> None:
        self.robust.learn(thread)
        self._areas.ask_for_tid_word(thread, self._scratch)

    def words(self, thread: Thread) -> list[int]:
        """Where the kernel may store if it dies or calls execve now."""
        return [*self.robust.held(thread), *self._tid_words(thread)]

    def _tid_words(self, thread: Thread) -> list[int]:
        """The kernel leaves that of the last user of the memory as it is."""
        others = (t for t in thread.space.threads.values() if t is not thread)
        address = self._areas.tid_word(thread)
        return [address] if address and not all(t.is_exiting for t in others) else []

    def carry_out(self, thread: Thread) -> bool:
        """Make the stores that the kernel cannot. False if there are none."""
        memory, robust = self._memory, self.robust
        # The kernel gives up on the whole list at a part that it cannot read.
        is_cut = any(
            (run := memory.run_at(address)) and run.refuses(False)
            for address in robust.list_parts(thread)
        )
        mutexes = [word for word in robust.held(thread) if is_cut or memory.run_at(word)]
        stores = {word: robust.marked(thread, word) for word in mutexes}
        stores |= {w: bytes(WORD_SIZE) for w in self._tid_words(thread) if memory.run_at(w)}
        for address, data in stores.items():
            alias = self._alias(thread, address)
            if data and alias:
                alias.write(address, data)
            elif data and self._is_writable(address):
                thread.space.write(address, data)
            # A waiter may have set its bit since we read the word, so all of them look again.
            if alias:
                alias.wake(address)
            else:
                self._wake(thread, address)
        return bool(stores)

    def _is_writable(self, address: int) -> bool:
        run = self._memory.run_at(address)
        return run is None or bool(run.original & PROT_WRITE)

    def _alias(self, thread: Thread, address: int) -> Alias | None:
        if self._memory.run_at(address):
            return self._memory.alias_at(address)
        runs = to_protect([pages_of(address, address + 1)], [], procfs.mappings(thread.tid))
        return alias_of(thread.tid, runs[0]) if runs and runs[0].mapping.shared else None

    def _wake(self, thread: Thread, address: int) -> None:
        """An interrupted wait is restarted, and finds the word changed."""
        names, waiters = thread.space.abi.call_names, []
        for other in thread.space.threads.values():
            call = None if other.is_exiting else procfs.blocked_call(other.tid)
            name = names.get(call[0], "") if call else ""
            is_wait = name.startswith("futex") or name == "restart_syscall"
            if call and is_wait and call[1] == address:
                self.woken.add(other)
            if other in self.woken or name == "futex_waitv":
                waiters.append(other)
        self._holding.stop_threads(waiters)

    def thread_left(self, thread: Thread) -> None:
        self.robust.thread_left(thread)
        self.woken.discard(thread)
