"""The platform's own convention, which C and C++ follow."""

from __future__ import annotations

import re

from syscalls.abi import AARCH64, ARM, I386, X86_64
from tracer.inspection.results import arm, classes, x86
from tracer.inspection.results.function import Function
from tracer.inspection.results.result import NO_CONVENTION, NotKnown, Result, in_memory
from tracer.symbols.types import Kind, Type

_BY_ABI = {X86_64: x86.of_x86_64, I386: x86.of_i386, AARCH64: arm.of_aarch64, ARM: arm.of_arm}
# DW_CC_normal, DW_CC_program, DW_CC_nocall; and stdcall and fastcall, which return as C does.
_USUAL_CONVENTIONS = (1, 2, 3, 0xB1, 0xB3)
_OTHER_CONVENTION = re.compile(
    r"-f(pcc|reg)-struct-return|-mabi=ms|-mno-fp-ret-in-387|-msoft-float|-mno-80387"
)
_C_COMPILER = re.compile(r"GNU (C|Objective-C)|.*clang")


def result_of(function: Function, kind: Type) -> Result:
    producer = function.unit.producer
    if function.entry.value("calling_convention", 1) not in _USUAL_CONVENTIONS:
        raise NotKnown(NO_CONVENTION)
    if flag := _OTHER_CONVENTION.search(producer):
        raise NotKnown(f"it was compiled with {flag[0]}")
    # Other languages agree with C on numbers alone.
    if not (kind.is_scalar or kind.kind is Kind.COMPLEX or _C_COMPILER.match(producer)):
        raise NotKnown(NO_CONVENTION)
    try:
        result = by_platform(function, kind)
    except NotKnown:
        if not classes.needs_address(kind):
            raise
    else:
        if result.is_in_memory or not classes.needs_address(kind):
            return result
    return in_memory(function.abi, kind)


def by_platform(function: Function, kind: Type) -> Result:
    return _BY_ABI[function.abi](function, kind) if kind.size else Result(kind)
