"""`--text`: records back into strace-style text."""

from __future__ import annotations

import errno
from collections.abc import Iterable
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

from msgspec import UNSET
from msgspec.structs import replace

from syscalls import values
from syscalls.abi import ABIS, X86_64
from syscalls.call import Later, abandon
from syscalls.families import find_signature
from syscalls.quoting import inert
from syscalls.values import Value
from tracer import events
from tracer.events import CallExtras, Event, FunctionEvent, LiveCall, SyscallEvent, TextStyle
from tracer.output import readback
from tracer.output.lines import address, printed_values
from tracer.output.readback import UNFINISHED, guess, guess_result
from tracer.output.text import TextOutput
from tracer.report.functions import within_bounds

_VALUE_FIELDS = [name + end for name in ("old", "new") for end in ("", "_b64", "_truncated")]


class _LoggedFunction(events.LiveFunction, kw_only=True):
    record: FunctionEvent

    def event(self) -> FunctionEvent:
        return self.record


def _text_or(event: Event, key: str, guessed: Value) -> Value:
    text = event.text.get(key) if event.text else None
    if text == UNFINISHED:
        return Later(lambda _: guessed, guessed)
    return guessed if text is None else values.symbol(inert(text))


def _members(event: Event, data: dict[str, Any], prefix: str = "") -> dict[str, Value]:
    found = readback.members(data).items()
    return {name: _text_or(event, prefix + name, value) for name, value in found}


def _printed(event: Event) -> dict[str, Value] | None:
    return _members(event, event.values, "print ") if event.values else None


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
    signature = find_signature(next((abi for abi in ABIS if abi.name == abi_name), X86_64), call)
    return signature.names if signature else ()


def live_call(event: SyscallEvent) -> LiveCall:
    arguments = _in_call_order(event, _members(event, event.args))
    name = inert(event.name)
    shown = list(arguments.values())
    call = LiveCall(event.time, event.pid, event.tid, name, tuple(arguments), shown, shown)
    call.ret, call.duration = event.ret, event.duration
    if event.errno:
        call.errno = inert(event.errno)
        call.error_number = vars(errno).get(event.errno, 0) if event.errno.isupper() else 0
    elif event.ret is not None:
        guessed = guess_result(event.name, event.ret, event.ret_path, event.ret_info)
        call.result = _text_or(event, "ret", guessed)
    call.detached = event.detached
    call.extras = CallExtras(
        pc=address(event.pc),
        injected=event.injected and (not event.injected_signal or "injected" in (event.text or ())),
        data=_buffers(event),
        **{name: getattr(event, name) for name in events.PLAIN_EXTRAS},
    )
    call.extras.values = _printed(event)
    return call


def _buffers(event: SyscallEvent) -> list[bytes] | None:
    if event.data is None:
        return None
    data = readback.exact_bytes(event.data, event.data_b64)
    ends = accumulate(event.data_lengths or [len(data)] * bool(data), initial=0)
    return [data[start:end] for start, end in pairwise(ends)]


def call_text(event: SyscallEvent) -> str:
    call = live_call(event)
    result = f"-1 {call.errno}" if call.errno else "?" if call.result is None else call.result
    printed = printed_values(_printed(event) or {}, event.shown)
    return f"{call.name}({', '.join(map(str, abandon(call.values)))}) = {result}{printed}"


def _variable(event: Event, key: str, name: str, data: dict[str, Any]) -> Value:
    """Unlike a system call's, a parameter `NAME_path` or `NAME_in` is one in its own right."""
    siblings = {
        f"{name}_b64": data.get(f"{name}_b64"),
        f"{name}_truncated": data.get(f"{name}_truncated") is True,
    }
    return _text_or(event, key, guess(name, data[name], siblings))


def _is_sibling(name: str, arguments: dict[str, Any]) -> bool:
    stem, _, suffix = name.rpartition("_")
    is_ours = suffix == "b64" or (suffix == "truncated" and arguments[name] is True)
    return is_ours and isinstance(arguments.get(stem), str | list)


def _function_with_values(event: FunctionEvent) -> FunctionEvent:
    shown = replace(within_bounds(event), values=_printed(event))
    shown.args = {
        name: _variable(event, events.argument_key(name), name, event.args)
        for name in event.args
        if not _is_sibling(name, event.args)
    }
    if event.ret is not UNSET:
        result = {"ret": event.ret, "ret_b64": event.ret_b64, "ret_truncated": event.ret_truncated}
        shown.ret = _variable(event, "ret", "ret", result)
    return shown


def with_values(event: Event) -> Event:
    """A copy whose JSON values are again those that text is made from."""
    if isinstance(event, FunctionEvent):
        return _function_with_values(event)
    shown = replace(event, values=_printed(event))
    if isinstance(shown, events.WatchEvent):
        data = {name: getattr(shown, name) for name in _VALUE_FIELDS}
        for name in ("old", "new"):
            guessed = readback.UNREADABLE if data[name] is None else guess(name, data[name], data)
            setattr(shown, name, _text_or(event, name, guessed))
    elif isinstance(shown, events.SignalEvent):
        shown.info = _text_or(event, "info", guess("info", shown.info, {}))
    return shown


def replay(stream: Iterable[Event], output: TextOutput) -> None:
    for event in stream:
        if isinstance(event, SyscallEvent):
            output.call_finished(live_call(event))
            continue
        if isinstance(event, FunctionEvent):
            record = _function_with_values(event)
            call = _LoggedFunction(event.time, event.pid, event.tid, record=record)
            output.function_finished(call)
            continue
        if isinstance(event, events.StartEvent):
            output.restyle(event.style or TextStyle())
        output.emit(with_values(event))
