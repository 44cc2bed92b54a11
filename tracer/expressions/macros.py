"""Expand the macros in an expression's text, as the preprocessor would."""

from __future__ import annotations

import re
from collections.abc import Callable

from tracer.expressions.operands import EvaluationError

_TOKEN = re.compile(
    r"""[LuU]?8?"(?:[^"\\]|\\.)*"|[LuU]?8?'(?:[^'\\]|\\.)*'|\.?\d(?:[eEpP][-+]|[\w.])*|[$\0]?\w+|\#\#|\s+|.""",
    re.DOTALL,
)
_DEFINITION = re.compile(r"\w+(?:\((?P<parameters>[^)]*)\))? ?(?P<body>.*)", re.DOTALL)
# Marks a name that was met inside its own macro, and so is never expanded.
_FINAL = "\0"
_MOST_TOKENS, _MAX_DEPTH = 1 << 14, 32
# Gives what follows `#define` for a name, or None.
Definitions = Callable[[str], str | None]


def expanded(text: str, definition_of: Definitions) -> str:
    tokens = _Expansion(definition_of).of(_TOKEN.findall(text), (), 0)
    return "".join(token.removeprefix(_FINAL) for token in tokens)


class _Expansion:
    def __init__(self, definition_of: Definitions) -> None:
        self._definition_of = definition_of
        self._budget = _MOST_TOKENS

    def of(self, tokens: list[str], active: tuple[str, ...], depth: int) -> list[str]:
        """`active` has the macros that are being expanded."""
        self._budget -= len(tokens) + 1
        if self._budget < 0 or depth > _MAX_DEPTH:
            raise EvaluationError("its macros expand to too much")
        result, at = list[str](), 0
        while at < len(tokens):
            name, at = tokens[at], at + 1
            name = _FINAL + name if name in active else name
            definition = name.isidentifier() and self._definition_of(name)
            macro = _DEFINITION.fullmatch(definition) if definition else None
            call = _arguments(tokens, at) if macro and macro["parameters"] is not None else None
            if macro is None or (macro["parameters"] is not None and call is None):
                result.append(name)
                continue
            given: dict[str, list[str]] = {}
            if call:
                given, at = _by_parameter(name, macro["parameters"], call[0]), call[1]
            body = self._substituted(_TOKEN.findall(macro["body"]), given, active, depth + 1)
            # The spaces keep `-X` from becoming `--1`.
            result += [" ", *self.of(body, (*active, name), depth + 1), " "]
        return result

    def _substituted(
        self, body: list[str], given: dict[str, list[str]], active: tuple[str, ...], depth: int
    ) -> list[str]:
        words = [index for index, token in enumerate(body) if not token.isspace()]
        pieces = body.copy()
        for before, at, after in zip([None, *words], words, [*words[1:], None], strict=False):
            left, right = ("" if index is None else body[index] for index in (before, after))
            if body[at] not in given:
                continue
            written = "".join(given[body[at]]).strip()
            if left == "#" and before is not None:
                pieces[before], pieces[at] = "", '"' + re.sub(r'["\\]', r"\\\g<0>", written) + '"'
            elif "##" in (left, right):
                pieces[at] = written
            else:
                pieces[at] = f" {''.join(self.of(given[body[at]], active, depth))} "
        for at in (index for index in words if body[index] == "##"):
            around = (index for index in (at - 1, at + 1) if 0 <= index < len(body))
            for index in (at, *(index for index in around if body[index].isspace())):
                pieces[index] = ""
        return _TOKEN.findall("".join(pieces))


def _arguments(tokens: list[str], start: int) -> tuple[list[list[str]], int] | None:
    """Those in the parentheses at `start`, and the position after them."""
    arguments: list[list[str]] = []
    depth = 0
    for at in range(start, len(tokens)):
        token = tokens[at]
        if not depth and token != "(" and not token.isspace():
            break
        depth += (token == "(") - (token == ")")
        if token == ")" and not depth:
            return arguments, at + 1
        if depth == 1 and token in ("(", ","):
            arguments.append([])
        elif depth:
            arguments[-1].append(token)
    return None


def _by_parameter(name: str, listed: str, arguments: list[list[str]]) -> dict[str, list[str]]:
    parameters = [each.strip() for each in listed.split(",")]
    if parameters[-1].endswith("..."):
        parameters[-1] = parameters[-1][:-3] or "__VA_ARGS__"
        rest = [token for each in arguments[len(parameters) - 1 :] for token in (",", *each)]
        arguments = [*arguments[: len(parameters) - 1], rest[1:]]
    if len(arguments) != len(parameters):
        raise EvaluationError(f"the macro {name} takes ({listed})")
    return dict(zip(parameters, arguments, strict=True))
