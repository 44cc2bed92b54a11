"""`WHAT [at LOCATION] [if CONDITION] [do ACTION; ...]`"""

from __future__ import annotations

import re
from collections.abc import Sequence
from signal import SIGKILL

from msgspec import Struct

from tracer.errors import UsageError
from tracer.expressions import syntax
from tracer.expressions.parser import ParseError, parse_prefix
from tracer.expressions.syntax import Node
from tracer.recording.selection import parse_signal
from tracer.suggest import did_you_mean

WATCH_KINDS = ("watch", "rwatch", "awatch")
BREAK_KINDS = ("break", "hbreak", "tbreak")
DEFAULT_HISTORY, MAX_HISTORY = 50, 100_000
_BARE = ("start", "stop", "kill", "detach")
ACTIONS = (
    *_BARE,
    "bt",
    "history",
    "print",
    "watch",
    "enable",
    "disable",
    "dump",
    "core",
    "run",
    "gdb",
)
# Up to a semicolon that is not quoted or escaped.
_ARGUMENT = re.compile(r"""(?:[^;'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")*""", re.DOTALL)
_PARENTHESES = r"\((?:[^()]|\([^()]*\))*\)(?: ?(?:const\b|volatile\b|&))*"
_TEMPLATE = r"<(?:[^<>]|<(?:[^<>]|<[^<>]*>)*>)*>"
_OPERATOR = r"operator ?(?:\(\)|[-+*/=<>!\[\]%^|&~]+|(?<= )(?!(?:if|do)\b)\w+)"
_ABI_TAG = r"\[abi:\w+\]"
# With template arguments, parameters, Go's `path/package.(*Type).method` or Rust's `<T as U>::f`.
_FUNCTION = (
    r"(?=(?:::)?[^\W\d]|\(anon|<)"
    rf"(?:{_OPERATOR}|{_TEMPLATE}|{_PARENTHESES}|[-\w:,*&~.@$/\[\]{{}}#])+"
)


class Location(Struct, frozen=True):
    """A function (perhaps of one file), a line of a file, or an address."""

    function: str | None = None
    file: str | None = None
    line: int | None = None
    address: Node | None = None


class Action(Struct, frozen=True):
    """`text` is the expression as it was written; `argument` is a file, a socket or a command."""

    name: str
    expression: Node | None = None
    text: str = ""
    number: int = 0
    argument: str = ""
    condition: Node | None = None


class Trigger(Struct, frozen=True):
    """`subject` is an expression, a location or a signal's number. A signal's `id` is 0.

    A watch with a `site` has its address worked out each time that location is reached.
    """

    id: int
    kind: str
    text: str
    subject: Node | Location | int
    condition: Node | None = None
    actions: tuple[Action, ...] = ()
    site: Location | None = None
    site_text: str = ""


