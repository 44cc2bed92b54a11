"""Name the call in which a thread sleeps, and unwind its stack, without disturbing the call."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, cast

from syscalls.abi import Abi
from syscalls.call import Call
from syscalls.decoder import decode_entry, signature_for
from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.interface import Holding
from tracer.engine.tracees import Thread
from tracer.events import CallExtras, Frame, LiveCall
from tracer.linux import procfs
from tracer.linux.elf_sections import has_32_bit_executable
from tracer.linux.resumed_calls import resumed_call
from tracer.recording.calls import Additions
from tracer.recording.decoders import Decoders

RESTART = "restart_syscall"


class _InLateCall:
    """A thread that is not stopped, with the registers that BPF has copied at its call's entry.

    Its stack cannot change, because it stops at the call's exit.
    """

    def __init__(self, thread: Thread, registers: Registers) -> None:
        self._thread = thread
        self.registers = lambda: registers

    def __getattr__(self, name: str) -> Any:
        return getattr(self._thread, name)


class SleepingCalls:
    def __init__(self, holding: Holding, decoders: Decoders, additions: Additions) -> None:
        self._holding = holding
        self._decoders = decoders
        self._paths, self._unwind = additions.paths, additions.unwind

    def real_call(self, thread: Thread, live: LiveCall) -> LiveCall:
        """The call that a logged `restart_syscall` resumes, if that is known."""
        call = thread.call
        if not call or live.name != RESTART:
            return live
        return self._decode(thread, call.abi, RESTART, call.arguments, live.time) or live

    def unseen_call(self, thread: Thread, time: float) -> LiveCall | None:
        """A call that would be logged, had we seen its entry.

        Either a `restart_syscall` resumes it, or it has kept the thread from its first stop.
        """
        found = procfs.blocked_call(thread.tid)
        if not found or not thread.process.followed:
            return None
        abi = thread.space.abi
        if thread.is_new and has_32_bit_executable(thread.tid):
            abi = native().abis[-1]
        name = abi.call_names.get(found[0])
        if not name or not (thread.is_new or name == RESTART):
            return None
        return self._decode(thread, abi, name, [each & abi.word_mask for each in found[1:]], time)

    def _decode(
        self, thread: Thread, abi: Abi, name: str, arguments: Sequence[int], time: float
    ) -> LiveCall | None:
        if name == RESTART:
            name = thread.interrupted_name or _resumed_before_us(thread, abi, arguments) or name
        decoder = self._decoders.find(abi, name)
        if decoder is None:
            return None
        signature, options = decoder
        decoding = Call(abi, tuple(arguments), thread, options, 0)
        paths = self._paths
        if paths and not paths.matches(thread, decode_entry(signature_for(abi, name), decoding)):
            return None
        values = decode_entry(signature, decoding)
        pid = thread.process.pid
        return LiveCall(time, pid, thread.tid, name, signature.names, values, values)

    def stack(self, thread: Thread, live: LiveCall) -> list[Frame] | None:
        """Under `-k`. It is kept in `live`, for the call's record."""
        if not self._unwind:
            return None
        extras = live.extras = live.extras or CallExtras()
        if extras.stack is None and (readable := self._with_registers(thread, live)):
            with suppress(ProcessLookupError):
                extras.stack = self._unwind(readable)
        return extras.stack

    def _with_registers(self, thread: Thread, live: LiveCall) -> Thread | None:
        call = thread.call
        if call and call.pt_regs:
            registers = native().entry_registers(thread.tid, call.abi, call.pt_regs)
            return cast(Thread, _InLateCall(thread, registers))
        if not (live.announced or thread.is_new):
            # It is in restart_syscall, which keeps its deadline if it is interrupted once more.
            self._holding.stop_threads([thread])
        return thread if thread.is_stopped else None


def _resumed_before_us(thread: Thread, abi: Abi, arguments: Sequence[int]) -> str | None:
    """A 32-bit ABI has two forms of most such calls, which nothing tells apart."""
    return resumed_call(thread.tid, arguments, 8, thread.read) if abi.word_size == 8 else None
