"""Call frame information (.eh_frame, .debug_frame): how to recover the caller's registers."""

from __future__ import annotations

import struct
from bisect import bisect_right
from functools import cached_property
from typing import Any, NamedTuple

from tracer.symbols.dwarf import operations
from tracer.symbols.dwarf.cursor import Cursor
from tracer.symbols.dwarf.forms import Format
from tracer.symbols.elf import Elf

# The usual start of .eh_frame_hdr: version 1, and a table of DW_EH_PE_datarel | sdata4 pairs.
_SEARCH_TABLE = bytes((1, 0x1B, 0x03, 0x3B))
_DW_EH_PE_PCREL = 0x10
# By their low four bits, the DW_EH_PE formats of a fixed size. With bit 3 they are signed.
_POINTER_SIZES = {2: 2, 3: 4, 4: 8}
_ADVANCES = {0x02: 1, 0x03: 2, 0x04: 4}
# The instructions that give a register an offset: the rule, and the sign of the factor or None
# for a signed number.
_OFFSET_RULES = {
    0x05: ("OFFSET", 1),
    0x11: ("OFFSET", None),
    0x14: ("VAL_OFFSET", 1),
    0x15: ("VAL_OFFSET", None),
    0x2F: ("OFFSET", -1),
}
_PLAIN_RULES, _EXPRESSION_RULES = (
    {7: "UNDEFINED", 8: "SAME_VALUE"},
    {0x10: "EXPRESSION", 0x16: "VAL_EXPRESSION"},
)
# DW_CFA_nop, and AArch64's two that say whether a return address is signed. We strip it anyway.
_IGNORED, _GNU_ARGS_SIZE = (0x00, 0x2C, 0x2D), 0x2E


class Rules(NamedTuple):
    """One row of the CFI table.

    `cfa` is an offset from `cfa_register`, or an expression if that is None. `registers` maps a
    DWARF register number to a kind of rule and its argument.
    """

    cfa_register: int | None
    cfa: Any
    registers: dict[int, tuple[str, Any]]
    return_column: int
    is_signal_frame: bool
    # Where the code begins that its table describes, if that is known.
    function_start: int | None = None


class _Common(NamedTuple):
    """A CIE."""

    code_factor: int
    data_factor: int
    return_column: int
    augmentation: bytes
    pointer_encoding: int
    start: int
    end: int


class _Description(NamedTuple):
    """An FDE: the code that it covers, and where its instructions are."""

    common: _Common
    low: int
    high: int
    start: int
    end: int


class CallFrames:
    def __init__(self, elf: Elf, section_name: str) -> None:
        section = elf.section(section_name)
        self._data = elf.named_data(section_name)
        self._is_eh = section_name == ".eh_frame"
        self._address = section.address if section else 0
        self._elf = elf
        self._header = elf.section(".eh_frame_hdr") if self._is_eh and self._data else None
        self._commons: dict[int, _Common] = {}

    @cached_property
    def _index(self) -> list[tuple[int, int]]:
        """The start address and section offset of each FDE, sorted by address."""
        data = self._elf.named_data(".eh_frame_hdr") if self._header else b""
        if self._header and data.startswith(_SEARCH_TABLE):
            base, count = self._header.address, int.from_bytes(data[8:12], "little")
            pairs = struct.iter_unpack("<ii", data[12 : 12 + 8 * count])
            return [(base + start, base + entry - self._address) for start, entry in pairs]
        found, cursor = [], Cursor(self._data)
        while (offset := cursor.at) + 4 <= len(self._data):
            length = cursor.length()[0]
            cursor.at += length
            if length and (description := self._description(offset)) and description.low:
                found.append((description.low, offset))
        return sorted(found)

    def _pointer(self, cursor: Cursor, encoding: int) -> int:
        base = self._address + cursor.at if encoding & 0x70 == _DW_EH_PE_PCREL else 0
        if encoding & 7 == 1:
            return base + (cursor.signed() if encoding & 8 else cursor.unsigned())
        word = self._elf.word_size
        value = cursor.fixed(_POINTER_SIZES.get(encoding & 7, word), bool(encoding & 8))
        return base + value & (1 << 8 * word) - 1

    def _common(self, offset: int) -> _Common:
        cursor = Cursor(self._data, offset)
        length, width = cursor.length()
        end, cursor.at = cursor.at + length, cursor.at + (4 if self._is_eh else width)
        version, augmentation, encoding = cursor.fixed(1), cursor.string(), 0
        cursor.at += 2 * (version >= 4)
        factors = cursor.unsigned(), cursor.signed()
        column = cursor.fixed(1) if version == 1 else cursor.unsigned()
        if augmentation.startswith(b"z"):
            start = cursor.unsigned() + cursor.at
            for letter in augmentation.decode():
                given = cursor.fixed(1) if letter in "LPR" else 0
                encoding = given if letter == "R" else encoding
                if letter == "P":
                    self._pointer(cursor, given)
            cursor.at = start
        return _Common(*factors, column, augmentation, encoding, cursor.at, end)

    def _description(self, offset: int) -> _Description | None:
        """None for a CIE."""
        cursor = Cursor(self._data, offset)
        length, width = cursor.length()
        here, width = cursor.at, 4 if self._is_eh else width
        pointer = cursor.fixed(width)
        if pointer == (0 if self._is_eh else (1 << 8 * width) - 1):
            return None
        at = here - pointer if self._is_eh else pointer
        common = self._commons.get(at) or self._commons.setdefault(at, self._common(at))
        low = self._pointer(cursor, common.pointer_encoding)
        high = low + self._pointer(cursor, common.pointer_encoding & 0x0F)
        if common.augmentation.startswith(b"z"):
            cursor.block()
        return _Description(common, low, high, cursor.at, here + length)

    def rules_at(self, pc: int) -> Rules | None:
        position = bisect_right(self._index, pc, key=lambda item: item[0])
        entry = self._description(self._index[position - 1][1]) if position else None
        if entry is None or pc >= entry.high:
            return None
        common = entry.common
        row = _Row(common, Format(5, self._elf.word_size, 4))
        for start, end in ((common.start, common.end), (entry.start, entry.end)):
            row.initial, cursor, location = (
                row.registers.copy(),
                Cursor(self._data, start),
                entry.low,
            )
            while cursor.at < end and location <= pc:
                opcode = cursor.fixed(1)
                if opcode >> 6 == 1 or opcode in _ADVANCES:
                    delta = opcode & 63 if opcode >> 6 else cursor.fixed(_ADVANCES[opcode])
                    location += delta * common.code_factor
                elif opcode == 1:
                    location = self._pointer(cursor, common.pointer_encoding)
                else:
                    row.apply(opcode, cursor)
        register, cfa = None if row.expression else row.register, row.expression or row.offset
        is_signal_frame = b"S" in common.augmentation
        return Rules(register, cfa, row.registers, common.return_column, is_signal_frame, entry.low)


