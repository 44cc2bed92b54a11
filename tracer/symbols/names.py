"""Demangle symbol names, and match them against the names that users type."""

from __future__ import annotations

import re
from functools import lru_cache
from itertools import chain, islice

from tracer.symbols.spelling import canonical

MOST_COMPONENTS = 64
_MOST_CUTS = 256
_ANONYMOUS = "(anonymous namespace)"
_INLINE_NAMESPACES = ("__cxx11", "__1")
# Compilers' suffixes for static locals and function clones: `count.0`, `f.constprop.0`, `f.cold`.
_SUFFIX = re.compile(r"\.(\d+|cold|constprop|isra|part|lto_priv|llvm|localalias|abi0)\b.*")
# Go's `main.func1.2` is a closure inside `main.func1`, not a clone of it.
_NESTED_CLOSURE = re.compile(r".*\.func\d+(\.\d+)+")
# gfortran's name for a member of a module.
_MODULE_MEMBER = re.compile(r"__(\w+?)_MOD_(\w+)")
# Go's `path/package.name` and `package.(*Type).method`, and clang's `function.static`.
_DOTTED = re.compile(r"[\w%./-]+\.(\(\*?[\w.]+(\[.*\])?\)\.)?[\w.]+(\[.*\][\w.]*)?")
# Rust's `f::<T>`. An `impl` block and gcc's nameless scopes are components of their own.
_TURBOFISH = re.compile(r"(?<=\w)::(?=<(?!impl\b|lambda|unnamed|anonymous))")
# Rust's ways to name an `impl` block. The last is for one that has no trait.
_IMPL_BLOCKS = (
    re.compile(r"<impl\b ?(?P<trait>.+?) ?\bfor\b ?(?P<type>.+)>"),
    re.compile(r"<(?P<type>.+) ?\bas\b ?(?P<trait>.+)>"),
    re.compile(r"<(?:impl\b ?)?(?P<type>.+)(?P<trait>)>"),
)
# The scope in which Rust's `thread_local!` declares things for its own use, and its storage there.
_THREAD_LOCAL_SCOPE = r"::(?:__getit|\{+constant[#\d]*\}+)"
_STORAGE = re.compile(rf"{_THREAD_LOCAL_SCOPE}(?:::\{{+closure[#\d]*\}}+)*::(\w*VAL|__KEY)$")
_OF_STANDARD_LIBRARY = re.compile(rf"(std|core|alloc)::|.*{_THREAD_LOCAL_SCOPE}::")
_METHOD_QUALIFIERS = re.compile(r"(?<=\))(?: ?(?:const|volatile|&))+$")


def _demangled(symbol: str, with_parameters: bool) -> str:
    import multi_demangle

    options = multi_demangle.DemangleOptions(return_type=False, parameters=with_parameters)
    # The demangler fails on gcc's form of `enable_if<T::value>` in a result or a parameter. The
    # name before those is a symbol by itself, and ends at an E.
    ends = islice(re.finditer("E", symbol), _MOST_CUTS if symbol.startswith("_Z") else 0)
    for attempt in chain([symbol], (symbol[: end.end()] for end in ends)):
        if (name := str(multi_demangle.demangle_symbol(attempt, options=options))) != attempt:
            break
    else:
        return symbol
    if not with_parameters:
        # The demangler leaves a method's ref-qualifier in.
        name = name.removesuffix(" &&").removesuffix(" &")
    return name.replace("_GLOBAL__N_1", _ANONYMOUS).replace("[abi:cxx11]", "")


def storage_name(symbol: str) -> str | None:
    """For a Rust thread-local, what its debug information calls it."""
    found = symbol.startswith(("_Z", "_R")) and _STORAGE.search(_demangled(symbol, False))
    return found[1] if found else None


@lru_cache(maxsize=1 << 14)
def readable(symbol: str, with_parameters: bool = False) -> str:
    """`ns::Type::method`, without version or suffix."""
    if _NESTED_CLOSURE.fullmatch(symbol):
        return symbol
    name = _SUFFIX.sub("", symbol.partition("@")[0])
    if name.startswith(("_Z", "_R")):
        return _STORAGE.sub("", _demangled(name, with_parameters))
    member = _MODULE_MEMBER.fullmatch(name)
    return f"{member[1]}::{member[2]}" if member else name


