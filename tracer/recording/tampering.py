"""`-e inject=` and `-e fault=`: fail, delay or signal chosen calls."""

from __future__ import annotations

import errno
import re
import time
from collections import Counter
from collections.abc import Sequence

from syscalls.abi import MAX_ERRNO, Abi
from syscalls.scalars import signal_name, signed
from tracer.arch import native
from tracer.engine.interface import CallControl, Holding
from tracer.engine.listeners import RunListener, ThreadListener
from tracer.engine.tracees import SystemCall, Thread
from tracer.errors import UsageError
from tracer.events import CallExtras
from tracer.linux.signals import send_to_thread
from tracer.recording.log import Log
from tracer.recording.selection import parse_calls, parse_seconds, parse_signal, whole_number
from tracer.suggest import did_you_mean

_WHEN = re.compile(r"(\d{1,18})(?:\.\.(\d{1,18}))?(\+(\d{0,18}))?", re.ASCII)


class Rule:
    """`SET:SETTING:...`, as in `write:error=EIO:when=3+`."""

    def __init__(self, text: str, is_fault: bool, abis: Sequence[Abi]) -> None:
        names, *settings = text.split(":")
        self.calls = parse_calls(names, abis)
        self.result: int | None = None
        self.gives_value = False
        self.signal = 0
        # The call that runs in place of the one that is answered.
        self.stand_in: str | None = None
        # Bytes to store where arguments point, by their index.
        self.poke_enter: dict[int, bytes] = {}
        self.poke_exit: dict[int, bytes] = {}
        self.delay_enter = self.delay_exit = 0.0
        self.occurrences = range(1, 1 << 63)
        for setting in settings:
            try:
                self._apply(*setting.partition("=")[::2], abis[0])
            except ValueError:
                raise UsageError(
                    f"cannot inject '{setting}'; use error=ERRNO, retval=N, signal=SIG, "
                    "syscall=PURE_CALL, delay_enter=TIME, delay_exit=TIME, poke_enter=@argN=HEX, "
                    "poke_exit=@argN=HEX or when=FIRST[..LAST][+[STEP]]"
                ) from None
        if is_fault and self.result is None:
            self.result = -errno.ENOSYS
        if self.result is None and all(
            setting.startswith(("when", "syscall")) for setting in settings
        ):
            raise UsageError(f"inject={text} does nothing; add :error=, :retval= or :signal=")

    def _apply(self, key: str, value: str, abi: Abi) -> None:
        if key in ("error", "retval"):
            if self.result is not None:
                raise UsageError("an injection takes one error= or one retval=; drop the other")
            self.gives_value = key == "retval"
            self.result = _return_value(value) if key == "retval" else -_error_number(value, abi)
        elif key == "signal":
            self.signal = parse_signal(value)
        elif key in ("delay_enter", "delay_exit"):
            setattr(self, key, parse_seconds(value))
        elif key in ("poke_enter", "poke_exit") and not getattr(self, key):
            setattr(self, key, _pokes(value))
        elif key == "syscall" and not self.stand_in and value in parse_calls("%pure", [abi]):
            self.stand_in = value
        elif key == "when" and (match := _WHEN.fullmatch(value)):
            first = int(match[1])
            last = int(match[2]) if match[2] else (1 << 62 if match[3] else first)
            self.occurrences = range(first, last + 1, int(match[4] or 1))
            if not first or not self.occurrences:
                raise ValueError(value)
        else:
            raise ValueError(key)


def _pokes(text: str) -> dict[int, bytes]:
    found = [re.fullmatch(r"@arg([1-7])=((?:[0-9a-fA-F]{2}){1,1024})", w) for w in text.split(",")]
    pokes = {int(match[1]) - 1: bytes.fromhex(match[2]) for match in found if match}
    if len(pokes) < len(found):
        raise ValueError(text)
    return pokes


def _return_value(word: str) -> int:
    number = int(word, 8 if re.fullmatch(r"0\d+", word) else 0)
    if not word.isascii() or not -(1 << 63) <= number < 1 << 64:
        raise ValueError(word)
    return signed(number, 64)


def _error_number(word: str, abi: Abi) -> int:
    names = abi.errno_numbers
    if number := whole_number(word, 1, MAX_ERRNO):
        return number
    if word.upper() not in names:
        raise UsageError(f"unknown error '{word}'{did_you_mean(word, names) or '; see errno(3)'}")
    return names[word.upper()]


class Tamperer(RunListener, ThreadListener):
    """Calls are counted for each thread and each name."""

    def __init__(
        self, holding: Holding, calls: CallControl, log: Log, rules: Sequence[Rule]
    ) -> None:
        self._holding = holding
        self._calls = calls
        self._log = log
        self._rules = rules[::-1]
        self._counts: dict[Thread, Counter[str]] = {}
        self._applying: dict[Thread, Rule] = {}
        self._wake_times: dict[Thread, float] = {}

    def enter(self, thread: Thread, call: SystemCall, name: str, extras: CallExtras) -> None:
        rule = next((rule for rule in self._rules if rule.calls.has(call.abi, name)), None)
        if rule is None or not thread.process.has_program:
            return
        counts = self._counts.setdefault(thread, Counter())
        counts[name] += 1
        if counts[name] not in rule.occurrences:
            return
        self._applying[thread] = rule
        extras.injected, extras.has_given_value = rule.result is not None, rule.gives_value
        extras.injected_signal = signal_name(rule.signal) if rule.signal else None
        extras.delayed = bool(rule.delay_enter or rule.delay_exit)
        extras.poked = self._poke(thread, call, rule.poke_enter)
        if rule.result is not None:
            self._calls.skip_call(thread, instead=call.abi.call_numbers.get(rule.stand_in or ""))
        if rule.signal:
            send_to_thread(native().abis[0], thread.process.pid, thread.tid, rule.signal)
        self._delay(thread, rule.delay_enter)

    def leave(self, thread: Thread, call: SystemCall, extras: CallExtras | None) -> int:
        """Gives the result that the program sees."""
        rule, result = self._applying.pop(thread, None), call.result or 0
        if rule and extras and rule.poke_exit:
            extras.poked |= self._poke(thread, call, rule.poke_exit)
        if rule and rule.result is not None:
            self._calls.set_result(thread, result := signed(rule.result, 8 * call.abi.word_size))
        self._delay(thread, rule.delay_exit if rule else 0)
        return result

    def _poke(self, thread: Thread, call: SystemCall, pokes: dict[int, bytes]) -> bool:
        """True if any memory was changed."""
        has_changed = False
        for index, data in pokes.items():
            address = call.arguments[index] if index < len(call.arguments) else 0
            if thread.space.write(address, data):
                has_changed = True
            else:
                self._log.warn(
                    thread, f"cannot poke @arg{index + 1} of {call.name}: no memory is there"
                )
        return has_changed

    def _delay(self, thread: Thread, seconds: float) -> None:
        if seconds:
            self._holding.pause([thread], self)
            self._wake_times[thread] = time.monotonic() + seconds

    def tick(self) -> None:
        now = time.monotonic()
        for thread in [thread for thread, due in self._wake_times.items() if due <= now]:
            del self._wake_times[thread]
            self._holding.unpause([thread], self)

    def thread_ended(self, thread: Thread, status: int) -> None:
        for table in (self._counts, self._applying, self._wake_times):
            table.pop(thread, None)