def parse_triggers(given: Sequence[tuple[str, str]]) -> list[Trigger]:
    triggers, count = [], 0
    for kind, text in given:
        count += kind != "on-signal"
        try:
            triggers.append(_Parser(text).trigger(0 if kind == "on-signal" else count, kind))
        except ParseError as error:
            shown = text if len(text) <= 80 else text[:77] + "..."
            raise UsageError(f"--{kind} '{shown}': {error}; see pytrace --help") from None
    for action in (action for trigger in triggers for action in trigger.actions):
        if action.name in ("enable", "disable") and not 1 <= action.number <= count:
            raise UsageError(
                f"'{action.name} {action.number}' names no watch or breakpoint; "
                f"they are numbered from 1 in the order given, and there are {count}"
            )
    return triggers


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._at = 0

    def _take(self, pattern: str) -> str | None:
        match = re.compile(rf"\s*({pattern})").match(self._text, self._at)
        if match:
            self._at = match.end()
        return match[1] if match else None

    def _fail(self, problem: str) -> ParseError:
        self._take("")
        return ParseError(problem, self._at + 1)

    def _expression(self) -> tuple[Node, str]:
        start = self._at
        node, self._at = parse_prefix(self._text, start)
        text = self._text[start : self._at].strip()
        return node if isinstance(node, syntax.Number) else syntax.Written(node, text), text

    def trigger(self, id: int, kind: str) -> Trigger:
        subject: Node | Location | int
        if kind in WATCH_KINDS:
            subject = self._expression()[0]
            if isinstance(subject, syntax.Number):
                subject = syntax.Unary("*", subject)
        elif kind in BREAK_KINDS:
            subject = self._location()
        elif name := self._take(r"\w+"):
            subject = parse_signal(name)
            if subject == SIGKILL:
                raise self._fail("no tracer can act before SIGKILL; name another signal")
        else:
            raise self._fail("expected a signal's name")
        text = self._text[: self._at].strip()
        site, site_text = None, ""
        if kind in WATCH_KINDS and self._take(r"at\b"):
            start, site = self._at, self._location()
            site_text = self._text[start : self._at].strip()
        condition, actions = self._condition(), []
        if self._take(r"do\b"):
            actions.append(self._action())
            while self._take(";") and self._take(r"\Z") is None:
                actions.append(self._action())
                if actions[-2].name == "gdb":
                    raise self._fail("gdb must be the last action, but another ends")
        if self._take(r"\Z") is None:
            raise self._fail(
                "expected ';' or the end" if actions else "expected 'if', 'do' or the end"
            )
        return Trigger(id, kind, text, subject, condition, tuple(actions), site, site_text)

    def _condition(self) -> Node | None:
        return self._expression()[0] if self._take(r"if\b") else None

    def _location(self) -> Location:
        if self._take(r"\*"):
            return Location(address=self._expression()[0])
        file = self._take(r"(?:'[^']+'|[^\s:']+\.\w+)::?(?=\S)|[^\s:']+:(?=\d)")
        file = file and file.rstrip(":").strip("'")
        if file and (line := self._take(r"[1-9]\d{0,8}\b")):
            return Location(file=file, line=int(line))
        function = self._take(rf"'[^']+'|{_FUNCTION}")
        untagged = re.sub(_ABI_TAG, "", function or "")
        if function is None or function in ("if", "do") or re.search(r"(?<!:):(?!:)|:$", untagged):
            self._at -= len(function or "")
            raise self._fail("expected a location, such as func, file.c:12 or *0x401136,")
        return Location(function.strip("'"), file)

    def _action(self) -> Action:
        name = self._take(r"\w+")
        if name is None or name not in ACTIONS:
            self._at -= len(name or "")
            hint = did_you_mean(name or "", ACTIONS).removeprefix("; ") or ", ".join(ACTIONS)
            raise self._fail(
                f"{f'unknown action {name!r}' if name else 'expected an action'} ({hint})"
            )
        if name in _BARE:
            return Action(name)
        if name == "bt":
            digits = self._take(r"\d{1,18}\b")
            if digits and not int(digits):
                raise self._fail("bt needs at least 1 frame, not 0,")
            return Action(name, number=int(digits or 0))
        if name == "history":
            number = int(self._take(r"\d{1,18}\b") or DEFAULT_HISTORY)
            if not 1 <= number <= MAX_HISTORY:
                raise self._fail(f"history keeps 1 to {MAX_HISTORY} calls, not {number},")
            return Action(name, number=number)
        if name in ("enable", "disable"):
            if digits := self._take(r"\d{1,18}\b"):
                return Action(name, number=int(digits))
            raise self._fail(f"expected the number of the trigger to {name}")
        if name == "print":
            return Action(name, *self._expression())
        if name == "watch":
            return Action(name, *self._expression(), condition=self._condition())
        return self._dump() if name == "dump" else self._with_argument(name)

    def _rest(self, what: str) -> str:
        match = _ARGUMENT.match(self._text, self._at)
        if not match or not match[0].strip():
            raise self._fail(f"expected {what}")
        self._at = match.end()
        return match[0].strip()

    def _with_argument(self, name: str) -> Action:
        if name == "run":
            return Action(name, argument=_unquoted(self._rest("a command")))
        return Action(name, argument=_unquoted(self._rest("a file name")))

    def _dump(self) -> Action:
        """The file is the last word, because `buf /tmp/x` would read as a division."""
        self._take("")
        start, rest = self._at, self._rest("an expression and a file name")
        split = re.fullmatch(r"""(.*?\S)\s+('[^']+'|"[^"]+"|\S+)""", rest, re.DOTALL)
        if split is None:
            raise self._fail("expected a file name")
        node, end = parse_prefix(self._text[: start + split.end(1)], start)
        if end < start + split.end(1):
            raise ParseError("expected one file name", end + 2)
        return Action(
            "dump", syntax.Written(node, split[1]), split[1], argument=_unquoted(split[2])
        )


def _unquoted(word: str) -> str:
    return word[1:-1] if re.fullmatch(r"'[^']+'|" + r'"[^"]+"', word) else word