@lru_cache(maxsize=1 << 14)
def components(name: str) -> tuple[str, ...]:
    """The parts between `::`, each in one spelling, without anonymous namespaces."""
    if _DOTTED.fullmatch(name):
        return tuple(re.split(r"[./]", re.sub(r"[(*)]|\[.*\]", "", name)))
    name = re.sub(r"\(anonymous ?namespace\)::|\{anonymous\}::|\[abi:\w+\]", "", name)
    name, parts, depth = _TURBOFISH.sub("", name), [""], 0
    for token in re.findall(r"\boperator\s*(?:\(\)|[^\w\s(]+)|::|\w+|.", name):
        depth += (token in ("<", "(", "{")) - (token in (">", ")", "}"))
        if token == "::" and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    return tuple(canonical(part) for part in parts if part and part not in _INLINE_NAMESPACES)


def inline_namespace(name: str) -> str | None:
    """The library's inline namespace that the name is in, which `components` leaves out."""
    scopes = name.partition("<")[0].split("::")
    return next((scope for scope in _INLINE_NAMESPACES if scope in scopes), None)


def is_of_standard_library(name: str) -> bool:
    """Also true of what `thread_local!` declares for its own use in the program's modules."""
    return bool(_OF_STANDARD_LIBRARY.match(name))


def is_special(symbol: str) -> bool:
    """A guard variable, a thunk or a vtable, whose name ends in that of what it serves."""
    return symbol.startswith(("_ZG", "_ZT"))


def is_operator(component: str) -> bool:
    return bool(re.match(r"operator(\W|new|delete)", component))


def _pieces(component: str) -> tuple[str, str, str]:
    """The name itself, its template arguments, and its parameters with what follows them."""
    found = re.match(r"operator ?(?:\(\)|[^\w(]+|[^(]+)|\{.*\}|[^<(]*", component)
    at, depth = found.end() if found else 0, 0
    for end in range(at, len(component) + 1):
        if not depth and component[end : end + 1] != "<":
            break
        depth += (component[end : end + 1] == "<") - (component[end : end + 1] == ">")
    return component[:at], component[at:end], component[end:]


def without_arguments(component: str) -> str:
    return _pieces(component)[0]


def has_parameters(component: str) -> bool:
    return bool(_pieces(component)[2])


def _matches(actual: str, given: str) -> bool:
    if actual == given:
        return True
    # `get()` is also `get() const`.
    actual = actual if _METHOD_QUALIFIERS.search(given) else _METHOD_QUALIFIERS.sub("", actual)
    pairs = zip(_pieces(actual), _pieces(given), strict=True)
    return all(not written or written == piece for piece, written in pairs)


def _has_tail(full: tuple[str, ...], wanted: tuple[str, ...]) -> bool:
    tail = full[-len(wanted) :]
    return len(tail) == len(wanted) and all(map(_matches, tail, wanted))


def _by_type_and_trait(parts: tuple[str, ...]) -> list[tuple[str, ...]]:
    """`Type::f` and `Trait::f` for Rust's `<Type as Trait>::f`. Empty for any other name."""
    for at in reversed(range(len(parts) - 1)):
        for pattern in _IMPL_BLOCKS if parts[at].startswith("<") else ():
            if found := pattern.fullmatch(parts[at]):
                owners = filter(None, found.group("type", "trait"))
                return [(*components(owner), *parts[at + 1 :]) for owner in owners]
    return []


def spellings(parts: tuple[str, ...]) -> list[tuple[str, ...]]:
    return _by_type_and_trait(parts) or [parts]


def ends_with(full: tuple[str, ...], wanted: tuple[str, ...]) -> bool:
    """Whether `full` ends in `wanted`, which may leave out template arguments and parameters."""
    if _has_tail(full, wanted):
        return True
    others = _by_type_and_trait(full)
    if others and (required := _by_type_and_trait(wanted)):
        return len(required) <= len(others) and all(map(_has_tail, others, required))
    return any(_has_tail(spelling, wanted) for spelling in others)


def is_same_file(path: str, wanted: str) -> bool:
    wanted = wanted.removeprefix("./")
    return path == wanted or path.endswith("/" + wanted)
