"""Kinds of argument that need no memory: numbers, flags, enums, descriptors."""

from __future__ import annotations

from weakref import WeakKeyDictionary

from syscalls.abi import X86_64, Abi, Constants, common_tables
from syscalls.call import RAW, Call, Kind
from syscalls.values import (
    OMITTED,
    Descriptor,
    ProcessId,
    Shown,
    Value,
    address,
    hexadecimal,
    symbol,
)

_FLAG_CACHE_SIZE = 256
_FIRST_REALTIME_SIGNAL, _LAST_SIGNAL = 32, 64
AT_FDCWD = -100
_CWD = symbol("AT_FDCWD")


def signed(raw: int, bits: int) -> int:
    half = 1 << bits - 1
    return (raw + half & (1 << bits) - 1) - half


def styled(named: Shown, digits: str, call: Call) -> Shown:
    """`named` as `-X` wants it: as it is, as `digits`, or as both. Its JSON stays the same."""
    style = call.options.constants
    if not style:
        return named
    # `0`, `0x40` and `0x40 /* AT_??? */` have their number already.
    if style != RAW and (named.text == digits or named.text.startswith(f"{digits} /*")):
        return named
    return Shown(digits if style == RAW else f"{digits} /* {named.text} */", named.json)


def in_hex(raw: int) -> str:
    return hex(raw) if raw else "0"


def int32(raw: int, call: Call) -> int:
    return (raw + 0x80000000 & 0xFFFFFFFF) - 0x80000000


def uint32(raw: int, call: Call) -> int:
    return raw & 0xFFFFFFFF


def long(raw: int, call: Call) -> int:
    return signed(raw, 8 * call.abi.word_size)


def int64(raw: int, call: Call) -> int:
    return signed(raw, 64)


def number(raw: int, call: Call) -> int:
    """The value unchanged: registers are unsigned, and members and results keep their sign."""
    return raw


def hex_number(raw: int, call: Call) -> Value:
    return hexadecimal(raw & call.abi.word_mask if raw < 0 else raw)


def hex32(raw: int, call: Call) -> Value:
    return hexadecimal(raw & 0xFFFFFFFF)


def pointer(raw: int, call: Call) -> Value:
    return address(raw & call.abi.word_mask if raw < 0 else raw)


def mode(raw: int, call: Call) -> Value:
    bits = raw & 0xFFFF
    return Shown(f"0{bits:02o}", bits)


def user_id(raw: int, call: Call) -> int:
    raw &= 0xFFFFFFFF
    return -1 if raw == 0xFFFFFFFF else raw


def omitted(raw: int, call: Call) -> Value:
    return OMITTED


def fd(raw: int, call: Call) -> Value:
    if raw < 0x10000 and not call.options.mark_descriptors:
        return raw
    descriptor = (raw + 0x80000000 & 0xFFFFFFFF) - 0x80000000
    if descriptor < 0 or not call.options.mark_descriptors:
        return descriptor
    return Descriptor(descriptor, _target(descriptor, call))


def dirfd(raw: int, call: Call) -> Value:
    if raw & 0xFFFFFFFF != AT_FDCWD & 0xFFFFFFFF:
        return fd(raw, call)
    return Descriptor(AT_FDCWD, _target(AT_FDCWD, call), styled(_CWD, "-100", call))


def their_fd(owner_index: int, role: str) -> Kind:
    """A descriptor of the thread whose "tid" or "pidfd" is in argument `owner_index`."""

    def decode(raw: int, call: Call) -> Value:
        descriptor, owner = int32(raw, call), int32(call.raw[owner_index], call)
        detail = call.options.fd_detail
        if not detail or descriptor < 0 or owner < 0:
            return descriptor
        return Descriptor(
            descriptor, call.tracee.describe_their_fd(owner, role, descriptor, detail)
        )

    return decode


def _target(descriptor: int, call: Call) -> bytes | None:
    detail = call.options.fd_detail
    return call.tracee.describe_fd(descriptor, detail) if detail else None


def _process_id(role: str) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        value = (raw + 0x80000000 & 0xFFFFFFFF) - 0x80000000
        if value <= 0 or not call.options.pid_detail:
            return value
        return ProcessId(value, *call.tracee.describe_pid(value, role, call.options.pid_detail))

    return decode


pid, tid, pgid, sid = map(_process_id, ("pid", "tid", "pgid", "sid"))


def pid_or_group(raw: int, call: Call) -> Value:
    """As `kill` takes it: below -1, it is minus a process group."""
    value = int32(raw, call)
    group = pgid(-value, call) if value < -1 and call.options.pid_detail else None
    if isinstance(group, ProcessId):
        return ProcessId(value, None, group.ours)
    return pid(raw, call)


