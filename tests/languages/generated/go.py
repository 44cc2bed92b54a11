"""Go."""

from tests.languages.generated.model import Function, Generator, Leaf, Type, as_itself, under

INTEGERS = {f"{u}int{bits}": (bits, not u) for u in ("", "u") for bits in (8, 16, 32, 64)}
FORMATS = {"int": "%d", "float": "%.3f", "text": "%s"}


class Go(Generator):
    suffix = ".go"
    kinds = (
        "struct",
        "struct",
        "array",
        "string",
        "slice",
        "map",
        "pointer",
        "interface",
        "generic",
    )
    prologue = """package main
import "fmt"
var turns, probes int
//go:noinline
func probe() { probes++ }
func ptr[T any](value T) *T { return &value }
type Pair[T any] struct { str T; len int }
"""

    @classmethod
    def main(cls, calls):
        return "\n".join(["func main() {", *calls, "}"])

    def scalar(self):
        name = self.random.choice([*INTEGERS, "float32", "float64"])
        if name in INTEGERS:
            return Type(
                name, lambda: f"{name}({self.integer(*INTEGERS[name])})", [Leaf("@", "@", "int")]
            )
        return Type(name, lambda: f"{name}({self.fraction()})", [Leaf("@", "@", "float")])

    def struct(self, depth):
        """The first names are those that the runtime gives a string's and a slice's parts."""
        fields = self.random.choice(
            [("str", "len"), ("array", "len", "cap"), ("a",), ("a", "b", "c", "d")]
        )
        parts, name = {each: self.type(depth) for each in fields}, self.new_name("T")
        members = [f"{each} {part.name}" for each, part in parts.items()] + [
            "big [40]int"
        ] * self.chance(0.1)
        self.declarations.append(f"type {name} struct {{ {'; '.join(members)} }}")
        leaves = [leaf for each, part in parts.items() for leaf in under(part, f"@.{each}")]
        return Type(
            name,
            lambda: f"{name}{{{', '.join(f'{n}: {p.make()}' for n, p in parts.items())}}}",
            leaves,
        )

    def _items(self, depth, form):
        item, count = self.type(depth), self.random.randint(1, 4)
        name = form.format(count) + item.name
        leaves = [leaf for n in range(count) for leaf in under(item, f"@[{n}]")]
        return Type(
            name,
            lambda: f"{name}{{{', '.join(item.make() for _ in range(count))}}}",
            [*leaves, Leaf("len(@)", "len(@)", "int")],
        )

    def array(self, depth):
        return self._items(depth, "[{}]")

    def slice(self, depth):
        return self._items(depth, "[]")

    def string(self, depth):
        return Type("string", lambda: f'"{self.word()}"', [Leaf("@", "@", "text")])

    def map(self, depth):
        item, keys = self.type(min(depth, 1)), self.keys()
        name = f"map[int16]{item.name}"
        # A key that it lacks gives zeros, which lead nowhere further.
        asked = [*keys, 999] if item.name in INTEGERS else keys
        leaves = [leaf for key in asked for leaf in under(item, f"@[{key}]")]
        return Type(
            name, lambda: f"{name}{{{', '.join(f'{key}: {item.make()}' for key in keys)}}}", leaves
        )

    def pointer(self, depth):
        item = self.type(depth)
        return Type(
            f"*{item.name}", lambda: f"ptr[{item.name}]({item.make()})", under(item, "(*@)")
        )

    def interface(self, depth):
        item = self.type(depth)
        if item.name == "any":
            return item
        leaves = under(item, f"@.({item.name})") + as_itself(item, f"@.({item.name})")
        return Type("any", lambda: f"any({item.make()})", leaves)

    def generic(self, depth):
        item = self.type(depth)
        name = f"Pair[{item.name}]"
        return Type(name, lambda: f"{name}{{{item.make()}, 3}}", under(item, "@.str"))

    def function(self):
        name, kinds = self.new_name("f"), self.several(2, 7)
        function, is_generic = Function(name, f"main.{name}"), self.chance(0.3)
        parameters = [f"a{n} {kind.name}" for n, kind in enumerate(kinds)]
        for n, kind in enumerate(kinds):
            is_converted = is_generic and not n and kind.name != "any"
            in_program = f"any(a{n}).({kind.name})" if is_converted else f"a{n}"
            parameters[n] = "a0 T" if is_converted else parameters[n]
            self.pick(function, f"a{n}", under(kind, in_program, f"a{n}"))
        function.of_arguments = len(function.leaves)
        body = ["for {", "turns--", "if turns <= 0 {", "break", "}", "}"] * self.chance(0.3)
        body.append(f"{name}_calls++")
        for n, kind in enumerate(self.several(2, 2)):
            body.append(f"var l{n} {kind.name} = {kind.make()}")
            self.pick(function, f"l{n}", under(kind, f"l{n}"))
        body.append(f"probe() // before {name}")
        body += [
            f'fmt.Printf("{name} {n} {FORMATS[leaf.kind]}\\n", {leaf.in_program})'
            for n, leaf in enumerate(function.leaves)
        ]
        body += [f"probe() // after {name}", "turns = 0"]
        generic = "[T any]" * (parameters[0] == "a0 T")
        self.declarations += [
            f"var {name}_calls int",
            f"func {name}{generic}({', '.join(parameters)}) {{",
            *body,
            "}",
        ]
        for _ in range(self.random.randint(1, 3)):
            self.calls += ["turns = 3", f"{name}({', '.join(kind.make() for kind in kinds)})"]
        self.calls.append(f'fmt.Println("{name} calls", {name}_calls)')
        self.functions.append(function)
