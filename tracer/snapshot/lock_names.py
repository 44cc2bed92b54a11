"""Name a lock as its source would: by a global, or by way of the waiting thread's variables."""

from __future__ import annotations

import re
from functools import lru_cache

from tracer.inspection.modules import Module
from tracer.snapshot.member_paths import MemberPath, steps_into
from tracer.snapshot.threads import Thread
from tracer.snapshot.waits import Lock
from tracer.symbols import names
from tracer.symbols.dwarf_types import type_of
from tracer.symbols.variables import entries_at

_LARGEST_LOCK = 64


def lock_name(thread: Thread, lock: Lock) -> str | None:
    # Other memory can lie between a module's segments.
    around = (m for m in thread.process.program.modules if m.start <= lock.address < m.end)
    if name := next((_global_name(m, lock) for m in around), None):
        return name
    from tracer.snapshot.local_locks import local_name

    return local_name(thread, lock.address)


@lru_cache(maxsize=4096)
def _global_name(module: Module, lock: Lock) -> str | None:
    binary, address = module.binary, lock.address - module.bias
    symbol = binary.symbols.variable_at(address)
    if symbol is None:
        return None
    # gcc numbers a function's static variables.
    name, offset = re.sub(r"\.\d+$", "", names.readable(symbol.name)), address - symbol.address
    with binary.tolerating():
        for entry in entries_at(binary, symbol.address):
            if offset < (kind := type_of(entry)).size:
                return str(MemberPath(name, steps_into(kind, offset)))
    is_whole = not offset or (not lock.is_exact and symbol.size <= _LARGEST_LOCK)
    return name if is_whole else f"{name}+{offset:#x}"
