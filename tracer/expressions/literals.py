"""Numbers and strings, as the languages write them."""

from __future__ import annotations

import re

from tracer.expressions.syntax import Number

_ESCAPES = dict(zip("abfnrtv", b"\a\b\f\n\r\t\v", strict=True))
_FLOAT = re.compile(r"(0x[\da-f.]+p[-+]?\d{1,5}|\d+\.?\d*(?:[ed][-+]?\d{1,5})?)_?(f32|f64|[flq]|)")
_INTEGER = re.compile(r"(\w+?)_?([ui](?:8|16|32|64|128|size)|[ul]*)")
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "µs": 10**6, "ns": 10**9}
_TIME = re.compile(rf"([0-9]+\.?[0-9]*)({'|'.join(_PER_SECOND)})")


def unescape(body: str) -> bytes:
    def replace(match: re.Match[bytes]) -> bytes:
        escape = match[1].decode("latin-1")
        if escape[0] in "01234567" or len(escape) > 1:
            return bytes([int(escape.lstrip("x"), 16 if escape[0] == "x" else 8) & 255])
        return bytes([_ESCAPES.get(escape, match[1][0])])

    raw = body.encode(errors="backslashreplace")
    return re.sub(rb"\\(x[0-9a-fA-F]{1,2}|[0-7]{1,3}|.)", replace, raw, flags=re.DOTALL)


def number_literal(text: str, has_unsigned_hex: bool) -> Number:
    """`text` is in lower case. Raises ValueError or OverflowError."""
    if found := _TIME.fullmatch(text):
        return Number(float(found[1]) / _PER_SECOND[found[2]])
    found = _FLOAT.fullmatch(text)
    if found and (not found[1].isdecimal() or found[2] in ("f32", "f64")):
        return _float(found[1], found[2])
    found = _INTEGER.fullmatch(text)
    if found is None:
        raise ValueError(text)
    digits, suffix = found.groups()
    value = int(digits, 8 if re.fullmatch(r"0\d+", digits) else 0)
    if value >> 128:
        raise OverflowError
    is_long = bool(re.search("l|64|size", suffix))
    fills_its_type = value >> 63 == 1 or (value >> 31 == 1 and not is_long)
    is_unsigned = "u" in suffix or (has_unsigned_hex and digits[0] == "0" and fills_its_type)
    return Number(value, is_unsigned, is_long)


def _float(digits: str, suffix: str) -> Number:
    is_hex = digits.startswith("0x")
    if suffix in ("l", "q"):
        from tracer.expressions import floats

        return Number(
            floats.parse(digits if is_hex else digits.replace("d", "e")), is_long=suffix == "l"
        )
    value = float.fromhex(digits) if is_hex else float(digits.replace("d", "e"))
    return Number(value, is_single=suffix in ("f", "f32"))
