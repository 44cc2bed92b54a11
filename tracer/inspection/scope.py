"""What the names in an expression mean for one thread, which is stopped or copied."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from copy import copy
from itertools import islice

from msgspec.structs import replace

from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.tracees import ThreadState
from tracer.expressions import languages
from tracer.expressions.operands import (
    EvaluationError,
    Operand,
    Unassigned,
    UnknownName,
    Unreadable,
    from_number,
)
from tracer.expressions.syntax import Name, Node, TypeName, Written
from tracer.expressions.values import Values
from tracer.inspection import frame_names, lookup, named_types, thread_locals, vtables
from tracer.inspection.cache import Table
from tracer.inspection.frame_names import Hosted, Local, Meaning
from tracer.inspection.machine import Machine
from tracer.inspection.modules import Module, Program
from tracer.inspection.stacks import StackFrame
from tracer.symbols import types
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.dwarf.locations import Unavailable
from tracer.symbols.dwarf.operations import Operation
from tracer.symbols.dwarf_types import DwarfType, load_type
from tracer.symbols.symtab import THREAD_LOCAL, Symbol
from tracer.symbols.types import Kind, Type
from tracer.symbols.variables import Variable
from tracer.symbols.viewpoints import CodePlace, Viewpoint

MAX_REGION = 256 << 20
_GOROUTINE = ("runtime", "curg")
_MEANINGS: Table[tuple[int, tuple[str, ...], Viewpoint | None], Meaning | None] = Table()


class Scope:
    """`reads` lists the memory on which the results so far depend.

    With `with_frame`, names are looked up first in `frame`, which is the innermost by default.
    A `viewpoint` says which of the functions that are inlined there they belong to.
    """

    def __init__(
        self,
        program: Program,
        thread: ThreadState,
        with_frame: bool = False,
        specials: Mapping[str, Operand | int | None] | None = None,
        frame: StackFrame | None = None,
        viewpoint: Viewpoint | None = None,
    ) -> None:
        self.word_size = thread.space.abi.word_size
        self.address_mask = thread.space.abi.address_mask
        self.mode_bits = program.mode_bits
        self.reads: list[tuple[int, int]] = []
        self.is_thread_local = self.lacks_thread_block = False
        self.is_contained = self.is_searched = False
        # The memory of the locals that were named, and that are not assigned yet.
        self._unassigned: list[tuple[int, int, str]] = []
        # Whether memory that is not there reads as zeros, to check an expression's types.
        self.pretends = False
        self.program = program
        self.thread = thread
        self.has_frame = with_frame
        self._specials = specials or {}
        self._registers: Registers | None = None
        self._frame = frame
        self.viewpoint = viewpoint
        self._needs_types = True

    @property
    def char_is_signed(self) -> bool:
        return native().conventions(self.thread.space.abi).char_is_signed

    @property
    def long_double(self) -> Type:
        size, is_x87 = native().conventions(self.thread.space.abi).long_double
        return Type(Kind.FLOAT, "long double", size, is_x87=is_x87)

    @property
    def registers(self) -> Registers:
        self._registers = self._registers or self.thread.registers()
        return self._registers

    @property
    def frame(self) -> StackFrame:
        self._frame = self._frame or StackFrame.innermost(
            self.program, self.registers, self.thread.peek
        )
        return self._frame

    def read(self, address: int, size: int) -> bytes:
        if 0 < size <= MAX_REGION and 0 <= address <= self.address_mask:
            self.reads.append((address, size))
        return self.peek(address, size)

    def peek(self, address: int, size: int) -> bytes:
        if size > MAX_REGION:
            raise EvaluationError(f"{size} bytes is more than the limit of {MAX_REGION >> 20} MiB")
        for start, end, why in self._unassigned:
            if start < address + size and address < end:
                raise Unassigned(why)
        is_address = size and 0 <= address <= self.address_mask
        data = self.thread.peek(address, size) if is_address else b""
        if len(data) < size and not self.pretends:
            raise Unreadable(f"the memory at {address:#x} cannot be read")
        return data.ljust(size, b"\0")

    def text_at(self, address: int, most: int) -> bytes:
        """As much as can be read."""
        return self.thread.peek(address, most)

    @contextmanager
    def unfollowed(self) -> Iterator[None]:
        followed = len(self.reads)
        yield
        del self.reads[followed:]

    def thread_pointer(self) -> int:
        self.is_thread_local = True
        return self.thread.thread_pointer()

    def thread_block(self, module: Module) -> int:
        block = thread_locals.block_address(self.program, module, self.thread_pointer(), self.read)
        if block is None:
            self.lacks_thread_block = True
            raise Unavailable("this thread does not have it yet")
        return block

    def vtable(self, complete: Type, offset: int) -> int | None:
        return vtables.address_point(self.program, complete, offset)

    def real_type(self, language: str, address: int) -> Type | None:
        from tracer.inspection import real_types

        return real_types.real_type(self.program, language, address)

    def mentions(self, name: str) -> bool:
        own = filter(self.program.is_own, self.program.modules)
        return any(lookup.mentions(self.program, module, name) for module in own)

    def expanded(self, written: Written) -> Node:
        if not self.program.binaries_with_macros():
            return written.node
        from tracer.inspection import macro_lookup

        def is_taken(name: str) -> bool:
            is_local = self.has_frame and isinstance(self._meaning(Name((name,))), Local)
            return is_local or name in self._specials

        return macro_lookup.expanded(self.program, written, self.here, is_taken)

    @property
    def here(self) -> CodePlace | None:
        if not (self.has_frame and (module := self.frame.module)):
            return None
        return CodePlace(module.binary, self.frame.site.lookup_pc - module.bias, self.viewpoint)

    def settled(self, operand: Operand) -> Operand:
        kind = operand.type
        if kind.why_unknown:
            raise EvaluationError(f"its value is unknown: {kind.why_unknown}")
        assert isinstance(kind, DwarfType)
        if kind.entry.has("declaration"):
            return operand.part(named_types.defined_elsewhere(self.program, kind), 0)
        module = self.program.module_described_by(kind.entry)
        try:
            with module.binary.tolerating(Unavailable, EvaluationError):
                array = Machine(self, module).array(kind.entry, operand.address)
                self.is_contained |= array.address != operand.address
                return array
            raise Unavailable("its debug information is faulty")
        except Unavailable as error:
            raise EvaluationError(f"the bounds of the array are unknown: {error}") from None

    def special(self, name: str) -> Operand | None:
        if name in self._specials:
            return self._special_value(name)
        if not self.has_frame:
            return None
        aliases = {"pc": self.registers.pc, "sp": self.registers.sp}
        value = aliases[name] if name in aliases else self.registers.by_name(name)
        if value is None:
            return None
        if name in aliases:
            return from_number(types.pointer_to(types.VOID, self.word_size), value)
        return from_number(types.integer(self.word_size), value)

    def _special_value(self, name: str) -> Operand:
        operand = self._specials[name]
        if operand is None:
            raise Unreadable(f"the {name} value cannot be read")
        if isinstance(operand, int):
            return from_number(types.integer(8), operand)
        is_pointer = operand.type.kind is Kind.POINTER
        return replace(operand, type=types.as_address(operand.type)) if is_pointer else operand

    def named_type(self, name: TypeName) -> Type:
        return named_types.find_type(self.program, name, self.here)

    def variable(self, name: Name) -> Operand:
        is_plain = len(name.parts) == 1 and not name.file and not name.rooted
        if is_plain and name.parts[0] in self._specials:
            return self._special_value(name.parts[0])
        if name.parts == _GOROUTINE and self.has_frame:
            from tracer.inspection import goroutines

            threads = self.variable(Name(("runtime", "allm")))
            return goroutines.current(self.program, Values(self), self.thread.tid, threads)
        try:
            meaning = self._meaning(name) if self.has_frame else None
            if isinstance(meaning, Local):
                return self.local(meaning)
            if isinstance(meaning, Hosted):
                return self._in_host(meaning.host, name)
            if isinstance(meaning, Entry):
                return _enumerator(meaning)
            return self._global(meaning or name)
        except Unavailable as error:
            kind = Unreadable if self.lacks_thread_block else EvaluationError
            raise kind(f"'{name}' has no value: {error}") from None
        except LookupError as error:
            raise EvaluationError(f"'{name}' cannot be found: {error}") from None

    def _in_host(self, host: Entry | None, name: Name) -> Operand:
        """gfortran can leave the end of DW_AT_static_link unset, so the stack is searched."""
        inner, module, viewpoint = self.frame, self.frame.module, self.viewpoint
        for frame in islice(inner.outwards(), 1, None) if host else ():
            if host and module and frame.module is module:
                scopes = module.binary.scopes_at(frame.site.lookup_pc - module.bias)
                if any(host in scope.origins() for scope in scopes):
                    self._frame, self.viewpoint = frame, None
                    try:
                        return self.variable(name)
                    finally:
                        self._frame, self.viewpoint = inner, viewpoint
        raise Unavailable("it is a local of the enclosing function, which is out of reach here")

    @contextmanager
    def untyped_is_fine(self) -> Iterator[None]:
        before, self._needs_types = self._needs_types, False
        try:
            yield
        finally:
            self._needs_types = before

    def doubt(self, kind: Type, message: str) -> None:
        if isinstance(kind, DwarfType):
            kind.entry.unit.debug.problems.tell(f"doubt of {kind.qualified_name}", message)

    def frame_place(self, name: Name) -> tuple[Type, int | None, int | None] | None:
        """For a name that depends on the frame: its type, and where it is whenever the pc is here.

        That is a register by its DWARF number, and an offset if the variable is in memory at that
        distance from the register. The register is None for any more complex location.
        """
        local = self._meaning(name)
        if isinstance(local, Hosted):
            return types.VOID, None, None
        return self.place_of(local) if isinstance(local, Local) else None

    def place_of(self, local: Local) -> tuple[Type, int | None, int | None] | None:
        (operation, arguments, _), *rest = local.location or [Operation("", [], 0)]
        if operation == "addr" and not rest and not local.steps:
            return None
        kind, register, offset = local.type, None, None
        if operation in ("reg", "breg"):
            register, offset = arguments[0], arguments[1] if operation == "breg" else None
        elif operation == "fbreg" and len(local.frame_base) == 1:
            base, rules = local.frame_base[0], self.frame.site.rules
            if base.name == "reg":
                register, offset = base.arguments[0], arguments[0]
            elif base.name == "call_frame_cfa" and rules.cfa_register is not None:
                register, offset = rules.cfa_register, rules.cfa + arguments[0]
        is_indirect = rest or local.steps or local.dictionary_index is not None
        is_simple = not (is_indirect or local.unassigned) and register in self.frame.registers
        return kind, register if is_simple else None, offset

    def has_local(self, name: str) -> bool:
        return self.has_frame and isinstance(self._meaning(Name((name,))), Local | Hosted)

    def _meaning(self, name: Name) -> Meaning | None:
        if name.file or name.rooted:
            return None
        known, key = (
            self.program.cache[_MEANINGS],
            (self.frame.site.lookup_pc, name.parts, self.viewpoint),
        )
        if key not in known:
            known[key] = None
            if here := self.here:
                with here.binary.tolerating():
                    known[key] = frame_names.meaning(here, name)
        return known[key]

    def local(self, local: Local) -> Operand:
        assert self.frame.module
        machine = Machine(self, self.frame.module, local.frame_base)
        if self.pretends:
            if local.dictionary_index is not None:
                raise Unreadable("its type is known only when the program runs")
            operand = Operand(local.type, 0)
        elif local.has_yet_to_begin:
            raise Unassigned(local.why_unassigned)
        else:
            if local.unassigned:
                slot = machine.located(local.entry, local.type, local.location[:1]).address or 0
                why = local.why_unassigned
                self._unassigned += [(slot + r.start, slot + r.stop, why) for r in local.unassigned]
            operand = machine.located(local.entry, self._type_now(local), local.location)
        for step in local.steps:
            values = Values(self)
            operand = values.referred(operand) if operand.type.kind is Kind.REFERENCE else operand
            operand = values.referred(operand) if step == "*" else values.member(operand, step)
        return self.settled(operand) if operand.type.is_dynamic else operand

    def _type_now(self, local: Local) -> Type:
        """Go's generic code serves all types of one shape. A dictionary has the real ones."""
        if local.dictionary_index is not None:
            with suppress(EvaluationError), self.unfollowed():
                values = Values(self)
                dictionary = values.integer(self.variable(Name((".dict",))))
                real = self.real_type("go", values.word_at(dictionary, local.dictionary_index))
                if real and real.size == local.type.size and not real.why_unknown:
                    return real
        return local.type

    def _global(self, name: Name) -> Operand:
        try:
            module, found = lookup.find_global(self.program, name)
        except UnknownName:
            offset = thread_locals.errno_offset(self.program) if name.parts == ("errno",) else None
            if offset is None:
                raise
            if not (pointer := self.thread_pointer()):
                self.lacks_thread_block = True
                raise Unavailable("this thread does not have it yet") from None
            return Operand(types.integer(4), pointer + offset)
        if isinstance(found, Symbol):
            return Operand(types.FUNCTION, module.bias + found.address)
        if isinstance(found, Entry):
            return _enumerator(found)
        storage = self._storage(module, found)
        operand = self.settled(storage) if storage.type.is_dynamic else storage
        return (
            operand
            if operand.type.is_scalar
            else languages.of(operand.type).variable(Values(self), operand)
        )

    def _storage(self, module: Module, found: Variable) -> Operand:
        symbol, machine = found.symbol, Machine(self, module, [])
        if symbol is None or found.operations:
            if found.entry is None or found.type is None:
                raise Unavailable("it was optimised out")
            return machine.located(found.entry, found.type, found.operations)
        kind = lookup.type_of_symbol(self.program, found, self._needs_types)
        if symbol.kind == THREAD_LOCAL:
            return Operand(kind, machine.thread_local(symbol.address))
        return Operand(kind, module.bias + symbol.address)


def _enumerator(entry: Entry) -> Operand:
    """It is an int, although gcc makes an enum without negative values unsigned."""
    kind, value = load_type(entry.parent), entry.value("const_value")
    if not kind.signed and kind.size == 4 and value < 1 << 31:
        kind = copy(kind)
        kind.signed = True
    return from_number(kind, value)
