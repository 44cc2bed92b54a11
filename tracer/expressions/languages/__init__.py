"""One small module for each language and library, behind `Language`."""

from __future__ import annotations

from functools import cache, lru_cache
from importlib import import_module

from tracer.expressions.languages.base import Language, Viewer, transparent_pointer
from tracer.symbols.types import Type

_MODULES = {"c++": "cxx", "rust": "rust", "go": "go", "fortran": "fortran"}


@cache
def named(name: str) -> Language:
    """By the name that `Unit.language` gives."""
    if name not in _MODULES:
        return Language()
    language: Language = import_module(f"{__name__}.{_MODULES[name]}").LANGUAGE
    return language


def of(kind: Type) -> Language:
    return named(kind.language)


@lru_cache(maxsize=4096)
def viewer(kind: Type) -> Viewer | None:
    return of(kind).viewer(kind)


def is_transparent(pointer: Type) -> bool:
    return viewer(pointer) is transparent_pointer
