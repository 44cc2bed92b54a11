"""Handling, blocking, sending and waiting for signals."""

from syscalls.call import Kind
from syscalls.kinds.explained_result import explained
from syscalls.kinds.sigaction import (
    handler,
    interrupted_call,
    old_mask,
    old_restored_mask,
    old_sigaction,
    old_sigset,
    pending_signals,
    previous_handler,
    restored_mask,
    sigaction,
    signal_stack,
)
from syscalls.kinds.siginfo import siginfo
from syscalls.kinds.sigset import sized_sigset
from syscalls.pointers import out
from syscalls.scalars import at, enum, fd, flags, hex32, int32, number, signal
from syscalls.signature import Signature
from syscalls.times import timespec, timespec64
from syscalls.values import Framed

how = enum("signal.how", "SIG_???")


def _timed_wait(timeout: Kind) -> Signature:
    return Signature(
        "signal",
        set=sized_sigset(3),
        info=out(siginfo),
        timeout=timeout,
        sigsetsize=number,
        returns=explained(signal),
    )


def _returned_mask(label: str) -> Kind:
    return explained(lambda raw, call: Framed(f"{label} ", old_mask(raw, call)), hex32)


SIGNATURES = {
    "rt_sigaction": Signature(
        "signal", signum=signal, act=sigaction, oldact=out(sigaction), sigsetsize=number
    ),
    "rt_sigprocmask": Signature(
        "signal", how=how, set=sized_sigset(3), oldset=out(sized_sigset(3)), sigsetsize=number
    ),
    "rt_sigpending": Signature("signal", set=out(pending_signals), sigsetsize=number),
    "rt_sigsuspend": Signature("signal", mask=sized_sigset(1), sigsetsize=number),
    "rt_sigtimedwait": _timed_wait(timespec),
    "rt_sigtimedwait_time64": _timed_wait(timespec64),
    "rt_sigreturn": Signature("signal", frame=restored_mask),
    "restart_syscall": Signature(resumes=interrupted_call),
    "sigaltstack": Signature("signal", ss=signal_stack, old_ss=out(signal_stack)),
    "pause": Signature("signal"),
    "kill": Signature("process signal", pid=int32, sig=signal),
    "tkill": Signature("process signal", tid=int32, sig=signal),
    "tgkill": Signature("process signal", tgid=int32, tid=int32, sig=signal),
    "rt_sigqueueinfo": Signature("process signal", tgid=int32, sig=signal, info=siginfo),
    "rt_tgsigqueueinfo": Signature(
        "process signal", tgid=int32, tid=int32, sig=signal, info=siginfo
    ),
    "pidfd_send_signal": Signature(
        "desc process signal", pidfd=fd, sig=signal, info=siginfo, flags=flags("signal.pidfd")
    ),
    "signalfd": Signature("desc signal", fd=fd, mask=sized_sigset(2), sizemask=number, returns=fd),
    "signalfd4": Signature(
        "desc signal",
        fd=fd,
        mask=sized_sigset(2),
        sizemask=number,
        flags=flags("signal.signalfd", "SFD_???"),
        returns=fd,
    ),
}

# The calls from before real-time signals, whose sets have 32 bits.
OVERRIDES = {
    "i386": {
        "signal": Signature("signal", signum=signal, handler=handler, returns=previous_handler),
        "sigaction": Signature(
            "signal", signum=signal, act=old_sigaction, oldact=out(old_sigaction)
        ),
        "sigprocmask": Signature("signal", how=how, set=old_sigset, oldset=out(old_sigset)),
        "sigpending": Signature("signal", set=out(old_sigset)),
        "sigsuspend": Signature("signal", mask=at(2, old_mask)),
        "sigreturn": Signature("signal", frame=old_restored_mask),
        "sgetmask": Signature("signal", returns=_returned_mask("mask")),
        "ssetmask": Signature("signal", newmask=old_mask, returns=_returned_mask("old mask")),
    }
}
