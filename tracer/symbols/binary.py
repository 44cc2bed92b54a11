"""One executable or shared library. Addresses are link-time ones, and tables load on first use."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import cached_property
from typing import IO, Any, NamedTuple

from tracer.symbols import debug_files, go_image, mini_debug_info, names
from tracer.symbols.arm_unwinding import ExceptionIndex
from tracer.symbols.dwarf.code_index import CodeIndex
from tracer.symbols.dwarf.entries import DebugInfo, Entry
from tracer.symbols.dwarf.frames import CallFrames, Rules
from tracer.symbols.elf import Elf, Problems
from tracer.symbols.go_table import GoTable
from tracer.symbols.symtab import Symbol, SymbolTable

_MAX_CACHED = 1 << 16
_SYSTEM_FOLDERS = (
    "/usr/lib",
    "/lib",
    "/usr/bin/",
    "/usr/sbin/",
    "/bin/",
    "/sbin/",
    "/usr/include/",
    "/rustc/",
    # The crates that Rust's standard library is built from, in several of its versions.
    "/rust/deps/",
    "/cargo/registry/",
    "/usr/src/rustc-",
    "[",
)


def is_of_system(path: str) -> bool:
    """Whether a binary or a source file came with the distribution or the compiler."""
    return path.startswith(_SYSTEM_FOLDERS)


class SourcePlace(NamedTuple):
    function: str | None = None
    file: str | None = None
    line: int | None = None
    inlined: bool = False


def functions_among(scopes: list[Entry]) -> list[Entry]:
    """Innermost first, as their places are."""
    return [scope for scope in reversed(scopes) if scope.tag != "lexical_block"]


def places_of(scopes: list[Entry], file: str | None, line: int | None) -> Iterator[SourcePlace]:
    """`file` and `line` are the innermost function's. Each of the others is at its call."""
    functions = functions_among(scopes)
    for scope in functions:
        yield SourcePlace(scope.qualified_name, file, line, scope.tag == "inlined_subroutine")
        file, line = scope.unit.lines.file(scope.value("call_file")), scope.value("call_line")
    if not functions:
        yield SourcePlace(None, file, line)


