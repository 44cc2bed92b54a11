"""execve and execveat."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.facts import READS_ANYWHERE, REPLACES_REGISTERS, Executes
from syscalls.families.execve import tables
from syscalls.pointers import MAX_ITEMS, item_limit, path, string
from syscalls.scalars import dirfd, flags
from syscalls.signature import Signature
from syscalls.values import Array, Framed, Value, address

_POINTERS_PER_READ = 128


def _pointers(start: int, limit: int, call: Call) -> tuple[list[int], bool]:
    """At most `limit` pointers of a NULL-terminated array, and whether a fault cut it short."""
    size = call.abi.word_size
    found: list[int] = []
    while len(found) < limit:
        wanted = min(_POINTERS_PER_READ, limit - len(found))
        data = call.read(start + len(found) * size, wanted * size)
        for offset in range(0, len(data) - size + 1, size):
            item = int.from_bytes(data[offset : offset + size], "little")
            if not item:
                return found, False
            found.append(item)
        if len(data) < wanted * size:
            return found, True
    return found, False


def argument_vector(raw: int, call: Call) -> Value:
    limit = item_limit(call)
    found, cut = _pointers(raw, limit + 1, call) if raw else ([], True)
    if cut and not found:
        return address(raw)
    fault = raw + len(found) * call.abi.word_size if cut else None
    return Array([string(item, call) for item in found[:limit]], len(found) > limit, fault)


def environment(raw: int, call: Call) -> Value:
    """Only counted without `-v`, in JSON too: environments are long and hold secrets."""
    if call.options.verbose:
        return argument_vector(raw, call)
    found, cut = _pointers(raw, MAX_ITEMS, call) if raw else ([], True)
    if cut and not found:
        return address(raw)
    count = "1 var" if len(found) == 1 else f"{len(found)} vars"
    remark = ", unterminated" if cut else " or more" if len(found) == MAX_ITEMS else ""
    return Framed("", address(raw), f" /* {count}{remark} */")


SIGNATURES = {
    "execve": Signature(
        "file process",
        Executes(0),
        REPLACES_REGISTERS,
        READS_ANYWHERE,
        pathname=path,
        argv=argument_vector,
        envp=environment,
    ),
    "execveat": Signature(
        "desc file process",
        Executes(1),
        REPLACES_REGISTERS,
        READS_ANYWHERE,
        dirfd=dirfd,
        pathname=path,
        argv=argument_vector,
        envp=environment,
        flags=flags(tables.FLAGS, "AT_???"),
    ),
}
