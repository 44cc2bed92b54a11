"""`WHAT [at LOCATION [until free | after free]] [if CONDITION] [do ACTION; ...]`"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from signal import SIGKILL

from msgspec import Struct
from msgspec.structs import replace

from syscalls import facts
from syscalls.facts import calls_with
from tracer.arch import native
from tracer.errors import UsageError
from tracer.expressions import syntax
from tracer.expressions.parser import ParseError, parse_prefix
from tracer.expressions.syntax import Node
from tracer.recording.selection import NO_CALLS, CallSelection, parse_calls, parse_signal
from tracer.suggest import did_you_mean
from tracer.symbols.wildcards import has_wildcard

WATCH_KINDS = ("watch", "rwatch", "awatch")
_UNNUMBERED_KINDS = ("on-signal", "on-syscall")
MAX_HISTORY = 100_000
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
    r"(?=(?:::)?[^\W\d]|\(anon|[<*?])"
    rf"(?:{_OPERATOR}|{_TEMPLATE}|{_PARENTHESES}|::|(?!:return\b)[-\w:,*?&~.@$/\[\]{{}}#])+"
)
# A source file or a module, with its colon.
_FILE = r"(?:(?:'[^']+'|[^\s:']+\.\w+)::?|[^\s:'\[(<]+:(?!:))(?!return\b)(?=[^\s:])|[^\s:']+:(?=\d)"
_AFTER_ADDRESS = re.compile(r"\s*(?:\Z|(?:if|do|until|after|:return)\b)")


class Location(Struct, frozen=True):
    """Functions (perhaps of one file or module), a line of a file, or an address.

    `*name` is both an address and a wildcard. The second counts if nothing has that name.
    """

    function: str | None = None
    file: str | None = None
    line: int | None = None
    address: Node | None = None
    # From a function's first byte.
    offset: int | None = None
    is_return: bool = False


class Action(Struct, frozen=True):
    """`text` is the expression as it was written; `argument` is a file, a socket or a command.

    `number` is 0 if none was given.
    """

    name: str
    expression: Node | None = None
    text: str = ""
    number: int = 0
    argument: str = ""
    condition: Node | None = None


class Trigger(Struct, frozen=True):
    """`subject` is an expression or a location. One on signals or calls has none, and the `id` 0.

    A watch with a `site` has its address worked out each time that location is reached.
    """

    id: int
    kind: str
    text: str
    subject: Node | Location | None
    condition: Node | None = None
    actions: tuple[Action, ...] = ()
    site: Location | None = None
    site_text: str = ""
    # "until" or "after", for a watch that follows its heap block.
    lifetime: str = ""
    signals: frozenset[int] = frozenset()
    calls: CallSelection = NO_CALLS
    # All of it, as it was given.
    source: str = ""

    @property
    def location(self) -> Location | None:
        """Where its breakpoint is."""
        return self.subject if isinstance(self.subject, Location) else self.site

    @property
    def follows_calls(self) -> bool:
        """Whether it fires where a function has returned."""
        return self.kind == "func" or bool(self.location and self.location.is_return)

    @property
    def unwinds_before_exec(self) -> bool:
        """Whether its `bt` shows who has called execve, whose stack is gone by the call's exit.

        That takes a stop at each entry, which would undo BPF's test of a condition on other calls.
        """
        calls, execs = self.calls, calls_with(facts.Executes)
        if not (any(name in calls for name in execs) and any(a.name == "bt" for a in self.actions)):
            return False
        return self.condition is None or (not calls.inverted and calls.items <= execs)


def parse_triggers(given: Sequence[tuple[str, str]]) -> list[Trigger]:
    triggers, count = [], 0
    for kind, text in given:
        count += (is_numbered := kind not in _UNNUMBERED_KINDS)
        try:
            triggers.append(_Parser(text).trigger(count * is_numbered, kind))
        except ParseError as error:
            shown = text if len(text) <= 80 else text[:77] + "..."
            line = re.sub(r"\s", " ", f"--{kind} '{shown}': {error}; see pytrace --help")
            raise UsageError(line) from None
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
        trigger = self._subject(Trigger(id, kind, "", None, source=self._text))
        trigger = replace(trigger, text=self._text[: self._at].strip())
        if kind in WATCH_KINDS and self._take(r"at\b"):
            start, site = self._at, self._location()
            trigger = replace(trigger, site=site, site_text=self._text[start : self._at].strip())
        trigger = replace(trigger, lifetime=self._lifetime(trigger))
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
        return replace(trigger, condition=condition, actions=tuple(actions))

    def _subject(self, trigger: Trigger) -> Trigger:
        if trigger.kind in WATCH_KINDS:
            watched = self._expression()[0]
            is_address = isinstance(watched, syntax.Number)
            return replace(trigger, subject=syntax.Unary("*", watched) if is_address else watched)
        if trigger.kind == "on-signal":
            return replace(trigger, signals=self._signals())
        if trigger.kind == "on-syscall":
            return replace(trigger, calls=self._calls())
        location = self._location()
        is_function = not (location.line or location.offset or location.is_return)
        if trigger.kind == "func" and not is_function:
            self._at = 0
            raise self._fail("expected a whole function, with no line, offset or :return,")
        return replace(trigger, subject=location)

    def _signals(self) -> frozenset[int]:
        signals: set[int] = set()
        while not signals or self._take(","):
            if not (name := self._take(r"\w+")):
                raise self._fail("expected a signal's name")
            try:
                signals.add(parse_signal(name))
            except UsageError as error:
                raise self._fail_in(name, error) from None
            if SIGKILL in signals:
                self._at -= len(name)
                raise self._fail("no tracer can act before SIGKILL; name another signal")
        return frozenset(signals)

    def _calls(self) -> CallSelection:
        listed = self._take(r"(?!(?:if|do)\b)\S+(?:(?<=,)\s+(?!(?:if|do)\b)\S+)*")
        if listed is None:
            raise self._fail("expected system calls, such as fsync,fdatasync or %file,")
        try:
            return parse_calls("".join(listed.split()), native().abis)
        except UsageError as error:
            raise self._fail_in(listed, error) from None

    def _fail_in(self, taken: str, error: UsageError) -> ParseError:
        """At the word that the error quotes, in the text that was just taken."""
        problem, _, remedy = str(error).partition("; ")
        wrong = re.search("'(.+)'", problem)
        self._at -= len(taken) - max(0, taken.find(wrong[1]) if wrong else 0)
        return self._fail(f"{problem} ({remedy})" if remedy else problem)

    def _lifetime(self, trigger: Trigger) -> str:
        start, word = self._at, self._take(r"(?:until|after)\b")
        if word and not self._take(r"free\b"):
            raise self._fail(f"expected 'free' after '{word}'")
        if word and not trigger.site:
            self._at = start
            example = f"p->n at make:return {word} free"
            raise self._fail(f"'{word} free' needs a watch with a location, as in '{example}',")
        return word or ""

    def _condition(self) -> Node | None:
        return self._expression()[0] if self._take(r"if\b") else None

    def _location(self) -> Location:
        location = self._address() or self._named_place()
        if not re.compile(r"\s*:return\b").match(self._text, self._at):
            return location
        if location.line or location.offset:
            raise self._fail("only a whole function has a :return; leave out the line or offset")
        self._take(":return")
        return replace(location, is_return=True)

    def _address(self) -> Location | None:
        start = self._at
        if not self._take(r"\*"):
            return None
        with suppress(ParseError):
            address, text = self._expression()
            if _AFTER_ADDRESS.match(self._text, self._at) and text not in ("if", "do"):
                is_name = all(map(str.isidentifier, text.removeprefix("::").split("::")))
                is_name &= self._text[start:].lstrip().startswith(f"*{text}")
                return Location(f"*{text}" if is_name else None, address=address)
        self._at = start
        if not re.compile(r"\s*\*(?:[\s:.*?]|\Z|[^\W\d]\w*[*?:.])").match(self._text, start):
            self._take(r"\*")
            return Location(address=self._expression()[0])
        return None

    def _named_place(self) -> Location:
        file = self._take(_FILE)
        file = file and file.rstrip(":").strip("'")
        if file and (line := self._take(r"[1-9]\d{0,8}\b")):
            if has_wildcard(file):
                self._at -= len(line)
                raise self._fail("a line is of one file; write the file's name without wildcards")
            return Location(file=file, line=int(line))
        function = self._take(rf"'[^']+'|{_FUNCTION}")
        untagged = re.sub(_ABI_TAG, "", function or "")
        if function is None or function in ("if", "do") or re.search(r"(?<!:):(?!:)|:$", untagged):
            self._at -= len(function or "")
            raise self._fail("expected a location, such as func, Type::*, file.c:12 or *0x401136,")
        return Location(function.strip("'"), file, offset=self._offset())

    def _offset(self) -> int | None:
        if not self._take(r"\+"):
            return None
        if digits := self._take(r"(?:0[xX][\da-fA-F]{1,8}|[1-9]\d{0,8}|0)\b"):
            return int(digits, 0)
        raise self._fail("expected an offset in bytes, such as 4 or 0x1c,")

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
            digits = self._take(r"\d{1,18}\b")
            if digits and not 1 <= int(digits) <= MAX_HISTORY:
                raise self._fail(f"history keeps 1 to {MAX_HISTORY} calls, not {int(digits)},")
            return Action(name, number=int(digits or 0))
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
