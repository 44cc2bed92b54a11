"""Parse an expression into a syntax tree."""

from __future__ import annotations

import re
from typing import NamedTuple

from tracer.expressions import syntax
from tracer.expressions.syntax import Node

MAX_LENGTH, MAX_DEPTH = 4096, 64
_TOKEN = re.compile(
    r"""\s*(?:
      (?P<number>0[xX]\w+|(?:\d+\.\d*(?![A-DG-Za-dg-z_])|\d+(?=[eE]))(?:[eE][-+]?\d+)?[fF]?|\d\w*)
    | (?P<name>[^\W\d]\w*)
    | (?P<special>\$\w+)
    | (?P<quoted>'(?:[^'\\]|\\.)+')
    | (?P<text>"(?:[^"\\]|\\.)*")
    | (?P<operator>->|::|<<|>>|<=|>=|==|!=|&&|\|\||[-+*/%&|^~!<>@?:.\[\]()])
    | (?P<end>$|;)
    | (?P<stray>.)
    )""",
    re.VERBOSE | re.DOTALL,
)
_TEMPLATE_SCOPE = re.compile(r"<[\w\s,:*&<>]*?>(?=::)")
_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "@", "+ -", "* / %")
_PRECEDENCE = {op: level for level, operators in enumerate(_LEVELS) for op in operators.split()}
BUILT_IN_TYPES = frozenset(
    (
        "void",
        "char",
        "short",
        "int",
        "long",
        "signed",
        "unsigned",
        "float",
        "double",
        "bool",
        "_Bool",
    )
)
_TAGS = ("struct", "union", "enum", "class")
_QUALIFIERS = ("const", "volatile")
KEYWORDS = ("if", "do")
_ESCAPES = dict(zip("abfnrtv", b"\a\b\f\n\r\t\v", strict=True))


class ParseError(Exception):
    """`column` counts from 1, in the whole text."""

    def __init__(self, problem: str, column: int) -> None:
        super().__init__(f"{problem} at column {column}")
        self.column = column


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def parse(text: str) -> Node:
    node, end = parse_prefix(text, 0)
    if rest := text[end:].lstrip():
        raise ParseError(f"unexpected '{rest[:12]}'", len(text) - len(rest) + 1)
    return node


def parse_prefix(text: str, start: int) -> tuple[Node, int]:
    """The longest expression from `start` on, and where it ends."""
    if len(text) > MAX_LENGTH:
        raise ParseError(f"longer than {MAX_LENGTH} characters", MAX_LENGTH + 1)
    parser = _Parser(text, start)
    return parser.expression(), parser.position


def _unescape(body: str) -> bytes:
    def replace(match: re.Match[bytes]) -> bytes:
        escape = match[1].decode("latin-1")
        if escape[0] in "01234567" or len(escape) > 1:
            return bytes([int(escape.lstrip("x"), 16 if escape[0] == "x" else 8) & 255])
        return bytes([_ESCAPES.get(escape, match[1][0])])

    raw = body.encode(errors="backslashreplace")
    return re.sub(rb"\\(x[0-9a-fA-F]{1,2}|[0-7]{1,3}|.)", replace, raw, flags=re.DOTALL)


