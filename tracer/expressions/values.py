"""Operations on values, which see through the types of each language's library."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from copy import copy
from functools import lru_cache
from itertools import islice
from typing import cast

from tracer.expressions import languages, members
from tracer.expressions.calculator import FALSE, TRUE, Calculator
from tracer.expressions.memory import Memory, UnknownLayout
from tracer.expressions.operands import (
    Context,
    EvaluationError,
    Inconsistent,
    NotAllocated,
    Operand,
    Real,
    Unreadable,
    from_number,
)
from tracer.expressions.syntax import Name
from tracer.expressions.views import (
    MOST_BYTES,
    Choice,
    Fields,
    Items,
    Linked,
    Pointer,
    Position,
    View,
    Wrapped,
)
from tracer.symbols import names, types
from tracer.symbols.types import Base, Kind, Member, Type

MOST_WALKED = 1 << 16
_MAX_WRAPPERS = 16
_pointer_to = lru_cache(maxsize=1024)(types.pointer_to)


class Values(Memory):
    def __init__(self, context: Context, calculator: Calculator | None = None) -> None:
        self.context = context
        self.calculator = calculator or Calculator(context)

    def view(self, operand: Operand) -> View | None:
        """None for a plain type, and for a layout that is not known."""
        viewer = languages.viewer(operand.type)
        try:
            return viewer(self, operand) if viewer else None
        except UnknownLayout:
            return None

    def referred(self, reference: Operand) -> Operand:
        target = reference.type.target
        if target.is_dynamic and not self.scalar(reference):
            raise NotAllocated("it is not allocated")
        return self.calculator.follow(reference, target)

    def plain(self, operand: Operand, through_pointers: bool = False) -> Operand:
        """What stands inside wrappers. `through_pointers` also follows transparent ones."""
        for _ in range(_MAX_WRAPPERS):
            if not operand.type.is_scalar:
                inner = self._unwrapped(operand, self.view(operand), through_pointers)
            elif through_pointers and languages.is_transparent(operand.type):
                inner = self.calculator.follow(operand, operand.type.target)
            else:
                break
            if inner is None:
                break
            operand = inner
        return operand

    def _unwrapped(
        self, operand: Operand, view: View | None, through_pointers: bool
    ) -> Operand | None:
        if isinstance(view, Wrapped):
            return view.inner
        if isinstance(view, Pointer):
            if view.is_transparent and through_pointers:
                return self.at(view.target, view.address)
            return self.pointer(view.target, view.address)
        if isinstance(view, Position):
            return self.position(view)
        if isinstance(view, Choice) and view.is_plain:
            return self.payload(view)
        only = None if view else only_member(operand.type)
        return operand.member(only) if only else None

    def dereferenced(self, operand: Operand) -> Operand:
        """What a Rust reference, `Box` or `Rc` stands for. Any other value stays as it is."""
        kind = operand.type
        if kind.is_address or not languages.of(kind).follows_references:
            return operand
        inner = self.plain(operand, through_pointers=True)
        return inner if inner.type.is_scalar else operand

    def as_operand(self, operator: str, operand: Operand) -> Operand:
        """Return `operand`, and warn if the program's own operator could give another result."""
        if operand.type.kind is Kind.STRUCT and (message := doubt_about(operand.type, operator)):
            self.context.doubt(operand.type, message)
        return operand

    def payload(self, choice: Choice) -> Operand:
        """The value of an optional, or the one field of a variant such as `Some`."""
        payload = choice.payload
        if payload is None or not (choice.is_plain or payload.type.members):
            raise Unreadable(f"it is {choice.labels[choice.index]}")
        only = None if choice.is_plain else only_member(payload.type)
        return payload.member(only) if only else payload

    def pointer_type(self, target: Type) -> Type:
        return _pointer_to(target, self.context.word_size)

    def pointer(self, target: Type, address: int) -> Operand:
        return from_number(self.pointer_type(target), address)

    def position(self, view: Position) -> Operand:
        return from_number(_position_of(view.item.type, self.context.word_size), view.address)

    def as_scalar(self, operand: Operand) -> Operand:
        """The scalar that it stands for: a wrapper's value, or an array's or function's address."""
        kind = operand.type
        if kind.is_scalar:
            return operand
        if kind.kind in (Kind.ARRAY, Kind.FUNCTION) and operand.has_address:
            target = kind.target if kind.kind is Kind.ARRAY else kind
            return self.calculator.address_of(operand, self.pointer_type(target))
        if (inner := self.plain(operand)) is not operand:
            return self.as_scalar(inner)
        raise EvaluationError(f"a value of type {kind.name} is not a number")

    def as_integer(self, operand: Operand) -> Operand:
        scalar = self.as_scalar(operand)
        if scalar.type.kind is Kind.FLOAT:
            raise EvaluationError("this needs an integer, not a floating-point number")
        return scalar

    def number(self, operand: Operand) -> Real:
        return self.calculator.number(self.as_scalar(operand))

    def integer(self, operand: Operand) -> int:
        return int(self.calculator.number(self.as_integer(operand)))

    def truth(self, operand: Operand) -> Operand:
        if operand.type.is_integral:
            return self.calculator.truth(operand)
        if (operand := self.dereferenced(operand)).type.is_scalar:
            return self.calculator.truth(operand)
        if isinstance(view := self.view(operand), Choice) and view.is_plain:
            return FALSE if view.payload is None else TRUE
        return self.calculator.truth(self.as_scalar(self.as_operand("!", operand)))

    def pointee(self, operand: Operand) -> Operand:
        """What a pointer points to, or an array's first item."""
        view = None if operand.type.is_scalar else self.view(operand)
        if isinstance(view, Choice) and view.is_plain:
            return self.payload(view)
        if isinstance(view, Items) and operand.type.kind is not Kind.ARRAY:
            return operand
        if isinstance(view, Position):
            return view.item
        if isinstance(view, Wrapped) and view.is_target:
            return view.inner
        operand = self.plain(operand)
        kind = operand.type.kind
        if kind is Kind.ARRAY:
            return operand.part(operand.type.target, 0)
        if not operand.type.is_integral and kind is not Kind.POINTER:
            raise EvaluationError(f"a value of type {operand.type.name} is not a pointer")
        target = types.integer(4) if operand.type.is_integral else operand.type.target
        if target.kind is Kind.VOID:
            raise EvaluationError("a void pointer has no value; cast it, as in *(int *)p")
        return self.calculator.follow(operand, target)

    def entries(self, view: Linked) -> Iterator[tuple[Operand, ...]]:
        if view.count is not None and not 0 <= view.count < MOST_BYTES:
            raise Inconsistent("the container is in the middle of a change, or is corrupt")
        if view.check:
            view.check()
        walked = 0
        for walked, entry in enumerate(islice(view.walk(), view.count), 1):
            if walked > MOST_WALKED:
                raise EvaluationError(
                    f"it has more than the {MOST_WALKED} items that can be walked"
                )
            yield entry
        if walked < (view.count or 0):
            raise Inconsistent("the container has fewer items than it counts")

    @contextmanager
    def searching(self, view: Linked) -> Iterator[Iterator[tuple[Operand, ...]]]:
        """Its entries. A watch need not follow the links, if any change shows in the count too."""
        self.context.is_searched = True
        if view.check:
            view.check()
        with nullcontext() if view.count is None else self.context.unfollowed():
            yield self.entries(view)

    def member(self, owner: Operand, name: str) -> Operand:
        """`owner.name` and `owner->name`. A wrapper's own members come before those inside it."""
        outermost = owner.type
        for _ in range(_MAX_WRAPPERS):
            if found := self._own_member(owner, name):
                return found
            view = None if owner.type.is_scalar else self.view(owner)
            if (
                isinstance(view, Fields)
                and (folded := languages.of(owner.type).folded(name)) in view.fields
            ):
                return view.fields[folded]
            if isinstance(view, Choice) and not view.is_plain:
                return self._variant_member(owner, view, name)
            is_pointer = owner.type.kind in (Kind.POINTER, Kind.ARRAY) and not owner.type.shape
            inner = self._unwrapped(owner, view, True) if view else None
            inner = self.pointee(owner) if is_pointer else inner
            if inner is None:
                break
            owner = inner
        if found := self._derived_member(owner, name):
            return found
        if owner.type.kind in (Kind.STRUCT, Kind.UNION) or outermost.kind is Kind.STRUCT:
            raise members.NoMember(owner.type if owner.type.members else outermost, name)
        raise EvaluationError(
            f"a value of type {owner.type.name} has no member '{name}'; "
            "members need a struct with debug information (-g)"
        )

    def _derived_member(self, base: Operand, name: str) -> Operand | None:
        if not (is_polymorphic(base.type) and base.has_address and self.context.mentions(name)):
            return None
        real = self.real_object(base, self.word(base))
        if real is None:
            raise Unreadable(
                f"{base.type.name} has no member '{name}', and its real class is unknown"
            )
        if found := self._own_member(real, name):
            return found
        if real.type.qualified_name != base.type.qualified_name:
            raise Unreadable(f"it is a {real.type.name}, which has no member '{name}'")
        return None

    def real_object(self, base: Operand, vtable: int) -> Operand | None:
        """The most derived object that `base` is a part of, by the vtable's offset-to-top."""
        real, word = self.context.real_type("c++", vtable), self.context.word_size
        classes = (route.owner.qualified_name for route in members.routes(real)) if real else ()
        if real is None or base.type.qualified_name not in classes:
            return None
        to_top = int.from_bytes(self.context.peek(vtable - 2 * word, word), "little", signed=True)
        return base.retyped(real, to_top)

    def as_real_class(self, operand: Operand) -> Operand:
        if is_polymorphic(operand.type) and operand.address:
            with suppress(Unreadable):
                vtable = self.context.peek(operand.address, self.context.word_size)
                real = self.real_object(operand, int.from_bytes(vtable, "little"))
                if real and real.type.qualified_name != operand.type.qualified_name:
                    return Operand(_as_real_class(real.type), real.address)
        return operand

    def _own_member(self, owner: Operand, name: str, depth: int = 0) -> Operand | None:
        kind, language = owner.type, languages.of(owner.type)
        if kind.kind not in (Kind.STRUCT, Kind.UNION):
            return None
        if route := members.find(kind, language.folded(name)):
            if route.member is None:
                scope = names.components(route.owner.qualified_name)
                return self.context.variable(Name((*scope, name.rpartition("::")[2]), rooted=True))
            member = language.stored(self, self.base(owner, route.bases), route.member)
            return self.context.settled(member) if member.type.is_dynamic else member
        for promoting in language.promoting_members(kind) if depth < _MAX_WRAPPERS else ():
            inner = owner.member(promoting)
            inner = self.referred(inner) if inner.type.kind is Kind.POINTER else inner
            if found := self._own_member(inner, name, depth + 1):
                return found
        return None

    def _variant_member(self, owner: Operand, view: Choice, name: str) -> Operand:
        """`state.Running` is that variant, and `state.0` a field of whichever it is now."""
        assert owner.type.variants and view.payload
        label = view.labels[view.index]
        if found := view.payload if name == label else self._own_member(view.payload, name):
            return found
        variants = owner.type.variants.by_tag.values()
        if name in view.labels or any(members.find(variant.type, name) for variant in variants):
            raise Unreadable(f"it is {label} now")
        raise EvaluationError(f"no variant of {owner.type.name} is, or has, '{name}'")

    def base(self, whole: Operand, bases: tuple[Base, ...]) -> Operand:
        part = whole
        for base in bases:
            if not base.slot:
                part = part.part(base.type, base.offset)
                continue
            if part.address is None or whole.address is None:
                raise EvaluationError("a virtual base can be found only for an object in memory")
            offset = part.address - whole.address
            table = self.word(part) or self.context.vtable(whole.type, offset)
            if not table:
                raise Unreadable("the object has not been constructed")
            word = self.context.peek(table - base.slot, self.context.word_size)
            part = Operand(base.type, part.address + int.from_bytes(word, "little", signed=True))
        return part

    def completed(self, operand: Operand) -> Operand:
        """The object, with a type that also lists the members of the virtual bases inside it."""
        if operand.address is None or not has_virtual_bases(operand.type):
            return operand
        with suppress(Unreadable):
            return Operand(self._complete_type(operand), operand.address, operand.data)
        return operand

    def _complete_type(self, operand: Operand) -> Type:
        kind, start = operand.type, operand.address or 0
        if not has_virtual_bases(kind):
            return kind
        if kind.kind is Kind.ARRAY:
            return types.array_of(self._complete_type(operand.part(kind.target, 0)), kind.count)
        virtual = {
            route.owner.qualified_name: Base(
                route.owner, 8 * ((self.base(operand, route.bases).address or 0) - start)
            )
            for route in members.routes(kind)
            if route.bases and route.bases[-1].slot
        }
        inside = [base for base in virtual.values() if 0 <= base.offset < 8 * kind.size]
        joined = types.joined_members(
            [*(b for b in kind.bases if not b.slot), *inside], kind.own_members
        )
        complete = copy(kind)
        complete.members = [m._replace(type=self._complete_type(operand.member(m))) for m in joined]
        return complete


