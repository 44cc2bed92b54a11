"""Make a stopped thread run system calls of ours, and leave it as it was."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from mmap import MAP_ANONYMOUS, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE
from signal import SIGCHLD, SIGSTOP, SIGSYS, SIGURG, SIGWINCH

from syscalls.abi import MAX_ERRNO
from tracer.arch import native
from tracer.byte_search import occurrences
from tracer.engine.core.choice import Choice
from tracer.engine.core.control import Control
from tracer.engine.core.hidden_restarts import hidden_restart
from tracer.engine.core.states import AT_ENTRY, AT_EXIT, IN_GROUP_STOP
from tracer.engine.core.stops import EVENT_STOP_STATUS, Stop, classify, stop_signal
from tracer.engine.core.threads import AddressSpace, Thread
from tracer.engine.modes import Reason
from tracer.errors import PytraceError
from tracer.linux import procfs, ptrace, seccomp
from tracer.linux.signals import (
    ALL_SIGNALS,
    Dispositions,
    is_stop_request,
    send_to_thread,
    signal_info,
    signal_set,
)

_RED_ZONE = 256
_CARRIERS = (SIGURG, SIGWINCH, SIGCHLD)
_SEARCHED = 1 << 21
_GUARDS_MEMORY = Reason("a watch needs our seccomp filter, so that cannot be suspended")


class _Forbidden(PytraceError):
    pass


class Injector:
    """`call` runs one call and gives its result; `place` puts its data below the stack pointer."""

    def __init__(self, control: Control, thread: Thread) -> None:
        self._control = control
        self._thread = thread
        self._site = _call_site(control, thread.space)
        self._saved = thread.registers()
        self._saved_sets = control.arch.lost_in_calls(thread.tid)
        self._has_called = False
        self._free = self._saved.sp - _RED_ZONE
        self._covered: list[tuple[int, bytes]] = []
        # Signals that came meanwhile, and are to be sent again.
        self.intercepted: list[int] = []

    def place(self, data: bytes) -> int | None:
        space, address = self._thread.space, (self._free - len(data)) & ~15
        before = space.read(address, len(data))
        if len(before) < len(data) or not space.write(address, data):
            return None
        self._covered.append((address, before))
        self._free = address
        return address

    @contextmanager
    def scratch(self, size: int) -> Iterator[int | None]:
        """Map memory in the tracee meanwhile, since what lies below a small stack may be in use."""
        abi = self._saved.abi
        name = "mmap2" if "mmap2" in abi.call_numbers else "mmap"
        result = self.call(
            name, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0
        )
        address = None if -MAX_ERRNO <= result < 0 else result
        yield address
        if address:
            self.call("munmap", address, size)

    def call(self, name: str, *arguments: int) -> int:
        """Run one call, and give its result: -ENOSYS if a sandbox answers it with a signal."""
        try:
            self.enter(name, *arguments)
            return self._saved.abi.result_of(self.run_until(ptrace.INFO_EXIT)[4])
        except _Forbidden:
            return -errno.ENOSYS

    def enter(self, name: str, *arguments: int) -> None:
        registers = self._saved.copy()
        registers.set_up_call(self._site, registers.abi.call_numbers[name], arguments)
        registers.store()
        self.run_until(ptrace.INFO_ENTRY)
        self._has_called = True

    def run_until(self, operation: int) -> Sequence[int]:
        while True:
            status = self._control.run_to_stop(self._thread, ptrace.SYSCALL)
            stop = classify(status)
            if stop is Stop.SYSCALL:
                info = ptrace.syscall_info(self._thread.tid)
                if info[0] == operation:
                    return info
            elif stop is Stop.SIGNAL:
                info_of_signal = signal_info(self._thread.tid)
                if info_of_signal.number != SIGSTOP and info_of_signal.code > 0:
                    # Every other signal is blocked, so the injected call itself has forced it.
                    raise _Forbidden(f"process {self._thread.process.pid} forbids our system calls")
                self._intercept(info_of_signal.number)

    def run_to_signal(self, wanted: int) -> None:
        while True:
            status = self._control.run_to_stop(self._thread, ptrace.CONT)
            if classify(status) is Stop.SIGNAL:
                if stop_signal(status) == wanted:
                    return
                self._intercept(stop_signal(status))

    def _intercept(self, signal: int) -> None:
        if not is_stop_request(signal_info(self._thread.tid)):
            self.intercepted.append(signal)

    def rearm_restart(self, has_signal: bool) -> None:
        """AArch64 sets up a restart before the stop, which injected calls make it forget.

        Put the restart code back, so that the kernel decides again whether to restart.
        """
        registers, restart = self._saved.copy(), self._thread.restart
        if has_signal and not restart:
            restart = hidden_restart(self._thread, registers)
        if restart and self._has_called and registers.undo_restart(*restart):
            registers.store()

    def restore(self) -> None:
        for address, data in self._covered:
            self._thread.space.write(address, data)
        self._saved.store()
        for note, content in self._saved_sets:
            ptrace.set_register_set(self._thread.tid, note, content)


@contextmanager
def injecting(control: Control, thread: Thread) -> Iterator[Injector]:
    """Give an `Injector` for a thread that is stopped, and not in the middle of a call.

    It is left at the same kind of stop. From a syscall-exit-stop it is left a little later, but
    still before the kernel delivers a signal or restarts the call.
    """
    with (
        control.woken(thread),
        _past_user_dispatch(thread),
        _injecting(control, thread) as injector,
    ):
        yield injector


@contextmanager
def _past_user_dispatch(thread: Thread) -> Iterator[None]:
    """Switch syscall user dispatch off meanwhile, as it would turn our calls into SIGSYS."""
    dispatch = ptrace.user_dispatch(thread.tid)
    if not dispatch or not any(dispatch):
        yield
        return
    ptrace.set_user_dispatch(thread.tid, bytes(len(dispatch)))
    try:
        yield
    finally:
        ptrace.set_user_dispatch(thread.tid, dispatch)


@contextmanager
def _injecting(control: Control, thread: Thread) -> Iterator[Injector]:
    tid, entered = thread.tid, thread.call if thread.position is AT_ENTRY else None
    signal, thread.signal = thread.signal, 0
    was_in_group_stop, meets_group_stop = thread.position is IN_GROUP_STOP, False
    info = ptrace.signal_info(tid) if signal else b""
    signals, mask = Dispositions(tid), ptrace.signal_mask(tid)
    # A SIGSYS that a sandbox forces while it is blocked would reset the program's handler.
    ptrace.set_signal_mask(tid, ALL_SIGNALS & (mask | signals.pending | ~signal_set(SIGSYS)))
    if entered:
        control.rewind(thread, entered)
    elif thread.position is AT_EXIT:
        control.run_to_user_code(thread)
    injector = Injector(control, thread)
    yield injector

    # Only a signal-delivery-stop can deliver a signal. A harmless one brings the thread to such
    # a stop, where the real signal takes its place.
    carrier = next((s for s in _CARRIERS if not signals.pending & signal_set(s)), _CARRIERS[0])
    let_through = ~signal_set(carrier) if signal else ALL_SIGNALS
    if signal:
        _send(thread, carrier)
    # sigsuspend, ppoll and the like leave a temporary mask in force until the signal is delivered.
    # PTRACE_SETSIGMASK has dropped that, and only another such call can set it up again.
    call_mask = (signals.blocked & let_through).to_bytes(8, "little")
    address = injector.place(call_mask) if signals.blocked != mask else None
    if address:
        injector.enter("rt_sigsuspend", address, len(call_mask))
        ptrace.set_signal_mask(tid, mask)
        ptrace.interrupt(tid)
        injector.run_until(ptrace.INFO_EXIT)
    elif signal:
        ptrace.set_signal_mask(tid, ALL_SIGNALS & let_through)
    injector.rearm_restart(bool(signal))
    if signal:
        injector.run_to_signal(carrier)
        ptrace.set_signal_info(tid, info)
    else:
        meets_group_stop = control.run_to_user_code(thread) != EVENT_STOP_STATUS
    injector.restore()
    if entered:
        injector.run_until(ptrace.INFO_ENTRY)
        thread.position = AT_ENTRY
    if meets_group_stop and was_in_group_stop:
        thread.position = IN_GROUP_STOP
    elif meets_group_stop:
        # It began meanwhile. The interrupt makes the thread report it again, to the loop.
        control.interrupt(thread)
    if not address:
        ptrace.set_signal_mask(tid, mask)
    thread.signal = signal
    for intercepted in injector.intercepted:
        if intercepted == SIGSTOP:
            # It stops the whole process, and would be lost with a thread that is about to exit.
            os.kill(thread.process.pid, SIGSTOP)
        else:
            _send(thread, intercepted)


@contextmanager
def past_own_filter(thread: Thread) -> Iterator[bool]:
    """Suspend the program's seccomp filter, which may kill it for our calls. False if we cannot."""
    if not thread.has_own_filter():
        yield True
        return
    if not _suspend_filters(thread):
        yield False
        return
    try:
        yield True
    finally:
        ptrace.set_options(thread.tid, thread.process.ptrace_options)


