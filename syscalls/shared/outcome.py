"""The note after the result of poll or select: `1 (in [3], left {tv_sec=4, tv_usec=9})`."""

from __future__ import annotations

from syscalls.call import Call
from syscalls.pointers import Element
from syscalls.values import Explained, Shown, Struct, Value

TIMED_OUT = Explained(0, Shown("Timeout", {"timeout": True}))
# The one part that text shows without its name.
READY = "ready"


class Outcome(Struct):
    def __str__(self) -> str:
        parts = self.fields.items()
        return ", ".join(str(part) if name == READY else f"{name} {part}" for name, part in parts)


def with_outcome(result: int, parts: dict[str, Value]) -> Value:
    return Explained(result, Outcome(parts)) if parts else result


def time_left(raw: int, timeout: Element, call: Call) -> dict[str, Value]:
    """The `left` part, for calls that write the remaining time back into their timeout."""
    return {"left": timeout(raw, call)} if raw else {}
