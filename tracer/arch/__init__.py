"""The one place that knows registers and instructions. `native()` gives this machine's."""

from __future__ import annotations

import os
import sys
from functools import cache
from importlib import import_module

from tracer.arch.base import Architecture
from tracer.errors import PytraceError

SUPPORTED = ("x86_64", "aarch64")


def select(system: str, machine: str, bits: int) -> Architecture:
    if system != "Linux" or machine not in SUPPORTED or bits != 64:
        raise PytraceError(
            f"{bits}-bit Python on {system} {machine} is not supported; "
            "run pytrace with a 64-bit Python on Linux, on x86-64 or AArch64"
        )
    architecture: Architecture = import_module(f"tracer.arch.{machine}").ARCHITECTURE
    return architecture


@cache
def native() -> Architecture:
    system = os.uname()
    return select(system.sysname, system.machine, sys.maxsize.bit_length() + 1)
