"""NUMA memory policies and page migration."""

from __future__ import annotations

from syscalls.abi import common_tables
from syscalls.call import Call, Kind
from syscalls.families.numa import tables
from syscalls.pointers import Scalar, array, items, out
from syscalls.scalars import flag_names, flags, hex_number, int32, number, pointer
from syscalls.signature import Signature
from syscalls.values import Shown, Value, address, symbol


def policy(raw: int, call: Call) -> Value:
    modifiers, mode = flag_names(call.abi.constants(tables.POLICY_FLAGS), raw & 0xFFFFFFFF)
    name = call.abi.names(tables.POLICY).get(mode)
    terms = [name, *modifiers] if name else [*modifiers, hex(mode)]
    return Shown("|".join(terms) + ("" if name or modifiers else " /* MPOL_??? */"), terms)


def _mask_word(raw: int, call: Call) -> Value:
    width = 2 * call.abi.word_size
    return Shown(f"{raw:#0{width}x}" if raw else "0" * width, raw)


def node_mask(bits_index: int) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        bits, word_bits = call.raw[bits_index], 8 * call.abi.word_size
        # The kernel reads maxnode - 1 bits.
        words = (bits + word_bits - 2) // word_bits
        return address(raw) if bits and not words else items(raw, words, _WORD, call)

    return decode


def page_status(raw: int, call: Call) -> Value:
    """An entry of move_pages' `status`: the page's node, or a negative errno."""
    status = int32(raw, call)
    name = call.abi.names(common_tables.ERRNO).get(-status)
    return symbol(f"-{name}") if name else status


_WORD = Scalar(None, _mask_word)

_page_moves = flags(tables.PAGE_MOVES, "MPOL_???")


SIGNATURES = {
    "mbind": Signature(
        "memory",
        addr=pointer,
        len=number,
        mode=policy,
        nodemask=node_mask(4),
        maxnode=number,
        flags=_page_moves,
    ),
    "set_mempolicy": Signature("memory", mode=policy, nodemask=node_mask(2), maxnode=number),
    "get_mempolicy": Signature(
        "memory",
        mode=out(Scalar(4, policy)),
        nodemask=out(node_mask(2)),
        maxnode=number,
        addr=pointer,
        flags=flags(tables.POLICY_QUERY, "MPOL_???", bits=64),
    ),
    "set_mempolicy_home_node": Signature(
        "memory", start=pointer, len=number, home_node=number, flags=hex_number
    ),
    "migrate_pages": Signature(
        "memory",
        pid=int32,
        maxnode=number,
        old_nodes=node_mask(1),
        new_nodes=node_mask(1),
    ),
    "move_pages": Signature(
        "memory",
        pid=int32,
        count=number,
        pages=array(Scalar(None, pointer), 1),
        nodes=array(Scalar(4, int32), 1),
        status=out(array(Scalar(4, page_status), 1)),
        flags=_page_moves,
    ),
}
