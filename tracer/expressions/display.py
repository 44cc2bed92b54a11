"""Convert an operand's bytes to a value for the log, according to its type."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable

from syscalls.values import Array, Bytes, Shown, Struct, Value, symbol
from tracer.expressions.operands import Operand, Real, to_number
from tracer.symbols.types import Kind

# A value is truncated after this many numbers and characters.
MAX_SHOWN = 8192
_MAX_DEPTH = 32
# A global is quicker to load than the attribute of an enum.
_INTEGER = Kind.INTEGER
_INTEGER_CODES = {1: "b", 2: "h", 4: "i", 8: "q"}
UNREADABLE = Shown("<unreadable>", None)
_TRUE, _FALSE = Shown("true", True), Shown("false", False)


class _Hex(Shown):
    """Bytes without a type, in memory order."""

    def store(self, target: dict[str, object], name: str) -> None:
        target[name] = self.json
        if self.text != self.json:
            target[f"{name}_truncated"] = True


def display(operand: Operand | None, budget: int = MAX_SHOWN) -> Value:
    """`operand.data` must have been read already. None stands for an unreadable value."""
    if operand is None:
        return UNREADABLE
    if (kind := operand.type).kind is _INTEGER and not (
        operand.bits or kind.is_big_endian or kind.size > 8
    ):
        return int.from_bytes(operand.data or b"", "little", signed=kind.signed)
    if operand.type.is_scalar:
        return _scalar(operand, to_number(operand, operand.data or b""))
    return _Display(budget).value(operand, 0)


def display_of_bits(operand: Operand) -> Callable[[int], Value]:
    """`display` for other values of a scalar, each given as its bytes in one unsigned number."""
    kind, size = operand.type, operand.size
    if kind.kind is _INTEGER and not (operand.bits or kind.is_big_endian or size > 8):
        half = 1 << 8 * size - 1 if kind.signed else 1 << 64
        return lambda bits: bits if bits < half else bits - 2 * half
    return lambda bits: display(Operand(kind, None, bits.to_bytes(size, "little"), operand.bits))


class _Display:
    def __init__(self, budget: int) -> None:
        self._budget = budget

    def value(self, operand: Operand, depth: int) -> Value:
        kind, data = operand.type, bytes(operand.data or b"")
        self._budget -= 1
        if kind.is_scalar:
            return _scalar(operand, to_number(operand, data))
        if kind.kind is Kind.FUNCTION:
            return symbol(hex(operand.address or 0))
        if kind.kind is Kind.ARRAY and depth < _MAX_DEPTH:
            return self._array(operand, data, depth)
        if kind.members and depth < _MAX_DEPTH and self._budget > 0:
            return Struct({m.name: self.value(operand.member(m), depth + 1) for m in kind.members})
        shown = self._take(data).hex()
        return _Hex(shown + "..." * (len(shown) < 2 * len(data)), shown)

    def _take(self, data: bytes) -> bytes:
        taken = bytes(data[: max(self._budget, 16)])
        self._budget -= len(taken)
        return taken

    def _array(self, operand: Operand, data: bytes, depth: int) -> Value:
        item = operand.type.target
        if item.kind is Kind.CHAR:
            # Keep the bytes after the first NUL, or a change to them would be invisible.
            text = data.rstrip(b"\0")
            shown = self._take(text)
            return Bytes(shown, len(shown) < len(text))
        items: list[Value] = []
        if item.kind is _INTEGER and item.size in _INTEGER_CODES and not item.is_big_endian:
            # One call can fill a whole buffer, so its numbers are unpacked all at once.
            count = max(0, min(operand.type.count, self._budget, len(data) // item.size))
            code = _INTEGER_CODES[item.size]
            items += struct.unpack_from(f"<{count}{code if item.signed else code.upper()}", data)
            self._budget -= count
        while len(items) < operand.type.count and self._budget > 0:
            items.append(self.value(operand.part(item, 8 * item.size * len(items)), depth + 1))
        return Array(items, len(items) < operand.type.count)


def _scalar(operand: Operand, number: Real) -> Value:
    kind = operand.type
    if isinstance(number, float):
        if not math.isfinite(number):
            return symbol(str(number))
        number = _shortest_single(number) if kind.size == 4 else number
        return Shown(repr(number), number)
    if not isinstance(number, int):
        from tracer.expressions import floats

        text = floats.shortest(number, kind.is_x87)
        # Out of a double's range, JSON has the digits as a string.
        return Shown(text, nearest if 0 < abs(nearest := float(text)) < math.inf else text)
    if not -(1 << 63) <= number < 1 << 64:
        return symbol(str(number))
    if kind.kind is Kind.BOOLEAN and number in (0, 1):
        return _TRUE if number else _FALSE
    if kind.kind in (Kind.POINTER, Kind.REFERENCE):
        return symbol(hex(number))
    return symbol(kind.enumerators[number]) if number in kind.enumerators else number


def _shortest_single(number: float) -> float:
    """0.1f is 0.10000000149011612 as a double; show the 0.1 that reads back as the same float."""
    packed = struct.pack("<f", number)
    for digits in range(1, 10):
        candidate = float(f"{number:.{digits}g}")
        if abs(candidate) < 3.4e38 and struct.pack("<f", candidate) == packed:
            return candidate
    return number