def signal_name(signo: int) -> str:
    """All supported ABIs number their signals alike."""
    if _FIRST_REALTIME_SIGNAL <= signo <= _LAST_SIGNAL:
        offset = signo - _FIRST_REALTIME_SIGNAL
        return f"SIGRT_{offset}" if offset else "SIGRTMIN"
    return X86_64.names(common_tables.SIGNALS).get(signo) or str(signo)


def signal(raw: int, call: Call) -> Value:
    signo = int32(raw, call)
    is_known = 0 < signo <= _LAST_SIGNAL
    return styled(symbol(signal_name(signo)), str(signo), call) if is_known else signo


def enum(
    group: Constants, unknown: str | None = None, bits: int = 32, decimal: bool = False
) -> Kind:
    """One name of `group`. Another value is decimal, or with `unknown`, `0x7 /* SEEK_??? */`.

    Under `-X` a known value's number is hexadecimal, unless `decimal` is set.
    """
    mask = (1 << bits) - 1

    def decode(raw: int, call: Call) -> Value:
        names = call.abi.names(group)
        name = names.get(raw & mask) or names.get(signed(raw, bits))
        if name and not call.options.constants:
            return Shown(name, name)
        digits = str(signed(raw, bits)) if decimal else in_hex(raw & mask)
        if name:
            return styled(Shown(name, name), digits, call)
        if unknown is None:
            return signed(raw, bits)
        return styled(Shown(f"{digits} /* {unknown} */", raw & mask), digits, call)

    _INTEGERS[decode] = bits, True
    return decode


def flag_names(constants: dict[str, int], bits: int) -> tuple[list[str], int]:
    """The flags set in `bits`, and the unnamed rest. Where flags overlap, the first wins."""
    names = []
    for name, value in constants.items():
        if value < 0:
            value &= 0xFFFFFFFF
        if value and bits & value == value:
            names.append(name)
            bits &= ~value
    return names, bits


def flags(
    group: Constants,
    unknown: str | None = None,
    *,
    field: tuple[Constants, int] | None = None,
    bits: int = 32,
) -> Kind:
    """`A|B|0x40`. `field` names an enum and its mask, for the bits that come first (O_RDONLY)."""
    cache: dict[tuple[Abi, int], Shown] = {}
    mask = (1 << bits) - 1

    def format_flags(raw: int, abi: Abi) -> Shown:
        names: list[str] = []
        if field and (name := abi.names(field[0]).get(raw & field[1])):
            names.append(name)
            raw &= ~field[1]
        known, rest = flag_names(abi.constants(group), raw)
        names += known
        if not names and not rest:
            zero = abi.names(group).get(0)
            return Shown(zero, [zero]) if zero else Shown("0", [])
        comment = f" /* {unknown} */" if unknown and not names else ""
        if rest:
            names.append(hex(rest))
        return Shown("|".join(names) + comment, names)

    def decode(raw: int, call: Call) -> Value:
        key = (call.abi, raw & mask)
        value = cache.get(key)
        if value is None:
            if len(cache) >= _FLAG_CACHE_SIZE:
                cache.clear()
            value = cache[key] = format_flags(key[1], call.abi)
        return styled(value, in_hex(key[1]), call) if call.options.constants else value

    _INTEGERS[decode] = bits, False
    return decode


def at(index: int, kind: Kind) -> Kind:
    """Decode argument register `index`, instead of the one in this parameter's position."""
    return lambda raw, call: kind(call.raw[index], call)


def pair(low: int, kind: Kind = int64) -> Kind:
    """A 64-bit argument that a 32-bit ABI passes in registers `low` and `low + 1`."""
    return lambda raw, call: kind(call.raw[low] | call.raw[low + 1] << 32, call)


def address_or_zero(raw: int, call: Call) -> Value:
    """An address, with a null one shown as `0` and not `NULL`."""
    return Shown(hex(raw) if raw else "0", hex(raw))


# The kinds whose value is the register itself: its bits, or 0 for a word, and whether it is signed.
_INTEGERS: WeakKeyDictionary[Kind, tuple[int, bool]] = WeakKeyDictionary()
_SIGNED: tuple[Kind, ...] = (int32, fd, dirfd, pid, tid, pgid, sid, pid_or_group, signal)
_WORDS: tuple[Kind, ...] = (number, hex_number, pointer, address_or_zero)
_INTEGERS.update(dict.fromkeys(_SIGNED, (32, True)) | dict.fromkeys(_WORDS, (0, False)))
_INTEGERS[uint32] = _INTEGERS[hex32] = 32, False
_INTEGERS[long], _INTEGERS[int64], _INTEGERS[mode] = (0, True), (64, True), (16, False)


def integer_form(kind: Kind, abi: Abi) -> tuple[int, bool] | None:
    """The size in bytes and the signedness of such a kind. None for any other."""
    bits, is_signed = _INTEGERS.get(kind, (-1, False))
    return (bits // 8 or abi.word_size, is_signed) if bits in (0, 8, 16, 32, 64) else None
