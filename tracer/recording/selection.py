"""Sets of calls, signals and descriptors, as `-e` spells them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

from syscalls.abi import ABIS, Abi
from syscalls.facts import calls_in_class
from syscalls.scalars import signal_name
from syscalls.signature import CLASSES
from syscalls.subcalls import CARRIERS, carried_names
from tracer.errors import UsageError
from tracer.suggest import did_you_mean

Item = TypeVar("Item")
STATUSES = ("successful", "failed", "unfinished", "unavailable", "detached")
_BARE_CLASSES = ("desc", "file", "ipc", "memory", "network", "process", "signal")
_LAST_SIGNAL = 64
INT_MAX = (1 << 31) - 1
# No x32 call is decoded, so that personality selects nothing.
_WORD_SIZES = {"64": 8, "32": 4, "x32": 0}
_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
# More than a time_t holds.
_MOST_SECONDS = 1 << 63


class Selection(Generic[Item]):
    """Some items, or all but some."""

    def __init__(self, items: Iterable[Item] = (), inverted: bool = False) -> None:
        self.items = frozenset(items)
        self.inverted = inverted

    def __contains__(self, item: object) -> bool:
        return (item in self.items) != self.inverted

    def __bool__(self) -> bool:
        return self.inverted or bool(self.items)

    @property
    def is_everything(self) -> bool:
        return self.inverted and not self.items


def whole_number(word: str, least: int, most: int) -> int | None:
    """None unless it is ASCII digits, for a number in that range."""
    digits = word.lstrip("0") or "0"
    # int() refuses thousands of digits.
    if not (word.isascii() and word.isdecimal()) or len(digits) > len(str(most)):
        return None
    return int(digits) if least <= int(digits) <= most else None


def parse_selection(text: str, expand: Callable[[str], Iterable[Item]]) -> Selection[Item]:
    words = text.lstrip("!")
    inverted = (len(text) - len(words)) % 2 == 1
    if words == "none":
        return Selection((), inverted)
    if not words.strip(","):
        raise UsageError("-e has an empty list; give names, 'all' or 'none'")
    listed = words.split(",")
    items = [item for word in listed if word not in ("", "all") for item in expand(word)]
    return Selection((), not inverted) if "all" in listed else Selection(items, inverted)


class CallSelection(Selection[str]):
    """A name is in it if it is for any ABI. `has` knows of `name@32` and `name@64` too."""

    def __init__(self, by_word_size: Mapping[int, Selection[str]]) -> None:
        self._by_word_size = by_word_size
        whole = _union(by_word_size.values())
        super().__init__(whole.items, whole.inverted)

    def has(self, abi: Abi, name: str) -> bool:
        return name in self._by_word_size[abi.word_size]

    def __or__(self, other: CallSelection) -> CallSelection:
        return CallSelection(
            {
                size: _union((own, other._by_word_size[size]))
                for size, own in self._by_word_size.items()
            }
        )


def _union(selections: Iterable[Selection[str]]) -> Selection[str]:
    given = list(selections)
    left_out = [each.items for each in given if each.inverted]
    selected = frozenset[str]().union(*(each.items for each in given if not each.inverted))
    return Selection(
        frozenset.intersection(*left_out) - selected if left_out else selected, bool(left_out)
    )


ALL_CALLS, NO_CALLS = (
    CallSelection(dict.fromkeys((4, 8), Selection(inverted=i))) for i in (True, False)
)


def parse_calls(text: str, abis: Sequence[Abi]) -> CallSelection:
    def for_size(word_size: int) -> Selection[str]:
        def expand(word: str) -> list[str]:
            name, has_personality, personality = word.partition("@")
            if has_personality and personality not in _WORD_SIZES:
                raise UsageError(f"unknown personality in '{word}'; write @64, @32 or @x32")
            found = _all_names(abis) if name == "all" else _calls(name, abis)
            return found if not has_personality or _WORD_SIZES[personality] == word_size else []

        return parse_selection(text, expand)

    wide = for_size(8)
    return CallSelection({4: for_size(4) if "@" in text else wide, 8: wide})


def _calls(word: str, abis: Sequence[Abi]) -> list[str]:
    optional, word = word.startswith("?"), word.lstrip("?")
    if word.startswith("/"):
        from tracer.recording.patterns import matching

        found = matching(word[1:], _all_names(abis))
    elif word.startswith("%") or word in _BARE_CLASSES:
        name = {"net": "network"}.get(word.removeprefix("%"), word.removeprefix("%"))
        if name in CLASSES:
            # A class can be empty, as %lstat is on AArch64.
            return sorted(calls_in_class(name).intersection(_all_names(abis)))
        found = []
    elif (number := whole_number(word, 0, (1 << 64) - 1)) is not None:
        found = [abis[0].call_names.get(number, f"syscall_{number:#x}")]
    else:
        # A name from another architecture selects nothing, so that one command works on both.
        found = [word] if any(word in _names(abi) for abi in (*abis, *ABIS)) else []
    if found or optional:
        return found
    if word.startswith("/"):
        raise UsageError(f"no system call matches '{word}'; write '?{word}' to allow that")
    known = [*abis[0].call_numbers, *(f"%{name}" for name in CLASSES)]
    hint = did_you_mean(word, known) or "; see syscalls(2) for the names"
    raise UsageError(f"unknown system call '{word}'{hint}")


def _names(abi: Abi) -> list[str]:
    carried = (name for carrier in CARRIERS for name in carried_names(abi, carrier).values())
    return [*abi.call_numbers, *carried]


def _all_names(abis: Sequence[Abi]) -> list[str]:
    return [name for abi in abis for name in _names(abi)]


def parse_signal(word: str) -> int:
    names = {signal_name(number): number for number in range(1, _LAST_SIGNAL + 1)}
    names |= ABIS[0].signal_numbers
    if number := whole_number(word, 1, _LAST_SIGNAL):
        return number
    name = "SIG" + word.upper().removeprefix("SIG")
    if name not in names:
        hint = did_you_mean(name, names) or "; `kill -l` lists them"
        raise UsageError(f"unknown signal '{word}'{hint}")
    return names[name]


def parse_signals(text: str) -> Selection[int]:
    return parse_selection(text, lambda word: [parse_signal(word)])


def parse_descriptors(text: str) -> Selection[int]:
    def descriptor(word: str) -> list[int]:
        if (number := whole_number(word, 0, INT_MAX)) is None:
            raise UsageError(f"'{word}' is not a file descriptor; give numbers, such as 1,2")
        return [number]

    return parse_selection(text, descriptor)


def parse_seconds(text: str) -> float:
    """In microseconds, unless it ends in a unit. Raises ValueError."""
    import re

    match = re.fullmatch(r"\+?([\d.]+(?:e[+-]?\d{1,2})?)(s|ms|us|ns)?", text, re.ASCII)
    if not match or (seconds := float(match[1]) * _UNITS[match[2] or "us"]) >= _MOST_SECONDS:
        raise ValueError(text)
    return seconds


def parse_choices(text: str, what: str, choices: Sequence[str]) -> Selection[str]:
    def choice(word: str) -> list[str]:
        if word not in choices:
            raise UsageError(f"unknown {what} '{word}'; choose from {', '.join(choices)}")
        return [word]

    return parse_selection(text, choice)