class _Parser:
    def __init__(self, text: str, position: int) -> None:
        self._text = text
        self.position = position
        self._depth = 0

    def _peek(self) -> _Token:
        match = _TOKEN.match(self._text, self.position)
        assert match and match.lastgroup
        kind = match.lastgroup
        return _Token(kind, match[kind], match.start(kind), match.end())

    def _next(self) -> _Token:
        token = self._peek()
        self.position = token.end
        return token

    def _accept(self, *texts: str) -> str | None:
        return self._next().text if self._peek().text in texts else None

    def _fail(self, expected: str) -> ParseError:
        token = self._peek()
        found = f"'{token.text}'" if token.text else "the end"
        return ParseError(f"expected {expected}, not {found},", token.start + 1)

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            raise self._fail(f"'{text}'")

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ParseError(f"nested more than {MAX_DEPTH} deep", self._peek().start + 1)

    def expression(self) -> Node:
        depth = self._depth
        self._descend()
        node = self._binary(0)
        if self._accept("?"):
            if_true = self.expression()
            self._expect(":")
            node = syntax.Choice(node, if_true, self.expression())
        self._depth = depth
        return node

    def _binary(self, lowest: int) -> Node:
        depth, node = self._depth, self._unary()
        while _PRECEDENCE.get(self._peek().text, -1) >= lowest:
            # A chain such as `a + b + c` nests to the left, so each operator counts as a level.
            self._descend()
            operator = self._next().text
            node = syntax.Binary(operator, node, self._binary(_PRECEDENCE[operator] + 1))
        self._depth = depth
        return node

    def _unary(self) -> Node:
        if operator := self._accept("*", "&", "-", "+", "!", "~", "sizeof"):
            self._descend()
            if operator != "sizeof":
                return syntax.Unary(operator, self._unary())
            return syntax.SizeOf(self._type_in_parentheses() or self._unary())
        if cast := self._type_in_parentheses():
            self._descend()
            return syntax.Cast(cast, self._unary())
        return self._postfix(self._primary())

    def _type_in_parentheses(self) -> syntax.TypeName | None:
        """Parse `(TYPE)` if it comes next. No symbols are loaded yet, so syntax alone decides."""
        start = self.position
        if self._accept("("):
            while self._accept(*_QUALIFIERS):
                pass
            tag, words = self._accept(*_TAGS), []
            while word := self._accept(*BUILT_IN_TYPES):
                words.append(word)
            is_certain = bool(tag or words)
            if not words and self._peek().kind == "name":
                words = self._scoped_name()
            pointers = 0
            while mark := self._accept("*", *_QUALIFIERS):
                pointers += mark == "*"
            if words and pointers <= MAX_DEPTH and self._accept(")"):
                after = self._peek()
                has_operand = after.kind in ("name", "number", "special") or after.text == "("
                is_certain |= bool(pointers) or words[-1].endswith("_t")
                if is_certain or (has_operand and after.text not in KEYWORDS):
                    return syntax.TypeName(tuple(words), tag, pointers)
            elif is_certain:
                raise self._fail("a type and ')'")
        self.position = start
        return None

    def _scoped_name(self) -> list[str]:
        parts = []
        while True:
            if self._peek().kind != "name" or self._peek().text in KEYWORDS:
                raise self._fail("a name")
            parts.append(self._next().text)
            if arguments := _TEMPLATE_SCOPE.match(self._text, self.position):
                parts[-1] += arguments[0].replace(" ", "")
                self.position = arguments.end()
            if not self._accept("::"):
                return parts

    def _primary(self) -> Node:
        token = self._peek()
        if token.kind == "name" or token.text == "::":
            rooted = bool(self._accept("::"))
            return syntax.Name(tuple(self._scoped_name()), rooted=rooted)
        if token.kind not in ("number", "special", "quoted", "text") and token.text != "(":
            raise self._fail("a name, a number or '('")
        self._next()
        if token.kind == "number":
            return _number(token)
        if token.kind == "special":
            return syntax.Special(token.text[1:])
        if token.kind == "text":
            return syntax.Text(_unescape(token.text[1:-1]))
        if token.kind == "quoted":
            return self._quoted(token.text[1:-1])
        node = self.expression()
        self._expect(")")
        return node

    def _quoted(self, body: str) -> Node:
        """Single quotes hold a file (`'f.c'::x`), a character constant, or a symbol's name."""
        if self._accept("::"):
            return syntax.Name(tuple(self._scoped_name()), file=body)
        if len(character := _unescape(body)) == 1:
            return syntax.Number(character[0])
        return syntax.Name(tuple(body.replace(" ", "").split("::")))

    def _postfix(self, node: Node) -> Node:
        while True:
            operator = self._accept(".", "->", "[")
            if operator is None:
                return node
            self._descend()
            if operator == "[":
                index = self.expression()
                end = self.expression() if self._accept(":") else None
                node = syntax.Slice(node, index, end) if end else syntax.Index(node, index)
                self._expect("]")
            elif self._peek().kind == "name":
                node = syntax.Field(node, self._next().text)
            elif self._peek().text.isdecimal():
                # rustc calls a tuple's fields `__0` and so on.
                node = syntax.Field(node, f"__{self._next().text}")
            else:
                raise self._fail("a member's name")


def _number(token: _Token) -> Node:
    text = token.text.lower()
    try:
        if not text.startswith("0x") and ("." in text or "e" in text):
            return syntax.Number(float(text.rstrip("f")))
        digits = text.rstrip("ul")
        value = int(digits, 8 if re.fullmatch(r"0\d+", digits) else 0)
    except ValueError:
        raise ParseError(f"'{token.text[:24]}' is not a number", token.start + 1) from None
    if value >> 64:
        raise ParseError("a number of more than 64 bits", token.start + 1)
    return syntax.Number(value, "u" in text[len(digits) :], "l" in text[len(digits) :])