@lru_cache(maxsize=4096)
def has_virtual_bases(kind: Type) -> bool:
    if kind.language != "c++" or kind.is_scalar:
        return False
    if kind.kind is Kind.ARRAY:
        return has_virtual_bases(kind.target)
    return bool(members.virtual_bases(kind)) or any(has_virtual_bases(m.type) for m in kind.members)


@lru_cache(maxsize=4096)
def is_polymorphic(kind: Type) -> bool:
    owners = members.routes(kind) if kind.language == "c++" and kind.kind is Kind.STRUCT else ()
    return any(m.name.startswith("_vptr") for route in owners for m in route.owner.own_members)


@lru_cache(maxsize=1024)
def _as_real_class(kind: Type) -> Type:
    kind = copy(kind)
    kind.is_real_class = True
    return kind


@lru_cache(maxsize=1024)
def _position_of(item: Type, size: int) -> Type:
    pointer = types.pointer_to(item, size)
    pointer.is_position = True
    return pointer


def only_member(kind: Type) -> Member | None:
    is_wrapper = kind.kind is Kind.STRUCT and len(kind.members) == 1
    return kind.members[0] if is_wrapper and languages.of(kind).unwraps_structs else None


@lru_cache(maxsize=4096)
def doubt_about(kind: Type, operator: str) -> str | None:
    only = only_member(kind)
    if languages.viewer(kind) or not (only or operator in ("==", "!=")):
        return None
    if not languages.of(kind).may_overload(kind, operator):
        return None
    instead = f"it stands for its member {only.name}" if only else "its members are compared"
    return (
        f"{kind.name} may have operators of its own, which pytrace does not run: {instead}; "
        "name the member that you mean"
    )


class _NoProgram:
    word_size = 8

    def read(self, address: int, size: int) -> bytes:
        raise Unreadable("it is not fixed")

    peek = read

    def real_type(self, language: str, address: int) -> None:
        return None


@lru_cache(maxsize=4096)
def fixed_inner(kind: Type) -> Member | None:
    """The part that a wrapper such as an atomic stands for, if its place never changes."""
    with suppress(EvaluationError):
        view = Values(cast(Context, _NoProgram())).view(Operand(kind, 0))
        if isinstance(view, Wrapped):
            return Member("", view.inner.type, 8 * (view.inner.address or 0), 8 * view.inner.size)
    return None
