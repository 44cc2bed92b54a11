"""The types that an expression can name, and conversions to them."""

from __future__ import annotations

import re

from tracer.expressions import members, syntax
from tracer.expressions.operands import Context, EvaluationError, Operand, Unreadable, from_number
from tracer.expressions.parser import BUILT_IN_TYPES
from tracer.expressions.values import Values, is_polymorphic
from tracer.expressions.views import Choice
from tracer.symbols import types
from tracer.symbols.types import Base, Kind, Type

_SIZED = re.compile(r"(u?)int(8|16|32|64)_t|([ui])(8|16|32|64|128)")
_FIXED = {
    "void": types.VOID,
    **dict.fromkeys(("bool", "_Bool"), types.BOOLEAN),
    **dict.fromkeys(("float", "f32", "float32"), types.FLOAT),
    **dict.fromkeys(("double", "f64", "float64"), types.DOUBLE),
}
_GO_ALIASES = {"byte": "uint8", "rune": "int32", "any": "interface{}"}
# Whether each is signed.
_WORDS = {
    **dict.fromkeys(("size_t", "uintptr_t", "usize"), False),
    **dict.fromkeys(("ssize_t", "intptr_t", "isize"), True),
}


def char_type(context: Context) -> Type:
    return Type(Kind.CHAR, "char", 1, signed=context.char_is_signed)


def type_named(context: Context, name: syntax.TypeName) -> Type:
    built = built_in_type(context, name.words) or context.named_type(name)
    for _ in range(name.pointers):
        built = types.pointer_to(built, context.word_size)
    return built


def takes_address(name: syntax.TypeName) -> bool:
    """Whether a cast to it is of a Rust reference itself, and not of its target."""
    return bool(name.pointers) or name.words[0] in _WORDS or "long" in name.words


def built_in_type(context: Context, words: tuple[str, ...]) -> Type | None:
    if "double" in words and "long" in words:
        return context.long_double
    if words[0] in _FIXED:
        return _FIXED[words[0]]
    if words[0] in _WORDS:
        return types.integer(context.word_size, _WORDS[words[0]])
    if sized := _SIZED.fullmatch(words[0]):
        return types.integer(int(sized[2] or sized[4]) // 8, "u" not in (sized[1], sized[3]))
    if words[0] not in BUILT_IN_TYPES:
        return None
    if words == ("char",):
        return char_type(context)
    by_length = (4, context.word_size, 8)[min(words.count("long"), 2)]
    sizes = {"char": 1, "short": 2, "__int128": 16}
    size = next((sizes[word] for word in words if word in sizes), by_length)
    return types.integer(size, "unsigned" not in words)


def cast(values: Values, target: Type, operand: Operand) -> Operand:
    if not target.is_scalar:
        if not operand.has_address:
            raise EvaluationError(f"only a value in memory can be cast to {target.name}")
        return _within(values, operand, target)
    if operand.type.kind is Kind.OPAQUE and operand.has_address:
        return operand.retyped(target)
    scalar = values.as_scalar(operand)
    if may_move(operand.type, target) and (address := values.integer(scalar)):
        moved = _within(values, Operand(operand.type.target, address), target.target)
        return from_number(target, moved.address or 0)
    if target.kind is Kind.BOOLEAN:
        scalar = values.calculator.truth(scalar)
    return values.calculator.convert(scalar, target)


def dynamic_cast(values: Values, target: Type, operand: Operand) -> Operand:
    pointer = values.as_scalar(operand)
    if target.kind is not Kind.POINTER or not is_polymorphic(pointer.type.target):
        raise EvaluationError("dynamic_cast takes a pointer to a class with virtual functions")
    if not values.integer(pointer):
        return from_number(target, 0)
    base = values.pointee(pointer)
    real = values.real_object(base, values.word(base))
    if real is None:
        raise Unreadable(f"the real class of that {base.type.name} is unknown")
    wanted = values.at(target.target, 0).type
    if wanted.kind is Kind.VOID or wanted.qualified_name == real.type.qualified_name:
        return from_number(target, real.address or 0)
    way = _way_to_base(real.type, wanted)
    return from_number(target, (values.base(real, way).address or 0) if way else 0)


def asserted(values: Values, operand: Operand, written: str) -> Operand:
    """Go's `x.(T)`, in which the package can be left out. `x.(type)` is the type's name."""
    view = values.view(operand)
    if not (isinstance(view, Choice) and operand.type.language == "go"):
        raise EvaluationError(
            f"a value of type {operand.type.name} is no interface of a known type"
        )
    held = view.labels[view.index]
    if written == "type":
        name = held.encode()
        return Operand(types.array_of(char_type(values.context), len(name)), data=name)
    written = re.sub(r"\w+", lambda word: _GO_ALIASES.get(word[0], word[0]), written.strip("\"'"))
    spellings = (held, re.sub(r"[\w.-]+/", "", held), re.sub(r"[\w./-]+\.", "", held))
    if not (view.payload and written.replace(" ", "") in (s.replace(" ", "") for s in spellings)):
        raise Unreadable(f"it holds {held} now")
    return view.payload


def may_move(source: Type, target: Type) -> bool:
    """Whether a cast between these can change the address, as between a class and its base."""
    are_pointers = source.kind is Kind.POINTER and target.kind is Kind.POINTER
    classes = (source.target, target.target) if are_pointers else ()
    is_between_classes = len({c.qualified_name for c in classes if c.kind is Kind.STRUCT}) == 2
    return is_between_classes and any(each.bases for each in classes)


def to_common_base(values: Values, left: Operand, right: Operand) -> tuple[Operand, Operand]:
    """Of two pointers that are compared, one to a derived class becomes one to the base."""
    if _way_to_base(left.type.target, right.type.target):
        return cast(values, right.type, left), right
    return left, cast(values, left.type, right)


def _within(values: Values, source: Operand, target: Type) -> Operand:
    """The object as its base or derived class `target`. For other types, the address stays."""
    if up := _way_to_base(source.type, target):
        return values.base(source, up).retyped(target)
    down = _way_to_base(target, source.type)
    if any(base.slot for base in down):
        raise EvaluationError(f"{source.type.name} is a virtual base of {target.name}")
    return source.retyped(target, -sum(base.offset for base in down) // 8)


def _way_to_base(derived: Type, base: Type) -> tuple[Base, ...]:
    routes = (r for r in members.routes(derived) if r.owner.qualified_name == base.qualified_name)
    ways = {route.subobject: route.bases for route in routes}
    if len(ways) > 1:
        raise EvaluationError(f"{derived.name} has more than one base {base.name}")
    return next(iter(ways.values()), ())
