"""Handling, blocking, sending and waiting for signals."""

from __future__ import annotations

from errno import EAGAIN

from syscalls.abi import ARM, I386, Fields
from syscalls.call import Call, Kind
from syscalls.facts import (
    AFFECTS_OTHER_MEMORY,
    NEVER_RESTARTS,
    NO_BUFFERS,
    NOT_REPEATABLE,
    READS_ANYWHERE,
    REPLACES_REGISTERS,
    RESTARTS_UNLESS_HANDLED,
    RESUMES_UNLESS_HANDLED,
    RETURNS_ANY_BITS,
    SETS_SIGNAL_ACTION,
    SETS_SIGNAL_MASK,
    TIMESPEC,
    WAITS_FOR_HANDLER,
    Creates,
    Fills,
    Reads,
    Timeout,
)
from syscalls.families.signal import tables
from syscalls.pointers import Record, StructOf, out
from syscalls.scalars import (
    at,
    enum,
    fd,
    flags,
    hex32,
    in_hex,
    long,
    number,
    pid,
    pid_or_group,
    pointer,
    signal,
    signal_name,
    styled,
    tid,
)
from syscalls.shared.explained_result import explained
from syscalls.shared.siginfo import siginfo
from syscalls.shared.sigset import SIGSET_SIZE, SignalSet, signal_set, sigset, sized_sigset
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64
from syscalls.values import Explained, Framed, Shown, Struct, Value, address, hexadecimal, symbol

_action_flags = flags(tables.ACTION, "SA_???", bits=64)


def _special_handler(raw: int, call: Call) -> str | None:
    names = call.abi.names(tables.HANDLERS)
    return names.get(raw) or names.get(long(raw, call))


def handler(raw: int, call: Call) -> Value:
    name = _special_handler(raw, call)
    return styled(symbol(name), in_hex(raw), call) if name else address(raw)


def previous_handler(raw: int, call: Call) -> Value:
    name, shown = _special_handler(raw, call), hexadecimal(raw & call.abi.word_mask)
    return Explained(shown, symbol(name)) if name else shown


def _action(function: int, mask: Value, bits: int, restorer: int, call: Call) -> Value:
    members = {
        "sa_handler": handler(function, call),
        "sa_mask": mask,
        "sa_flags": _action_flags(bits, call),
    }
    if bits & call.abi.constants(tables.ACTION)["SA_RESTORER"]:
        members["sa_restorer"] = address(restorer)
    return Struct(members)


def _new_action(fields: Fields, call: Call) -> Value:
    mask = sigset.from_bytes(fields["mask"], call)
    return _action(fields["handler"], mask, fields["flags"], fields["restorer"], call)


def _old_action(fields: Fields, call: Call) -> Value:
    function, mask = fields["_u._sa_handler"], old_mask(fields["sa_mask"], call)
    return _action(function, mask, fields["sa_flags"], fields["sa_restorer"], call)


sigaction = Record(tables.rt_sigaction, _new_action)
old_sigaction = Record(tables.old_sigaction, _old_action)
old_sigset = SignalSet(4)
signal_stack = StructOf(
    tables.stack,
    {"ss_sp": pointer, "ss_flags": flags(tables.STACK, "SS_???"), "ss_size": number},
)


def old_mask(raw: int, call: Call) -> Value:
    """The first 32 signals, passed by value."""
    return signal_set(raw & 0xFFFFFFFF, 32, call.options.constants)


def pending_signals(raw: int, call: Call) -> Value:
    """rt_sigpending, unlike the other calls, accepts a sigsetsize below the full size."""
    size = call.raw[1]
    return SignalSet(size)(raw, call) if 0 < size <= SIGSET_SIZE else address(raw)


def restored_mask(raw: int, call: Call) -> Value:
    """rt_sigreturn has no arguments. Show the mask that it restores from the signal frame."""
    offset = call.abi.constants(tables.FRAME)["MASK_OFFSET"]
    return Struct({"mask": sigset(call.stack_pointer + offset, call)})


def old_restored_mask(raw: int, call: Call) -> Value:
    offsets = call.abi.constants(tables.OLD_FRAME).values()
    halves = b"".join(call.read(call.stack_pointer + offset, 4) for offset in offsets)
    if len(halves) < SIGSET_SIZE:
        return address(call.stack_pointer)
    return Struct({"mask": sigset.from_bytes(halves, call)})


def interrupted_call(raw: int, call: Call) -> Value:
    name = call.tracee.interrupted_name
    return Shown(f"<... resuming interrupted {name or 'system call'} ...>", name)


def awaited_signal(raw: int, call: Call) -> Value:
    return Explained(raw, symbol(signal_name(raw))) if 0 < raw <= 8 * SIGSET_SIZE else raw


how = enum(tables.HOW, "SIG_???")


def _timed_wait(timeout: Kind) -> Signature:
    return Signature(
        "signal",
        Timeout(2, TIMESPEC, EAGAIN),
        NEVER_RESTARTS,
        Reads(0),
        Fills(1, extra=128),
        Reads(2),
        set=sized_sigset(3),
        info=out(siginfo),
        timeout=timeout,
        sigsetsize=number,
        returns=awaited_signal,
    )


