"""The i386 multiplexers `socketcall` and `ipc`, and the old `select` with its argument block.

These are the carriers. A trace shows the call that one carries, as if it had been made directly.
"""

from __future__ import annotations

from syscalls.abi import I386, Abi, common_tables
from syscalls.call import Call
from syscalls.signature import Signature

_SELECTORS = {"socketcall": common_tables.SOCKETCALLS, "ipc": common_tables.IPC_CALLS}
MULTIPLEXERS = frozenset(_SELECTORS)
CARRIERS = MULTIPLEXERS | {"select"}
_REGISTERS = 6


def carried_names(abi: Abi, carrier: str) -> dict[int, str]:
    """Subcall number -> name. A filter that selects one of these must also stop at `carrier`."""
    if abi is not I386 or carrier not in _SELECTORS:
        return {}
    names = abi.names(_SELECTORS[carrier])
    return {selector: name.removeprefix("SYS_").lower() for selector, name in names.items()}


def with_multiplexers(names: frozenset[str]) -> frozenset[str]:
    """These calls, and each multiplexer that can carry one of them."""
    return names.union(
        m for m in MULTIPLEXERS if names.intersection(carried_names(I386, m).values())
    )


def unwrap(name: str, call: Call) -> tuple[str, Signature] | None:
    """The name and signature of the carried call. `call.raw` is replaced by its arguments.

    None, with `call` as it was, if `name` carries nothing or its arguments cannot be read.
    """
    if call.abi is not I386 or name not in CARRIERS:
        return None
    found = {"socketcall": _socketcall, "ipc": _ipc, "select": _select}[name](call)
    if found is None:
        return None
    name, signature, arguments = found
    call.raw = (*arguments, *[0] * (_REGISTERS - len(arguments)))
    return name, signature


_Unwrapped = tuple[str, Signature, tuple[int, ...]] | None


def _words(start: int, count: int, call: Call) -> tuple[int, ...] | None:
    size = call.abi.word_size
    data = call.read(start, count * size)
    if len(data) < count * size:
        return None
    return tuple(int.from_bytes(data[at : at + size], "little") for at in range(0, len(data), size))


def _from_block(name: str, signature: Signature, start: int, call: Call) -> _Unwrapped:
    arguments = _words(start, len(signature.names), call)
    return None if arguments is None else (name, signature, arguments)


def _select(call: Call) -> _Unwrapped:
    from syscalls.families import polling

    return _from_block("select", polling.SIGNATURES["select"], call.raw[0], call)


def _socketcall(call: Call) -> _Unwrapped:
    from syscalls.families import net

    name = carried_names(call.abi, "socketcall").get(call.raw[0])
    return _from_block(name, net.SIGNATURES[name], call.raw[1], call) if name else None


def _ipc(call: Call) -> _Unwrapped:
    from syscalls.families import ipc

    selector, first, second, third, pointer, fifth = call.raw
    version, selector = divmod(selector, 1 << 16)
    name = carried_names(call.abi, "ipc").get(selector)
    if name is None:
        return None
    if name == "msgrcv" and not version:
        # Version 0 passes msgp and msgtyp in memory, as a `struct ipc_kludge`.
        pair = _words(pointer, 2, call)
        if pair is None:
            return None
        pointer, fifth = pair
    arguments = {
        "semop": (first, pointer, second),
        "semtimedop": (first, pointer, second, fifth),
        "msgsnd": (first, pointer, second, third),
        "msgrcv": (first, pointer, second, fifth, third),
        "msgctl": (first, second, pointer),
        "shmat": (first, pointer, second, third),
        "shmdt": (pointer,),
        "shmctl": (first, second, pointer),
    }.get(name, (first, second, third, pointer))
    return name, ipc.THROUGH_IPC[name], arguments