class _Row:
    def __init__(self, common: _Common, format: Format) -> None:
        self.register = self.offset = 0
        self.expression: list[operations.Operation] = []
        self.registers: dict[int, tuple[str, Any]] = {}
        self.initial: dict[int, tuple[str, Any]] = {}
        self._factor, self._format = common.data_factor, format
        self._remembered: list[Any] = []

    def apply(self, opcode: int, cursor: Cursor) -> None:
        """Any instruction that does not advance the location."""
        registers = self.registers
        if opcode >> 6 == 2:
            registers[opcode & 63] = ("OFFSET", cursor.unsigned() * self._factor)
        elif opcode >> 6 == 3 or opcode == 0x06:  # DW_CFA_restore
            number = opcode & 63 if opcode >> 6 else cursor.unsigned()
            registers.pop(number, None)
            registers.update({number: self.initial[number]} if number in self.initial else {})
        elif opcode in _OFFSET_RULES:
            (rule, sign), number = _OFFSET_RULES[opcode], cursor.unsigned()
            registers[number] = (
                rule,
                (sign * cursor.unsigned() if sign else cursor.signed()) * self._factor,
            )
        elif opcode in _PLAIN_RULES:
            registers[cursor.unsigned()] = (_PLAIN_RULES[opcode], None)
        elif opcode in _EXPRESSION_RULES or opcode == 0x09:  # DW_CFA_register
            number, rule = cursor.unsigned(), _EXPRESSION_RULES.get(opcode, "REGISTER")
            registers[number] = (
                rule,
                cursor.unsigned() if opcode == 0x09 else self._parsed(cursor),
            )
        elif opcode == 0x0A:
            self._remembered.append((self.register, self.offset, self.expression, registers.copy()))
        elif opcode == 0x0B:
            self.register, self.offset, self.expression, self.registers = self._remembered.pop()
        elif opcode == _GNU_ARGS_SIZE:
            cursor.unsigned()
        elif opcode not in _IGNORED:
            self._define_frame_address(opcode, cursor)

    def _define_frame_address(self, opcode: int, cursor: Cursor) -> None:
        if opcode in (0x0C, 0x0D, 0x12):
            self.register, self.expression = cursor.unsigned(), []
        if opcode in (0x0C, 0x0E):
            self.offset = cursor.unsigned()
        elif opcode in (0x12, 0x13):
            self.offset = cursor.signed() * self._factor
        elif opcode == 0x0F:
            self.expression = self._parsed(cursor)
        elif opcode != 0x0D:
            raise ValueError(f"there is no call frame instruction {opcode:#x}")

    def _parsed(self, cursor: Cursor) -> list[operations.Operation]:
        return operations.parse(cursor.block(), self._format)
