"""The evaluator, the lowered terms and gcc agree on seeded expressions."""

import random
import subprocess
from contextlib import nullcontext, suppress
from copy import copy as copied

import pytest

from tests.expressions.interpreter import Undecided, interpret
from tracer import terms
from tracer.expressions.evaluator import Evaluator
from tracer.expressions.lowering import Deferred, NotLowerable, lower, memory_printed
from tracer.expressions.operands import Operand, UnknownName, Unreadable
from tracer.expressions.parser import parse
from tracer.symbols.binary import Binary
from tracer.symbols.variables import find_variables

SOURCE = """#include <stdio.h>
enum colour {{ RED, GREEN, BLUE }};
struct item {{ signed char small; unsigned short wide; int bits : 5; unsigned flag : 1;
               unsigned whole : 32; long long big; short row[3]; struct item *next; }};
struct pair {{ short low; unsigned char high : 7; }};
struct {{ struct item items[4], *chosen, *none; unsigned mask; long grid[2][3];
          enum colour colour; _Bool on; double real; __int128 huge; }} all = {{
    {{{items}}}, all.items + 2, 0, 0x9abcdef1, {{{{1, -2, 3}}, {{-4, 5, -6}}}}, BLUE, 1}};
int new = -77, zero;
struct pair old = {{-300, 99}};
#define DUMP(x) printf("%s %lu ", #x, (unsigned long)&x); \\
    for (int i = 0; i < sizeof x; i++) printf("%02x", ((unsigned char *)&x)[i]); puts("");
int main(void) {{ DUMP(all) DUMP(new) DUMP(zero) DUMP(old) {prints} }}
"""
# As a watch has them: values that are not read from memory.
INPUTS = ("old", "new")
MEMBERS = ("small", "wide", "bits", "flag", "whole", "big", "row[1]")
LEAVES = ("new", "old.low", "old.high", "zero", "all.mask", "all.colour", "all.on", "'a'")
LEAVES += ("3", "7u", "-5L", "0x80000000", "sizeof(short)", "sizeof all.grid[1]", "sizeof new")
OPERATORS = ("+", "-", "*", "&", "|", "^", "&&", "||")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CASTS = ("int", "unsigned", "signed char", "unsigned short", "long", "unsigned long", "_Bool")


def number(generator, depth):
    if not depth:
        return generator.choice(LEAVES)
    pick = generator.choice
    a, b, c = (number(generator, generator.randrange(depth)) for _ in range(3))
    p, q = (pointer(generator, generator.randrange(depth)) for _ in range(2))
    return pick(
        [
            *[f"({a} {pick(OPERATORS)} {b})"] * 3,
            f"({a} {pick(COMPARISONS)} {b})",
            f"({a} {pick('/%')} (({b} & 15) + 1))",
            f"({a} {pick('/%')} -5)",
            f"({a} {pick(('<<', '>>'))} ({b} & 15))",
            f"({pick('-+~!')} {a})",
            f"(({pick(CASTS)}){a})",
            f"({a} ? {b} : {c})",
            f"(zero ? {a} / zero + all.none->big : {b})",
            f"(all.none && all.none->flag || {a})",
            f"sizeof({a} + {b})",
            f"{p}->{pick(MEMBERS)}",
            f"(*{p}).{pick(MEMBERS)}",
            f"all.grid[{a} & 1][{b} & 1]",
            f"(*({p}->row + ({a} & 1)))",
            f"((unsigned char *){p})[{a} & 3]",
            f"({p} {pick((*COMPARISONS, '-'))} {q})",
            f"({p}->row - {p}->row + !{q})",
        ]
    )


def pointer(generator, depth):
    """To one of the items."""
    if not depth:
        return generator.choice(["all.chosen", "all.items", "(all.chosen - 1)"])
    a, p = number(generator, depth - 1), pointer(generator, depth - 1)
    return generator.choice(
        [
            f"(&all.items[{a} & 3])",
            f"(({a} & 3) + all.items)",
            f"{p}->next",
            f"({a} ? all.chosen : all.chosen->next)",
            "(&all.chosen[(unsigned long)-1])",
        ]
    )


