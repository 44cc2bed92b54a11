"""Macros expand as the preprocessor expands them."""

import random
import re

import pytest

from tests.support import run
from tracer.expressions.macros import expanded
from tracer.expressions.operands import EvaluationError

DEFINITIONS = {
    "ONE": "ONE 1",
    "SUM": "SUM ONE + 2",
    "SELF": "SELF (SELF - ONE)",
    "NEG": "NEG(x) -x",
    "PAIR": "PAIR(a,b) (a * b)",
    "GLUE": "GLUE(a,b) a ## b",
    "TEXT": "TEXT(a) #a",
    "ALL": "ALL(first,...) first + f(__VA_ARGS__)",
}


def expression(generator, depth):
    if not depth:
        return generator.choice(
            ["ONE", "SUM", "SELF", "x", "7", '"ONE"', "GLUE(O, NE)", "TEXT(ONE)"]
        )
    form = generator.choice(
        ["NEG({})", "PAIR({}, {})", "ALL({}, {}, 3)", "({}, 1) - {}", "NEG + {}"]
    )
    form = f"({form})" if form[0] == "(" else form
    return form.format(*(expression(generator, generator.randrange(depth)) for _ in "12"))


def test_the_same_as_the_preprocessor():
    generator = random.Random(1)
    texts = [expression(generator, 3) for _ in range(300)]
    source = "\n".join([*(f"#define {text}" for text in DEFINITIONS.values()), *texts])
    theirs = run(["gcc", "-E", "-P", "-xc", "-"], input=source).stdout.splitlines()
    ours = [expanded(text, DEFINITIONS.get) for text in texts]
    assert [re.sub(" ", "", line) for line in ours] == [re.sub(" ", "", line) for line in theirs]


def test_an_expansion_without_end_is_refused():
    with pytest.raises(EvaluationError, match="too much"):
        expanded("M0", lambda name: f"{name} M{int(name[1:]) + 1} M{int(name[1:]) + 1}")
