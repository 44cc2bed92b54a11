"""JSON Lines output: one object for each event."""

from __future__ import annotations

import re
from typing import Any

import msgspec

from syscalls.call import abandon
from syscalls.values import Bytes, Descriptor, Explained, to_data, to_object
from tracer.events import (
    CallExtras,
    Event,
    ExecEvent,
    LiveCall,
    SignalEvent,
    SyscallEvent,
    WatchEvent,
)
from tracer.output.base import Output
from tracer.output.sink import Sink

_encode = msgspec.json.Encoder().encode
_DECODED_FIELDS: dict[type, tuple[str, ...]] = {
    WatchEvent: ("old", "new"),
    SignalEvent: ("info",),
    ExecEvent: ("path",),
}


def encode_event(event: Event) -> bytes:
    plain = event
    if (
        not (type(event) is WatchEvent and type(event.old) is type(event.new) is int)
        or event.values
    ):
        changes = to_object((n, getattr(event, n)) for n in _DECODED_FIELDS.get(type(event), ()))
        if event.values:
            changes["values"] = to_object(event.values.items())
        plain = msgspec.structs.replace(event, **changes)
    try:
        return _encode(plain) + b"\n"
    except UnicodeEncodeError:
        return _encode(_without_surrogates(msgspec.to_builtins(plain))) + b"\n"


def _without_surrogates(data: Any) -> Any:
    """Replace undecodable bytes with U+FFFD. Arguments and file names need not be UTF-8."""
    if isinstance(data, str):
        return data.encode(errors="surrogateescape").decode(errors="replace")
    if isinstance(data, dict):
        return {_without_surrogates(key): _without_surrogates(item) for key, item in data.items()}
    return [_without_surrogates(item) for item in data] if isinstance(data, list) else data


def _add_extras(event: SyscallEvent, extras: CallExtras) -> None:
    event.abi, event.stack = extras.abi, extras.stack
    event.injected_signal = extras.injected_signal
    event.injected = extras.injected or bool(extras.injected_signal)
    event.delayed, event.history = extras.delayed, extras.history
    if extras.pc is not None:
        event.pc = hex(extras.pc)
    if extras.data is not None:
        data = Bytes(b"".join(extras.data), extras.data_truncated)
        for name, item in to_object([("data", data)]).items():
            setattr(event, name, item)


class JsonOutput(Output):
    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._write = self._write_to_terminal if sink.is_terminal else sink.write

    def _write_to_terminal(self, line: bytes) -> None:
        # JSON escapes the C0 controls only, and a terminal acts on the C1 ones too.
        self._sink.write(re.sub(rb"\x7f|\xc2[\x80-\x9f]", lambda m: b"\\u%04x" % m[0][-1], line))

    def emit(self, event: Event) -> None:
        self._write(encode_event(event))

    def call_finished(self, call: LiveCall) -> None:
        duration, result = call.duration, call.result
        values = abandon(call.values) if call.ret is None else call.values
        event = SyscallEvent(
            time=call.time,
            pid=call.pid,
            tid=call.tid,
            name=call.name,
            args=to_object(zip(call.names, values, strict=False)),
            ret=call.ret,
            errno=call.errno,
            duration=None if duration is None else int(duration * 1e6) / 1e6,
        )
        if type(result) is not int:
            if isinstance(result, Explained):
                event.ret_info, result = to_data(result), result.number
            if isinstance(result, Descriptor):
                named = to_object([("ret", result)])
                event.ret_path, event.ret_path_b64 = (
                    named.get("ret_path"),
                    named.get("ret_path_b64"),
                )
        if call.extras:
            _add_extras(event, call.extras)
            self._write(encode_event(event))
        else:
            self._write(_encode(event) + b"\n")

    def flush(self) -> None:
        self._sink.flush()

    def close(self) -> None:
        self._sink.close()
