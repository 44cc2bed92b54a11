"""What the generators of all languages share."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

MOST_LEAVES = 3


@dataclass(frozen=True)
class Leaf:
    """A number or a string inside a value. In both expressions, `@` stands for that value."""

    in_program: str
    in_pytrace: str
    # int, float or text
    kind: str

    def under(self, in_program, in_pytrace=None):
        """The same, for a value that is reached by these expressions."""
        return Leaf(
            self.in_program.replace("@", in_program),
            self.in_pytrace.replace("@", in_pytrace or in_program),
            self.kind,
        )


@dataclass
class Type:
    """Each value that `make` writes has the same shape, with other numbers in it."""

    name: str
    make: Callable[[], str]
    leaves: list[Leaf]


def under(kind, in_program, in_pytrace=None):
    return [leaf.under(in_program, in_pytrace) for leaf in kind.leaves]


def as_itself(kind, in_program):
    """For a wrapper that prints as the number in it, and so must compare as that."""
    return [leaf.under(in_program, "@") for leaf in kind.leaves if leaf.in_pytrace == "@"]


@dataclass
class Function:
    """The program prints `NAME N VALUE` for each leaf of each call, and `NAME calls COUNT`."""

    name: str
    location: str
    variables: list[str] = field(default_factory=list)
    leaves: list[Leaf] = field(default_factory=list)
    # The first leaves are those of the arguments.
    of_arguments: int = 0


class Generator:
    """Writes one seed's part of a program. Lines that end in a marker get breakpoints."""

    kinds: tuple[str, ...]

    def __init__(self, seed):
        self.seed = seed
        self.random = random.Random(f"{type(self).__name__}{seed}")
        self.declarations = []
        self.functions = []
        self.calls = []
        self._names = 0

    def new_name(self, stem):
        self._names += 1
        return f"{stem}{self.seed}_{self._names}"

    def chance(self, share):
        return self.random.random() < share

    def integer(self, bits, is_signed):
        low = -(1 << bits - 1) + 1 if is_signed else 0
        high = (1 << bits - is_signed) - 1
        return self.random.choice(
            [low, high, 0, 1, *(self.random.randint(low, high) for _ in "123456")]
        )

    def fraction(self):
        return self.random.randint(-9999, 9999) / 8

    def word(self):
        return "".join(self.random.choices("abcdefgh", k=self.random.choice([1, 5, 15, 16, 30])))

    def keys(self):
        return self.random.sample(range(-50, 200), self.random.choice([1, 2, 3, 3, 14]))

    def type(self, depth):
        if not depth or self.chance(0.25):
            return self.scalar()
        return getattr(self, self.random.choice(self.kinds))(depth - 1)

    def several(self, depth, most=4):
        return [self.type(depth) for _ in range(self.random.randint(1, most))]

    def pick(self, function, variable, leaves):
        function.variables.append(variable)
        function.leaves += self.random.sample(leaves, min(len(leaves), MOST_LEAVES))

    def write(self):
        for _ in range(2):
            self.function()
        return self
