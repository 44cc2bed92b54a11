"""Compare `function` records with a program's own lines, "NAME ARGUMENTS => RESULT"."""

import math
import re

from tests.support import trace

# Not the digits in a name, an address or the length in a Go array's type.
_TOKEN = re.compile(
    r'"[^"]*"|\b(?:true|false|nil|Some|None|Ok|Err)\b|0x[0-9a-f]+|(?:\[\d+\])+(?=[a-z])|[A-Za-z_][\w.]*'
    r"|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
)
_WORDS = ("true", "false", "nil", "Some", "None", "Ok", "Err")


def tokens(text):
    """The numbers, strings and variants in it, whatever the language's punctuation."""
    found = [token for token in _TOKEN.findall(text) if not token.startswith(("0x", "["))]
    return [
        token if token[0] == '"' or token in _WORDS else float(token)
        for token in found
        if token[0] in '"-0123456789' or token in _WORDS
    ]


def leaves(value):
    if isinstance(value, dict | list):
        inner = value.values() if isinstance(value, dict) else value
        return [leaf for each in inner for leaf in leaves(each)]
    if isinstance(value, str):
        # An address, or the byte of an empty struct.
        return [] if re.fullmatch(r"0x\w+|([0-9a-f]{2})?", value) else [f'"{value}"']
    return [str(value).lower() if isinstance(value, bool) else value]


def value_of(record, key, plain):
    shown = record.get("shown", {}).get(key)
    return tokens(shown) if shown else leaves(plain)


def agree(found, printed):
    """A float is logged with only as many digits as tell it from its neighbours."""
    return len(found) == len(printed) and all(
        a == b
        or (
            isinstance(a, float)
            and isinstance(b, float)
            and math.isclose(a, b, rel_tol=2e-7, abs_tol=2e-45)
        )
        for a, b in zip(found, printed, strict=True)
    )


def compare(program):
    """Assert that what is known is right. Return the causes of what is not, and the records."""
    result = trace("-e", "trace=none", "-s", "1000", "--func", "r_*", program)
    assert result.returncode == 0, result.stderr
    lines = [line.split(" ", 1) for line in result.stdout.splitlines()]
    records = result.of("function")
    assert lines
    assert [re.findall(r"\br_\w+", r["name"])[0] for r in records] == [name for name, _ in lines]
    wrong, unknown = [], {}
    for (name, line), record in zip(lines, records, strict=True):
        arguments, _, returned = line.partition("=>")
        causes = record.get("unknown", {})
        unknown |= {name if key == "ret" else f"{name}({key})": why for key, why in causes.items()}
        given = {key: value for key, value in record["args"].items() if key[0] != "~"}
        found = [leaf for key, value in given.items() for leaf in value_of(record, key, value)]
        if not causes.keys() & given.keys() and not agree(found, tokens(arguments)):
            wrong.append((name, arguments, record["args"], record.get("shown")))
        found = value_of(record, "ret", record.get("ret", []))
        if "ret" not in causes and not agree(found, tokens(returned)):
            wrong.append((name, returned, record.get("ret"), record.get("shown")))
    assert not wrong, "\n".join(map(str, wrong))
    return unknown, records
