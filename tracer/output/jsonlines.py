"""JSON Lines output: one object for each event."""

from __future__ import annotations

import re
from itertools import islice
from typing import Any

import msgspec

from syscalls.call import Later, abandon
from syscalls.values import Bytes, Descriptor, Explained, Framed, to_data, to_object
from tracer.events import (
    PLAIN_EXTRAS,
    CallExtras,
    Event,
    ExecEvent,
    FunctionEvent,
    LiveCall,
    RepeatedCall,
    SignalEvent,
    SyscallEvent,
    WatchEvent,
    argument_key,
)
from tracer.output.base import Output
from tracer.output.readback import UNFINISHED, guess_result, true_texts, with_true_texts
from tracer.output.sink import Sink

_encode = msgspec.json.Encoder().encode
_CONTROLS = re.compile(rb"\x7f|\xc2[\x80-\x9f]")
_DECODED_FIELDS: dict[type, tuple[str, ...]] = {
    WatchEvent: ("old", "new"),
    SignalEvent: ("info",),
    ExecEvent: ("path",),
    FunctionEvent: ("ret",),
}


def encode_event(event: Event) -> bytes:
    plain = event
    if (
        not (type(event) is WatchEvent and type(event.old) is type(event.new) is int)
        or event.values
    ):
        named = [(name, getattr(event, name)) for name in _DECODED_FIELDS.get(type(event), ())]
        changes = to_object(named := [each for each in named if each[1] is not msgspec.UNSET])
        texts = {} if type(event) is ExecEvent else true_texts(named, changes)
        if type(event) is FunctionEvent:
            changes["args"], of_arguments = with_true_texts([*event.args], [*event.args.values()])
            texts |= {argument_key(name): text for name, text in of_arguments.items()}
        if event.values:
            changes["values"] = to_object(event.values.items())
            printed = true_texts(event.values.items(), changes["values"])
            texts |= {f"print {name}": text for name, text in printed.items()}
        changes["text"] = {**(event.text or {}), **texts} or None
        plain = msgspec.structs.replace(event, **changes)
    try:
        return _encode(plain) + b"\n"
    except UnicodeEncodeError:
        return _encode(_without_surrogates(msgspec.to_builtins(plain))) + b"\n"


def without_controls(json: bytes) -> bytes:
    """JSON escapes the C0 controls only, and a terminal acts on the C1 ones too."""
    return _CONTROLS.sub(lambda found: b"\\u%04x" % found[0][-1], json)


def _without_surrogates(data: Any) -> Any:
    """Replace undecodable bytes with U+FFFD. Arguments and file names need not be UTF-8."""
    if isinstance(data, str):
        return data.encode(errors="surrogateescape").decode(errors="replace")
    if isinstance(data, dict):
        return {_without_surrogates(key): _without_surrogates(item) for key, item in data.items()}
    return [_without_surrogates(item) for item in data] if isinstance(data, list) else data


def _add_extras(event: SyscallEvent, extras: CallExtras) -> None:
    for name in PLAIN_EXTRAS:
        setattr(event, name, getattr(extras, name))
    event.injected = extras.injected or bool(extras.injected_signal)
    if extras.injected and extras.injected_signal:
        event.text = {**(event.text or {}), "injected": "retval"}
    if extras.pc is not None:
        event.pc = hex(extras.pc)
    if extras.data is not None:
        data = Bytes(b"".join(extras.data), extras.data_truncated)
        for name, item in to_object([("data", data)]).items():
            setattr(event, name, item)
        event.data_lengths = list(map(len, extras.data)) if len(extras.data) > 1 else None


class JsonOutput(Output):
    def __init__(self, sink: Sink) -> None:
        self._sink = sink

    def _write(self, line: bytes) -> None:
        self._sink.write(line if line.isascii() and 0x7F not in line else without_controls(line))

    def emit(self, event: Event) -> None:
        self._write(encode_event(event))

    def call_finished(self, call: LiveCall) -> None:
        if call.extras:
            self._write(encode_event(event_of(call)))
        elif call.like:
            self._write_like(call.like, call)
        else:
            self._write(_encode(event_of(call)) + b"\n")

    def call_repeated(self, call: RepeatedCall) -> None:
        self._write_like(call.like, call)

    def _write_like(self, like: LiveCall, call: LiveCall | RepeatedCall) -> None:
        event = like.as_json or _repeatable(like)
        event.time, event.pid, event.tid = call.time, call.pid, call.tid
        event.duration = int((call.duration or 0) * 1e6) / 1e6
        self._write(_encode(event) + b"\n")

    def flush(self) -> None:
        self._sink.flush()

    def close(self) -> None:
        self._sink.close()


def _repeatable(call: LiveCall) -> SyscallEvent:
    """Its event, with what takes long already encoded."""
    event = call.as_json = event_of(call)
    for name in ("args", "text", "ret_info"):
        if (value := getattr(event, name)) is not None:
            setattr(event, name, msgspec.Raw(_encode(value)))
    return event


def event_of(call: LiveCall) -> SyscallEvent:
    duration, result = call.duration, call.result
    values = abandon(call.values) if call.ret is None else call.values
    arguments, texts = with_true_texts(call.names, values)
    event = SyscallEvent(
        time=call.time,
        pid=call.pid,
        tid=call.tid,
        name=call.name,
        args=arguments,
        ret=call.ret,
        errno=call.errno,
        duration=None if duration is None else int(duration * 1e6) / 1e6,
    )
    if call.ret is None:
        event.detached = call.detached
        waiting = (n for n, v in zip(call.names, call.values, strict=False) if type(v) is Later)
        texts |= dict.fromkeys(islice(waiting, 1), UNFINISHED)
    elif type(result) is not int and result is not None:
        result = result.inner if isinstance(result, Framed) else result
        if isinstance(result, Explained):
            event.ret_info, result = to_data(result), result.number
        if isinstance(result, Descriptor):
            named = to_object([("ret", result)])
            event.ret_path, event.ret_path_b64 = (
                named.get("ret_path"),
                named.get("ret_path_b64"),
            )
        guessed = guess_result(call.name, call.ret, event.ret_path, None)
        if event.ret_info is not None or str(guessed) != str(call.result):
            texts["ret"] = str(call.result)
    event.text = texts or None
    if call.extras:
        _add_extras(event, call.extras)
    return event
