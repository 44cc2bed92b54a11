"""The record that begins a log, and the command lines in records."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from syscalls.values import Array, Bytes, to_object
from tracer import events
from tracer.version import VERSION


def command_line(words: Iterable[bytes]) -> dict[str, Any]:
    """The `argv` field, and `argv_b64` if it needs one."""
    return to_object([("argv", Array([Bytes(word) for word in words]))])


def start_record(
    time: float, pid: int, words: Iterable[bytes], style: events.TextStyle
) -> events.StartEvent:
    system = os.uname()
    return events.StartEvent(
        time=time,
        pid=pid,
        tid=pid,
        schema=events.SCHEMA,
        version=VERSION,
        **command_line(words),
        host=system.nodename,
        arch=system.machine,
        kernel=system.release,
        style=None if style == events.TextStyle() else style,
    )
