"""One package for each family of calls, with its signatures, decoders and generated tables.

A family has `SIGNATURES`, by call name. It may have `OVERRIDES`, by ABI and then call name, for
calls whose arguments differ in that ABI; these need not repeat the facts. Families do not import
each other: what two of them need is in `syscalls.shared`.
"""

from __future__ import annotations

from functools import cache
from importlib import import_module

from syscalls.abi import Abi
from syscalls.index import FAMILIES
from syscalls.signature import Signature


@cache
def family_of(name: str) -> str | None:
    # A run makes few kinds of call, so this is quicker than building a table of them all.
    return next(
        (f for f, calls in FAMILIES.items() if name in calls and name in calls.split()), None
    )


def family_signatures(family: str, abi: Abi) -> dict[str, Signature]:
    """Import the family, and give its signatures as they are in `abi`."""
    module = import_module(f"{__name__}.{family}")
    signatures: dict[str, Signature] = module.SIGNATURES
    overrides = getattr(module, "OVERRIDES", {}).get(abi)
    return signatures | overrides if overrides else signatures


def find_signature(abi: Abi, name: str) -> Signature | None:
    family = family_of(name)
    return family_signatures(family, abi).get(name) if family else None
