"""What names mean where a call has just ended: `ret`, `duration`, its arguments, and constants."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from syscalls.constants import constant_named
from tracer.engine.tracees import ThreadState
from tracer.expressions import syntax
from tracer.expressions.members import NoMember
from tracer.expressions.operands import EvaluationError, Operand, UnknownName, from_number
from tracer.expressions.syntax import Name
from tracer.expressions.values import Values
from tracer.inspection import lookup
from tracer.inspection.cache import Table
from tracer.inspection.frame_names import Meaning
from tracer.inspection.modules import Program
from tracer.inspection.scope import Scope
from tracer.symbols import types
from tracer.symbols.variables import Variable

Finder = Callable[[], Operand]
_IS_TAKEN: Table[str, bool] = Table()


class Absent(EvaluationError):
    """This call does not have that value, so no comparison with it holds."""


def holds_by_parts(node: syntax.Node, test: Callable[[syntax.Node], bool]) -> bool:
    """`test` gets what is between the `&&`, `||` and `!`."""
    match node:
        case syntax.Binary("&&", left, right):
            return holds_by_parts(left, test) and holds_by_parts(right, test)
        case syntax.Binary("||", left, right):
            return holds_by_parts(left, test) or holds_by_parts(right, test)
        case syntax.Unary("!", operand):
            return not holds_by_parts(operand, test)
    return test(node)


def word_of(node: syntax.Node) -> str:
    """A name without any scope, with or without `$`. Empty for any other node."""
    if isinstance(node, syntax.Special):
        return node.name
    is_plain = (
        isinstance(node, syntax.Name) and len(node.parts) == 1 and not (node.rooted or node.file)
    )
    return str(node) if is_plain else ""


def words_in(node: object) -> Iterator[str]:
    return filter(None, map(word_of, syntax.walk(node)))


def is_own_global(program: Program, word: str) -> bool:
    """Whether the program has a variable that is named like one of our words."""
    known = program.cache[_IS_TAKEN]
    if word not in known:
        known[word] = False
        own = [module for module in program.modules if program.is_own(module)]
        if any(module.binary.symbols.named((word,)) for module in own):
            with suppress(EvaluationError):
                module, found = lookup.find_global(program, Name((word,), rooted=True))
                known[word] = module in own and isinstance(found, Variable)
    return known[word]


def seconds(duration: float) -> Finder:
    return lambda: from_number(types.DOUBLE, duration)


class EndedCallScope(Scope):
    """An argument's name comes first, then a global's, then one of `words`. `$word` is always ours.

    `earlier` has the memory that the arguments were read from, as it was at the call's entry.
    """

    def __init__(
        self,
        program: Program,
        thread: ThreadState,
        with_frame: bool,
        specials: Mapping[str, int],
        arguments: Mapping[str, Finder],
        words: Mapping[str, Finder],
        earlier: Mapping[int, bytes] | None = None,
    ) -> None:
        super().__init__(program, thread, with_frame, specials)
        self.arguments = arguments
        self._words = words
        self._earlier = earlier or {}
        # Otherwise a local of the caller cannot hide a global.
        self.sees_frame_names = True

    def variable(self, name: Name) -> Operand:
        word = word_of(name)
        if word in self.arguments:
            return self.arguments[word]()
        if word in self._words and (word == "errno" or not is_own_global(self.program, word)):
            return self._words[word]()
        if word and word not in self._specials and "this" in self.arguments:
            with suppress(NoMember):
                return Values(self).member(self.arguments["this"](), word)
        try:
            return super().variable(name)
        except UnknownName:
            if (number := constant_named(self.thread.space.abi, word)) is None:
                raise
            return from_number(types.integer(8), number)

    def _meaning(self, name: Name) -> Meaning | None:
        return super()._meaning(name) if self.sees_frame_names else None

    def special(self, name: str) -> Operand | None:
        if find := self._words.get(name):
            return find()
        if name == "errno":
            return super().variable(Name((name,), rooted=True))
        return self.arguments[name]() if name in self.arguments else super().special(name)

    @property
    def own_names(self) -> list[str]:
        return [*self.arguments, *self._words, *self._specials, "errno"]

    def has_local(self, name: str) -> bool:
        return name in self.arguments

    def _as_earlier(self, address: int, size: int) -> bytes | None:
        for start, data in self._earlier.items():
            if start <= address and address + size <= start + len(data):
                return data[address - start :][:size]
        return None

    def peek(self, address: int, size: int) -> bytes:
        return self._as_earlier(address, size) or super().peek(address, size)

    def text_at(self, address: int, most: int) -> bytes:
        earlier = self._earlier.get(address, b"")
        return earlier[:most] if 0 in earlier else super().text_at(address, most)
