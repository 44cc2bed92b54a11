"""The descriptors that poll and select wait for, and those that they find ready."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from syscalls.abi import Fields
from syscalls.call import Call, Kind
from syscalls.families.polling import tables
from syscalls.pointers import MAX_ITEMS, Element, Record, item_limit, items
from syscalls.scalars import fd, flags, int32, uint32
from syscalls.shared.file_values import Reworded
from syscalls.shared.outcome import READY, TIMED_OUT, time_left, with_outcome
from syscalls.values import Array, Descriptor, Shown, Struct, Value, address

# The most descriptors in a set that is shown, which is the default of fs.nr_open.
_MAX_SHOWN = 1 << 20
# The most that are searched for a filter, or for one that is ready.
_MAX_SEARCHED = 1 << 24
_CHUNK = 1 << 16
# The width at which the text of poll's result is cut.
_READY_WIDTH = 995

_poll_events = flags(tables.EVENTS, "POLL???", bits=16)


class _PartlyShown(Reworded):
    """A set that is cut short. Its parts are all its descriptors, read when a filter asks."""

    numbers: Callable[[], Iterable[int]]

    def parts(self) -> Iterable[Value]:
        return (Descriptor(number, None) for number in self.numbers())


def _chunks(start: int, size: int, call: Call) -> Iterator[bytes]:
    """Memory piece by piece, as far as it is readable."""
    for offset in range(0, size if start else 0, _CHUNK):
        chunk = call.read(start + offset, min(_CHUNK, size - offset))
        yield chunk
        if len(chunk) < _CHUNK:
            return


def _watched(members: Fields, call: Call) -> Value:
    if members["fd"] < 0:
        return Struct({"fd": members["fd"]})
    return Struct({"fd": fd(members["fd"], call), "events": _poll_events(members["events"], call)})


_pollfd = Record(tables.pollfd, _watched)


def _polled(call: Call) -> Iterator[tuple[int, int]]:
    """`fd` and `revents` of each `struct pollfd` that is readable."""
    layout = call.abi.layout(tables.pollfd)
    fd_at, revents_at, size = layout.fields["fd"][0], layout.fields["revents"][0], layout.size
    for chunk in _chunks(call.raw[0], min(uint32(call.raw[1], call), _MAX_SEARCHED) * size, call):
        view = memoryview(chunk)[: len(chunk) - len(chunk) % size]
        descriptors = view.cast("i")[fd_at // 4 :: size // 4]
        yield from zip(descriptors, view.cast("H")[revents_at // 2 :: size // 2], strict=True)


def pollfds(raw: int, call: Call) -> Value:
    shown = items(raw, uint32(call.raw[1], call), _pollfd, call)
    if call.options.mark_descriptors and isinstance(shown, Array) and shown.truncated:
        return _PartlyShown(
            str(shown), shown, lambda: {number for number, _ in _polled(call) if number >= 0}
        )
    return shown


def _within_width(ready: Array) -> Value:
    width = -len(ready.separator)
    for count, item in enumerate(ready.items):
        width += len(ready.separator) + len(str(item))
        if width > _READY_WIDTH:
            return Reworded(str(Array(ready.items[:count], truncated=True)), ready)
    return ready


def _ready_pollfds(call: Call) -> dict[str, Value]:
    limit, seen = item_limit(call), 0
    ready: list[Value] = []
    for number, events in _polled(call):
        seen += 1
        if events and len(ready) == limit:
            return {READY: _within_width(Array(ready, truncated=True))}
        if events:
            # A plain number, because `-y` has already shown the path in the `fds` argument.
            ready.append(Struct({"fd": number, "revents": _poll_events(events, call)}))
    if seen < min(uint32(call.raw[1], call), _MAX_SEARCHED):
        fault = address(call.raw[0] + seen * _pollfd.size(call))
        text = str(_within_width(Array([*ready, fault])))
        return {READY: Reworded(text, Array(ready, truncated=True))}
    return {READY: _within_width(Array(ready))} if ready else {}


def poll_result(timeout: Element | None = None) -> Kind:
    def decode(result: int, call: Call) -> Value:
        if not result:
            return TIMED_OUT
        if not (call.raw[0] and uint32(call.raw[1], call)):
            return result
        left = time_left(call.raw[2], timeout, call) if timeout else {}
        return with_outcome(result, _ready_pollfds(call) | left)

    return decode


def _set_bits(bitmap: bytes, count: int) -> Iterator[int]:
    for index, byte in enumerate(bitmap.rstrip(b"\0")):
        if byte:
            first = 8 * index
            yield from (first + bit for bit in range(min(8, count - first)) if byte >> bit & 1)


def _set_members(raw: int, read: Callable[[int, int], bytes], call: Call) -> list[int] | None:
    """The descriptors below `nfds` in the `fd_set` at `raw`; None if there is none to read."""
    count = min(int32(call.raw[0], call), _MAX_SHOWN)
    if not raw or count <= 0:
        return None
    word = call.abi.word_size
    size = -(-count // (8 * word)) * word
    data = read(raw, size)
    return list(islice(_set_bits(data, count), MAX_ITEMS + 1)) if len(data) == size else None


def fd_set(raw: int, call: Call) -> Value:
    members = _set_members(raw, call.read, call)
    count = min(int32(call.raw[0], call), _MAX_SEARCHED)
    shown: Value = address(raw)
    is_whole = members is not None and len(members) <= MAX_ITEMS
    if members is not None:
        shown = Array([fd(n, call) for n in members[:MAX_ITEMS]], not is_whole, separator=" ")
    if not (raw and call.options.mark_descriptors) or (is_whole and count <= _MAX_SHOWN):
        return shown
    # The kernel stops at the end of its table of descriptors, so `nfds` may be far too large.
    bitmap = b"".join(_chunks(raw, -(-count // 8), call))
    return _PartlyShown(str(shown), shown, lambda: _set_bits(bitmap, count))


def select_result(timeout: Element) -> Kind:
    def decode(result: int, call: Call) -> Value:
        if not result:
            return TIMED_OUT
        parts: dict[str, Value] = {}
        unlisted = max(0, result)
        for name, raw in zip(("in", "out", "except"), call.raw[1:4], strict=True):
            if members := (_set_members(raw, call.read_string, call) or [])[:unlisted]:
                parts[name] = Array(members[:MAX_ITEMS], len(members) > MAX_ITEMS, separator=" ")
                unlisted -= len(members)
        parts |= time_left(call.raw[4], timeout, call)
        return with_outcome(result, parts) if parts else Shown(f"{result} ()", result)

    return decode
