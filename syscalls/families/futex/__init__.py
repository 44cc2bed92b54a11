"""futex, and the newer futex_wait, futex_wake, futex_requeue and futex_waitv."""

from __future__ import annotations

from syscalls.abi import Abi, Constants
from syscalls.call import Call, Kind
from syscalls.facts import PINNED, RESUMES_UNLESS_HANDLED, TIMESPEC, Fills, Reads, ResumedTimeout
from syscalls.families.futex import tables
from syscalls.pointers import StructOf, items
from syscalls.scalars import (
    flag_names,
    flags,
    hex32,
    hex_number,
    in_hex,
    int32,
    number,
    omitted,
    pointer,
    styled,
    uint32,
)
from syscalls.shared.by_operation import Operations
from syscalls.signature import Signature
from syscalls.times import clock, timespec, timespec64
from syscalls.values import OMITTED, Array, Shown, Value, hexadecimal, symbol

_COMMAND_BITS = 0x7F
_MAX_WAITERS = 128
_TAKE_A_CLOCK = ("FUTEX_WAIT", "FUTEX_WAIT_BITSET", "FUTEX_WAIT_REQUEUE_PI", "FUTEX_LOCK_PI2")
# Only valid operations are cached, so this needs no size limit.
_operation_cache: dict[int, Shown] = {}


def _command(call: Call) -> str | None:
    return call.abi.names(tables.FUTEX_COMMANDS).get(call.raw[1] & _COMMAND_BITS)


def _operation_names(bits: int, abi: Abi) -> list[str] | None:
    command = abi.names(tables.FUTEX_COMMANDS).get(bits & _COMMAND_BITS)
    modifiers = abi.constants(tables.FUTEX_MODIFIERS)
    realtime = bits & modifiers["FUTEX_CLOCK_REALTIME"]
    if not command or (realtime and command not in _TAKE_A_CLOCK):
        return None
    if combined := abi.names(tables.FUTEX_COMBINED).get(bits ^ realtime):
        return [combined, *flag_names(modifiers, realtime)[0]]
    names, rest = flag_names(modifiers, bits & ~_COMMAND_BITS)
    return None if rest else [command, *names]


def operation(raw: int, call: Call) -> Value:
    bits = raw & 0xFFFFFFFF
    value = _operation_cache.get(bits)
    if value is None:
        if names := _operation_names(bits, call.abi):
            value = _operation_cache[bits] = Shown("|".join(names), names)
        else:
            value = Shown(f"{bits:#x} /* FUTEX_??? */", [hex(bits)])
    return styled(value, in_hex(bits), call) if call.options.constants else value


def wide_bitset(raw: int, call: Call) -> Value:
    """The newer calls take a `long`, and refuse bits beyond the size of the futex."""
    name = call.abi.names(tables.FUTEX_BITSETS).get(raw)
    return styled(symbol(name), hex(raw), call) if name else hexadecimal(raw)


def bitset(raw: int, call: Call) -> Value:
    return wide_bitset(raw & 0xFFFFFFFF, call)


def _shifted(group: Constants, field: int, shift: int, unknown: str, call: Call) -> Shown:
    name = call.abi.names(group).get(field)
    if name:
        return Shown(f"{styled(symbol(name), in_hex(field), call)}<<{shift}", name)
    return Shown(f"{field:#x}<<{shift} /* {unknown} */", field)


def _wake_operation(raw: int, call: Call) -> Value:
    """The fields that the FUTEX_OP macro packs."""
    shifts, operand, compared = raw >> 28 & 8, raw >> 12 & 0xFFF, raw & 0xFFF
    change = _shifted(tables.FUTEX_CHANGES, raw >> 28 & 7, 28, "FUTEX_OP_???", call)
    comparison = _shifted(tables.FUTEX_COMPARISONS, raw >> 24 & 15, 24, "FUTEX_OP_CMP_???", call)
    parts = [change.text, f"{in_hex(operand)}<<12", comparison.text, in_hex(compared)]
    if shifts:
        parts.insert(0, _shifted(tables.FUTEX_SHIFTS, shifts, 28, "", call).text)
    data = {"op": change.json, "oparg": operand, "oparg_shift": bool(shifts)}
    return Shown("|".join(parts), data | {"cmp": comparison.json, "cmparg": compared})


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
    count = uint32(call.raw[1], call)
    listed = items(raw, min(count, _MAX_WAITERS), _waiter, call)
    if isinstance(listed, Array) and count > _MAX_WAITERS:
        listed.truncated = True
    return listed


def source_and_target(raw: int, call: Call) -> Value:
    return items(raw, 2, _waiter, call)


def _futex(timeout: Kind) -> Signature:
    return Signature(
        ResumedTimeout(3, TIMESPEC),
        RESUMES_UNLESS_HANDLED,
        Fills(0, extra=4, role=PINNED),
        Reads(3, role=PINNED),
        Fills(4, extra=4, role=PINNED),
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
    "futex_wake": Signature(uaddr=pointer, mask=wide_bitset, nr=int32, flags=word_flags),
    "futex_wait": Signature(
        uaddr=pointer,
        val=number,
        mask=wide_bitset,
        flags=word_flags,
        timeout=timespec64,
        clockid=clock,
    ),
    "futex_requeue": Signature(
        waiters=source_and_target, flags=hex32, nr_wake=int32, nr_requeue=int32
    ),
}
