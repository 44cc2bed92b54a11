"""A thread as it was at a hit: the registers and the memory that a BPF program has copied."""

from __future__ import annotations

from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.core.threads import Thread
from tracer.engine.tracees import NotCopied


class ThreadCopy:
    """A `ThreadState`. What the copy lacks comes from the thread, if that stopped at the hit."""

    def __init__(
        self,
        thread: Thread,
        pt_regs: bytes,
        memory: dict[int, bytes],
        strings: dict[int, bytes],
        has_stopped: bool,
    ) -> None:
        self.tid, self.space = thread.tid, thread.space
        self._thread = thread if has_stopped else None
        self._pt_regs = pt_regs
        self._memory = memory
        self._strings = strings

    def _live(self, what: str) -> Thread:
        if self._thread is None:
            raise NotCopied(f"{what} was not copied at the hit")
        return self._thread

    def registers(self) -> Registers:
        return native().copied_registers(
            self._pt_regs, lambda: self._live("a register").registers()
        )

    def peek(self, address: int, size: int) -> bytes:
        for start, data in self._memory.items():
            if start <= address and address + size <= start + len(data):
                return data[address - start :][:size]
        if address in self._strings:
            return self._strings[address][:size]
        if not (address or self._thread):
            return b""
        return self._live(f"the memory at {address:#x}").peek(address, size)

    def thread_pointer(self) -> int:
        return self._live("the thread pointer").thread_pointer()
