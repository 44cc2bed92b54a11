"""One table of signatures per family of calls.

A family module has `SIGNATURES`, by call name, and may have `OVERRIDES`, by ABI name and then
call name, for calls whose arguments differ in that ABI.
"""

from __future__ import annotations

from importlib import import_module

from syscalls.abi import Abi
from syscalls.signature import Signature

# Families are imported in this order until a call is found, so the commonest come first.
FAMILIES = (
    "io",
    "memory",
    "file",
    "stat",
    "process",
    "signal",
    "time",
    "credentials",
    "control",
    "polling",
    "net",
    "system",
    "scheduling",
    "ipc",
    "mount",
    "advanced",
)


def find_signature(abi: Abi, name: str) -> Signature | None:
    for family in FAMILIES:
        module = import_module(f"syscalls.signatures.{family}")
        overrides = getattr(module, "OVERRIDES", {}).get(abi.name, {})
        signature: Signature | None = overrides.get(name) or module.SIGNATURES.get(name)
        if signature:
            return signature
    return None