def _returned_mask(label: str) -> Kind:
    return explained(lambda raw, call: Framed(f"{label} ", old_mask(raw, call)), hex32)


SIGNATURES = {
    "rt_sigaction": Signature(
        "signal",
        SETS_SIGNAL_ACTION,
        Reads(1),
        Fills(2, extra=32),
        signum=signal,
        act=sigaction,
        oldact=out(sigaction),
        sigsetsize=number,
    ),
    "rt_sigprocmask": Signature(
        "signal",
        SETS_SIGNAL_MASK,
        Reads(1),
        Fills(2, extra=32),
        how=how,
        set=sized_sigset(3),
        oldset=out(sized_sigset(3)),
        sigsetsize=number,
    ),
    "rt_sigpending": Signature(
        "signal", Fills(0, extra=8), set=out(pending_signals), sigsetsize=number
    ),
    "rt_sigsuspend": Signature(
        "signal",
        WAITS_FOR_HANDLER,
        RESTARTS_UNLESS_HANDLED,
        Reads(0),
        mask=sized_sigset(1),
        sigsetsize=number,
    ),
    "rt_sigtimedwait": _timed_wait(timespec),
    "rt_sigtimedwait_time64": _timed_wait(timespec64),
    "rt_sigreturn": Signature(
        "signal",
        RETURNS_ANY_BITS,
        REPLACES_REGISTERS,
        SETS_SIGNAL_MASK,
        READS_ANYWHERE,
        frame=restored_mask,
    ),
    "restart_syscall": Signature(RESUMES_UNLESS_HANDLED, NOT_REPEATABLE, resumes=interrupted_call),
    "sigaltstack": Signature(
        "signal",
        Reads(0),
        Fills(1, extra=24),
        AFFECTS_OTHER_MEMORY,
        ss=signal_stack,
        old_ss=out(signal_stack),
    ),
    "pause": Signature("signal", WAITS_FOR_HANDLER, RESTARTS_UNLESS_HANDLED, NO_BUFFERS),
    "kill": Signature("process signal", NO_BUFFERS, pid=pid_or_group, sig=signal),
    "tkill": Signature("process signal", NO_BUFFERS, tid=tid, sig=signal),
    "tgkill": Signature("process signal", NO_BUFFERS, tgid=pid, tid=tid, sig=signal),
    "rt_sigqueueinfo": Signature("process signal", Reads(2), tgid=pid, sig=signal, info=siginfo),
    "rt_tgsigqueueinfo": Signature(
        "process signal", Reads(3), tgid=pid, tid=tid, sig=signal, info=siginfo
    ),
    "pidfd_send_signal": Signature(
        "desc process signal",
        Reads(2),
        pidfd=fd,
        sig=signal,
        info=siginfo,
        flags=flags(tables.PIDFD, "PIDFD_SIGNAL_???"),
    ),
    "signalfd": Signature(
        "desc signal",
        Creates("signalfd"),
        Reads(1),
        fd=fd,
        mask=sized_sigset(2),
        sizemask=number,
        returns=fd,
    ),
    "signalfd4": Signature(
        "desc signal",
        Creates("signalfd"),
        Reads(1),
        fd=fd,
        mask=sized_sigset(2),
        sizemask=number,
        flags=flags(tables.SIGNALFD, "SFD_???"),
        returns=fd,
    ),
}

# The calls that predate the rt_ ones. Their signal sets have 32 bits.
_BEFORE_REAL_TIME = {
    "sigaction": Signature(
        "signal", SETS_SIGNAL_ACTION, signum=signal, act=old_sigaction, oldact=out(old_sigaction)
    ),
    "sigprocmask": Signature(
        "signal", SETS_SIGNAL_MASK, how=how, set=old_sigset, oldset=out(old_sigset)
    ),
    "sigpending": Signature("signal", set=out(old_sigset)),
    "sigsuspend": Signature(
        "signal", WAITS_FOR_HANDLER, RESTARTS_UNLESS_HANDLED, mask=at(2, old_mask)
    ),
    "sigreturn": Signature(
        "signal",
        RETURNS_ANY_BITS,
        REPLACES_REGISTERS,
        SETS_SIGNAL_MASK,
        READS_ANYWHERE,
        frame=old_restored_mask,
    ),
}
OVERRIDES = {
    ARM: _BEFORE_REAL_TIME,
    I386: {
        **_BEFORE_REAL_TIME,
        "signal": Signature(
            "signal", SETS_SIGNAL_ACTION, signum=signal, handler=handler, returns=previous_handler
        ),
        "sgetmask": Signature("signal", RETURNS_ANY_BITS, returns=_returned_mask("mask")),
        "ssetmask": Signature(
            "signal",
            RETURNS_ANY_BITS,
            SETS_SIGNAL_MASK,
            newmask=old_mask,
            returns=_returned_mask("old mask"),
        ),
    },
}
