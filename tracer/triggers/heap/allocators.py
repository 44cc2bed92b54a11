"""The functions of the allocators that we know, and which of them a program has."""

from __future__ import annotations

import os
from typing import NamedTuple

from tracer.expressions.operands import EvaluationError
from tracer.inspection.entries import symbol_addresses
from tracer.inspection.modules import Module, Program


class Role(NamedTuple):
    """By their indexes: the block that it frees, and the factors of the size that it hands out."""

    frees: int | None = None
    size: tuple[int, ...] = ()
    # Whether the new block's address is stored where the first argument points.
    stores_result: bool = False


_FREE, _TAKES_SIZE, _TAKES_ALIGNMENT, _RESIZE = (
    Role(0),
    Role(size=(0,)),
    Role(size=(1,)),
    Role(0, (1,)),
)
_STANDARD = {
    **dict.fromkeys(("malloc", "valloc", "pvalloc"), _TAKES_SIZE),
    **dict.fromkeys(("memalign", "aligned_alloc"), _TAKES_ALIGNMENT),
    **dict.fromkeys(("free", "free_sized", "free_aligned_sized"), _FREE),
    "calloc": Role(size=(0, 1)),
    "realloc": _RESIZE,
    "posix_memalign": Role(size=(2,), stores_result=True),
    # These only tidy up, and so store to blocks that are free.
    **dict.fromkeys(("malloc_trim", "mallopt"), Role()),
}
# musl's own code calls these, and not the standard ones.
_MUSL = {"__libc_malloc_impl": _TAKES_SIZE, "__libc_free": _FREE}
_JEMALLOC = {
    "mallocx": _TAKES_SIZE,
    "rallocx": _RESIZE,
    "dallocx": _FREE,
    "sdallocx": _FREE,
    "mallctl": Role(),
}
# libstdc++, libc++ and Rust's default allocator call the standard functions. jemalloc has its own
# `new` and `delete`, and Rust links it with a prefix.
_PREFIXES = ("", "je_", "_rjem_")
_ALIGNED, _NOTHROW = "St11align_val_t", "RKSt9nothrow_t"
_OPERATORS = {
    **{
        f"_Zn{kind}{size}{rest}": _TAKES_SIZE
        for kind in "wa"
        for size in "mj"
        for rest in ("", _NOTHROW, _ALIGNED, _ALIGNED + _NOTHROW)
    },
    **{
        f"_Zd{kind}Pv{rest}": _FREE
        for kind in "la"
        for rest in (
            "",
            "m",
            "j",
            _NOTHROW,
            _ALIGNED,
            f"m{_ALIGNED}",
            f"j{_ALIGNED}",
            _ALIGNED + _NOTHROW,
        )
    },
}
KNOWN = "glibc's, musl's and jemalloc"


def allocator_functions(program: Program) -> dict[int, Role]:
    """By address. Raises EvaluationError if the program's allocator is not one that we know."""
    found: dict[int, Role] = {}
    for prefix in _PREFIXES:
        for module in set(symbol_addresses(program, f"{prefix}malloc").values()):
            # Before version 2.32, glibc's loader exports an allocator for its own start.
            if module is not program.interpreter or program.is_musl:
                for name, role in _functions_of(program, module, prefix).items():
                    found |= {
                        a: role for a, m in symbol_addresses(program, name).items() if m is module
                    }
    if not found:
        name = os.path.basename(program.modules[0].path)
        raise EvaluationError(f"{name} has no symbol for malloc; do not strip a static program")
    return found


def _functions_of(program: Program, module: Module, prefix: str) -> dict[str, Role]:
    def has(name: str) -> bool:
        return module in symbol_addresses(program, name).values()

    if has(f"{prefix}mallocx") and has(f"{prefix}mallctl"):
        return {prefix + name: role for name, role in (_STANDARD | _JEMALLOC).items()} | _OPERATORS
    if module.is_c_library or has("_int_malloc") or has("__libc_malloc_impl"):
        return _STANDARD | _MUSL
    if prefix:
        return {}
    raise EvaluationError(
        f"{os.path.basename(module.path)} has an allocator of its own, and only {KNOWN} are known; "
        "use one of those, or call PYTRACE_WATCH from pytrace.h where a block is freed"
    )
