"""Mapping, protecting and locking memory, and access to that of another process."""

from __future__ import annotations

from functools import lru_cache

from syscalls.abi import I386, Abi
from syscalls.call import Call, Kind
from syscalls.facts import (
    AFFECTS_OTHER_MEMORY,
    COPIES_BETWEEN_PROCESSES,
    LARGEST_PAGE,
    MAPPING,
    MAPS,
    NO_BUFFERS,
    PACKED_IN_32_BITS,
    PINNED,
    UNMAPS,
    Creates,
    Fills,
)
from syscalls.families.memory import tables
from syscalls.pointers import Scalar
from syscalls.scalars import (
    enum,
    fd,
    flag_names,
    flags,
    hex32,
    hex_number,
    int32,
    number,
    pid,
    pointer,
)
from syscalls.shared.file_values import always_numbered, filled_array
from syscalls.shared.iovec import iovecs, iovecs_filled, read_iovec_addresses
from syscalls.signature import Signature
from syscalls.values import OMITTED, Shown, Value, address, hexadecimal

# mmap2's offset is in units of 4096 bytes, whatever the page size is.
_OFFSET_UNIT = 4096
_PACKED_ARGUMENTS = 6

protection = flags(tables.PROTECTION, "PROT_???", bits=64)
_resident = Scalar(1, lambda raw, call: raw & 1)


@lru_cache(maxsize=256)
def _format_map_flags(bits: int, abi: Abi) -> Shown:
    fields = abi.constants(tables.MAP_FIELDS)
    sharing, shift = bits & fields["MAP_TYPE"], fields["MAP_HUGE_SHIFT"]
    huge = bits >> shift & fields["MAP_HUGE_MASK"]
    terms, rest = flag_names(abi.constants(tables.MAP_FLAGS), bits ^ sharing ^ huge << shift)
    if rest:
        terms.append(hex(rest))
    if huge:
        terms.append(f"{huge}<<MAP_HUGE_SHIFT")
    name = abi.names(tables.MAP_TYPE).get(sharing)
    first = name or f"{sharing:#x} /* MAP_??? */"
    return Shown("|".join([first, *terms]), [name or hex(sharing), *terms])


def map_flags(raw: int, call: Call) -> Value:
    return always_numbered(_format_map_flags(raw & 0xFFFFFFFF, call.abi), raw, call)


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
    known = call.abi.constants(tables.REMAP)
    is_aimed = call.raw[3] & (known["MREMAP_FIXED"] | known["MREMAP_DONTUNMAP"])
    return pointer(raw, call) if is_aimed and call.raw[3] & known["MREMAP_MAYMOVE"] else OMITTED


def _page_count(call: Call) -> int:
    from resource import getpagesize

    return -(-call.raw[1] // getpagesize())


def _segments(count: int) -> Kind:
    """An iovec array that points into another process, so only its addresses are shown."""
    return lambda raw, call: read_iovec_addresses(raw, call.raw[count], call)


_advice = enum(tables.ADVICE, "MADV_???")
_MMAP: dict[str, Kind] = {
    "addr": pointer,
    "length": number,
    "prot": protection,
    "flags": map_flags,
    "fd": fd,
    "offset": hex_number,
}


_PAGES = Fills(0, 1, extra=LARGEST_PAGE, role=MAPPING)
SIGNATURES = {
    "brk": Signature(
        "memory", MAPS, UNMAPS, NO_BUFFERS, AFFECTS_OTHER_MEMORY, addr=pointer, returns=hex_number
    ),
    "mmap": Signature("desc memory", MAPS, _PAGES, **_MMAP, returns=hex_number),
    "mmap2": Signature(
        "desc memory", MAPS, _PAGES, **_MMAP | {"offset": offset_in_units}, returns=hex_number
    ),
    "munmap": Signature("memory", UNMAPS, _PAGES, addr=pointer, length=number),
    "mprotect": Signature("memory", _PAGES, addr=pointer, len=number, prot=protection),
    "mremap": Signature(
        "memory",
        MAPS,
        UNMAPS,
        old_address=pointer,
        old_size=number,
        new_size=number,
        flags=flags(tables.REMAP, "MREMAP_???", bits=64),
        new_address=remap_target,
        returns=hex_number,
    ),
    "remap_file_pages": Signature(
        "memory", MAPS, addr=pointer, size=number, prot=protection, pgoff=number, flags=map_flags
    ),
    "map_shadow_stack": Signature(
        "memory",
        MAPS,
        addr=pointer,
        size=number,
        flags=flags(tables.SHADOW_STACK, "SHADOW_STACK_???"),
        returns=hex_number,
    ),
    "mseal": Signature("memory", _PAGES, addr=pointer, len=number, flags=hex_number),
    "msync": Signature(
        "memory", NO_BUFFERS, addr=pointer, length=number, flags=flags(tables.SYNC, "MS_???")
    ),
    "madvise": Signature(
        "memory",
        Fills(0, 1, extra=LARGEST_PAGE, role=PINNED),
        addr=pointer,
        length=number,
        advice=_advice,
    ),
    "mincore": Signature(
        "memory", addr=pointer, length=number, vec=filled_array(_resident, _page_count)
    ),
    "mlock": Signature("memory", NO_BUFFERS, addr=pointer, len=number),
    "mlock2": Signature(
        "memory", NO_BUFFERS, addr=pointer, len=number, flags=flags(tables.LOCK, "MLOCK_???")
    ),
    "munlock": Signature("memory", NO_BUFFERS, addr=pointer, len=number),
    "mlockall": Signature("memory", flags=flags(tables.LOCK_ALL, "MCL_???")),
    "munlockall": Signature("memory"),
    "pkey_alloc": Signature(
        flags=hex_number, access_rights=flags(tables.KEY_RIGHTS, "PKEY_???", bits=64)
    ),
    "pkey_free": Signature(pkey=int32),
    "pkey_mprotect": Signature(
        "memory", _PAGES, addr=pointer, len=number, prot=protection, pkey=int32
    ),
    "userfaultfd": Signature(
        "desc", Creates("userfaultfd"), flags=flags(tables.FAULT_HANDLER, "UFFD_???"), returns=fd
    ),
    **{
        name: Signature(
            COPIES_BETWEEN_PROCESSES,
            pid=pid,
            local_iov=local,
            liovcnt=number,
            remote_iov=_segments(4),
            riovcnt=number,
            flags=number,
        )
        for name, local in [
            ("process_vm_readv", iovecs_filled(2)),
            ("process_vm_writev", iovecs(2)),
        ]
    },
    "process_madvise": Signature(
        "desc", pidfd=fd, iovec=_segments(2), vlen=number, advice=_advice, flags=hex32
    ),
}


OVERRIDES = {
    I386: {
        "mmap": Signature(
            "desc memory",
            PACKED_IN_32_BITS,
            **{name: packed(i, kind) for i, (name, kind) in enumerate(_MMAP.items())},
            returns=hex_number,
        ),
    }
}
