"""Breakpoints and watches that the program asks for itself, through its ELF sections."""

from __future__ import annotations

from functools import partial

from tracer.engine.tracees import Thread
from tracer.expressions.operands import EvaluationError, Operand
from tracer.inspection.modules import Module, Program
from tracer.linux.elf_sections import WATCH_SECTION
from tracer.recording.log import Log
from tracer.symbols import types
from tracer.triggers.grammar import Trigger
from tracer.triggers.placed_watches import PlacedWatches
from tracer.triggers.registry import Registry
from tracer.triggers.sites import Breakpoint

BREAK_SECTION = "embed-breakpoints"
UNWATCH_SECTION = "pytrace-unwatch"
_MOST_SITES = 1 << 16
_LONGEST_LABEL, _MOST_WATCHES = 128, 4096
_MOST_COMPLAINTS = 64


def _sites(section_name: str, program: Program, thread: Thread) -> set[int]:
    return {
        address for module in program.modules for address in _listed(section_name, program, module)
    }


def _listed(section_name: str, program: Program, module: Module) -> list[int]:
    elf = module.binary.elf
    section = elf.section(section_name) if elf else None
    if elf is None or section is None:
        return []
    size, count = elf.word_size, min(section.size // elf.word_size, _MOST_SITES)
    addresses = []
    with module.binary.problems.tolerated(f"section {section_name}", "none of its addresses"):
        data = elf.read(section.offset, count * size)
        addresses = [
            int.from_bytes(data[at : at + size], "little") for at in range(0, len(data), size)
        ]
    if section.is_loaded and not any(addresses):
        # Some linkers leave the addresses to the loader's relocations.
        addresses = [
            word - module.bias for word in program.words(module.bias + section.address, count)
        ]
    inside = (module.bias + address for address in addresses if address)
    return [address for address in inside if module.start <= address < module.end]


def add_embedded_breaks(registry: Registry) -> None:
    trigger = Trigger(registry.next_id(), "break", "embedded", None)
    state = registry.new_breakpoint(trigger, partial(_sites, BREAK_SECTION))
    assert state.breakpoint
    registry.breakpoints.everywhere.append(state.breakpoint)


class ProgramRequests:
    """PYTRACE_WATCH and PYTRACE_UNWATCH. Their arguments are as untrusted as any memory."""

    def __init__(self, log: Log, registry: Registry, placed: PlacedWatches) -> None:
        self._log = log
        self._placed = placed
        self._complaints = 0
        for section, handle in ((WATCH_SECTION, self._watch), (UNWATCH_SECTION, self._unwatch)):
            breakpoint = Breakpoint(section, partial(_sites, section), handle, optional=True)
            registry.breakpoints.everywhere.append(breakpoint)

    def _arguments(self, thread: Thread) -> tuple[int, int, int]:
        address, size, label = thread.registers().request_arguments()
        return address & thread.space.abi.address_mask, size, label

    def _watch(self, thread: Thread, *_: object) -> None:
        address, size, label_address = self._arguments(thread)
        label = thread.space.read(label_address, _LONGEST_LABEL).partition(b"\0")[0]
        text = label.decode(errors="replace") or hex(address)
        try:
            if not size or not all(
                thread.space.read(at, 1) for at in (address, address + size - 1)
            ):
                raise EvaluationError("that is not memory that the program has")
            self._placed.place(
                thread, text, Operand(types.untyped(size), address), None, limit=_MOST_WATCHES
            )
        except EvaluationError as error:
            self._refuse(thread, f"PYTRACE_WATCH({address:#x}, {size}) was refused: {error}")

    def _unwatch(self, thread: Thread, *_: object) -> None:
        address = self._arguments(thread)[0]
        if not self._placed.remove(thread, address, why=", at the program's request"):
            self._refuse(thread, f"PYTRACE_UNWATCH({address:#x}) was refused: it is not watched")

    def _refuse(self, thread: Thread, message: str) -> None:
        self._complaints += 1
        self._log.note(
            thread, message, "warning" if self._complaints <= _MOST_COMPLAINTS else "info"
        )
