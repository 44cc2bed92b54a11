"""Random expressions, each written twice: for a trigger, and for the program's compiler."""

from typing import NamedTuple

from tests.differential.datatypes import BOOL, COLOURS, FLOATS, INTEGERS, U32, U64, Scalar

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
OPERATORS = ("+", "-", "*", "&", "|", "^")
C_LITERALS = ("7u", "-1", "3000000000", "0x80000000", "0xffffffff", "5ull", "'a'", "(-2ll)")


class Code(NamedTuple):
    trigger: str
    source: str


class Name(NamedTuple):
    code: Code
    type: Scalar


def named(text, kind, in_source=None):
    return Name(Code(text, in_source or text), kind)


def form(template, *parts):
    """The same form in both texts. A part is a `Code`, or the same in both."""
    sides = [part if isinstance(part, Code) else (part, part) for part in parts]
    return Code(*(template.format(*(side[index] for side in sides)) for index in (0, 1)))


class Expressions:
    """None of them divides by zero, shifts too far or follows a null pointer.

    `varying` are the names whose type differs from hit to hit, so that Rust and Go must cast them.
    """

    def __init__(self, random, language, names, varying=(), with_floats=False):
        self._random = random
        self._language = language
        self._names = [name for name in names if with_floats or name.type.kind != "float"]
        self._varying = varying
        self._integers = [name for name in names if name.type.kind == "int"]
        self._others = [name for name in self._names if name.type.kind != "int"]

    def condition(self):
        if self._random.random() < 0.2:
            return self.truth(2)
        # A wrong bit anywhere in any part changes at which hits it holds.
        terms = [form("{} % 1009", self._cast(U64, self.number(3)[0])) for _ in range(3)]
        return form("(({} + {} + {}) % 2 == 0)", *terms)

    def number(self, depth):
        """Any integer expression, and its type in a language that does not mix them."""
        random, kind = self._random, self._kind()
        if depth < 3 or random.random() < 0.7:
            return self._integer(kind, depth), kind
        # The type of `?:` shows best beside an unsigned int in C, and in an overflow elsewhere.
        if not self._language.mixes_types:
            return self._binary(kind, self._chosen(kind, self._integer(kind, 0), 0), 0), kind
        signed = [name.code for name in self._integers if name.type.signed and name.type.bits <= 32]
        unsigned = [name.code for name in self._integers if name.type == U32]
        if not (signed and unsigned):
            return self._integer(kind, depth), kind
        sides = [form("({} | -256)", random.choice(signed)), random.choice(unsigned)]
        random.shuffle(sides)
        return self._choice(kind, form("({} & 1)", self._integer(kind, 0)), *sides), kind

    def truth(self, depth):
        random = self._random
        if depth > 1 and random.random() < 0.5:
            template = random.choice(("({} && {})", "({} || {})", "(!{} && {})"))
            return form(template, self.truth(depth - 1), self.truth(depth - 1))
        if self._others and random.random() < 0.25:
            return self._test_of(random.choice(self._others))
        left, kind = self.number(depth)
        return form("({} {} {})", left, random.choice(COMPARISONS), self._operand(kind, depth))

    def _test_of(self, name):
        random = self._random
        if name.type.kind == "float":
            other = random.choice(("0.1", "-1.5", "2.0", self._float(name.type)))
            return form("({} {} {})", self._float(name.type), random.choice(COMPARISONS), other)
        templates = {
            "bool": ("{}", "(!{})", "({} == true)"),
            "enum": [
                f"({{}} {sign} {label})" for sign in ("==", "!=") for label in COLOURS.values()
            ],
            "pointer": self._language.pointer_tests,
        }
        return form(random.choice(templates[name.type.kind]), name.code)

    def _float(self, kind):
        random = self._random
        name = random.choice([name for name in self._names if name.type in FLOATS])
        value = self._as(kind, name)
        number = random.choice([name for name in self._integers if name.code.trigger != "hits"])
        other = random.choice(("0.1", "3.0", self._as(kind, number)))
        choice = self._choice(kind, self.truth(0), value, other) if random.random() < 0.2 else value
        return random.choice((choice, form("({} {} {})", value, random.choice("+-"), other)))

    def _kind(self):
        kind = self._random.choice(self._integers).type
        is_other = self._random.random() < 0.3
        return self._random.choice(INTEGERS) if is_other else Scalar("int", kind.bits, kind.signed)

    def _integer(self, kind, depth):
        random = self._random
        if depth <= 0:
            alike = [name for name in self._integers if name.type == kind]
            use_any = self._language.mixes_types or not alike or random.random() < 0.3
            return self._as(kind, random.choice(self._integers if use_any else alike))
        makers = (*[self._binary] * 2, *[self._chosen] * 2, self._chain, self._divided)
        makers += (self._shifted, self._unary, self._converted)
        return random.choice(makers)(kind, self._integer(kind, random.randrange(depth)), depth - 1)

    def _operand(self, kind, depth):
        """It may be a literal, so it never stands first: Go refuses constants that overflow."""
        random = self._random
        if random.random() < 0.6:
            return self._integer(kind, random.randint(0, depth))
        if self._language.mixes_types:
            return random.choice((str(random.randrange(300)), random.choice(C_LITERALS)))
        number = kind.shown(kind.pick(random))
        return random.choice((str, str, hex))(number)

    def _binary(self, kind, left, depth):
        return form("({} {} {})", left, self._random.choice(OPERATORS), self._operand(kind, depth))

    def _chain(self, kind, left, depth):
        """Without parentheses, the language's own precedence decides."""
        first, second = self._random.choices(OPERATORS, k=2)
        middle, last = self._integer(kind, 0), self._operand(kind, depth)
        return form("({} {} {} {} {})", left, first, middle, second, last)

    def _divided(self, kind, left, depth):
        literals = (
            ("3", "-5", "9u") if self._language.mixes_types else ("3", "-5")[: 1 + kind.signed]
        )
        divisor = self._random.choice((*literals, form("(({} & 63) + 2)", self._integer(kind, 0))))
        return form("({} {} {})", left, self._random.choice("/%"), divisor)

    def _shifted(self, kind, left, depth):
        counts = (self._random.randrange(min(kind.bits, 32)), form("({} & 7)", self.number(0)[0]))
        return form("({} {} {})", left, *map(self._random.choice, (("<<", ">>"), counts)))

    def _unary(self, kind, left, depth):
        signs = self._language.complement + "-" * (kind.signed or self._language.name != "rust")
        return form("({}{})", self._random.choice(signs), left)

    def _converted(self, kind, left, depth):
        if self._language.name != "go" and self._random.random() < 0.3:
            return self._as(kind, Name(self.truth(depth), BOOL))
        return self._cast(kind, self.number(depth)[0])

    def _chosen(self, kind, left, depth):
        sides = [left, self._operand(kind, depth)]
        self._random.shuffle(sides)
        if self._language.name == "c++":
            # g++ and clang++ disagree on whether `?:` promotes a bit-field.
            fields = [name.code for name in self._integers if name.type.width]
            sides = [form("(+{})", side) if side in fields else side for side in sides]
        return self._choice(kind, self.truth(min(depth, 1)), *sides)

    def _choice(self, kind, *parts):
        sources = (form("{}", part).source for part in parts)
        return Code(form("({} ? {} : {})", *parts).trigger, self._language.choice(kind, *sources))

    def _cast(self, kind, code):
        return form(self._language.cast(kind, "{}"), code)

    def _as(self, kind, name):
        if self._language.mixes_types:
            return name.code
        is_ready = name.type == kind and name.code not in self._varying
        code = name.code if is_ready else self._cast(kind, name.code)
        if name.code.trigger == "hits":
            # `hits` is of no language, so it takes a variable to say how to calculate.
            return form("({} ^ {})", code, self._variable(kind))
        return code

    def _variable(self, kind):
        return self._as(kind, next(n for n in self._integers if n.code.trigger != "hits"))
