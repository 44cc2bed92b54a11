"""The part of the sys_enter program that holds back a clone whose child would have no tracer.

That child would inherit our seccomp filter, but not its suspension. The kernel restarts a clone
that finds a signal pending, so a stop that is asked for at the entry comes before the child.
"""

from __future__ import annotations

from signal import SIGSTOP

from syscalls import facts
from tracer.arch import native
from tracer.bpf import records
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, Assembler, Helper, Label
from tracer.bpf.shared import RECORD, TASK, Shared, add_news
from tracer.linux.ptrace import O_SUSPEND_SECCOMP
from tracer.linux.signals import signal_set

# PT_OPT_FLAG_SHIFT, from the kernel's include/linux/ptrace.h.
_OPTIONS_SHIFT = 3
_CLONE_UNTRACED = 0x800000
_FLAGS = -24
_TURNS_TO_WAIT = 1 << 16


def restart_untraced_clone(a: Assembler, shared: Shared, done: Label) -> None:
    """Go to `done` if this is one. The programs then leave the thread alone until its stop."""
    other, in_memory, in_register, untraced = Label(), Label(), Label(), Label()
    a.load(R1, TASK, shared.task["ptrace"], 4)
    with a.when(R1, "&", O_SUSPEND_SECCOMP << _OPTIONS_SHIFT):
        a.load(R1, RECORD, 8 * records.ABI_INDEX)
        a.load(R2, RECORD, 8 * records.NUMBER)
        a.load(R3, RECORD, 8 * records.ARGUMENTS)
        for index, abi in enumerate(native().abis):
            with a.when(R1, "==", index):
                for name in sorted(facts.calls_with(facts.TAKES_CLONE_FLAGS)):
                    target = in_memory if name == "clone3" else in_register
                    a.jump_if(R2, "==", abi.call_numbers[name], target)
    a.jump(other)
    a.place(in_memory)
    a.address(R1, FRAME, _FLAGS)
    a.move(R2, 8)
    a.call(Helper.PROBE_READ_USER)
    a.jump_if(R0, "!=", 0, untraced)
    a.load(R3, FRAME, _FLAGS)
    a.place(in_register)
    a.jump_if(R3, "&", _CLONE_UNTRACED, untraced)
    a.jump(other)

    a.place(untraced)
    a.store(RECORD, 8 * records.MODE, records.OFF)
    add_news(a, records.HAS_UNTRACED_CLONE)
    shared.ask_for_stop(a)
    _wait_for_signal(a, shared)
    a.jump(done)
    a.place(other)


def _wait_for_signal(a: Assembler, shared: Shared) -> None:
    """With preemption off, the kernel sends it from an interrupt, which takes a moment to come."""
    pending = shared.types.offset("task_struct.pending")
    with a.loop(_TURNS_TO_WAIT, TASK):
        a.load(R1, TASK, pending + shared.types.offset("sigpending.signal"))
        with a.when(R1, "&", signal_set(SIGSTOP)):
            a.exit(1)