class Program:
    """A `Context` with the types that gcc describes, and the memory that the program prints."""

    word_size = 8
    address_mask = (1 << 64) - 1
    char_is_signed = True
    mode_bits = 0
    untyped_is_fine = nullcontext

    def __init__(self, folder, generator, texts):
        items = ", ".join(
            "{{{}, {}, {}, {}, {}, {}, {{{}, {}, {}}}, all.items + {}}}".format(
                *(generator.randrange(-(1 << 62), 1 << 62) for _ in range(9)), (index + 1) % 4
            )
            for index in range(4)
        )
        prints = "".join(f'printf("%ld\\n", (long)({text}));\n' for text in texts)
        (folder / "c.c").write_text(SOURCE.format(items=items, prints=prints))
        subprocess.run(["gcc", "-g", "-w", "-fwrapv", "c.c"], cwd=folder, check=True)
        lines = subprocess.check_output(folder / "a.out", text=True).splitlines()
        self.printed = dict(zip(texts, map(int, lines[4:]), strict=True))
        self.variables, self.memory = {}, {}
        with open(folder / "a.out", "rb") as file:
            binary = Binary(file, str(folder / "a.out"))
            for name, address, data in map(str.split, lines[:4]):
                (found,) = find_variables(binary, (name,), False)
                self.variables[name] = Operand(found.type, int(address))
                self.memory.update(enumerate(bytes.fromhex(data), int(address)))

    def read(self, address, size):
        try:
            return bytes(self.memory[address + offset] for offset in range(size))
        except KeyError:
            raise Unreadable("unmapped") from None

    def variable(self, name):
        if str(name) not in self.variables:
            raise UnknownName(name, f"there is no '{name}'")
        return self.variables[str(name)]

    def resolve(self, name):
        found = self.variable(name)
        return Deferred(found.type, value=terms.Input(str(name))) if str(name) in INPUTS else found

    def inputs(self):
        # The bytes beyond an input's size are junk.
        found = {name: self.variables[name] for name in INPUTS}
        data = {name: self.read(o.address, o.size).ljust(8, b"\xa5") for name, o in found.items()}
        return {name: int.from_bytes(each, "little") for name, each in data.items()}

    def holds_in_kernel(self, text):
        return interpret(lower(parse(text), self, self.resolve), self.read, self.inputs())

    def with_only_copies(self, text):
        """The program with no more memory than BPF would copy to print this."""
        spans = [(self.variables[name].address, 4) for name in INPUTS]
        for memory in memory_printed(parse(text), self, self.resolve):
            # Where this fails, the thread stops.
            with suppress(Unreadable, Undecided):
                spans.append((interpret(memory.address, self.read, self.inputs()), memory.size))
        copy = copied(self)
        places = {at for start, size in spans for at in range(start, start + size)}
        copy.memory = {at: self.memory[at] for at in places & self.memory.keys()}
        return copy


@pytest.mark.parametrize("seed", range(2))
def test_the_evaluator_and_the_terms_give_what_gcc_gives(tmp_path, seed):
    generator = random.Random(seed)
    texts = list(dict.fromkeys(number(generator, 3) for _ in range(250)))
    check(Program(tmp_path, generator, texts))


def test_each_pair_of_types_is_converted_as_gcc_converts_it(tmp_path):
    sides = ("new", "old.low", "all.mask", "all.grid[0][1]", "(unsigned long)new", "(new < 0)")
    forms = ("{} < {}", "{} == {}", "{} / {}", "{} % {}", "zero ? {} : {}", "!zero ? {} : {}")
    texts = [form.format(a, b) for form in forms for a in sides for b in sides]
    check(Program(tmp_path, random.Random(0), texts))


def check(program):
    evaluator = Evaluator(program)
    for text, expected in program.printed.items():
        assert evaluator.number(evaluator.evaluate(parse(f"(long)({text})"))) == expected, text
        assert program.holds_in_kernel(text) == bool(expected), text
        late = Evaluator(program.with_only_copies(text))
        assert late.number(late.evaluate(parse(f"(long)({text})"))) == expected, text
        assert program.holds_in_kernel(f"(long)({text}) == (long){expected % 2**64}ul"), text


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return Program(tmp_path_factory.mktemp("lowering"), random.Random(0), [])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("all.real > new", "floating point"),
        ("(float)new", "floating point"),
        ("all.huge", "128 bits"),
        ("&new", "needs the address"),
        ("abs(new)", r"abs\(...\)"),
        ("all.items[0] == all.items[1]", "'=='"),
        ("(all.items[0]@new)[1].flag", "'@'"),
        ("new ? all.chosen : all.items[0].row", "sides of its"),
        ("new && unknown", "no 'unknown'"),
    ],
)
def test_a_refusal_says_why(program, text, reason):
    with pytest.raises(NotLowerable, match=reason):
        program.holds_in_kernel(text)
