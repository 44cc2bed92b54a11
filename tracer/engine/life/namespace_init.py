"""While it is traced, a pid namespace's first process ignores even its own fatal faults."""

from __future__ import annotations

from signal import SIGSYS, SIGTRAP

from tracer.engine.core.control import Control
from tracer.engine.core.threads import Thread
from tracer.engine.life.lineage import Lineage
from tracer.linux import procfs, ptrace
from tracer.linux.signals import Dispositions, SignalInfo, signal_set


def let_init_die(control: Control, lineage: Lineage, thread: Thread, info: SignalInfo) -> None:
    """If the fault would kill an untraced init, detach it so that it faults again and dies."""
    ids = procfs.status(thread.tid).get("NStgid", "").split()
    is_handled = Dispositions(thread.tid).caught & signal_set(info.number)
    if ids[-1:] != ["1"] or is_handled or thread.paused_by or thread.signal != info.number:
        return
    registers = thread.registers()
    if info.number == SIGSYS and (call := registers.current_call()):
        registers.rewind_call(call[0], call[1:])
    elif info.number == SIGTRAP and info.code == control.arch.trap_code:
        registers.pc -= control.arch.trap_pc_offset
    registers.store()
    ptrace.detach(thread.tid)
    thread.detach()
    control.hooks.thread_ended(thread, info.number)
    lineage.forget(thread)
