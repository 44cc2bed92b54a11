"""Demangle symbol names, and match them against the names that users type."""

from __future__ import annotations

import re
from functools import lru_cache

_ANONYMOUS = ("(anonymous namespace)", "_GLOBAL__N_1")
_INLINE_NAMESPACES = ("__cxx11", "__1")
# Compilers' suffixes for static locals and function clones: `count.0`, `f.constprop.0`, `f.cold`.
_SUFFIX = re.compile(r"\.(\d+|cold|constprop|isra|part|lto_priv|llvm|localalias)\b.*")


@lru_cache(maxsize=1 << 14)
def readable(symbol: str) -> str:
    """`ns::Type::method`, without parameters, version or suffix."""
    name = _SUFFIX.sub("", symbol.partition("@")[0])
    if name.startswith(("_Z", "_R")):
        import multi_demangle

        options = multi_demangle.DemangleOptions.name_only()
        name = str(multi_demangle.demangle_symbol(name, options=options))
        return name.replace(_ANONYMOUS[1], _ANONYMOUS[0]).replace("[abi:cxx11]", "")
    # clang names a static local variable `function.name`.
    return name.replace(".", "::") if re.fullmatch(r"\w+\.\w+", name) else name


def components(name: str) -> tuple[str, ...]:
    """The parts between `::`, without spaces, parameter lists or anonymous namespaces."""
    name, *operator = re.split(
        r"\b(?=operator\b)", name.replace(_ANONYMOUS[0] + "::", ""), maxsplit=1
    )
    parts, depth = [""], 0
    for token in re.findall(r"::|.", name.replace(" ", "")):
        depth += (token in "<(") - (token in ">)")
        if token == "::" and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    plain = (re.sub(r"(?<=[\w>])\(.*\)(const)?$", "", part) for part in parts)
    kept = (part for part in plain if part and part not in _INLINE_NAMESPACES)
    return (*kept, *(part for text in operator for part in text.replace(" ", "").split("::")))


def is_operator(component: str) -> bool:
    return bool(re.match(r"operator(\W|new|delete)", component))


def without_arguments(component: str) -> str:
    return component if is_operator(component) else component.partition("<")[0]


def ends_with(full: tuple[str, ...], wanted: tuple[str, ...]) -> bool:
    """Whether `full` ends in `wanted`, ignoring template arguments that `wanted` leaves out."""
    tail = full[-len(wanted) :]
    return len(tail) == len(wanted) and all(
        given in (actual, without_arguments(actual))
        for actual, given in zip(tail, wanted, strict=True)
    )


def is_same_file(path: str, wanted: str) -> bool:
    wanted = wanted.removeprefix("./")
    return path == wanted or path.endswith("/" + wanted)
