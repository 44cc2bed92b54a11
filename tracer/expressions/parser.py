"""Parse an expression into a syntax tree."""

from __future__ import annotations

import re
from typing import NamedTuple

from msgspec.structs import replace

from tracer.expressions import dialects, syntax
from tracer.expressions.literals import number_literal, unescape
from tracer.expressions.syntax import Node
from tracer.symbols import names
from tracer.symbols.spelling import canonical

MAX_LENGTH, MAX_DEPTH = 4096, 64
_OTHER_TOKENS = r"""
    | (?P<name>(?!(?:[LuU]|u8)(?:"|'(?:[^'\\]|\\.)*'))[^\W\d]\w*)
    | (?P<special>\$\w+)
    | (?:[LuU]|u8)?(?P<quoted>'(?:[^'\\]|\\.)*')
    | (?:[LuU]|u8)?(?P<text>"(?:[^"\\]|\\.)*")
    | (?P<operator>->|::|<<|>>|<=|>=|==|!=|/=|&&|\|\||[-+*/%&|^~!<>@?:.,\[\]()])
    | (?P<end>$|;)
    | (?P<stray>.)
"""
_NUMBER = r"""(?P<number>
      0[xX][\da-fA-F]*\.?[\da-fA-F]*[pP][-+]?\d+[fFlL]? | 0[xX]\w+
    | (?:\d+\.\d+|\d+\.(?![^\W\deEdD]|[eE][qQ])|\d+(?=[eEdD][-+]?\d))(?:[eEdD][-+]?\d+)?\w*
    | \d+\.[fFlL]\b | \d\w*
)"""
_TOKEN = re.compile(rf"\s*(?:{_NUMBER}{_OTHER_TOKENS})", re.VERBOSE | re.DOTALL)
_TEMPLATE_SCOPE = re.compile(r"<[\w\s,:*&<>-]*?>(?=::)")
# Template arguments at the end of a name, where no operand follows that would make them C's `>`.
_TEMPLATE_END = re.compile(
    r"<(?:(?!&&)[\w\s,:*&<>-])*?>(?=\s*(?:$|[;.,)\]\[<?@/%|^]|->|[=!]=|&&|(?:if|do|at)\b)|\s+>)"
)
_TEMPLATE_POINTER = re.compile(r"<[\w\s,:*<>]*?>(?=\s*\*+\s*[)>]|\s*&\s*>\(|\s*>\()")
_TEMPLATE_CALL = re.compile(r"<[\w\s,:*<>]*>(?=\()")
_FUNCTION_SCOPE = re.compile(r"\([\w\s,:*&<>]*\)(?:\s*const)?(?=::)")
_ANONYMOUS_SCOPE = re.compile(r"\s*\(anonymous namespace\)::")
_NAMED_CAST = re.compile(r"\s*(static|reinterpret|const|dynamic)_cast\s*<")
_ASSERTED_TYPE = re.compile(r"\s*\((?:[^()]|\([^()]*\))+\)")
_FILE_SCOPE = re.compile(r"\s*'[^']+'::")
_DIGITS = re.compile(r"\d+\b")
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
        "__int128",
    )
)
_TAGS = ("struct", "union", "enum", "class")
_QUALIFIERS = ("const", "volatile")
_RANGE_MARKS = (":", "..", "..=")
KEYWORDS = ("if", "do")
_AT_LOCATION = re.compile(r"\s*at\s+(?!(?:if|do|at)\b)[\w']")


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
    readings, errors = {}, []
    for dialect in (dialects.C, *(each for each in dialects.OTHERS if re.search(each.mark, text))):
        try:
            readings[dialect.language] = _Parser(text, start, dialect).reading()
        except ParseError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.column)
    end = max(end for _, end in readings.values())
    (_, usual), *rest = ((language, node) for language, (node, at) in readings.items() if at == end)
    others = tuple((language, node) for language, node in rest if repr(node) != repr(usual))
    return syntax.Either(usual, others) if others else usual, end


