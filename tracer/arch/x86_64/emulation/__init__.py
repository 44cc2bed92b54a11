"""Carry out an x86 instruction for a thread. Each is turned into a function once."""

from __future__ import annotations

from typing import Any

from tracer.arch.base import NotEmulated
from tracer.arch.x86_64.emulation import integers, stack_and_strings, vectors, x87
from tracer.arch.x86_64.emulation.operands import Operands, Semantics

_BUILDERS = {**integers.BUILDERS, **stack_and_strings.BUILDERS, **vectors.BUILDERS, **x87.BUILDERS}


def semantics(instruction: Any, bits: int) -> Semantics | None:
    """None for an instruction that is left to the CPU."""
    # MOVSD names both a string instruction and a scalar store.
    is_string = instruction.is_string_instruction
    build = stack_and_strings.string if is_string else _BUILDERS.get(instruction.mnemonic)
    try:
        return build(Operands(instruction, bits)) if build else None
    except NotEmulated:
        return None
