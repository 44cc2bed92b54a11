"""What a function is passed and returns, as one address in it shows that."""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import partial

from syscalls.scalars import signed
from syscalls.values import Shown, Value
from tracer.expressions.display import display
from tracer.expressions.operands import Operand
from tracer.expressions.showing import has_own_form, leads_to_text, leads_to_wide_text
from tracer.expressions.values import Values, has_virtual_bases, is_polymorphic
from tracer.inspection import frame_names
from tracer.inspection.entries import argument_places
from tracer.inspection.frame_names import Local
from tracer.inspection.results import Result, has_types, result_of
from tracer.inspection.scope import Scope
from tracer.symbols import types
from tracer.symbols.types import Kind, Type
from tracer.terms import Sampled
from tracer.triggers.ended_calls import Finder
from tracer.triggers.frames.samples import Layout
from tracer.triggers.printing import c_string

_LARGEST_SAMPLED = 256
_INTEGER_CODES = {1: "b", 2: "h", 4: "i", 8: "q"}
# A register with no more than this is shown as a number, and otherwise in hexadecimal.
_SMALL = 1 << 16
ValueReader = Callable[[bytes], Value]


def is_plain(kind: Type) -> bool:
    """Whether its own bytes, and a C string's, are all that its value needs."""
    is_read_further = has_own_form(kind) or leads_to_wide_text(kind) or is_polymorphic(kind)
    is_odd = kind.is_dynamic or has_virtual_bases(kind) or kind.kind is Kind.ARRAY
    return not (is_read_further or is_odd) and 0 < kind.size <= _LARGEST_SAMPLED


class Signature:
    """`scope` is that of a thread at the address.

    Each parameter has its place in `sampled`, unless some must be found by the debug information.
    """

    def __init__(self, scope: Scope) -> None:
        module, here, abi = scope.frame.module, scope.here, scope.thread.space.abi
        viewpoint = scope.viewpoint
        function = viewpoint.function if viewpoint else None
        place = viewpoint.places[0] if viewpoint else scope.program.place_at(scope.frame.pc)
        self.name = place.function or hex(scope.frame.pc)
        self.file = (function and function.source_file) or place.file
        self.line: int | None = (function and function.value("decl_line")) or place.line
        self.is_inlined = bool(function and function.tag == "inlined_subroutine")
        self.is_go = bool(module and module.binary.has_go_runtime) and (
            function is None or function.unit.language == "go"
        )
        self.is_untyped = True
        self.locals: dict[str, Local] = {}
        self.result = Result(types.integer(abi.word_size), "the code is in no file")
        if here:
            self.result = result_of(abi, here.binary, None)
            with here.binary.tolerating():
                if function and (self.is_inlined or has_types(abi, here.binary, function)):
                    self.locals = frame_names.parameters(here)
                    self.result, self.is_untyped = result_of(abi, here.binary, function), False
        self.types = {name: local.type for name, local in self.locals.items()}
        self.sampled = _places(scope, self.locals)
        if self.is_untyped:
            word, places = abi.word_size, argument_places(abi, self.is_go)
            self.types = dict.fromkeys(places, types.integer(word))
            self.sampled = {
                name: Sampled(number, offset, 8 if offset is None else word)
                for name, (number, offset) in places.items()
            }

    def reader(self, kind: Type, layout: Layout, place: Sampled, longest: int) -> ValueReader:
        """For a plain value in the samples of this layout."""
        at = layout.at[place]
        if self.is_untyped:
            return lambda sample: _register(layout.word_at(sample, at)[0], 8 * kind.size)
        if kind.kind is Kind.INTEGER and kind.size in _INTEGER_CODES and not kind.is_big_endian:
            code = _INTEGER_CODES[kind.size]
            unpack = struct.Struct(f"<{at}x{code if kind.signed else code.upper()}").unpack_from
            return lambda sample: unpack(sample)[0]
        if leads_to_text(kind):
            # One byte more shows that it goes on, and BPF ends its copy with a NUL.
            return partial(_text, kind, at, layout.add_text(place, longest + 2), longest)
        return lambda sample: display(Operand(kind, None, sample[at : at + kind.size]))


def _places(scope: Scope, parameters: dict[str, Local]) -> dict[str, Sampled] | None:
    found = {}
    for name, local in parameters.items():
        kind, register, offset = scope.place_of(local) or (local.type, None, None)
        if (
            register is None
            or not is_plain(kind)
            or (offset is None and kind.size > scope.word_size)
        ):
            return None
        found[name] = Sampled(register) if offset is None else Sampled(register, offset, kind.size)
    return found


def _text(kind: Type, at: int, text_at: int, longest: int, sample: bytes) -> Value:
    if sample[text_at : text_at + 8] == bytes(8):
        return display(Operand(kind, None, sample[at : at + kind.size]))
    return c_string(sample[text_at + 8 : text_at + 9 + longest], longest)


def _register(bits: int, width: int) -> Value:
    number = signed(bits, width)
    return number if abs(number) < _SMALL else Shown(hex(bits), bits)


def untyped_result(operand: Operand) -> Value:
    return _register(int.from_bytes(operand.data or b"", "little"), 8 * operand.size)


def named_results(scope: Scope, result: Result, find: Finder) -> dict[str, Finder]:
    """Go's. `find` gives the whole result."""

    def part(member: str) -> Operand:
        return Values(scope).member(find(), member) if member else find()

    return {name: partial(part, member) for name, member in result.names.items()}
