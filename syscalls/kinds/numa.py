"""Memory policies and sets of NUMA nodes."""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.pointers import Scalar, items
from syscalls.scalars import flag_names, int32
from syscalls.values import Shown, Value, address, symbol


def policy(raw: int, call: Call) -> Value:
    modifiers, mode = flag_names(call.abi.constants("memory.policy_flags"), raw & 0xFFFFFFFF)
    name = call.abi.names("memory.policy").get(mode)
    terms = [name, *modifiers] if name else [*modifiers, hex(mode)]
    return Shown("|".join(terms) + ("" if name or modifiers else " /* MPOL_??? */"), terms)


def _mask_word(raw: int, call: Call) -> Value:
    width = 2 * call.abi.word_size
    return Shown(f"{raw:#0{width}x}" if raw else "0" * width, raw)


def node_mask(bits_index: int) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        bits, word_bits = call.raw[bits_index], 8 * call.abi.word_size
        # The kernel reads one bit fewer than it is told to.
        words = (bits + word_bits - 2) // word_bits
        return address(raw) if bits and not words else items(raw, words, _WORD, call)

    return decode


def page_status(raw: int, call: Call) -> Value:
    """The node that a page is on, or why it is on none."""
    status = int32(raw, call)
    name = call.abi.names("common.errno").get(-status)
    return symbol(f"-{name}") if name else status


_WORD = Scalar(None, _mask_word)
