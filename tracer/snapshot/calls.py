"""The call that a thread is in."""

from __future__ import annotations

import time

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
from tracer.snapshot.memory import number_at
from tracer.snapshot.status import Sleep, kernel_function, sleep_of

_FUTEX_WAIT, _FUTEX_WAIT_BITSET, _FUTEX_MODIFIERS = 0, 9, 0x180
_LOWEST_ADDRESS, _MOST_CLOCKS, _MOST_POLLED = 4096, 16, 1 << 20
_SECONDS_TO_FALL_ASLEEP = 0.05
# The facts leave out those whose deadline the kernel keeps.
_TIMEOUTS = facts.by_call(facts.Timeout) | {
    "poll": facts.Timeout(2, facts.MILLISECONDS),
    "futex": facts.Timeout(3, facts.TIMESPEC),
    "futex_time64": facts.Timeout(3, facts.TIMESPEC64),
}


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
    if name == "restart_syscall" and (resumed := _resumed_name(tid, call, read)):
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


def _resumed_name(tid: int, call: ActiveCall, read: Reader) -> str | None:
    """Only four calls are resumed, and the registers still have their arguments.

    Those and the kernel function that it sleeps in must leave one.
    """
    first, second, third, fourth = call.arguments[:4]
    word = call.abi.word_size

    def is_address(address: int) -> bool:
        return address >= _LOWEST_ADDRESS and not address % 4 and bool(read(address, 4))

    is_wait = call.integer(1) & ~_FUTEX_MODIFIERS in (_FUTEX_WAIT, _FUTEX_WAIT_BITSET)
    is_time = is_address(first) and (number_at(read, first + word, word) or 0) < 10**9
    is_clock = -(1 << 28) < call.integer(0) < _MOST_CLOCKS and not is_address(first)
    is_futex = is_address(first) and is_wait and is_address(fourth)
    is_polled = not second or (is_address(first) and second <= _MOST_POLLED)
    has_milliseconds = 0 < third < 1 << 31 or call.integer(2) == -1
    fitting = {
        "futex": is_futex,
        "poll": is_polled
        and has_milliseconds
        and not (is_futex and number_at(read, first) == third),
        "nanosleep": is_time and (not second or is_address(second)),
        "clock_nanosleep": is_clock and not call.integer(1) and is_address(third),
    }
    names = [name for name, fits in fitting.items() if fits]
    if len(names) > 1 and (function := _once_asleep(tid)):
        family = next((each for each in ("futex", "poll") if each in function), "nanosleep")
        names = [name for name in names if name.endswith(family)]
    return names[0] if len(names) == 1 else None


def _once_asleep(tid: int) -> str | None:
    """Its kernel function. After our stop, it may still be on its way back there."""
    deadline = time.monotonic() + _SECONDS_TO_FALL_ASLEEP
    while not sleep_of(tid) and time.monotonic() < deadline:
        time.sleep(_SECONDS_TO_FALL_ASLEEP / 100)
    return kernel_function(tid)
