"""Whether this kernel can preempt a task while it runs a raw tracepoint's program."""

from __future__ import annotations

import ctypes
import os

from tracer.bpf import syscall
from tracer.bpf.assembler import R0, R1, R2, Assembler, Helper
from tracer.bpf.shared import Shared
from tracer.linux.libc import libc

_SYSLOG_ACTION_READ_ALL, _SYSLOG_ACTION_SIZE_BUFFER = 3, 10
_NEVER_IN_THE_KERNEL = (b"none", b"voluntary")


def preempts_programs(shared: Shared) -> bool:
    """True also where that cannot be found out."""
    if assumed := os.environ.get("PYTRACE_PREEMPTION"):
        return assumed != "no"
    build = os.uname().version.split()
    if "PREEMPT_DYNAMIC" in build:
        return _dynamic_model() not in _NEVER_IN_THE_KERNEL and _pins_programs(shared)
    return any(word.startswith("PREEMPT") for word in build) and _pins_programs(shared)


def _dynamic_model() -> bytes | None:
    """The kernel logs each change of its model.

    Its command line does not tell, as newer kernels ignore `preempt=none`.
    """
    log = ctypes.create_string_buffer(max(1, libc.klogctl(_SYSLOG_ACTION_SIZE_BUFFER, None, 0)))
    libc.klogctl(_SYSLOG_ACTION_READ_ALL, log, len(log))
    _, found, rest = log.value.rpartition(b"Dynamic Preempt: ")
    return rest.partition(b"\n")[0] if found else None


def _pins_programs(shared: Shared) -> bool:
    """A program must stay on its CPU. A kernel that leaves preemption on disables migration."""
    try:
        migration_disabled = shared.types.offset("task_struct.migration_disabled")
    except OSError:
        return True
    offset, cell = shared.take_cell()
    a = Assembler()
    a.call(Helper.GET_CURRENT_TASK_BTF)
    a.load(R1, R0, shared.task["tgid"], 4)
    with a.when(R1, "==", shared.own_pid):
        a.load(R1, R0, migration_disabled, 2)
        with a.when(R1, "==", 0):
            a.map_value(R2, shared.block.fd, offset)
            a.store(R2, 0, 1)
    a.exit()
    program = syscall.load_program(syscall.RAW_TRACEPOINT, a.assemble())
    try:
        # The close is the call that runs it.
        os.close(syscall.attach_to_raw_tracepoint("sys_enter", program))
        return not cell[0]
    finally:
        os.close(program)
        shared.free_cell(offset)