class Binary:
    """`root` is the path prefix of the tracee's file system, such as /proc/PID/root."""

    def __init__(self, stream: IO[bytes], path: str, root: str = "") -> None:
        self.path = path
        self.root = root
        self.problems = Problems(path)
        self.elf: Elf | None = None
        # A cache for callers: breakpoint location -> its addresses.
        self.code_places: dict[object, set[int]] = {}
        self._places: dict[int, list[SourcePlace]] = {}
        self._scopes: dict[int, list[Entry]] = {}
        self._rules: dict[int, Rules | None] = {}
        with self.problems.tolerated("ELF header", "addresses"):
            self.elf = Elf(stream, self.problems)

    @property
    def has_own_debug(self) -> bool:
        """Otherwise it is in a separate file, which for a system library is large."""
        return bool(self.elf and self.elf.section(".debug_info"))

    def tolerating(self, *passed_on: type[Exception]) -> AbstractContextManager[None]:
        """Turn an error in reading DWARF into a warning, and skip the rest of the block."""
        return self.problems.tolerated("debug information", "symbols and addresses", *passed_on)

    @property
    def is_of_system(self) -> bool:
        return is_of_system(self.path)

    def tolerating_go(self) -> AbstractContextManager[None]:
        return self.problems.tolerated("Go function table", "symbols and addresses")

    @cached_property
    def has_go_runtime(self) -> bool:
        with self.tolerating_go():
            return bool(self.elf and go_image.is_go(self.elf))
        return False

    @cached_property
    def go_table(self) -> GoTable | None:
        with self.tolerating_go():
            return GoTable.of(self.elf) if self.elf and self.has_go_runtime else None
        return None

    @property
    def remedy(self) -> str:
        """For debug information that is missing."""
        if self.is_of_system:
            return "install its debug package (-dbg or -dbgsym), or set DEBUGINFOD_URLS"
        return "rebuild it with -g, and do not strip it"

    def tls_offsets(self, given: int) -> list[int]:
        """What the operand of DW_OP_form_tls_address can mean, the likelier first.

        In split DWARF, gcc gives the address in the TLS image instead of the offset.
        """
        image = self.elf.segment("PT_TLS") if self.elf else None
        readings = (given, given - image.address) if image else ()
        return [at for at in readings if image and 0 <= at <= image.size] or [given]

    @cached_property
    def _debug_elf(self) -> Elf | None:
        if self.elf and not self.elf.section(".debug_info"):
            with self.tolerating():
                return debug_files.find_debug_file(self.elf, self.path, self.root, self.problems)
        return self.elf

    def _table(self, elf: Elf | None, name: str) -> SymbolTable | None:
        with self.problems.tolerated("symbol table", "addresses"):
            if elf and name == ".dynsym" and not elf.sections:
                return SymbolTable.of_dynamic_segment(elf)
            return SymbolTable.of_section(elf, name) if elf else None
        return None

    @cached_property
    def exported(self) -> SymbolTable:
        return self._table(self.elf, ".dynsym") or SymbolTable([], b"")

    @cached_property
    def symbols(self) -> SymbolTable:
        """The file's .symtab, or else that of its debug file, or else what stripping has left."""
        return self._all_symbols or self._remaining_symbols()

    @cached_property
    def _all_symbols(self) -> SymbolTable | None:
        return self._table(self.elf, ".symtab") or self._table(self._debug_elf, ".symtab")

    def _remaining_symbols(self) -> SymbolTable:
        table = self.exported
        with self.problems.tolerated("section .gnu_debugdata", "exported symbols"):
            if self.elf and (compressed := mini_debug_info.symbols_of(self.elf)):
                table = table.with_those_of(compressed)
        with self.tolerating_go():
            if go := self.go_table:
                listed = (function[:3] for function in go.functions)
                table = table.with_those_of(SymbolTable.of_functions(listed, go.names))
        return table

    def symbol(self, name: str) -> Symbol | None:
        found = self.exported.named((name,)) or self.symbols.named((name,))
        return found[0] if found else None

    @cached_property
    def debug(self) -> DebugInfo | None:
        elf = self._debug_elf
        if elf and elf.section(".debug_info"):
            with self.tolerating():
                return debug_files.load_debug_info(elf, self.path, self.root, self.problems)
        return None

    @cached_property
    def has_macros(self) -> bool:
        with self.tolerating():
            # Only a file with an address table can have skeleton units.
            is_split = self.debug and self.debug.data("addr").size
            debug = self.debug.unit(0).full.debug if self.debug and is_split else self.debug
            return bool(debug and (debug.data("macro").size or debug.data("macinfo").size))
        return False

    @cached_property
    def _code_index(self) -> CodeIndex | None:
        return CodeIndex(self.debug) if self.debug else None

    def scopes_at(self, pc: int) -> list[Entry]:
        if pc not in self._scopes:
            _clear_if_full(self._scopes)
            self._scopes[pc] = []
            with self.tolerating():
                self._scopes[pc] = self._code_index.scopes_at(pc) if self._code_index else []
        return self._scopes[pc]

    def places_at(self, pc: int) -> list[SourcePlace]:
        """The inlined functions at `pc`, innermost first, and last the function that has them."""
        if pc not in self._places:
            _clear_if_full(self._places)
            places = []
            with self.tolerating():
                places = list(self._source_places(pc))
            if not places and self.go_table:
                with self.tolerating_go():
                    places = [SourcePlace(*place) for place in self.go_table.places_at(pc)]
            if not places or not places[-1].function:
                symbol = self.symbols.function_at(pc) or self._label_at(pc)
                outer = places.pop() if places else SourcePlace()
                places.append(outer._replace(function=symbol and names.readable(symbol.name)))
            self._places[pc] = places
        return self._places[pc]

    def _label_at(self, pc: int) -> Symbol | None:
        """In a stripped file, there is no telling what else lies between a symbol and `pc`."""
        label = self._all_symbols.label_before(pc) if self._all_symbols else None
        if not (label and self.elf):
            return None
        rules = self.rules_at(pc)
        if rules and label.address < (rules.function_start or 0):
            return None
        spans = ((s.address, s.address + s.size) for s in self.elf.sections if s.is_loaded)
        return label if any(low <= label.address and pc < high for low, high in spans) else None

    def has_lines_at(self, pc: int) -> bool:
        """In DWARF."""
        with self.tolerating():
            return bool(self._code_index and self._code_index.unit_for(pc))
        return False

    def _source_places(self, pc: int) -> Iterator[SourcePlace]:
        unit = self._code_index.unit_for(pc) if self._code_index else None
        return places_of(self.scopes_at(pc), *unit.lines.at(pc)) if unit else iter(())

    @cached_property
    def _eh_frames(self) -> CallFrames | None:
        return CallFrames(self.elf, ".eh_frame") if self.elf else None

    @cached_property
    def _debug_frames(self) -> CallFrames | None:
        return CallFrames(self._debug_elf, ".debug_frame") if self._debug_elf else None

    def rules_at(self, pc: int) -> Rules | None:
        if pc not in self._rules:
            _clear_if_full(self._rules)
            rules = None
            with self.problems.tolerated("unwinding information", "frame pointers"):
                rules = self._eh_frames.rules_at(pc) if self._eh_frames else None
                if rules is None and self._debug_frames:
                    rules = self._debug_frames.rules_at(pc)
            self._rules[pc] = rules
        return self._rules[pc]

    @cached_property
    def _exception_index(self) -> ExceptionIndex | None:
        return ExceptionIndex(self.elf) if self.elf else None

    def rules_at_call(self, pc: int) -> Rules | None:
        """From the tables that are made for exceptions alone."""
        with self.problems.tolerated("exception tables", "the code"):
            return self._exception_index.rules_at(pc) if self._exception_index else None
        return None


def _clear_if_full(cache: dict[int, Any]) -> None:
    if len(cache) >= _MAX_CACHED:
        cache.clear()
