"""Infer the restart code, such as ERESTARTSYS, of an interrupted call whose exit we did not see.

On ARM the kernel puts the pc back on an interrupted call before the signal-delivery-stop, and keeps
the restart code to itself. Only after the stop does it decide that a handler makes the call fail
with EINTR. A call of ours in between makes it forget, so the code is inferred from the call.
"""

from __future__ import annotations

from collections.abc import Sequence

from syscalls import facts
from syscalls.abi import ERESTARTNOHAND, ERESTARTSYS
from syscalls.effects import WAITING_FOR_LOCKS
from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.core.threads import Thread
from tracer.linux.blocking import Descriptor

_ENDED_BY_HANDLER = facts.calls_with_any(
    facts.RESTARTS_UNLESS_HANDLED, facts.RESUMES_UNLESS_HANDLED
)
# FUTEX_WAIT and FUTEX_WAIT_BITSET.
_FUTEX_WAITS = (0, 9)


def hidden_restart(thread: Thread, registers: Registers) -> tuple[int, int] | None:
    """The return address and restart code, if the pc is on a call that may have been sleeping."""
    call, instruction = (
        registers.next_call(),
        native().call_instruction(registers.abi, registers.mode),
    )
    if call is None or thread.space.read(registers.pc, len(instruction)) != instruction:
        return None
    name = registers.abi.call_names.get(call[0], "")
    code = _code(thread, name, call[1:])
    return (registers.pc + len(instruction), -code) if code else None


def _code(thread: Thread, name: str, arguments: Sequence[int]) -> int | None:
    if facts.plain_name(name) == "futex":
        code = ERESTARTNOHAND if arguments[3] else ERESTARTSYS
        return code if arguments[1] & 127 in _FUTEX_WAITS else None
    if name in _ENDED_BY_HANDLER:
        return ERESTARTNOHAND
    files = (
        Descriptor(thread.tid, arguments[at]) for at, _ in facts.socket_arguments().get(name, ())
    )
    may_wait = (
        name in facts.calls_with(facts.RESTARTS)
        or (facts.plain_name(name) == "fcntl" and arguments[1] in WAITING_FOR_LOCKS)
        or any(file.mode and not file.is_regular for file in files)
    )
    return ERESTARTSYS if may_wait else None
