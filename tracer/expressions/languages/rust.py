"""Rust and its standard library."""

from __future__ import annotations

import re
from collections.abc import Iterator

from tracer.expressions import syntax
from tracer.expressions.languages.base import Language, Viewer, transparent_pointer
from tracer.expressions.memory import Memory, UnknownLayout, argument
from tracer.expressions.operands import Inconsistent, Operand
from tracer.expressions.views import Choice, Items, Linked, Pointer, View, Wrapped
from tracer.symbols import names, types
from tracer.symbols.types import Kind, Type

_STR = re.compile(
    r"(&|&mut |\*const |\*mut |alloc::boxed::Box<)(str|std::path::Path|std::ffi::os_str::OsStr)\b.*"
)
_THREAD_LOCAL = re.compile(r"std::(sys::(\w+::)*thread_local|thread::local::fast)::")
_MOST_BUCKETS_READ = 1 << 20
_HIGHEST_TREE = 32


def _enum(memory: Memory, value: Operand) -> Choice:
    assert value.type.variants
    tag, by_tag = value.type.variants
    number = int(memory.scalar(value.member(tag))) & (1 << tag.size) - 1 if tag else None
    chosen = by_tag.get(number) or by_tag.get(None)
    if chosen is None:
        raise Inconsistent(f"{number} is the tag of no variant of {value.type.name}")
    labels = [member.name for member in by_tag.values()]
    return Choice(labels, labels.index(chosen.name), value.member(chosen))


def _inside_some(memory: Memory, option: Operand) -> Operand:
    """Where an Option has its value, whether it has one yet or not."""
    for member in option.type.variants[1].values() if option.type.variants else ():
        if member.name == "Some":
            return memory.field(option.member(member), "__0")
    raise UnknownLayout("its value is not in an Option")


def _slice(memory: Memory, value: Operand) -> View:
    start, name = memory.field(value, "data_ptr"), value.type.name
    is_text = bool(_STR.fullmatch(name))
    item = types.integer(1, False) if is_text else start.type.target
    return Items(item, memory.word(start), memory.count(value, "length"), is_text, name == "&str")


def _buffer(memory: Memory, value: Operand) -> tuple[int, Operand]:
    """A RawVec's address, and its capacity."""
    raw = memory.field(value, "buf")
    raw = memory.field(raw, "inner") if any(m.name == "inner" for m in raw.type.members) else raw
    return memory.count(raw, "ptr"), memory.innermost(memory.field(raw, "cap"))


def _vec(memory: Memory, value: Operand) -> Items:
    (address, capacity), length = _buffer(memory, value), memory.count(value, "len")
    return Items(argument(value.type, 0), address, length, capacity=lambda: memory.word(capacity))


def _text(path: str) -> Viewer:
    """`path` leads to a Vec of bytes."""

    def view(memory: Memory, value: Operand) -> View:
        items = _vec(memory, memory.field(value, path))
        items.is_text = True
        return items

    return view


def _deque(memory: Memory, value: Operand) -> View:
    item, (address, capacity) = argument(value.type, 0), _buffer(memory, value)
    first, room = memory.count(value, "head"), max(memory.word(capacity), 1)
    if any(member.name == "tail" for member in value.type.members):
        # Before Rust 1.67, the items run from `tail` up to `head`.
        end, first = first, memory.count(value, "tail")
        count = (end - first) % room
    else:
        count = memory.count(value, "len")

    def at(index: int) -> Operand:
        return Operand(item, address + (first + index) % room * item.size)

    return Linked(count, lambda: ((at(index),) for index in range(count)), at=at)


def _hash_table(memory: Memory, value: Operand) -> View:
    """Buckets lie downwards from their control bytes, whose top bit is clear for a full one."""
    has_keys = value.type.name.startswith("HashMap")
    table = memory.field(value, "base.table" if has_keys else "base.map.table")
    entry, control = argument(table.type, 0), memory.count(table, "table.ctrl")
    buckets = min(memory.count(table, "table.bucket_mask") + 1, _MOST_BUCKETS_READ)

    def walk() -> Iterator[tuple[Operand, ...]]:
        for index, byte in enumerate(memory.context.read(control, buckets)):
            if byte < 0x80:
                bucket = Operand(entry, control - (index + 1) * entry.size)
                yield tuple(memory.field(bucket, f"__{n}") for n in range(1 + has_keys))

    return Linked(memory.count(table, "table.items"), walk, has_keys)


