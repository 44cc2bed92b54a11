"""The value of any constant that a decoder can show, by its name."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib import import_module

from syscalls.abi import Abi, Constants

_NAME = re.compile(r"_*[A-Z][A-Z0-9_]+")


@cache
def _tables() -> dict[str, str]:
    """Each generated module's text, which is searched far sooner than all are imported."""
    from pathlib import Path

    root = Path(__file__).parent
    paths = sorted(root.rglob("*tables.py"), key=lambda path: (len(path.parts), path))
    return {
        ".".join(p.relative_to(root.parent).with_suffix("").parts): p.read_text() for p in paths
    }


def _groups_with(name: str) -> Iterator[Constants]:
    for module, text in _tables().items():
        if f'"{name}"' in text:
            yield from (
                each for each in vars(import_module(module)).values() if isinstance(each, Constants)
            )


@lru_cache(maxsize=1024)
def constant_named(abi: Abi, name: str) -> int | None:
    groups = map(abi.constants, _groups_with(name) if _NAME.fullmatch(name) else ())
    return next((constants[name] for constants in groups if name in constants), None)


def constant_names() -> set[str]:
    return {
        name for text in _tables().values() for name in re.findall(f'"({_NAME.pattern})"', text)
    }
