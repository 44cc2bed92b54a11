"""`--on-syscall`. Its conditions are in C whatever the program's language, so each is written
once for the trigger and once in Python, which tests it on the numbers that the program noted."""

import errno
import operator
from collections.abc import Callable
from typing import NamedTuple

from tests.differential.calls import NULL_FD
from tests.differential.datatypes import I64

# The names of each call's first arguments, where they are plain numbers.
_NUMBERS = {
    "write": ("fd", None, "count"),
    "read": ("fd", None, "count"),
    "writev": ("fd", None, "iovcnt"),
    "lseek": ("fd", "offset"),
    "ioctl": ("fd",),
    "dup3": ("oldfd", "newfd"),
    "close": ("fd",),
    "sendmsg": ("sockfd",),
    "openat": (),
}
_STRINGS = {"write": "buf", "openat": "pathname"}
_FLAGS = {"sendmsg": ("MSG_DONTWAIT", "MSG_PEEK")}
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# The call whose condition must be tested in the kernel.
PROBED = "lseek"


class Condition(NamedTuple):
    text: str
    # Given a call's values by name.
    holds: Callable[[dict], bool]


def _of(name, text, test):
    """A test of a value that the call does not have is false."""
    return Condition(text, lambda values: name in values and bool(test(values[name])))


def _joined(sign, one, other):
    combine = {"&&": all, "||": any}[sign]
    return Condition(
        f"({one.text} {sign} {other.text})",
        lambda values: combine(each.holds(values) for each in (one, other)),
    )


class CallTrigger:
    """It has no number. With `is_probed`, its condition is on numbers, and is mostly false."""

    flag = "--on-syscall"

    def __init__(self, program, random, is_probed):
        self._random = random
        others = [name for name in _NUMBERS if name != PROBED]
        self.names = [PROBED] if is_probed else random.sample(others, random.randint(1, 4))
        self._condition = self._any(2) if is_probed or random.random() < 0.85 else None
        if is_probed:
            rare = _of("offset", "offset % 4 == 1", lambda offset: offset % 4 == 1)
            common = _of("offset", "offset % 8 == 5", lambda offset: offset % 8 == 5)
            self._condition = _joined("||", common, _joined("&&", rare, self._condition))
        self._printed = random.choice(((), ("ret",), ("$ret + 1", "args")))
        program.call_triggers.append(self)

    @property
    def arguments(self):
        condition = f" if {self._condition.text}" if self._condition else ""
        actions = "; ".join(f"print {each}" for each in self._printed)
        return [self.flag, ",".join(self.names) + condition + f" do {actions}" * bool(actions)]

    def _any(self, depth):
        random = self._random
        if depth and random.random() < 0.6:
            return _joined(random.choice(("&&", "||")), self._any(depth - 1), self._any(depth - 1))
        makers = [self._number] * 4 + [self._error, self._duration]
        makers += [self._string] * 2 * any(name in _STRINGS for name in self.names)
        makers += [self._flag] * any(name in _FLAGS for name in self.names)
        test = random.choice(makers)()
        if random.random() < 0.25:
            return Condition(f"!({test.text})", lambda values: not test.holds(values))
        return test

    def _number(self):
        random = self._random
        name = random.choice(["ret", *(n for call in self.names for n in _NUMBERS[call] if n)])
        sign, compare = random.choice(list(_COMPARISONS.items()))
        if name == "ret":
            limit = random.choice((-1, 0, 1, 4, 8))
            return _of(name, f"ret {sign} {limit}", lambda value: compare(value, limit))
        divisor = random.choice((3, 4, 7))
        rest = random.randrange(divisor)
        text = f"{name} % {divisor} {sign} {rest}"
        return _of(name, text, lambda value: compare(value % divisor, rest))

    def _error(self):
        name = self._random.choice(("ENOTDIR", "EFAULT", "0"))
        number, sign = getattr(errno, name, 0), self._random.choice(("==", "!="))
        return _of("errno", f"errno {sign} {name}", lambda own: _COMPARISONS[sign](own, number))

    def _duration(self):
        """No call takes as long as a test may."""
        forms = {"duration < 9000s": True, "duration > 9000000ms": False, "duration >= 0us": True}
        text = self._random.choice(list(forms))
        return Condition(text, lambda values: forms[text])

    def _string(self):
        name = self._random.choice([_STRINGS[call] for call in self.names if call in _STRINGS])
        # `write` also takes bytes that are no text, so only a call with a known text has a say.
        if name == "buf":
            test = _of(name, "buf[0] % 2 == 0", lambda text: ord(text[0]) % 2 == 0)
            return _joined("&&", _of("fd", f"fd == {NULL_FD}", lambda fd: fd == NULL_FD), test)
        text = "pathname[10] % 2 == 0"
        return _of(name, text, lambda path: path.startswith("/") and ord(path[10]) % 2 == 0)

    def _flag(self):
        given, other = _FLAGS["sendmsg"]
        flag = self._random.choice((given, other))
        return _of("sockfd", f"(sockfd > 0 && flags & {flag})", lambda fd: flag == given)

    def values_if_matched(self, record, words):
        """What it adds to the call's record, or None. `words` are the call's first arguments."""
        if record["name"] not in self.names:
            return None
        pairs = zip(_NUMBERS[record["name"]], words, strict=False)
        values = record["args"] | {name: I64.shown(word) for name, word in pairs if name}
        values |= {"ret": record["ret"], "errno": getattr(errno, record.get("errno", ""), 0)}
        if self._condition and not self._condition.holds(values):
            return None
        known = {"ret": record["ret"], "$ret + 1": record["ret"] + 1}
        known["args"] = {name: values[name] for name in ("count", "offset") if name in values}
        return {each: known[each] for each in self._printed}