def _suspend_filters(thread: Thread) -> bool:
    """Set PTRACE_O_SUSPEND_SECCOMP. That takes CAP_SYS_ADMIN, and no filter on us."""
    try:
        ptrace.set_options(thread.tid, thread.process.ptrace_options | ptrace.O_SUSPEND_SECCOMP)
    except ProcessLookupError:
        raise
    except OSError:
        return False
    return True


class Injection:
    """Implements `Injection` of `interface.py`."""

    def __init__(self, control: Control, choice: Choice) -> None:
        self._control = control
        self._choice = choice

    def run_calls(self, thread: Thread, name: str, each: Iterable[Sequence[int]]) -> list[int]:
        with past_own_filter(thread) as is_allowed:
            if not is_allowed:
                return [-errno.EPERM for _ in each]
            with injecting(self._control, thread) as injector:
                return [injector.call(name, *arguments) for arguments in each]

    def can_run_calls(self, thread: Thread) -> bool:
        if not any(other.has_own_filter() for other in thread.space.threads.values()):
            return True
        if is_allowed := _suspend_filters(thread):
            ptrace.set_options(thread.tid, thread.process.ptrace_options)
        return is_allowed

    def add_filter(self, thread: Thread, program: bytes, reason: Reason) -> bool:
        """Install it on every thread. Without BPF, it must stop `FOLLOWED_CALLS` too."""
        word_size, size, result = thread.space.abi.word_size, len(program), -1
        with injecting(self._control, thread) as injector, injector.scratch(size + 16) as at:
            if at:
                thread.space.write(at, program + seccomp.program_header(program, at, word_size))
                flags = seccomp.FLAG_TSYNC | seccomp.FLAG_SPEC_ALLOW
                arguments = (seccomp.SET_MODE_FILTER, flags, at + size)
                result = injector.call("seccomp", *arguments)
                if result == -errno.EACCES and seccomp.may_forgo_privileges():
                    injector.call("prctl", seccomp.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
                    thread.process.has_our_no_new_privs = True
                    result = injector.call("seccomp", *arguments)
        if not result:
            thread.process.our_filters += 1
            thread.process.filter_reason = reason
            thread.process.filter_follows_signals = True
            self._choice.add_need(thread.process, active_filter=_GUARDS_MEMORY)
        return not result


def _send(thread: Thread, signal: int) -> None:
    send_to_thread(native().abis[0], thread.process.pid, thread.tid, signal)


def _call_site(control: Control, space: AddressSpace) -> int:
    """A call instruction that is already there, so that no code need be changed."""
    instruction = control.arch.call_instruction(space.abi)
    site, traps = space.call_site, space.traps.placed
    if site is None or site in traps or space.read(site, len(instruction)) != instruction:
        code = [mapping for mapping in procfs.mappings(space.tid) if mapping.protection & PROT_EXEC]
        code.sort(key=lambda mapping: mapping.path not in ("[vdso]", "[sigpage]"))
        sites = (
            mapping.start + offset
            for mapping in code
            for offset in occurrences(_first_bytes(space, mapping), instruction, len(instruction))
            if mapping.start + offset not in traps
        )
        site = space.call_site = next(sites, None)
    if site is None:
        raise ProcessLookupError
    return site


def _first_bytes(space: AddressSpace, mapping: procfs.Mapping) -> bytes:
    return space.read(mapping.start, min(mapping.end - mapping.start, _SEARCHED))
