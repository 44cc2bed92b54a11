"""The table that tells the BPF programs what to do with each call."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from syscalls import effects, facts, subcalls
from syscalls.abi import Abi
from syscalls.buffers import direct_buffers
from syscalls.facts import calls_with
from tracer.bpf import records

_ALL_ARGUMENTS = 0b111111
# The path, and in the place of the sixth argument the first string of argv.
EXEC_CALLS = {
    name: (records.ARGV_IN_SECOND, records.ARGV_IN_THIRD)[fact.path] | 1 << fact.path | 1 << 5
    for name, fact in facts.by_call(facts.Executes).items()
}
_CARRIERS = {
    "select": records.BLOCK_IN_FIRST | _ALL_ARGUMENTS,
    "socketcall": records.BLOCK_IN_SECOND | _ALL_ARGUMENTS,
    "ipc": _ALL_ARGUMENTS,
}
_OPTION_CALLS = {"setsockopt": records.SETS_OPTION, "socketcall": records.MAY_CARRY_SETSOCKOPT}
_MAPPING_CALLS = subcalls.with_multiplexers(calls_with(facts.MAPS))


class CallTable:
    def __init__(self, block: memoryview, abis: Sequence[Abi]) -> None:
        self._table = block[: records.CELLS_OFFSET].cast("I")
        self._abis = abis

    def write(self, is_needed: Callable[[str], bool], needs_each: Callable[[str], bool]) -> None:
        for index, abi in enumerate(self._abis):
            for number in range(records.CALL_NUMBERS):
                name = abi.call_names.get(number) or f"syscall_{number:#x}"
                flags = _always(abi, name)
                if is_needed(name) or any(
                    map(is_needed, subcalls.carried_names(abi, name).values())
                ):
                    flags |= records.WANTED | _to_capture(abi, name)
                    flags |= (not (index or needs_each(name))) << records.IF_TESTED_SHIFT
                self._table[index * records.CALL_NUMBERS + number] = flags
            # ARM's private calls have numbers beyond the table, and share its last entry.
            beyond = (name for n, name in abi.call_names.items() if n >= records.CALL_NUMBERS)
            if any(map(is_needed, beyond)):
                self._table[(index + 1) * records.CALL_NUMBERS - 1] |= records.WANTED


@cache
def _always(abi: Abi, name: str) -> int:
    """The flags that a call has whether or not it is traced."""
    flags = 0 if name in effects.known_calls(abi) else records.MAY_STORE_ANYWHERE
    flags |= records.IS_TIMED * (name in facts.timed_waits())
    flags |= _OPTION_CALLS.get(name, 0)
    flags |= records.SETS_MASK * (name in calls_with(facts.SETS_SIGNAL_MASK))
    flags |= records.SETS_ACTION * (name in calls_with(facts.SETS_SIGNAL_ACTION))
    if name in _MAPPING_CALLS:
        return flags | records.MAPS_MEMORY
    buffers = direct_buffers(abi).get(name)
    written = [buffer for buffer in buffers or () if buffer.written]
    counters = {buffer.counter for buffer in written if buffer.counter is not None}
    if buffers is None or len(counters) > 1:
        return flags
    if any(b.scale > records.LARGEST_ITEM or b.extra > records.LARGEST_STRUCT for b in written):
        return flags
    flags |= (
        records.HAS_DIRECT_BUFFERS | sum(counter + 1 for counter in counters) << records.COUNT_IN
    )
    return flags | sum({1 << buffer.argument for buffer in written}) << records.STORES_AT


@cache
def _to_capture(abi: Abi, name: str) -> int:
    """The flags that say which arguments point to memory that BPF must copy at the entry."""
    if name in EXEC_CALLS:
        return EXEC_CALLS[name]
    if name in effects.FOLLOWING_POINTERS:
        return _to_follow(abi, name)
    if name in ("ioctl", "io_uring_register"):
        return 1 << 2
    if name in _CARRIERS and abi.word_size == 4:
        return _CARRIERS[name]
    if name not in abi.call_numbers:
        return 0
    count = facts.pointer_candidates(abi.word_size).get(name, 6)
    buffers = direct_buffers(abi).get(name)
    if buffers is None or not count:
        return (1 << count) - 1
    return sum({1 << buffer.argument for buffer in buffers})


def _to_follow(abi: Abi, name: str) -> int:
    """For a call with iovecs or messages. Those of a 32-bit ABI are read at its stop."""
    is_batch, receives = name in calls_with(facts.MMSGHDRS), name in calls_with(facts.Receives)
    # The fifth argument of recvmmsg is its timeout.
    flags = 1 << 1 | (is_batch and receives) << 4
    if abi.word_size == 8 or (is_batch and receives):
        flags |= records.RECEIVES * receives
        flags |= records.HAS_IOVECS * (is_batch or name in calls_with(facts.IOVECS))
        flags |= records.HAS_MESSAGE * (is_batch or name in calls_with(facts.MSGHDR))
    return flags
