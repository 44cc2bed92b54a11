"""Whether rustc treats a type as one number, as two, or as bytes. DWARF only implies that."""

from __future__ import annotations

import re
from typing import NamedTuple

from tracer.inspection.results.result import NotKnown
from tracer.symbols.dwarf_types import DwarfType
from tracer.symbols.types import Kind, Member, Type

_MOST_STEPS, _DEEPEST = 4096, 64
_OF_LANGUAGE = re.compile(r"[(&*]|(core|alloc|std)::(?!sync::atomic)|.*\{closure")
_SIMD = re.compile(r"core::(core_arch|core_simd|simd)::")
# A pair's variants may mix integers and pointers of one size in the first version, not the second.
_MIXES_INTEGERS, _NEVER_MIXES = 95, 63


class Scalar(NamedTuple):
    offset: int
    size: int
    # "f" for a float, "p" for a pointer, and "i" or "u".
    sort: str
    # Whether it can only be 0 or 1, so that LLVM has one bit for it.
    is_flag: bool = False


def is_programs_own(kind: Type) -> bool:
    """Only such a type may have `repr(C)`."""
    return not _OF_LANGUAGE.match(kind.qualified_name)


class Layouts:
    """`is_guess` is set once an answer rests on something that is not described."""

    def __init__(self, version: int) -> None:
        self.is_guess = False
        self._version = version
        self._steps = 0

    def scalars(self, kind: Type, depth: int = 0) -> list[Scalar]:
        """Empty for bytes."""
        self._steps += 1
        if self._steps > _MOST_STEPS or depth > _DEEPEST:
            raise NotKnown("its type is too intricate")
        if kind.is_scalar:
            return [_scalar(kind)]
        if kind.variants:
            return self._of_enum(kind, depth + 1)
        if _SIMD.match(kind.qualified_name):
            raise NotKnown("versions of rustc differ on vectors")
        stored = _stored(kind)
        if kind.kind is Kind.UNION:
            each = [_plain(self.scalars(member.type, depth + 1)) for member in stored]
            is_same = each and all(other == each[0] for other in each)
            found = each[0] if is_same and _fills(each[0], kind) else []
            self.is_guess |= bool(found) and is_programs_own(kind)
            return found
        found = self._of_fields(kind, stored, depth + 1)
        # With `repr(C)`, a struct of one number is bytes.
        self.is_guess |= len(found) == 1 and is_programs_own(kind)
        return found

    def _of_fields(self, owner: Type, stored: list[Member], depth: int) -> list[Scalar]:
        if len(stored) > 2:
            return []
        each = [self._of_member(member, depth) for member in stored]
        found = sorted(scalar for scalars in each for scalar in scalars)
        return found if all(each) and len(found) <= 2 and _fills(found, owner) else []

    def _of_member(self, member: Member, depth: int) -> list[Scalar]:
        inner = self.scalars(member.type, depth)
        return [each._replace(offset=each.offset + member.offset // 8) for each in inner]

    def _of_enum(self, kind: Type, depth: int) -> list[Scalar]:
        assert kind.variants and isinstance(kind, DwarfType)
        tag, by_tag = kind.variants
        payloads = [stored for variant in by_tag.values() if (stored := _stored(variant.type))]
        # Variants that cannot exist may still have shaped it.
        described = (
            v for part in kind.entry.children("variant_part") for v in part.children("variant")
        )
        self.is_guess |= sum(1 for _ in described) != len(by_tag)
        if tag is None or None in by_tag:
            # Any tag is in values that the one large variant cannot have.
            found = self._of_fields(kind, payloads[0], depth) if len(payloads) == 1 else []
            return _plain(found) if tag else found
        first = _scalar(tag.type)._replace(offset=tag.offset // 8)
        first = first._replace(is_flag=first.size == 1 and set(by_tag) == {0, 1})
        if not payloads:
            return [first] if _fills([first], kind) else []
        each = [self._of_member(only[0], depth) if len(only) == 1 else [] for only in payloads]
        if any(len(scalars) != 1 for scalars in each):
            return []
        seconds = {scalars[0]._replace(is_flag=False) for scalars in each}
        if len({(s.offset, s.size, s.sort == "f") for s in seconds}) > 1:
            return []
        if len(seconds) > 1 and self._version < _MIXES_INTEGERS:
            if self._version <= _NEVER_MIXES:
                return []
            self.is_guess = True
        found = [first, min(seconds)]
        return found if _fills(found, kind) else []


def _stored(kind: Type) -> list[Member]:
    return [member for member in kind.members if member.size]


def _plain(scalars: list[Scalar]) -> list[Scalar]:
    return [scalar._replace(is_flag=False) for scalar in scalars]


def _scalar(kind: Type) -> Scalar:
    sort = {Kind.FLOAT: "f", Kind.POINTER: "p"}.get(kind.kind, "i" if kind.signed else "u")
    is_flag = kind.kind is Kind.BOOLEAN or (kind.size == 1 and set(kind.enumerators) == {0, 1})
    return Scalar(0, kind.size, sort, is_flag)


def _fills(scalars: list[Scalar], kind: Type) -> bool:
    """Whether the type has just the layout that these numbers would have by themselves."""
    # 128 bits were once aligned as 64.
    end, most = 0, 8 if kind.alignment == 8 else 16
    for offset, size, _, _ in scalars:
        if not size or offset != end + -end % min(size, most):
            return False
        end = offset + size
    alignment = min(max((scalar.size for scalar in scalars), default=1), most)
    return kind.alignment in (0, alignment) and kind.size == end + -end % alignment
