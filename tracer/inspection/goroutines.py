"""Find the goroutine that a thread runs, from the Go runtime's list of its threads."""

from __future__ import annotations

from collections.abc import Callable

from tracer.expressions.memory import Memory
from tracer.expressions.operands import Operand, Unreadable
from tracer.inspection.cache import Table
from tracer.inspection.modules import Program
from tracer.linux import procfs

_MOST_THREADS = 1 << 16
# By thread id: the address of its `m`, and the id that it has there, in its own pid namespace.
_THREADS: Table[int, tuple[int, int]] = Table()


def current(program: Program, memory: Memory, tid: int, first_thread: Operand) -> Operand:
    """`first_thread` is `runtime.allm`. The result is the same on the system's stack."""
    kind, known = first_thread.type.target, program.cache[_THREADS]

    def field(address: int, name: str) -> int:
        return memory.count(Operand(kind, address), name)

    if tid not in known or field(known[tid][0], "procid") != known[tid][1]:
        own_id = procfs.innermost_id(tid)
        known[tid] = _search(field, memory.word(first_thread), own_id), own_id
    goroutine = memory.field(Operand(kind, known[tid][0]), "curg")
    if not (address := memory.word(goroutine)):
        raise Unreadable("the thread runs no goroutine now")
    return Operand(goroutine.type.target, address)


def _search(field: Callable[[int, str], int], address: int, own_id: int) -> int:
    for _ in range(_MOST_THREADS):
        if not address:
            break
        if field(address, "procid") == own_id:
            return address
        address = field(address, "alllink")
    raise Unreadable("the thread is not one of the Go runtime's")
