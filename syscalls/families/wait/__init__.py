"""waitpid, wait4 and waitid."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.facts import RESTARTS, WAITS_FOR_CHILD, Fills
from syscalls.families.wait import tables
from syscalls.pointers import Scalar, out
from syscalls.scalars import enum, fd, flags, int32, pgid, pid_or_group, signal_name, tid
from syscalls.shared.by_operation import by_command
from syscalls.shared.rusage import rusage
from syscalls.shared.siginfo import siginfo
from syscalls.signature import Signature
from syscalls.values import Shown, Value, address, to_data

_SIGNAL_BITS, _CORE_DUMPED, _STOPPED, _CONTINUED = 0x7F, 0x80, 0x7F, 0xFFFF
# With PTRACE_O_TRACESYSGOOD, this bit of the signal marks a stop at a system call.
_SYSCALL_STOP = 0x80

_event = enum(tables.EVENTS, "PTRACE_EVENT_???")


def _status(status: int, call: Call) -> Value:
    """A wait status. Text shows the W* macros that are true of it; JSON has an object."""
    low, high = status & 0xFF, status >> 8 & 0xFF
    data: dict[str, object]
    # Bits that the macros do not account for.
    rest = 0
    if status == _CONTINUED:
        test, data = "WIFCONTINUED(s)", {"continued": True}
    elif low == _STOPPED:
        name = signal_name(high & _SIGNAL_BITS)
        test, data = f"WIFSTOPPED(s) && WSTOPSIG(s) == {name}", {"stopped": name}
        if high & _SYSCALL_STOP:
            test += " | 0x80"
            data["syscall"] = True
    elif low == _STOPPED | _CORE_DUMPED:
        return Shown(hex(status), {"unknown": status})
    elif low & _SIGNAL_BITS:
        name, rest = signal_name(low & _SIGNAL_BITS), high << 8
        test, data = f"WIFSIGNALED(s) && WTERMSIG(s) == {name}", {"signal": name}
        if low & _CORE_DUMPED:
            test += " && WCOREDUMP(s)"
            data["core_dumped"] = True
    else:
        test, data, rest = f"WIFEXITED(s) && WEXITSTATUS(s) == {high}", {"code": high}, low
    text = f"{{{test}}}"
    if status >> 16:
        event = _event(status >> 16, call)
        text += f"|{event}<<16"
        data["event"] = to_data(event)
    return Shown(f"{text}|{rest:#x}" if rest else text, data)


def _of_found_child(kind: Kind) -> Kind:
    """With WNOHANG, a result of 0 means that nothing was filled in."""
    return out(lambda raw, call: kind(raw, call) if call.result else address(raw))


status = _of_found_child(Scalar(4, _status))
child_usage = _of_found_child(rusage)
child_info = out(siginfo)


child_id = by_command(0, tables.ID_TYPES, {"P_PID": tid, "P_PGID": pgid, "P_PIDFD": fd}, int32)
wait_options = flags(tables.WAIT, "W???")


SIGNATURES = {
    "waitpid": Signature(
        "process",
        WAITS_FOR_CHILD,
        RESTARTS,
        Fills(1, extra=4),
        pid=pid_or_group,
        wstatus=status,
        options=wait_options,
        returns=tid,
    ),
    "wait4": Signature(
        "process",
        WAITS_FOR_CHILD,
        RESTARTS,
        Fills(1, extra=4),
        Fills(3),
        pid=pid_or_group,
        wstatus=status,
        options=wait_options,
        rusage=child_usage,
        returns=tid,
    ),
    "waitid": Signature(
        "process",
        WAITS_FOR_CHILD,
        RESTARTS,
        Fills(2, extra=128),
        Fills(4),
        idtype=enum(tables.ID_TYPES, "P_???"),
        id=child_id,
        infop=child_info,
        options=wait_options,
        rusage=out(rusage),
    ),
}
