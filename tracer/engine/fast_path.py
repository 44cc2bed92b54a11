"""The path of an ordinary call or a repeated hit, with as little Python in it as can be.

Code that runs just after a context switch is about three times slower than in a loop, so every
bytecode here counts. Whatever is out of the ordinary goes back to the loop's general path.
"""

from __future__ import annotations

from errno import EINTR
from time import time
from typing import TYPE_CHECKING

from syscalls.abi import RESTART_CODES
from tracer.engine.stops import SYSCALL_STATUS, TRAP_STATUS
from tracer.engine.tracees import AT_ENTRY, AT_EXIT, SystemCall, Thread
from tracer.linux import ptrace
from tracer.linux.ptrace import (
    GET_SYSCALL_INFO,
    INFO_ENTRY,
    INFO_EXIT,
    INFO_SECCOMP,
    INFO_SIZE,
    SYSCALL,
)
from tracer.linux.seccomp import FILTER_MARK
from tracer.linux.signals import TRAP_HWBKPT

if TYPE_CHECKING:
    from tracer.engine.loop import Engine

_SECCOMP_STATUS = ptrace.EVENT_SECCOMP << 16 | SYSCALL_STATUS & ~0x8000
_UNUSUAL_RESULTS = frozenset((-EINTR, *(-code for code in RESTART_CODES)))


def run_ordinary_stops(engine: Engine) -> tuple[int, int] | None:
    """Handle stops until one needs the general path, and give that; or until a tick is due."""
    threads, routes, clock = engine.threads, engine.hooks.routes, engine.clock
    wait, status, request = ptrace.raw_wait, ptrace.wait_status, ptrace.raw_request
    info_buffer, unpack = ptrace.info_buffer, ptrace.unpack_info
    abi, in_call = engine.arch.abis[0], False
    native = abi.audit_arch
    while True:
        tid = wait()
        thread = threads.get(tid)
        if thread is None:
            # A tick in the middle of a quick call would add to its duration.
            if tid > 0 or not in_call or clock.due != 1:
                return ptrace.waited(tid)
            in_call = False
            continue
        after_exit, stop = thread.ordinary_request, status.value
        if not after_exit:
            if stop != TRAP_STATUS or not _took_short_cut(engine, thread):
                return tid, stop
            if clock.due or engine.is_unsettled or thread.stops >= thread.busy_at:
                engine.notice_if_busy(thread)
                return None
            continue
        if stop != SYSCALL_STATUS and stop != _SECCOMP_STATUS:
            return tid, stop
        if request(GET_SYSCALL_INFO, tid, INFO_SIZE, info_buffer) < 0:
            return tid, stop
        info = unpack(info_buffer)
        call, in_call = thread.call, info[0] != INFO_EXIT
        if in_call:
            route = routes.get(info[4])
            if call or route is None or info[1] != native:
                return tid, stop
            if info[0] != INFO_ENTRY and (info[0], info[11]) != (INFO_SECCOMP, FILTER_MARK):
                return tid, stop
            name, hook, exited = route
            now = engine.now = time()
            call = thread.call = SystemCall(
                abi, info[4], name, info[5:11], info[2], info[3], now, exited
            )
            thread.position = AT_ENTRY
        elif call is None or info[4] in _UNUSUAL_RESULTS:
            return tid, stop
        else:
            engine.now, call.result, hook = time(), info[4], call.on_exit
            thread.call, thread.position = None, AT_EXIT
            thread.stops += 2
        thread.running = False
        try:
            if hook:
                hook(thread, call)
        except ProcessLookupError:
            pass
        finally:
            if thread.ordinary_request:
                thread.running = True
                request(SYSCALL if in_call else after_exit, tid, 0, 0)
            elif not thread.running:
                engine.resume(thread)
                engine.is_unsettled = True
        if engine.is_unsettled:
            return None
        if not in_call and (clock.due or thread.stops >= thread.busy_at):
            engine.notice_if_busy(thread)
            return None


def _took_short_cut(engine: Engine, thread: Thread) -> bool:
    short_cut = thread.short_cut
    if not short_cut or ptrace.signal_code(thread.tid) != TRAP_HWBKPT:
        return False
    engine.now, thread.running = time(), False
    taken = True
    try:
        taken = short_cut(thread)
    except ProcessLookupError:
        pass
    finally:
        if taken and thread.short_cut and not thread.offered_short_cut:
            thread.stops += 1
            thread.running, thread.passed_breakpoint, thread.hit_slot = True, None, None
            ptrace.raw_request(thread.short_cut_request, thread.tid, 0, 0)
        elif taken and not thread.running:
            engine.resume(thread)
            engine.is_unsettled = True
    return taken
