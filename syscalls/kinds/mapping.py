"""Arguments of the mmap family."""

from __future__ import annotations

from functools import lru_cache

from syscalls.abi import Abi
from syscalls.call import Call, Kind
from syscalls.pointers import Scalar, items
from syscalls.scalars import flag_names, flags, hex_number, pointer
from syscalls.values import OMITTED, Explained, Shown, Value, address, hexadecimal

# mmap2 counts in these whatever the page size is.
_OFFSET_UNIT = 4096
_PACKED_ARGUMENTS = 6

protection = flags("memory.protection", "PROT_???", bits=64)
_barriers = flags("memory.barrier")
_resident = Scalar(1, lambda raw, call: raw & 1)


@lru_cache(maxsize=256)
def _spell_map_flags(bits: int, abi: Abi) -> Value:
    fields = abi.constants("memory.map_fields")
    sharing, shift = bits & fields["MAP_TYPE"], fields["MAP_HUGE_SHIFT"]
    huge = bits >> shift & fields["MAP_HUGE_MASK"]
    terms, rest = flag_names(abi.constants("memory.map_flags"), bits ^ sharing ^ huge << shift)
    if rest:
        terms.append(hex(rest))
    if huge:
        terms.append(f"{huge}<<MAP_HUGE_SHIFT")
    name = abi.names("memory.map_type").get(sharing)
    first = name or f"{sharing:#x} /* MAP_??? */"
    return Shown("|".join([first, *terms]), [name or hex(sharing), *terms])


def map_flags(raw: int, call: Call) -> Value:
    return _spell_map_flags(raw & 0xFFFFFFFF, call.abi)


def offset_in_units(raw: int, call: Call) -> Value:
    return hexadecimal(raw * _OFFSET_UNIT)


def packed(index: int, kind: Kind) -> Kind:
    """One of the arguments that the old mmap of i386 takes in memory."""

    def decode(raw: int, call: Call) -> Value:
        size = call.abi.word_size
        data = call.read(call.raw[0], _PACKED_ARGUMENTS * size)
        if len(data) < _PACKED_ARGUMENTS * size:
            return OMITTED if index else address(call.raw[0])
        return kind(int.from_bytes(data[index * size : (index + 1) * size], "little"), call)

    return decode


def remap_target(raw: int, call: Call) -> Value:
    known = call.abi.constants("memory.remap")
    needed = known["MREMAP_MAYMOVE"] | known["MREMAP_FIXED"]
    return pointer(raw, call) if call.raw[3] & needed == needed else OMITTED


def residence(raw: int, call: Call) -> Value:
    from resource import getpagesize

    return items(raw, -(-call.raw[1] // getpagesize()), _resident, call)


def supported_barriers(raw: int, call: Call) -> Value:
    return Explained(hex_number(raw, call), _barriers(raw, call)) if raw else raw
