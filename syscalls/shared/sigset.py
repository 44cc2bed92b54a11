"""Sets of signals: `[INT TERM]`, or `~[KILL STOP]` for one that is nearly full.

JSON always lists the signals that are in the set.
"""

from __future__ import annotations

from syscalls.call import Call, Kind
from syscalls.pointers import Element
from syscalls.scalars import signal_name
from syscalls.values import Shown, Value, address

SIGSET_SIZE = 8
_CACHE_SIZE = 256
# Programs block and restore the same few sets over and over.
_cache: dict[tuple[int, int], Shown] = {}


def signal_set(mask: int, width: int = 8 * SIGSET_SIZE) -> Shown:
    """The set whose lowest bit stands for signal 1."""
    value = _cache.get((mask, width))
    if value is None:
        if len(_cache) >= _CACHE_SIZE:
            _cache.clear()
        members = _names(mask, width)
        inverted = len(members) >= width * 2 // 3
        listed = _names(~mask, width) if inverted else members
        text = " ".join(name.removeprefix("SIG") for name in listed)
        value = _cache[mask, width] = Shown(f"{'~' * inverted}[{text}]", members)
    return value


def _names(mask: int, width: int) -> list[str]:
    return [signal_name(bit + 1) for bit in range(width) if mask >> bit & 1]


class SignalSet(Element):
    def __init__(self, size: int) -> None:
        self._size = size

    def size(self, call: Call) -> int:
        return self._size

    def from_bytes(self, data: bytes, call: Call) -> Value:
        # The kernel's sets are made of whole 32-bit words.
        width = 32 if self._size <= 4 else 64
        return signal_set(int.from_bytes(data[: self._size], "little"), width)


sigset = SignalSet(SIGSET_SIZE)


def sized_sigset(size_index: int) -> Kind:
    """A set whose size is in argument `size_index`. The kernel rejects any other size unread."""
    return lambda raw, call: (
        sigset(raw, call) if call.raw[size_index] == SIGSET_SIZE else address(raw)
    )
