"""`--text`: records back into strace-style text."""

from __future__ import annotations

import binascii
import errno
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any

from msgspec.structs import replace

from syscalls import values
from syscalls.abi import I386, X86_64
from syscalls.families import find_signature
from syscalls.quoting import inert
from syscalls.values import Value
from tracer import events
from tracer.events import CallExtras, Event, LiveCall, SyscallEvent
from tracer.output.text import TextOutput

_SIBLING = re.compile(r"(.+)_(b64|truncated|path|path_b64|in)")
_ADDRESS = re.compile(r"0x[0-9a-f]+")
_CONSTANT = re.compile(r"_*[A-Z][A-Za-z0-9_<]*(\(.*\))?|0x[0-9a-f]+")
# JSON does not tell the name of a constant from a string, so the argument's name must.
_TEXT = re.compile(r"buf|.*path.*|.*name|argv|envp|target|source|value|iov_base|msg_ptr|list|data")
_FLAGS = re.compile(r".*(flags|mode|prot|options|events|type)")
_RETURN_ADDRESSES = ("mmap", "mmap2", "mremap", "brk", "shmat")


def _bytes(text: str, exact: Any, truncated: bool) -> Value:
    content = text.encode(errors="replace")
    with suppress(ValueError, TypeError):
        content = binascii.a2b_base64(exact) if exact else content
    return values.Bytes(content, truncated)


def _value(name: str, data: Any, siblings: dict[str, Any]) -> Value:
    exact, truncated = siblings.get(f"{name}_b64"), bool(siblings.get(f"{name}_truncated"))
    if isinstance(path := siblings.get(f"{name}_path"), str):
        label = inert(str(data))
        return values.Descriptor(0, path.replace("\0", "").encode(errors="replace"), label)
    if isinstance(data, str):
        is_bare = (_ADDRESS if _TEXT.fullmatch(name) else _CONSTANT).fullmatch(data)
        return values.symbol(inert(data)) if is_bare else _bytes(data, exact, truncated)
    if isinstance(data, dict):
        return values.Struct(_members(data))
    if isinstance(data, list):
        return _list(name, data, truncated)
    if type(data) is int and name in ("mode", "st_mode") and data >= 0:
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
    return values.Array([_value(name, item, {}) for item in items], truncated)


def _members(data: dict[str, Any]) -> dict[str, Value]:
    return {
        inert(name): _value(name, item, data)
        for name, item in data.items()
        if not ((sibling := _SIBLING.fullmatch(name)) and sibling[1] in data)
    }


def variable(data: Any, exact: Any = None, truncated: bool = False) -> Value:
    """A watched or printed value."""
    if data is None:
        return values.symbol("<unreadable>")
    return _value("v", data, {"v_b64": exact, "v_truncated": truncated})


def _in_call_order(event: SyscallEvent, arguments: dict[str, Value]) -> dict[str, Value]:
    """A tool or a database may have put the keys in another order."""
    order = _parameter_names(event.abi, event.name)
    ordered = {name: arguments[name] for name in order if name in arguments}
    # Where an unknown argument belongs, only its place in an unsorted record can tell.
    keeps_places = len(ordered) < len(arguments) and list(arguments) != sorted(arguments)
    return arguments if keeps_places else ordered | arguments


@lru_cache(maxsize=1024)
def _parameter_names(abi_name: str | None, call: str) -> tuple[str, ...]:
    # The 64-bit ABIs agree on these.
    signature = find_signature(I386 if abi_name == I386.name else X86_64, call)
    return signature.names if signature else ()


def live_call(event: SyscallEvent) -> LiveCall:
    arguments = _in_call_order(event, _members(event.args))
    name = inert(event.name)
    shown = list(arguments.values())
    call = LiveCall(event.time, event.pid, event.tid, name, tuple(arguments), shown, shown)
    call.ret, call.duration = event.ret, event.duration
    if event.errno:
        call.errno = inert(event.errno)
        call.error_number = vars(errno).get(event.errno, 0) if event.errno.isupper() else 0
    elif event.ret is not None:
        call.result = _value("ret", event.ret, {"ret_path": event.ret_path})
        if event.name in _RETURN_ADDRESSES:
            call.result = values.hexadecimal(event.ret)
        if event.ret_info is not None:
            call.result = values.Explained(call.result, _value("ret_info", event.ret_info, {}))
    call.extras = CallExtras(
        injected=event.injected and not event.injected_signal,
        delayed=event.delayed,
        stack=event.stack,
    )
    return call


def call_text(event: SyscallEvent) -> str:
    call = live_call(event)
    result = f"-1 {call.errno}" if call.errno else "?" if call.result is None else call.result
    return f"{call.name}({', '.join(map(str, call.values))}) = {result}"


def replay(stream: Iterable[Event], output: TextOutput) -> None:
    for event in stream:
        if isinstance(event, SyscallEvent):
            output.call_finished(live_call(event))
            continue
        shown = replace(event, values=_members(event.values) if event.values else None)
        if isinstance(shown, events.WatchEvent):
            shown.old = variable(shown.old, shown.old_b64, shown.old_truncated)
            shown.new = variable(shown.new, shown.new_b64, shown.new_truncated)
        elif isinstance(shown, events.SignalEvent):
            shown.info = _value("info", shown.info, {})
        output.emit(shown)
