"""Escape bytes and text from a traced program, so that they cannot control a terminal."""

from __future__ import annotations

import re

_SHORT_ESCAPES = {9: "\\t", 10: "\\n", 11: "\\v", 12: "\\f", 13: "\\r", 34: '\\"', 92: "\\\\"}
_PRINTABLE = bytes(range(32, 127))
_PLAIN = _PRINTABLE.replace(b'"', b"").replace(b"\\", b"")
_READABLE = _PRINTABLE + bytes(_SHORT_ESCAPES)
_BEFORE_DIGIT = [
    _SHORT_ESCAPES.get(byte) or (chr(byte) if byte in _PLAIN else f"\\{byte:03o}")
    for byte in range(256)
]
_USUAL = [
    escape if byte in _READABLE else f"\\{byte:o}" for byte, escape in enumerate(_BEFORE_DIGIT)
]

_SHORT_THEN_DIGIT = re.compile(rb"[\0-\x1f][0-7]")
# Not compiled here, because few runs need it.
_BRACKET = r"([<>])([0-7]?)"

# Escape styles. HEX_OCTETS is HEX_NEVER with hex escapes in place of the octal ones.
HEX_NEVER, HEX_IF_BINARY, HEX_ALWAYS, HEX_OCTETS = range(4)


def escape(data: bytes, hexadecimal: int = HEX_NEVER) -> str:
    """The inside of a C string literal that holds `data`."""
    if hexadecimal == HEX_OCTETS:
        return "".join(_USUAL[byte] if byte in _READABLE else f"\\x{byte:02x}" for byte in data)
    if hexadecimal and (hexadecimal == HEX_ALWAYS or data.translate(None, _READABLE)):
        return "\\x" + data.hex(" ").replace(" ", "\\x") if data else ""
    special = data.translate(None, _PLAIN)
    if not special:
        return data.decode()
    if special == b"\n":
        return data.decode().replace("\n", "\\n")
    shown = [_USUAL[byte] for byte in data]
    # A short octal escape would swallow a digit that follows it.
    found = _SHORT_THEN_DIGIT.search(data)
    while found:
        shown[found.start()] = _BEFORE_DIGIT[found[0][0]]
        found = _SHORT_THEN_DIGIT.search(data, found.end())
    return "".join(shown)


def escape_bracketed(data: bytes) -> str:
    """For text between `<` and `>`, which must not end early."""
    text = escape(data)
    if "<" not in text and ">" not in text:
        return text
    return re.sub(
        _BRACKET, lambda found: f"\\{ord(found[1]):0{2 + bool(found[2])}o}{found[2]}", text
    )


def inert(text: str) -> str:
    """`text` with every unprintable character replaced by a backslash escape."""
    if text.isprintable():
        return text
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in text
    )
