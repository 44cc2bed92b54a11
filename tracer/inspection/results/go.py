"""Go's conventions. Each value goes wholly in registers if they suffice, or else on the stack."""

from __future__ import annotations

import re
from collections.abc import Iterator

from tracer.arch import native
from tracer.inspection.results.function import Function
from tracer.inspection.results.result import NotKnown, Piece, Result, Stacked
from tracer.symbols import types
from tracer.symbols.dwarf_types import type_of
from tracer.symbols.types import Kind, Member, Type

_UNNAMED = re.compile(r"~[rb](\d+)")
_MOST_STEPS, _DEEPEST, _LARGEST = 1 << 14, 64, 1 << 20


def result_of(function: Function) -> Result:
    entry, word = function.entry, function.abi.word_size
    arguments, results = _parameters(function)
    if not results:
        # Nor does an inlined call have its unnamed results described.
        is_bare = entry.value("trampoline") or (entry.source_file or "").endswith(".s")
        if function.is_inlined or (is_bare and not arguments):
            raise NotKnown("the call was inlined" if function.is_inlined else "it is not described")
        return Result(types.VOID)
    kind, offsets = _together(list(results.values()), word)
    members = [f"__{number}" * (len(results) > 1) for number in range(len(results))]
    names = {name: member for name, member in zip(results, members, strict=True) if name[0] != "~"}
    if function.is_inlined:
        return Result(kind, "the call was inlined", names=names)
    if kind.size > _LARGEST:
        return Result(kind, "it is too large", names=names)
    frame, parts, stacked = _Frame(function), list[Piece](), list[Stacked]()
    spilled = [each for each in arguments if isinstance(frame.place(each), list)]
    frame.begin_results()
    # Where a call pushes no return address, a word is left for it.
    bottom = word * (native().conventions(function.abi).link_register is not None)
    for offset, each in zip(offsets, results.values(), strict=True):
        place = frame.place(each)
        if isinstance(place, list):
            parts += [part._replace(offset=offset + part.offset) for part in place]
        elif each.size:
            stacked.append(Stacked(offset, each.size, bottom + place))
    # Some versions leave out blank parameters, which move the results.
    if stacked and frame.size_with(spilled) != _argument_size(function):
        return Result(
            kind, "it is on the stack, after arguments that are not described", names=names
        )
    return Result(kind, names=names, parts=tuple(parts), stacked=tuple(stacked))


def _argument_size(function: Function) -> int | None:
    """How much of its caller's frame it takes."""
    table = function.binary.go_table
    listed = table.function_at(function.start) if table else None
    return listed.argument_size if listed and listed.start == function.start else None


def _parameters(function: Function) -> tuple[list[Type], dict[str, Type]]:
    """Some are described twice. In a function that is also inlined, the unnamed ones come last."""
    arguments, results = dict[str, Type](), dict[str, Type]()
    for number, child in enumerate(function.entry.children("formal_parameter")):
        name, kind = child.text("name") or "_", type_of(child)
        if name.startswith("&"):
            name, kind = name[1:], kind.target
        found = results if child.value("variable_parameter") else arguments
        found.setdefault(f"~{number}" if name == "_" else name, kind)
    order = [name for name in results if not _UNNAMED.fullmatch(name)]
    for position, name in sorted((int(m[1]), m[0]) for m in map(_UNNAMED.fullmatch, results) if m):
        order.insert(position, name)
    given = list(arguments.values())
    if "[go.shape." in (name := function.entry.text("name") or "") and ".dict" not in arguments:
        given.insert(0 if name.endswith("]") else 1, types.integer(function.abi.word_size))
    return given, {name: results[name] for name in order}


def _together(kinds: list[Type], word: int) -> tuple[Type, list[int]]:
    """Several results are one struct, whose members are numbered as a Rust tuple's."""
    if len(kinds) == 1:
        return kinds[0], [0]
    members, size = list[Member](), 0
    for number, kind in enumerate(kinds):
        members.append(Member(f"__{number}", kind, 8 * size, 8 * kind.size))
        size += kind.size + -kind.size % word
    whole = Type(Kind.STRUCT, f"({', '.join(kind.name for kind in kinds)})", size)
    whole.language, whole.own_members = "go", members
    return whole, [member.offset // 8 for member in members]


class _Frame:
    """Gives out the registers and the stack of one call."""

    def __init__(self, function: Function) -> None:
        symbol, banks = function.symbol, function.banks
        is_old = symbol and symbol.name.endswith(".abi0")
        has_registers = "regabi" in function.unit.producer and not is_old
        self._banks = (banks.go_general * has_registers, banks.go_vector * has_registers)
        self._word = function.abi.word_size
        self._taken, self._size, self._steps = [0, 0], 0, 0

    def begin_results(self) -> None:
        self._taken = [0, 0]
        self._size += -self._size % self._word

    def place(self, kind: Type) -> list[Piece] | int:
        """Its registers, or its offset on the stack."""
        taken, parts = self._taken.copy(), []
        for number in self._numbers(kind, 0, 0) if kind.size else [None]:
            if number is None or taken[number[2]] == len(self._banks[number[2]]):
                return self._push(kind)
            offset, size, bank = number
            parts.append(Piece(offset, size, self._banks[bank][taken[bank]]))
            taken[bank] += 1
        self._taken = taken
        return parts

    def size_with(self, spilled: list[Type]) -> int:
        """After the results, each argument that is in registers has room too."""
        self._size += -self._size % self._word
        for kind in spilled:
            self._push(kind)
        return self._size + -self._size % self._word

    def _push(self, kind: Type) -> int:
        start = self._size + -self._size % self._alignment(kind, 0)
        self._size = start + kind.size
        return start

    def _count_step(self, depth: int) -> None:
        self._steps += 1
        if self._steps > _MOST_STEPS or depth > _DEEPEST:
            raise NotKnown("its type is too intricate")

    def _numbers(self, kind: Type, at: int, depth: int) -> Iterator[tuple[int, int, bool] | None]:
        """The offset and size of each, and whether it is a float. None stands for an array."""
        self._count_step(depth)
        if kind.is_scalar:
            yield at, kind.size, kind.kind is Kind.FLOAT
        elif kind.kind is Kind.COMPLEX:
            yield from ((at + n, kind.target.size, True) for n in (0, kind.target.size))
        elif kind.kind is Kind.ARRAY:
            if kind.count:
                yield from self._numbers(kind.target, at, depth + 1) if kind.count == 1 else [None]
        elif kind.kind is Kind.STRUCT:
            for member in kind.members:
                yield from self._numbers(member.type, at + member.offset // 8, depth + 1)
        else:
            raise NotKnown(f"the layout of {kind.name} is not known")

    def _alignment(self, kind: Type, depth: int) -> int:
        self._count_step(depth)
        if kind.kind in (Kind.ARRAY, Kind.COMPLEX):
            return self._alignment(kind.target, depth + 1)
        if kind.is_scalar:
            return min(max(kind.size, 1), self._word)
        return max((self._alignment(member.type, depth + 1) for member in kind.members), default=1)