def _tree(memory: Memory, value: Operand) -> View:
    """A B-tree. An inner node is a leaf followed by the pointers to its children."""
    has_keys = value.type.name.startswith("BTreeMap")
    tree = value if has_keys else memory.field(value, "map")
    parts = [("keys", argument(tree.type, 0)), ("vals", argument(tree.type, 1))][: 1 + has_keys]

    def entries(node: Operand, height: int) -> Iterator[tuple[Operand, ...]]:
        count = memory.count(node, "len")
        if not 0 <= height <= _HIGHEST_TREE or count > memory.field(node, "keys").type.count:
            raise Inconsistent("its tree is corrupt")
        for index in range(count + 1):
            if height:
                child = memory.word_at((node.address or 0) + node.size, index)
                yield from entries(Operand(node.type, child), height - 1)
            if index < count:
                yield tuple(memory.field(node, n).part(k, 8 * index * k.size) for n, k in parts)
            elif height and not count:
                raise Inconsistent("its tree is corrupt")

    def walk() -> Iterator[tuple[Operand, ...]]:
        root = _enum(memory, memory.field(tree, "root")).payload
        if root and root.type.members:
            start = memory.innermost(memory.field(root, "__0.node"))
            top = Operand(start.type.target, memory.word(start))
            yield from entries(top, memory.count(root, "__0.height"))

    return Linked(memory.count(tree, "length"), walk, has_keys)


def _counted(memory: Memory, value: Operand) -> View:
    """Rc and Arc point to two counts, and then the value."""
    stored = memory.field(value, "ptr.pointer")
    if stored.type.is_scalar:
        block = Operand(stored.type.target, memory.word(stored))
        inner = memory.field(block, "value|data")
        return Pointer(inner.type, inner.address or 0, True, lambda: memory.word(block))
    # A slice or a `str` lies beyond the block's declared size, and is described as one item.
    item = argument(value.type, 0)
    start = memory.count(stored, "data_ptr") + max(2 * memory.context.word_size, item.alignment)
    is_text = bool(re.match(r"\w+<str[,>]", value.type.name))
    return Items(item, start, memory.count(stored, "length"), is_text)


def _guard(memory: Memory, value: Operand) -> View:
    return transparent_pointer(memory, memory.innermost(memory.field(value, "lock|value|data")))


def _atomic(memory: Memory, value: Operand) -> View:
    inner = memory.innermost(value)
    is_flag = value.type.name in ("AtomicBool", "Atomic<bool>")
    return Wrapped(inner.part(types.BOOLEAN, 0) if is_flag else inner)


def _cow(memory: Memory, value: Operand) -> View:
    variant = _enum(memory, value).payload
    assert variant
    return Wrapped(memory.field(variant, "__0"))


def _member(path: str) -> Viewer:
    return lambda memory, value: Wrapped(memory.field(value, path))


_VIEWERS: dict[str, Viewer] = {
    "Vec": _vec,
    "String": _text("vec"),
    "OsString": _text("inner.inner"),
    "PathBuf": _text("inner.inner.inner"),
    "VecDeque": _deque,
    **dict.fromkeys(("HashMap", "HashSet"), _hash_table),
    **dict.fromkeys(("BTreeMap", "BTreeSet"), _tree),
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
    literals_adapt = has_own_forms = has_variants = True
    promotes_integers = False
    null = "null"

    def viewer(self, kind: Type) -> Viewer | None:
        if kind.kind is Kind.POINTER:
            is_reference = kind.name.startswith(("&", "alloc::boxed::Box<"))
            return transparent_pointer if is_reference else None
        if kind.variants:
            return _cow if kind.qualified_name.startswith("alloc::borrow::Cow<") else _enum
        if [member.name for member in kind.members] == ["data_ptr", "length"]:
            return _slice
        found = _VIEWERS.get(re.sub(r"(?<=^Atomic).*|(?<=^NonZero).*|<.*", "", kind.name))
        return (
            found
            if found and kind.qualified_name.startswith(("std::", "core::", "alloc::"))
            else None
        )

    def may_overload(self, kind: Type, operator: str) -> bool:
        """A type's debug information does not list its traits."""
        return operator == "[]" and not names.is_of_standard_library(kind.qualified_name)

    def key_of(self, written: syntax.Node) -> syntax.Node:
        if isinstance(written, syntax.Unary) and written.operator == "&":
            return written.operand
        return written

    def variable(self, memory: Memory, storage: Operand) -> Operand:
        if not _THREAD_LOCAL.match(storage.type.qualified_name):
            return storage
        try:
            if storage.type.name.startswith("Key<"):
                return _inside_some(memory, memory.field(storage, "inner.inner.value"))
            return memory.field(storage, "value|val").part(argument(storage.type, 0), 0)
        except UnknownLayout:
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
