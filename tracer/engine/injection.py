"""Make a stopped thread run system calls of ours, and leave it as it was."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from mmap import MAP_ANONYMOUS, MAP_PRIVATE, PROT_EXEC, PROT_READ, PROT_WRITE
from signal import SIGCHLD, SIGSTOP, SIGURG, SIGWINCH

from tracer.arch import native
from tracer.byte_search import occurrences
from tracer.engine.control import Control
from tracer.engine.stops import Stop, classify, stop_signal
from tracer.engine.tracees import AT_ENTRY, AT_EXIT, AddressSpace, Thread
from tracer.errors import PytraceError
from tracer.linux import procfs, ptrace
from tracer.linux.libc import libc
from tracer.linux.signals import ALL_SIGNALS, Dispositions, signal_set

_RED_ZONE = 256
_CARRIERS = (SIGURG, SIGWINCH, SIGCHLD)
_MAX_ERRNO = 4095
_SEARCHED = 1 << 21


class Injector:
    """`call` runs one call and gives its result; `place` lends a few words of the stack."""

    def __init__(self, control: Control, thread: Thread) -> None:
        self._control = control
        self._thread = thread
        self._site = _call_site(control, thread.space)
        self._saved = control.arch.registers(thread.tid)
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
        """Memory for more than a few words: what lies below a small stack may be in use."""
        abi = self._saved.abi
        name = "mmap2" if "mmap2" in abi.call_numbers else "mmap"
        result = self.call(
            name, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0
        )
        address = None if -_MAX_ERRNO <= result < 0 else result & abi.word_mask
        yield address
        if address:
            self.call("munmap", address, size)

    def call(self, name: str, *arguments: int) -> int:
        self.enter(name, *arguments)
        return self.run_until(ptrace.INFO_EXIT)[4]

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
            elif stop is Stop.SIGNAL and stop_signal(status) == SIGSTOP:
                self.intercepted.append(SIGSTOP)
            elif stop is Stop.SIGNAL:
                # All that can be blocked is, so the injected call itself has raised this.
                self.restore()
                raise PytraceError(
                    f"process {self._thread.process.pid} does not allow the system calls that "
                    "this watch needs; try --watch-engine step"
                )

    def run_to_signal(self, wanted: int) -> None:
        while True:
            status = self._control.run_to_stop(self._thread, ptrace.CONT)
            if classify(status) is Stop.SIGNAL:
                if stop_signal(status) == wanted:
                    return
                self.intercepted.append(stop_signal(status))

    def rearm_restart(self) -> None:
        """Where the kernel keeps the state of a restart to itself, have it work that out again."""
        registers, restart = self._saved.copy(), self._thread.restart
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
    """The thread must be stopped, and not in the middle of a call.

    It ends at the same kind of stop, or for an exit stop just after it: where the kernel has yet
    to deliver its signal, or to restart its call.
    """
    tid, entered = thread.tid, thread.call if thread.position == AT_ENTRY else None
    signal, thread.signal = thread.signal, 0
    info = ptrace.signal_info(tid) if signal else b""
    signals, mask = Dispositions(tid), ptrace.signal_mask(tid)
    ptrace.set_signal_mask(tid, ALL_SIGNALS)
    if entered:
        _quietly(control, thread, lambda: control.rewind(thread, entered))
    elif thread.position == AT_EXIT:
        _quietly(control, thread, lambda: control.park(thread))
    injector = Injector(control, thread)
    try:
        yield injector
    except PytraceError:
        ptrace.set_signal_mask(tid, mask)
        raise

    # A signal can be delivered only from a signal's stop, so another one brings the thread there.
    carrier = next((s for s in _CARRIERS if not signals.pending & signal_set(s)), _CARRIERS[0])
    let_through = ~signal_set(carrier) if signal else ALL_SIGNALS
    if signal:
        send_to_thread(thread, carrier)
    # sigsuspend and its kin had a mask of their own in force, which setting one has dropped.
    call_mask = (signals.blocked & let_through).to_bytes(8, "little")
    address = injector.place(call_mask) if signals.blocked != mask else None
    if address:
        injector.enter("rt_sigsuspend", address, len(call_mask))
        ptrace.set_signal_mask(tid, mask)
        ptrace.interrupt(tid)
        injector.run_until(ptrace.INFO_EXIT)
    elif signal:
        ptrace.set_signal_mask(tid, ALL_SIGNALS & let_through)
    injector.rearm_restart()
    if signal:
        injector.run_to_signal(carrier)
        ptrace.set_signal_info(tid, info)
    else:
        thread.group_stopped = _quietly(control, thread, lambda: control.park(thread))
    injector.restore()
    if entered:
        injector.run_until(ptrace.INFO_ENTRY)
        thread.position = AT_ENTRY
        if thread.group_stopped:
            thread.group_stopped = False
            control.interrupt(thread)
    if not address:
        ptrace.set_signal_mask(tid, mask)
    thread.signal = signal
    for intercepted in injector.intercepted:
        send_to_thread(thread, intercepted)


@contextmanager
def past_own_filter(thread: Thread) -> Iterator[bool]:
    """Whether calls can be injected: a filter of the program's own may kill it for them."""
    if not thread.process.has_own_filter:
        yield True
        return
    options = thread.process.ptrace_options
    try:
        ptrace.set_options(thread.tid, options | ptrace.O_SUSPEND_SECCOMP)
    except ProcessLookupError:
        raise
    except OSError:
        yield False
        return
    try:
        yield True
    finally:
        ptrace.set_options(thread.tid, options)


def send_to_thread(thread: Thread, signal: int) -> None:
    libc.syscall(native().abis[0].call_numbers["tgkill"], thread.process.pid, thread.tid, signal)


def _quietly(control: Control, thread: Thread, move: Callable[[], object]) -> bool:
    """Move the thread, keeping a group-stop that it meets from the loop. True if it met one."""
    move()
    if not thread.running:
        return False
    control.queue.popleft()
    thread.running = False
    return True


def _call_site(control: Control, space: AddressSpace) -> int:
    """A call instruction that is already there, so that no code need be changed."""
    instruction = control.arch.call_instruction(space.abi)
    site = space.call_site
    if site is None or site in space.traps or space.read(site, len(instruction)) != instruction:
        code = [mapping for mapping in procfs.mappings(space.tid) if mapping.protection & PROT_EXEC]
        code.sort(key=lambda mapping: mapping.path != "[vdso]")
        sites = (
            mapping.start + offset
            for mapping in code
            for offset in occurrences(_first_bytes(space, mapping), instruction, len(instruction))
            if mapping.start + offset not in space.traps
        )
        site = space.call_site = next(sites, None)
    if site is None:
        raise ProcessLookupError
    return site


def _first_bytes(space: AddressSpace, mapping: procfs.Mapping) -> bytes:
    return space.read(mapping.start, min(mapping.end - mapping.start, _SEARCHED))
