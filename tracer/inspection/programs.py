"""Follow each address space's libraries, and say when its code has changed."""

from __future__ import annotations

from collections.abc import Callable

from tracer.engine.interface import Instruments
from tracer.engine.listeners import ThreadListener
from tracer.engine.tracees import AddressSpace, Thread
from tracer.inspection.modules import Program
from tracer.linux import procfs
from tracer.linux.elf_sections import WATCH_SECTION, executable_has_section

_RT_CONSISTENT, _RT_DELETE = 0, 2


class Programs(ThreadListener):
    """`listeners` hear of a program once it is relocated, and of each dlopen and dlclose.

    Both come before any initialiser runs: the loader calls `_dl_debug_state` for debuggers.
    """

    def __init__(
        self, instruments: Instruments, warn: Callable[[Thread, str], None], is_lazy: bool
    ) -> None:
        self.listeners: list[Callable[[Thread], None]] = []
        # Whether to leave a program alone unless it places watches itself.
        self._is_lazy = is_lazy
        self._instruments = instruments
        self._warn = warn
        self._programs: dict[AddressSpace, Program] = {}
        self._loaded: set[AddressSpace] = set()
        self._forked: set[AddressSpace] = set()

    def of(self, space: AddressSpace) -> Program:
        program = self._unread(space)
        if not program.was_read:
            program.refresh()
        return program

    def _unread(self, space: AddressSpace) -> Program:
        return self._programs.get(space) or self._programs.setdefault(space, Program(space))

    def is_loaded(self, space: AddressSpace) -> bool:
        return space in self._loaded

    def tell_problems(self, thread: Thread) -> None:
        self.of(thread.space).tell_problems(lambda message: self._warn(thread, message))

    def program_started(self, thread: Thread, attached: bool) -> None:
        if not thread.process.followed:
            return
        if self._is_lazy and not executable_has_section(thread.tid, WATCH_SECTION):
            return
        program = self.of(thread.space)
        if not program.modules:
            self._warn(
                thread,
                f"the memory of process {thread.process.pid} cannot be read, as it is "
                "non-dumpable, so nothing can be watched there; run pytrace as root",
            )
            return
        is_hooked = self._hook_loader(thread)
        if attached or program.interpreter is None:
            self._announce(thread)
        elif not is_hooked:
            self._instruments.add_trap(thread, program.auxv[procfs.AT_ENTRY], self._reached_entry)

    def _hook_loader(self, thread: Thread) -> bool:
        program = self.of(thread.space)
        address = program.loader_symbol("_dl_debug_state")
        # The loader holds its lock while it calls this function.
        return address is not None and self._instruments.add_trap(
            thread, program.code_pointer(address), self._loader_called, serialised=True
        )

    def _loader_called(self, thread: Thread, address: int) -> None:
        program = self.of(thread.space)
        debug = program.loader_state()
        state = program.words(debug, 4)[3] & 0xFFFFFFFF if debug else _RT_CONSISTENT
        program.is_unloading = state == _RT_DELETE
        if state == _RT_CONSISTENT:
            program.refresh()
            self._announce(thread)

    def _reached_entry(self, thread: Thread, address: int) -> None:
        self._instruments.remove_trap(thread.space, address, self._reached_entry)
        self.of(thread.space).refresh()
        self._announce(thread)

    def _announce(self, thread: Thread) -> None:
        self._loaded.add(thread.space)
        spares = (
            spare for module in self.of(thread.space).modules for spare in module.spare_code()
        )
        self._instruments.code_changed(thread, list(spares))
        for listener in self.listeners:
            listener(thread)
        self.tell_problems(thread)

    def space_copied(self, original: AddressSpace, copy: AddressSpace) -> None:
        self._programs[copy] = Program(copy, self._unread(original))
        if original in self._loaded:
            self._loaded.add(copy)
            self._forked.add(copy)

    def thread_started(self, thread: Thread) -> None:
        if thread.space in self._forked and thread.process.followed:
            self._forked.remove(thread.space)
            self._hook_loader(thread)

    def space_ended(self, space: AddressSpace) -> None:
        self._programs.pop(space, None)
        self._loaded.discard(space)
        self._forked.discard(space)
