"""One call of a function: what was seen at its entry and at its return."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from msgspec import UNSET

from tracer.events import FunctionEvent, LiveFunction, argument_key
from tracer.expressions.operands import Operand
from tracer.triggers.functions.signatures import Signature, ValueReader
from tracer.triggers.printing import Printed


class Decoding(Protocol):
    """How the samples of one place are read."""

    id: int
    signature: Signature
    argument_readers: dict[str, ValueReader]
    result_reader: ValueReader | None

    def covers(self, pc: int) -> bool: ...


class Call(LiveFunction, kw_only=True):
    """Its arguments are in `entry`, a sample, or else were read at once. Likewise its result."""

    decoding: Decoding
    entry: bytes
    return_pointer: int
    depth: int = 0
    arguments: dict[str, Printed] | None = None
    # For conditions and actions: the arguments with their bytes, and the memory that they lead to.
    operands: dict[str, Callable[[], Operand]] | None = None
    earlier: dict[int, bytes] | None = None
    # What `Result.entry_register` held.
    result_address: int = 0
    # At the entry: its thread's seconds in stops, its count of stops, and that of samples.
    seconds_stopped: float = 0.0
    stops: int = 0
    samples: int = 0
    duration: float = 0.0
    overhead: float = 0.0
    exit: bytes | None = None
    result: Printed | None = None
    returned: bool = True
    detached: bool = False
    # Once actions have added to it.
    record: FunctionEvent | None = None

    def covers(self, pc: int) -> bool:
        """For an inlined call."""
        return self.decoding.covers(pc)

    def event(self) -> FunctionEvent:
        if self.record:
            return self.record
        decoding, entry = self.decoding, self.entry
        signature = decoding.signature
        event = FunctionEvent(
            time=self.time,
            pid=self.pid,
            tid=self.tid,
            id=decoding.id,
            name=signature.name,
            args={name: read(entry) for name, read in decoding.argument_readers.items()},
            depth=self.depth,
            # Between two uprobes, a call can take less than a microsecond.
            duration=int(self.duration * 1e7) / 1e7,
            overhead=int(self.overhead * 1e7) / 1e7,
            file=signature.file,
            line=signature.line,
            ret=decoding.result_reader(self.exit)
            if self.exit and decoding.result_reader
            else UNSET,
            returned=self.returned,
            detached=self.detached,
            inlined=signature.is_inlined,
            registers=signature.is_untyped,
        )
        if self.arguments or self.result:
            self._add_printed(event)
        return event

    def _add_printed(self, event: FunctionEvent) -> None:
        named = {}
        for name, each in (self.arguments or {}).items():
            event.args[name], named[argument_key(name)] = each.value, each
        if self.result:
            event.ret, named["ret"] = self.result.value, self.result
        event.shown = {key: each.shown for key, each in named.items() if each.shown} or None
        event.unknown = {key: each.unknown for key, each in named.items() if each.unknown} or None
