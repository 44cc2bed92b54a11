"""The call that a thread is in."""

from __future__ import annotations

from msgspec import Struct

from syscalls import facts, subcalls
from syscalls.abi import Abi
from syscalls.call import Call, Options, abandon
from syscalls.decoder import decode_entry, signature_for
from syscalls.scalars import signed
from syscalls.signature import Signature
from syscalls.values import Value
from tracer.arch import native
from tracer.arch.base import Reader
from tracer.linux import descriptors, process_ids
from tracer.linux.resumed_calls import resumed_call
from tracer.snapshot.status import Sleep

_TIMEOUTS = facts.by_call(facts.Timeout) | facts.by_call(facts.ResumedTimeout)
_POLLS = facts.calls_with(facts.POLLFDS)


class _Caller:
    """The `Tracee` of the decoders."""

    interrupted_name = None

    def __init__(self, tid: int, read: Reader) -> None:
        self._tid = tid
        self._read = read

    def read(self, address: int, size: int) -> bytes:
        return self._read(address, size)

    def describe_fd(self, fd: int, detail: int) -> bytes | None:
        return descriptors.describe_fd(self._tid, fd, detail)

    def describe_their_fd(self, owner: int, role: str, fd: int, detail: int) -> bytes | None:
        tid = process_ids.thread_meant(self._tid, owner, role)
        return descriptors.describe_fd(tid, fd, detail) if tid else None

    def describe_pid(self, number: int, role: str, detail: int) -> tuple[bytes | None, int | None]:
        return process_ids.describe_pid(self._tid, number, role, detail)


class ActiveCall(Struct):
    """For a multiplexer, the call that it carries; for restart_syscall, the one that it resumes."""

    abi: Abi
    name: str
    arguments: tuple[int, ...]
    is_restarted: bool
    caller: _Caller
    sp: int
    carried: Signature | None = None

    @property
    def plain_name(self) -> str:
        return facts.plain_name(self.name)

    def integer(self, index: int) -> int:
        """An argument of type int."""
        return signed(self.arguments[index] & 0xFFFFFFFF, 32)

    @property
    def has_timeout_argument(self) -> bool:
        timeout = _TIMEOUTS.get(self.name)
        if timeout and timeout.form == facts.MILLISECONDS:
            return self.integer(timeout.argument) >= 0
        return bool(timeout and self.arguments[timeout.argument])

    @property
    def is_pause(self) -> bool:
        """Whether it returns only after a signal's handler. On AArch64, pause(3) is a ppoll."""
        if self.name in _POLLS:
            return not (self.integer(1) or self.has_timeout_argument)
        return self.name in facts.calls_with(facts.WAITS_FOR_HANDLER)

    def decoded(self, options: Options) -> tuple[tuple[str, ...], list[Value]]:
        """The names of its parameters, and their values."""
        signature = self.carried or signature_for(self.abi, self.name)
        call = Call(self.abi, self.arguments, self.caller, options, self.sp)
        return signature.names, abandon(decode_entry(signature, call))


def active_call(tid: int, abi: Abi, sleep: Sleep, read: Reader) -> ActiveCall | None:
    if not sleep.call:
        return None
    abi = _abi_of_call(abi, sleep.pc, read)
    name = abi.call_names.get(sleep.call[0], f"syscall_{sleep.call[0]:#x}")
    arguments = tuple(argument & abi.word_mask for argument in sleep.call[1:])
    call = ActiveCall(abi, name, arguments, False, _Caller(tid, read), sleep.sp)
    if name == "restart_syscall" and (resumed := resumed_call(tid, arguments, abi.word_size, read)):
        call.name, call.is_restarted = resumed, True
    elif name in subcalls.CARRIERS:
        carrier = Call(abi, arguments, call.caller, Options(), sleep.sp)
        if carried := subcalls.unwrap(name, carrier):
            (call.name, call.carried), call.arguments = carried, carrier.raw
    return call


def _abi_of_call(own: Abi, pc: int, read: Reader) -> Abi:
    """`int 0x80` in a 64-bit program makes a call of i386."""
    wide, narrow = native().abis
    instruction = native().call_instruction(narrow)
    can_mix = own is wide and not native().conventions(narrow).mode_bits
    return (
        narrow if can_mix and read(pc - len(instruction), len(instruction)) == instruction else own
    )
