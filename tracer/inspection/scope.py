"""What the names in an expression mean for one stopped thread."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from copy import copy

from tracer.arch import native
from tracer.arch.base import Registers
from tracer.engine.views import Thread
from tracer.expressions.operands import EvaluationError, Operand, Unreadable, from_number
from tracer.expressions.syntax import Name, TypeName
from tracer.inspection import lookup
from tracer.inspection.modules import Module, Program
from tracer.inspection.stacks import StackFrame
from tracer.inspection.thread_locals import block_address
from tracer.symbols import locations, names, types
from tracer.symbols.dwarf_types import load_type, type_of
from tracer.symbols.entries import Entry
from tracer.symbols.locations import Location, Operation, Unavailable
from tracer.symbols.symtab import THREAD_LOCAL, Symbol
from tracer.symbols.types import Kind, Type
from tracer.symbols.variables import Variable

MAX_REGION = 256 << 20


class Local:
    """A parameter or a local variable, as it is at one pc."""

    def __init__(self, entry: Entry, function: Entry, pc: int, member: str | None = None) -> None:
        self.entry = entry
        self.type = type_of(entry)
        self.location = _operations(entry, "location", pc)
        self.frame_base = _operations(function, "frame_base", pc)
        # The entry is `this`, and the name is that of one of its members.
        self.member = next((m for m in self.type.target.members if m.name == member), None)


def _operations(entry: Entry, attribute: str, pc: int) -> list[Operation]:
    code, unit = entry.expression(attribute, pc), entry.unit.raw
    return locations.parse(code, unit.structs, unit) if code else []


class Scope:
    """`reads` lists the memory on which the results so far depend.

    With `with_frame`, names are looked up in the innermost frame first.
    """

    def __init__(
        self,
        program: Program,
        thread: Thread,
        with_frame: bool = False,
        specials: Mapping[str, Operand | int | None] | None = None,
    ) -> None:
        self.word_size = thread.space.abi.word_size
        self.address_mask = thread.space.abi.address_mask
        self.reads: list[tuple[int, int]] = []
        self.is_thread_local = self.lacks_thread_block = False
        # Whether memory that is not there reads as zeros, to check an expression's types.
        self.pretends = False
        self.program = program
        self._thread = thread
        self._with_frame = with_frame
        self._specials = specials or {}
        self._registers: Registers | None = None
        self._frame: StackFrame | None = None

    @property
    def char_is_signed(self) -> bool:
        return native().conventions(self._thread.space.abi).char_is_signed

    @property
    def registers(self) -> Registers:
        self._registers = self._registers or native().registers(self._thread.tid)
        return self._registers

    @property
    def frame(self) -> StackFrame:
        self._frame = self._frame or StackFrame.innermost(self.program, self.registers)
        return self._frame

    def read(self, address: int, size: int) -> bytes:
        if size > MAX_REGION:
            raise EvaluationError(f"{size} bytes is more than the limit of {MAX_REGION >> 20} MiB")
        self.reads.append((address, size))
        data = self._thread.space.read(address, size)
        if len(data) < size and not self.pretends:
            raise Unreadable(f"the memory at {address:#x} cannot be read")
        return data.ljust(size, b"\0")

    def thread_pointer(self) -> int:
        self.is_thread_local = True
        return self._thread.thread_pointer()

    def special(self, name: str) -> Operand | None:
        if name in self._specials:
            return self._special_value(name)
        if not self._with_frame:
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
        return from_number(types.integer(8), operand) if isinstance(operand, int) else operand

    def named_type(self, name: TypeName) -> Type:
        return lookup.find_type(self.program, name)

    def variable(self, name: Name) -> Operand:
        is_plain = len(name.parts) == 1 and not name.file and not name.rooted
        if is_plain and name.parts[0] in self._specials:
            return self._special_value(name.parts[0])
        try:
            if self._with_frame and not name.file and not name.rooted:
                local = self._find_local(name)
                if local:
                    return self._local(local)
                name = self._in_current_file(name)
            return self._global(*lookup.find_global(self.program, name))
        except Unavailable as error:
            kind = Unreadable if self.lacks_thread_block else EvaluationError
            raise kind(f"'{name}' has no value: {error}") from None
        except LookupError as error:
            raise EvaluationError(f"'{name}' cannot be found: {error}") from None

    def frame_place(self, name: Name) -> tuple[Type, int | None, int | None] | None:
        """For a name that depends on the frame: its type, and where it is whenever the pc is here.

        That is a register by its DWARF number, and an offset if the variable is in memory at that
        distance from the register. The register is None for any more complex location.
        """
        local = None if name.file or name.rooted else self._find_local(name)
        if local is None:
            return None
        (operation, arguments, _), *rest = local.location or [Operation("", [], 0)]
        if operation == "addr" and not rest and local.member is None:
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
        is_simple = not (rest or local.member) and register in self.frame.registers
        return kind, register if is_simple else None, offset

    def _in_current_file(self, name: Name) -> Name:
        """A static of the file that the thread is in hides others of its name."""
        key = ("file", self.frame.pc, name.parts)
        if key not in self.program.cache:
            file = self.program.place_at(self.frame.pc).file
            qualified = Name(name.parts, file)
            try:
                found = lookup.find_global(self.program, qualified)[1] if file else None
            except EvaluationError:
                found = None
            is_static = isinstance(found, Variable) and found.is_local
            self.program.cache[key] = qualified if is_static else name
        chosen: Name = self.program.cache[key]
        return chosen

    def _find_local(self, name: Name) -> Local | None:
        key = ("local", self.frame.pc, name.parts)
        if key not in self.program.cache:
            module, self.program.cache[key] = self.frame.module, None
            if module:
                with module.binary.tolerating():
                    pc = self.frame.pc - module.bias
                    self.program.cache[key] = next(
                        _locals(module.binary.scopes_at(pc), name, pc), None
                    )
        local: Local | None = self.program.cache[key]
        return local

    def _local(self, local: Local) -> Operand:
        assert self.frame.module
        machine = _Machine(self, self.frame.module, local.frame_base)
        operand = _located(local.entry, local.type, local.location, machine)
        if local.member is None:
            return operand
        data = operand.data or self.read(operand.address or 0, self.word_size)
        this = int.from_bytes(data, "little") & self.address_mask
        member, owner = local.member, Operand(local.type.target, this)
        return owner.part(member.type, member.offset, member.size * member.is_bit_field)

    def _global(self, module: Module, found: Variable | Entry | Symbol) -> Operand:
        if isinstance(found, Symbol):
            return Operand(types.FUNCTION, module.bias + found.address)
        if isinstance(found, Entry):
            return _enumerator(load_type(found.parent), found.value("const_value"))
        symbol, machine = found.symbol, _Machine(self, module, [])
        if symbol is None or found.operations:
            if found.entry is None or found.type is None:
                raise Unavailable("it was optimised out")
            return _located(found.entry, found.type, found.operations, machine)
        kind = (
            found.type or lookup.copied_type(self.program, found) or types.untyped(symbol.size or 4)
        )
        if symbol.kind == THREAD_LOCAL:
            return Operand(kind, machine.thread_local(symbol.address))
        return Operand(kind, module.bias + symbol.address)


def _enumerator(kind: Type, value: int) -> Operand:
    """It is an int, although gcc makes an enum without negative values unsigned."""
    if not kind.signed and kind.size == 4 and value < 1 << 31:
        kind = copy(kind)
        kind.signed = True
    return from_number(kind, value)


def _locals(scopes: list[Entry], name: Name, pc: int) -> Iterator[Local]:
    wanted, function = name.parts[-1], name.parts[:-1]
    for depth, scope in reversed(list(enumerate(scopes))):
        owner = next(s for s in reversed(scopes[: depth + 1]) if s.tag != "lexical_block")
        if function and not names.ends_with(names.components(owner.qualified_name or ""), function):
            continue
        # What the optimiser has dropped is named only by the abstract instance.
        for origin in scope.origins():
            for entry in origin.children("variable", "formal_parameter"):
                if entry.text("name") == wanted and not entry.has("declaration"):
                    yield Local(entry, scopes[0], pc)
        for entry in scope.children("formal_parameter"):
            if entry.text("name") == "this":
                local = Local(entry, scopes[0], pc, wanted)
                if local.member:
                    yield local


def _located(entry: Entry, kind: Type, operations: list[Operation], machine: _Machine) -> Operand:
    constant = None if operations else entry.value("const_value")
    if isinstance(constant, int) and kind.kind is not Kind.FLOAT:
        return from_number(kind, constant)
    if constant is None:
        return _at(kind, locations.evaluate(operations, machine))
    is_number = isinstance(constant, int)
    return _at(
        kind, Location(data=constant.to_bytes(8, "little") if is_number else bytes(constant))
    )


def _at(kind: Type, location: Location) -> Operand:
    operand = Operand(kind, location.address)
    if location.pieces:
        operand.pieces, offset = {}, 0
        for size, piece in location.pieces:
            if piece != Location():
                operand.pieces[offset] = _at(types.opaque(size), piece)
            offset += size
    elif location.data is not None:
        if len(location.data) < kind.size:
            raise Unavailable("it was optimised out")
        operand.data = location.data[: kind.size]
    return operand


class _Machine:
    """The thread, for the DWARF expressions of one module."""

    def __init__(self, scope: Scope, module: Module, frame_base: list[Operation]) -> None:
        self.word_size = scope.word_size
        self.bias = module.bias
        self._scope = scope
        self._module = module
        self._frame_base = frame_base

    def read(self, address: int, size: int) -> bytes:
        return self._scope.read(address, size)

    def register(self, number: int) -> bytes:
        if number in self._scope.frame.registers:
            return self._scope.frame.register(number)
        vector = self._scope.registers.vector_by_dwarf_number(number)
        if vector is None:
            raise Unavailable("it is in a register that pytrace does not read")
        return vector

    def frame_base(self) -> int:
        without_base = _Machine(self._scope, self._module, [])
        base = locations.evaluate(self._frame_base, without_base)
        return int.from_bytes(base.data, "little") if base.data else base.address or 0

    def call_frame_address(self) -> int:
        return self._scope.frame.call_frame_address()

    def thread_local(self, offset: int) -> int:
        scope = self._scope
        block = block_address(scope.program, self._module, scope.thread_pointer(), scope.read)
        if block is None:
            scope.lacks_thread_block = True
            raise Unavailable("this thread does not have it yet")
        return block + offset
