"""Parse a DWARF expression into its operations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from elftools.dwarf.dwarf_expr import DW_OP_opcode2name

from tracer.symbols.dwarf.cursor import Cursor
from tracer.symbols.dwarf.forms import Format

_NAMES = {code: name.removeprefix("DW_OP_") for code, name in DW_OP_opcode2name.items()}
_NAMES |= {0xFB: "addrx", 0xFC: "constx", 0xFD: "variable_value", 0xE0: "form_tls_address"}
# Each letter is an operand: u and s are LEB128, b a block, a an address, o an offset, and a digit
# that many bytes, signed after a minus.
_OPERANDS = {
    "addr": "a",
    **{f"const{size}u": str(size) for size in (1, 2, 4, 8)},
    **{f"const{size}s": f"-{size}" for size in (1, 2, 4, 8)},
    **dict.fromkeys(("constu", "plus_uconst", "regx", "piece", "addrx", "constx"), "u"),
    **dict.fromkeys(("consts", "fbreg", "breg"), "s"),
    **dict.fromkeys(("pick", "deref_size"), "1"),
    **dict.fromkeys(("skip", "bra"), "-2"),
    "bregx": "u s",
    "bit_piece": "u u",
    "implicit_value": "b",
    "variable_value": "o",
    # Some of these are parsed only for the pieces beside them.
    **dict.fromkeys(("entry_value", "GNU_entry_value"), "b"),
    **dict.fromkeys(("implicit_pointer", "GNU_implicit_pointer"), "o s"),
    **dict.fromkeys(("regval_type", "GNU_regval_type"), "u u"),
    **dict.fromkeys(("deref_type", "GNU_deref_type"), "1 u"),
    **dict.fromkeys(("const_type", "GNU_const_type"), "u b"),
    **dict.fromkeys(("convert", "GNU_convert", "reinterpret", "GNU_reinterpret"), "u"),
    **dict.fromkeys(("GNU_parameter_ref", "call4"), "4"),
    "call2": "2",
    "call_ref": "o",
}


class Operation(NamedTuple):
    name: str
    arguments: list[Any]
    offset: int


def parse(
    code: bytes,
    format: Format,
    address: Callable[[int], int] | None = None,
    is_nested: bool = False,
) -> list[Operation]:
    """`address` looks an index up in .debug_addr."""
    cursor, parsed = Cursor(code), []
    while (offset := cursor.at) < len(code):
        name, arguments = _NAMES[cursor.fixed(1)], list[Any]()
        stem = name.rstrip("0123456789")
        if stem in ("lit", "reg", "breg"):
            name, arguments = stem, [int(name[len(stem) :])]
        arguments += [_operand(cursor, kind, format) for kind in _OPERANDS.get(name, "").split()]
        if name in ("addrx", "constx") and address:
            name, arguments = "addr" if name == "addrx" else "constu", [address(arguments[0])]
        name = {"regx": "reg", "bregx": "breg"}.get(name, name.removeprefix("GNU_"))
        if name == "entry_value" and not is_nested:
            arguments = [parse(arguments[0], format, address, is_nested=True)]
        parsed.append(Operation(name, arguments, offset))
    return parsed


def _operand(cursor: Cursor, kind: str, format: Format) -> int | bytes:
    if kind in "usb":
        return (
            cursor.unsigned() if kind == "u" else cursor.signed() if kind == "s" else cursor.block()
        )
    size = format.address_size if kind == "a" else format.offset_size if kind == "o" else int(kind)
    return cursor.fixed(abs(size), signed=size < 0)