class _Parser:
    def __init__(self, text: str, position: int, dialect: dialects.Dialect) -> None:
        self._text = text
        self.position = position
        self._dialect = dialect
        self._own_token = re.compile(rf"\s*(?:{dialect.tokens})") if dialect.tokens else None
        self._depth = 0

    def reading(self) -> tuple[Node, int]:
        return self.expression(), self.position

    def _skip(self, pattern: re.Pattern[str]) -> str:
        found = pattern.match(self._text, self.position)
        if found is None or found[0].count("<") != found[0].count(">"):
            return ""
        self.position = found.end()
        return found[0]

    def _peek(self) -> _Token:
        own = self._own_token and self._own_token.match(self._text, self.position)
        match = own or _TOKEN.match(self._text, self.position)
        assert match and match.lastgroup
        kind = match.lastgroup
        text = self._dialect.spellings.get(match[kind].lower(), match[kind]) if own else match[kind]
        return _Token(kind, "!=" if text == "/=" else text, match.start(kind), match.end())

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
        depth, node, precedence = self._depth, self._unary(), self._dialect.precedence
        while self._peek()[:2] == ("operator", "as") and self._next():
            self._descend()
            node = syntax.Cast(syntax.TypeName(tuple(self._scoped_name())), node)
        while precedence.get(self._peek().text, -1) >= lowest:
            # A chain such as `a + b + c` nests to the left, so each operator counts as a level.
            self._descend()
            operator = self._next().text
            right = self._binary(precedence[operator] + 1)
            if operator == "&^":
                operator, right = "&", syntax.Unary("~", right)
            node = syntax.Binary(operator, node, right)
        self._depth = depth
        return node

    def _unary(self) -> Node:
        if self._accept(".not."):
            self._descend()
            return syntax.Unary("!", self._binary(self._dialect.precedence["=="]))
        prefixes = self._dialect.prefixes
        if operator := self._accept("*", "&", "-", "+", "!", "~", "sizeof", *prefixes):
            self._descend()
            if operator != "sizeof":
                return _prefixed(prefixes.get(operator, operator), self._unary())
            return syntax.SizeOf(self._type_in_parentheses() or self._unary())
        if cast := self._type_in_parentheses():
            self._descend()
            return syntax.Cast(cast, self._unary())
        node = self._postfix(self._named_cast() or self._primary())
        if self._accept("**"):
            self._descend()
            return syntax.Binary("**", node, self._unary())
        return node

    def _type_name(self) -> syntax.TypeName:
        """Its `words` are empty if none comes next."""
        while self._accept(*_QUALIFIERS):
            pass
        tag, words = self._accept(*_TAGS), []
        while word := self._accept(*BUILT_IN_TYPES):
            words.append(word)
        file = None if words else self._skip(_FILE_SCOPE).strip()[1:-3] or None
        if not words and self._peek().kind == "name":
            words = self._scoped_name()
            words[-1] = canonical(words[-1] + self._skip(_TEMPLATE_POINTER))
        pointers = 0
        while mark := self._accept("*", *_QUALIFIERS):
            pointers += mark == "*"
        return syntax.TypeName(tuple(words) if pointers <= MAX_DEPTH else (), tag, pointers, file)

    def _type_in_parentheses(self) -> syntax.TypeName | None:
        """Parse `(TYPE)` if it comes next. No symbols are loaded yet, so syntax alone decides."""
        start = self.position
        if not _ANONYMOUS_SCOPE.match(self._text, start) and self._accept("("):
            name = self._type_name()
            is_certain = bool(name.tag or BUILT_IN_TYPES.intersection(name.words))
            if name.words and self._accept(")"):
                after = self._peek()
                has_operand = after.kind in ("name", "number", "special") or after.text in (
                    "(",
                    "~",
                    "!",
                )
                # In `(x) at func` a location follows, and in `(T) at` no more than an operator.
                has_operand &= not _AT_LOCATION.match(self._text, self.position)
                is_certain |= bool(name.pointers) or name.words[-1].endswith("_t")
                if is_certain or (has_operand and after.text not in KEYWORDS):
                    return name
            # `(int(x) + 1)` begins with a conversion.
            elif is_certain and (name.tag or self._peek().text != "("):
                raise self._fail("a type and ')'")
        self.position = start
        return None

    def _named_cast(self) -> Node | None:
        """`static_cast<T>(x)` and its like."""
        found = _NAMED_CAST.match(self._text, self.position)
        if found is None:
            return None
        self.position = found.end()
        name = self._type_name()
        if not name.words:
            raise self._fail("a type")
        is_reference = self._accept("&")
        self._expect(">")
        self._expect("(")
        operand = self.expression()
        self._expect(")")
        if is_reference:
            name, operand = replace(name, pointers=name.pointers + 1), syntax.Unary("&", operand)
        if found[1] == "reinterpret" and name.pointers:
            # By way of `void *`, the address is not moved to that of a base.
            operand = syntax.Cast(syntax.TypeName(("void",), None, 1), operand)
        cast = syntax.Cast(name, operand, found[1] == "dynamic")
        return syntax.Unary("*", cast) if is_reference else cast

    def _scoped_name(self, keywords: tuple[str, ...] = KEYWORDS) -> list[str]:
        parts = []
        while True:
            self._skip(_ANONYMOUS_SCOPE)
            if self._peek().kind != "name" or self._peek().text in keywords:
                raise self._fail("a name")
            name = self._next().text
            arguments = self._skip(_TEMPLATE_SCOPE) or self._skip(_TEMPLATE_END)
            arguments = arguments or (self._skip(_TEMPLATE_CALL) if name == "get" else "")
            parts.append(canonical(name + arguments + self._skip(_FUNCTION_SCOPE)))
            if not self._accept("::"):
                return parts

    def _primary(self) -> Node:
        token = self._peek()
        if (
            token.kind == "name"
            or token.text == "::"
            or _ANONYMOUS_SCOPE.match(self._text, self.position)
        ):
            rooted = bool(self._accept("::"))
            return syntax.Name(tuple(self._scoped_name()), rooted=rooted)
        if token.kind not in ("number", "special", "quoted", "text") and token.text != "(":
            raise self._fail("a name, a number or '('")
        self._next()
        if token.kind == "number":
            return _number(token, self._dialect)
        if token.kind == "special":
            return syntax.Special(token.text[1:])
        if token.kind == "text":
            return syntax.Text(unescape(token.text[1:-1]))
        if token.kind == "quoted":
            return self._quoted(token.text[1:-1])
        node = self.expression()
        self._expect(")")
        return node

    def _quoted(self, body: str) -> Node:
        """Single quotes hold a file (`'f.c'::x`), a character constant, or a symbol's name."""
        if self._accept("::"):
            return syntax.Name(tuple(self._scoped_name()), file=body)
        if len(data := unescape(body)) == 1:
            return syntax.Number(data[0], is_character=True)
        if len(body) == 1:
            return syntax.Number(ord(body), is_character=True)
        parts = names.components(body) if re.search(r"::|[<(]", body) else ()
        if len(parts) > 1 and (inline := names.inline_namespace(body)):
            parts = (parts[0], inline, *parts[1:])
        return syntax.Name(parts or (body,), quoted=data)

    def _postfix(self, node: Node) -> Node:
        while operator := self._accept(".", "->", "[", "(", self._dialect.member_operator):
            self._descend()
            if operator == "[":
                node = self._item_or_slice(node)
                self._expect("]")
            elif operator == "(":
                node = syntax.Call(node, self._arguments())
            elif self._peek().kind == "name":
                node = syntax.Field(node, "::".join(self._scoped_name(keywords=())))
            elif operator == "." and (asserted := self._skip(_ASSERTED_TYPE)):
                node = syntax.Assertion(node, asserted.strip()[1:-1].strip())
            elif number := self._skip(_DIGITS):
                # rustc calls a tuple's fields `__0` and so on.
                node = syntax.Field(node, f"__{number}")
            else:
                raise self._fail("a member's name")
        return node

    def _item_or_slice(self, whole: Node) -> Node:
        first = syntax.Number(0) if self._peek().text in _RANGE_MARKS else self.expression()
        mark = self._accept(*_RANGE_MARKS)
        if mark is None:
            return syntax.Index(whole, first)
        if mark == "..=":
            return syntax.Slice(
                whole, first, syntax.Binary("+", self.expression(), syntax.Number(1))
            )
        return syntax.Slice(whole, first, None if self._peek().text == "]" else self.expression())

    def _arguments(self) -> tuple[Node, ...]:
        arguments: list[Node] = []
        while not self._accept(")"):
            if arguments and not self._accept(","):
                raise self._fail("',' or ')'")
            first = None if self._peek().text == ":" else self.expression()
            if self._accept(":") or first is None:
                first = syntax.Range(
                    first, None if self._peek().text in ",)" else self.expression()
                )
            arguments.append(first)
        return tuple(arguments)


def _prefixed(operator: str, operand: Node) -> Node:
    """The lowest 64-bit number is signed, although its digits alone are too large for that."""
    is_signed = isinstance(operand, syntax.Number) and not operand.is_unsigned
    value = getattr(operand, "value", None)
    if operator == "-" and is_signed and type(value) is int and value == 1 << 63:
        return syntax.Unary("~", syntax.Number(value - 1))
    return syntax.Unary(operator, operand)


def _number(token: _Token, dialect: dialects.Dialect) -> Node:
    try:
        return number_literal(token.text.lower(), dialect.has_unsigned_hex)
    except ValueError:
        raise ParseError(f"'{token.text[:24]}' is not a number", token.start + 1) from None
    except OverflowError:
        raise ParseError("a number of more than 128 bits", token.start + 1) from None
