"""One package for each family of calls, with its signatures, decoders and generated tables.

A family has `SIGNATURES`, by call name. It may have `OVERRIDES`, by ABI and then call name, for
calls whose arguments differ in that ABI. Families do not import each other: what two of them need
is in `syscalls.shared`.
"""

from __future__ import annotations

from importlib import import_module

from syscalls.abi import Abi
from syscalls.families.index import FAMILY_OF_CALL
from syscalls.signature import Signature


def family_signatures(family: str, abi: Abi) -> dict[str, Signature]:
    """Import the family, and give its signatures as they are in `abi`."""
    module = import_module(f"{__name__}.{family}")
    signatures: dict[str, Signature] = module.SIGNATURES
    overrides = getattr(module, "OVERRIDES", {}).get(abi)
    return signatures | overrides if overrides else signatures


def find_signature(abi: Abi, name: str) -> Signature | None:
    family = FAMILY_OF_CALL.get(name)
    return family_signatures(family, abi).get(name) if family else None
