"""Kinds whose modules cost nothing until a call needs them."""

from __future__ import annotations

from importlib import import_module

from syscalls.call import Call, Kind
from syscalls.values import Value


class OnFirstUse:
    """Stands for a module of this package: each attribute is the kind of that name."""

    def __init__(self, module: str) -> None:
        self._module = f"{__package__}.{module}"

    def __getattr__(self, name: str) -> Kind:
        kind: Kind | None = None

        def decode(raw: int, call: Call) -> Value:
            nonlocal kind
            if kind is None:
                kind = getattr(import_module(self._module), name)
            return kind(raw, call)

        return decode
