"""Rust and its standard library."""

from __future__ import annotations

import re
from contextlib import suppress

from tracer.expressions import syntax
from tracer.expressions.languages import rust_collections, rust_enums, rust_pointers
from tracer.expressions.languages.base import Language, Viewer, transparent_pointer
from tracer.expressions.memory import Memory, UnknownLayout
from tracer.expressions.operands import Operand, Unreadable
from tracer.expressions.views import Items, Pointer, View, Wrapped
from tracer.symbols import names, types
from tracer.symbols.types import Kind, Type

_THREAD_LOCAL = re.compile(r"std::(sys::(\w+::)*thread_local|thread::local::fast)::")


def _counted(memory: Memory, value: Operand) -> View:
    """Rc and Arc point to two counts, and then the value."""
    stored = memory.field(value, "ptr.pointer")
    if stored.type.is_scalar:
        block = Operand(stored.type.target, memory.word(stored))
        inner = memory.field(block, "value|data")
        return Pointer(inner.type, inner.address or 0, True, lambda: memory.word(block))
    wide = rust_pointers.wide_pointer(memory, stored)
    if not isinstance(wide, Pointer):
        raise UnknownLayout("it points to no counts")
    block = Operand(wide.target, wide.address)
    inner = memory.field(block, "value|data")
    if inner.type.kind is Kind.ARRAY and stored.type.members[1].name == "length":
        item = inner.type.target
        return Items(item, inner.address or 0, inner.type.count, item.kind is Kind.CHAR)
    return Pointer(inner.type, inner.address or 0, True, lambda: memory.word(block))


def _guard(memory: Memory, value: Operand) -> View:
    return transparent_pointer(memory, memory.innermost(memory.field(value, "lock|value|data")))


def _atomic(memory: Memory, value: Operand) -> View:
    inner = memory.innermost(value)
    is_flag = value.type.name in ("AtomicBool", "Atomic<bool>")
    return Wrapped(inner.part(types.BOOLEAN, 0) if is_flag else inner)


def _member(path: str) -> Viewer:
    return lambda memory, value: Wrapped(memory.field(value, path))


_VIEWERS: dict[str, Viewer] = {
    **rust_collections.VIEWERS,
    **dict.fromkeys(("LazyCell", "OnceCell"), rust_enums.lazy_cell),
    **dict.fromkeys(("LazyLock", "OnceLock"), rust_enums.lazy_lock),
    **dict.fromkeys(("Rc", "Arc"), _counted),
    **dict.fromkeys(
        ("Cell", "RefCell", "UnsafeCell", "ManuallyDrop", "MaybeUninit"), _member("value")
    ),
    **dict.fromkeys(("Mutex", "RwLock"), _member("data")),
    **dict.fromkeys(("MutexGuard", "RwLockReadGuard", "RwLockWriteGuard", "Ref", "RefMut"), _guard),
    "MaybeDangling": _member("__0"),
    "NonNull": _member("pointer"),
    "NonZero": lambda memory, value: Wrapped(memory.innermost(value)),
    "Atomic": _atomic,
}


class _Rust(Language):
    literals_adapt = has_own_forms = has_variants = follows_references = True
    promotes_integers = False
    null = "null"

    def viewer(self, kind: Type) -> Viewer | None:
        if kind.kind is Kind.POINTER:
            is_reference = kind.name.startswith(("&", "alloc::boxed::Box<"))
            return transparent_pointer if is_reference else None
        path = kind.qualified_name.partition("<")[0]
        if kind.variants:
            return rust_enums.cow if path == "alloc::borrow::Cow" else rust_enums.chosen
        if wide := rust_pointers.viewer(kind):
            return wide
        if not path.startswith(("std::", "core::", "alloc::")):
            return None
        if _THREAD_LOCAL.match(path) and path.endswith(("::Key", "::Storage")):
            return rust_enums.thread_local
        name = re.sub(r"(?<=^Atomic).*|(?<=^NonZero).*|<.*", "", kind.name)
        return rust_collections.ITERATORS.get(path) or _VIEWERS.get(name)

    def may_overload(self, kind: Type, operator: str) -> bool:
        """A type's debug information does not list its traits."""
        return operator == "[]" and not names.is_of_standard_library(kind.qualified_name)

    def key_of(self, written: syntax.Node) -> syntax.Node:
        if isinstance(written, syntax.Unary) and written.operator == "&":
            return written.operand
        return written

    def variable(self, memory: Memory, storage: Operand) -> Operand:
        """A thread-local is its value, so that a watch sees that as it would any other."""
        if self.viewer(storage.type) is rust_enums.thread_local:
            with suppress(UnknownLayout):
                view = rust_enums.thread_local(memory, storage)
                if not (value := view.inner if isinstance(view, Wrapped) else view.payload):
                    raise Unreadable("this thread has not initialised it yet")
                return value
        return storage

    def member_step(self, name: str) -> str:
        return f".{name[2:]}" if re.fullmatch(r"__\d+", name) else f".{name}"

    def struct_text(self, kind: Type, fields: list[tuple[str, str]]) -> str:
        name = "" if kind.name.startswith("(") else kind.name.partition("<")[0]
        if not fields:
            return name or "()"
        if all(re.fullmatch(r"__\d+|", label) for label, _ in fields):
            return f"{name}({', '.join(value for _, value in fields)})"
        return f"{name} {{ {', '.join(f'{n}: {value}' if n else value for n, value in fields)} }}"

    def list_text(self, kind: Type, items: list[str]) -> str:
        return (
            super().list_text(kind, items) if "Set<" in kind.name[:9] else f"[{', '.join(items)}]"
        )

    def entry_text(self, key: str, value: str) -> str:
        return f"{key}: {value}"

    def pointer_text(self, address: int, target: str) -> str:
        return target


LANGUAGE = _Rust()
