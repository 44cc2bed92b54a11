"""futex, and the newer futex_wait, futex_wake, futex_requeue and futex_waitv."""

from __future__ import annotations

from syscalls.abi import Abi
from syscalls.call import Call, Kind
from syscalls.families.futex import tables
from syscalls.pointers import StructOf, items
from syscalls.scalars import flag_names, flags, hex32, hex_number, int32, omitted, pointer, uint32
from syscalls.shared.by_operation import Operations
from syscalls.signature import Signature
from syscalls.times import clock, timespec, timespec64
from syscalls.values import OMITTED, Shown, Value, hexadecimal, symbol

_COMMAND_BITS = 0x7F
_MAX_WAITERS = 128
_TAKE_A_CLOCK = ("FUTEX_WAIT", "FUTEX_WAIT_BITSET", "FUTEX_WAIT_REQUEUE_PI", "FUTEX_LOCK_PI2")
# Only valid operations are cached, so this needs no size limit.
_operation_cache: dict[int, Shown] = {}


def _command(call: Call) -> str | None:
    return call.abi.names(tables.FUTEX_COMMANDS).get(call.raw[1] & _COMMAND_BITS)


def _operation_names(bits: int, abi: Abi) -> list[str] | None:
    command = abi.names(tables.FUTEX_COMMANDS).get(bits & _COMMAND_BITS)
    names, rest = flag_names(abi.constants(tables.FUTEX_MODIFIERS), bits & ~_COMMAND_BITS)
    if not command or rest or ("FUTEX_CLOCK_REALTIME" in names and command not in _TAKE_A_CLOCK):
        return None
    private = f"{command}_PRIVATE"
    if "FUTEX_PRIVATE_FLAG" in names and private in abi.constants(tables.FUTEX_PRIVATE):
        return [private, *names[1:]]
    return [command, *names]


def operation(raw: int, call: Call) -> Value:
    bits = raw & 0xFFFFFFFF
    value = _operation_cache.get(bits)
    if value is None:
        names = _operation_names(bits, call.abi)
        if names is None:
            return Shown(f"{bits:#x} /* FUTEX_??? */", [hex(bits)])
        value = _operation_cache[bits] = Shown("|".join(names), names)
    return value


def bitset(raw: int, call: Call) -> Value:
    name = call.abi.names(tables.FUTEX_BITSETS).get(raw & 0xFFFFFFFF)
    return symbol(name) if name else hex32(raw, call)


def _wake_operation(raw: int, call: Call) -> Value:
    """The fields that the FUTEX_OP macro packs."""
    shifted, change, comparison = bool(raw >> 31 & 1), raw >> 28 & 7, raw >> 24 & 15
    operand, compared = raw >> 12 & 0xFFF, raw & 0xFFF
    change_name = call.abi.names(tables.FUTEX_CHANGES).get(change)
    comparison_name = call.abi.names(tables.FUTEX_COMPARISONS).get(comparison)
    parts = [
        f"{change_name}<<28" if change_name else f"{change:#x}<<28 /* FUTEX_OP_??? */",
        f"{hexadecimal(operand)}<<12",
        f"{comparison_name}<<24"
        if comparison_name
        else f"{comparison:#x}<<24 /* FUTEX_OP_CMP_??? */",
        str(hexadecimal(compared)),
    ]
    if shifted:
        parts.insert(0, "FUTEX_OP_OPARG_SHIFT<<28")
    data = {"op": change_name or change, "oparg": operand, "oparg_shift": shifted}
    return Shown("|".join(parts), data | {"cmp": comparison_name or comparison, "cmparg": compared})


def _operations(timeout: Kind) -> Operations:
    compared_requeue = (uint32, uint32, pointer, uint32)
    return Operations(
        _command,
        {
            "FUTEX_WAIT": (uint32, timeout),
            "FUTEX_WAKE": (uint32,),
            "FUTEX_FD": (uint32,),
            "FUTEX_REQUEUE": (uint32, uint32, pointer),
            "FUTEX_CMP_REQUEUE": compared_requeue,
            "FUTEX_WAKE_OP": (uint32, uint32, pointer, _wake_operation),
            "FUTEX_LOCK_PI": (omitted, timeout),
            "FUTEX_LOCK_PI2": (omitted, timeout),
            "FUTEX_UNLOCK_PI": (),
            "FUTEX_TRYLOCK_PI": (),
            "FUTEX_WAIT_BITSET": (uint32, timeout, omitted, bitset),
            "FUTEX_WAKE_BITSET": (uint32, omitted, omitted, bitset),
            "FUTEX_WAIT_REQUEUE_PI": (uint32, timeout, pointer),
            "FUTEX_CMP_REQUEUE_PI": compared_requeue,
        },
        otherwise=(uint32, pointer, pointer, hex32),
    )


value, timeout, second_word, third_value = map(_operations(timespec).argument, range(4))
timeout64 = _operations(timespec64).argument(1)

word_flags = flags(tables.FUTEX_FLAGS, field=(tables.FUTEX_SIZES, 3))
_waiter = StructOf(
    tables.futex_waitv,
    {
        "val": hex_number,
        "uaddr": pointer,
        "flags": word_flags,
        "__reserved": lambda raw, call: hexadecimal(raw) if raw else OMITTED,
    },
)


def waiters(raw: int, call: Call) -> Value:
    return items(raw, min(uint32(call.raw[1], call), _MAX_WAITERS), _waiter, call)


def source_and_target(raw: int, call: Call) -> Value:
    return items(raw, 2, _waiter, call)


def _futex(timeout: Kind) -> Signature:
    return Signature(
        uaddr=pointer,
        futex_op=operation,
        val=value,
        timeout=timeout,
        uaddr2=second_word,
        val3=third_value,
    )


SIGNATURES = {
    "futex": _futex(timeout),
    "futex_time64": _futex(timeout64),
    "futex_waitv": Signature(
        waiters=waiters, nr_futexes=uint32, flags=hex32, timeout=timespec64, clockid=clock
    ),
    "futex_wake": Signature(uaddr=pointer, mask=bitset, nr=int32, flags=word_flags),
    "futex_wait": Signature(
        uaddr=pointer,
        val=hex_number,
        mask=bitset,
        flags=word_flags,
        timeout=timespec64,
        clockid=clock,
    ),
    "futex_requeue": Signature(
        waiters=source_and_target, flags=hex32, nr_wake=int32, nr_requeue=int32
    ),
}
