"""From a record's JSON values back to their text.

JSON does not tell a constant from a string, or hexadecimal from decimal, so that is guessed from
the name. Where the guess would be wrong, the writer adds the true text to the record, in `text`.
The guesses are thus part of the log's format.
"""

from __future__ import annotations

import binascii
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from syscalls import values
from syscalls.facts import RETURNS_ADDRESS, calls_with
from syscalls.quoting import HEX_NEVER, inert
from syscalls.values import Value

_SIBLING = re.compile(r"(.+)_(b64|truncated|path|path_b64|in|decoded|comm|translated)")
_ADDRESS = re.compile(r"0x[0-9a-f]+")
_CONSTANT = re.compile(r"_*[A-Z][A-Za-z0-9_<]*(\(.*\))?|0x[0-9a-f]+")
_TEXT = re.compile(r"buf|.*path.*|.*name|argv|envp|target|source|value|iov_base|msg_ptr|list|data")
_FLAGS = re.compile(r".*(flags|mode|prot|options|events|type)")
_SOCKET = re.compile(r"[A-Z][\w-]*:\[")
_MODES = ("mode", "st_mode")
_MOST_REMEMBERED = 1 << 14
UNREADABLE = values.symbol("<unreadable>")
UNFINISHED = "<unfinished ...>"


def exact_bytes(text: str, base64: Any) -> bytes:
    with suppress(ValueError, TypeError):
        if base64:
            return binascii.a2b_base64(base64)
    return text.encode(errors="replace")


@lru_cache(maxsize=1024)
def _bare_pattern(name: str) -> re.Pattern[str]:
    return _ADDRESS if _TEXT.fullmatch(name) else _CONSTANT


def guess(name: str, data: Any, siblings: dict[str, Any]) -> Value:
    exact, truncated = siblings.get(f"{name}_b64"), bool(siblings.get(f"{name}_truncated"))
    if isinstance(path := siblings.get(f"{name}_path"), str):
        label = values.symbol(inert(str(data)))
        target = "\0" + inert(path) if _SOCKET.match(path) else path.replace("\0", "")
        kind = values.UnlinkedPath if path.endswith(values.UnlinkedPath.SUFFIX.decode()) else bytes
        return values.Descriptor(0, kind(target.encode(errors="replace")), label)
    if isinstance(data, str):
        return (
            values.symbol(inert(data))
            if _bare_pattern(name).fullmatch(data)
            else values.Bytes(exact_bytes(data, exact), truncated)
        )
    if isinstance(data, dict):
        return values.Struct(members(data))
    if isinstance(data, list):
        return _list(name, data, truncated)
    if type(data) is int and name in _MODES and data >= 0:
        return values.Shown(f"0{data:02o}", data)
    if data is None or isinstance(data, bool):
        return values.NULL if data is None else values.symbol(str(data).lower())
    return data if isinstance(data, int) else values.symbol(repr(data))


def _list(name: str, items: list[Any], truncated: bool) -> Value:
    are_names = all(isinstance(item, str) and _CONSTANT.fullmatch(item) for item in items)
    if are_names and _FLAGS.fullmatch(name):
        return values.symbol(inert("|".join(items)) or "0")
    if are_names and items and not _TEXT.fullmatch(name):
        if all(item.startswith("SIG") for item in items):
            return values.symbol(inert(f"[{' '.join(item[3:] for item in items)}]"))
        return values.symbol(inert("|".join(items)))
    return values.Array([guess(name, item, {}) for item in items], truncated)


def members(data: dict[str, Any]) -> dict[str, Value]:
    return {
        inert(name): guess(name, item, data)
        for name, item in data.items()
        if not ((sibling := _SIBLING.fullmatch(name)) and sibling[1] in data)
    }


def variable(data: Any) -> Value:
    """A watched value."""
    return UNREADABLE if data is None else guess("v", data, {})


def guess_result(call: str, ret: int, path: str | None, info: Any) -> Value:
    result = (
        values.hexadecimal(ret)
        if call in calls_with(RETURNS_ADDRESS)
        else guess("ret", ret, {"ret_path": path})
    )
    return result if info is None else values.Explained(result, guess("ret_info", info, {}))


_is_guessed: dict[tuple[str, str, type], bool] = {}


def true_texts(named: Iterable[tuple[str, Value]], data: dict[str, Any]) -> dict[str, str]:
    """The text of each value that would be guessed wrongly from `data`, its JSON form."""
    return {name: str(value) for name, value in named if not _is_guessed_right(name, value, data)}


def with_true_texts(
    names: Sequence[str], arguments: Sequence[Value]
) -> tuple[dict[str, Any], dict[str, str]]:
    """`to_object` and `true_texts` in one pass, as each call needs both."""
    data: dict[str, Any] = {}
    texts = {}
    for index, value in enumerate(arguments):
        name = names[index]
        if isinstance(value, int):
            data[name] = value
            if name in _MODES:
                texts[name] = str(value)
        else:
            value.store(data, name)
            if not _is_guessed_right(name, value, data):
                texts[name] = str(value)
    return data, texts


def _is_guessed_right(name: str, value: Value, data: dict[str, Any]) -> bool:
    if type(value) is values.Bytes or type(value) is values.Path:
        return value.hexadecimal == HEX_NEVER and not _bare_pattern(name).fullmatch(data[name])
    if type(value) is values.Shown:
        key = (name, value.text, type(value.json))
        is_right = _is_guessed.get(key)
        if is_right is None:
            if len(_is_guessed) >= _MOST_REMEMBERED:
                _is_guessed.clear()
            is_right = _is_guessed[key] = str(guess(name, value.json, {})) == value.text
        return is_right
    if type(value) is int:
        return name not in _MODES
    # To guess a struct's text would take longer than to write it.
    return name not in data
