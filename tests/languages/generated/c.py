"""C and C++."""

from tests.languages.generated.model import Function, Generator, Leaf, Type, as_itself, under

INTEGERS = {
    "signed char": (8, True),
    "unsigned char": (8, False),
    "short": (16, True),
    "unsigned short": (16, False),
    "int": (32, True),
    "unsigned": (32, False),
    "long long": (64, True),
    "unsigned long long": (63, False),
}
FORMATS = {"int": ("%lld", "(long long)"), "float": ("%.3f", "(double)"), "text": ("%s", "")}


class C(Generator):
    suffix, kinds = ".c", ("struct", "struct", "array", "union")
    prologue = """
#include <stdio.h>
volatile int turns, probes;
__attribute__((noinline)) void probe(void) { probes++; }
/* Else the optimiser may never store what a pointer leads to, and nothing describes that. */
#define ESCAPE(pointer) __asm__ volatile("" : : "r"(pointer) : "memory")
"""

    @classmethod
    def main(cls, calls):
        return "\n".join(["int main(void) {", *calls, "}"])

    def scalar(self):
        name = self.random.choice([*INTEGERS, "float", "double", "long double"])
        if name in INTEGERS:
            return Type(
                name, lambda: f"({name}){self.integer(*INTEGERS[name])}LL", [Leaf("@", "@", "int")]
            )
        return Type(name, lambda: f"({name}){self.fraction()}", [Leaf("@", "@", "float")])

    def declare(self, tag, members, attributes=""):
        name = self.new_name("T")
        self.declarations.append(f"typedef {tag} {attributes} {name} {{ {members} }} {name};")
        return name

    def literal(self, name, items):
        return f"({name}){{{', '.join(items)}}}"

    def struct(self, depth, attributes=None):
        parts = [
            self.bit_field() if self.chance(0.15) else self.type(depth)
            for _ in range(self.random.randint(1, 4))
        ]
        members = " ".join(
            part.name.replace("@", f"m{n}") + ";" if "@" in part.name else f"{part.name} m{n};"
            for n, part in enumerate(parts)
        )
        packings = ["", "", "", "__attribute__((packed))", "__attribute__((aligned(32)))"]
        name = self.declare(
            "struct", members, self.random.choice(packings) if attributes is None else attributes
        )
        leaves = [leaf for n, part in enumerate(parts) for leaf in under(part, f"@.m{n}")]
        return Type(name, lambda: self.literal(name, [part.make() for part in parts]), leaves)

    def bit_field(self):
        bits, is_signed = self.random.randint(2, 20), self.chance(0.5)
        name = f"{'signed' if is_signed else 'unsigned'} @ : {bits}"
        return Type(name, lambda: str(self.integer(bits, is_signed)), [Leaf("@", "@", "int")])

    def array(self, depth):
        item, count = self.type(depth), self.random.randint(1, 5)
        name = self.declare("struct", f"{item.name} at[{count}];")
        leaves = [leaf for n in range(count) for leaf in under(item, f"@.at[{n}]")]
        return Type(
            name,
            lambda: self.literal(name, [f"{{{', '.join(item.make() for _ in range(count))}}}"]),
            leaves,
        )

    def union(self, depth):
        used = self.scalar()
        name = self.declare("union", f"{used.name} used; char other[{self.random.randint(1, 20)}];")
        return Type(name, lambda: self.literal(name, [used.make()]), under(used, "@.used"))

    def parameter(self, kind, name):
        """Its declaration, its leaves, and what is passed for a variable."""
        if self.chance(0.25):
            return f"const {kind.name} *{name}", under(kind, f"(*{name})"), "&{}"
        return f"{kind.name} {name}", under(kind, name), "{}"

    def function(self):
        name, kinds = self.new_name("f"), self.several(2, 7)
        function, parameters, passed = Function(name, name), [], []
        for n, kind in enumerate(kinds):
            declared, leaves, argument = self.parameter(kind, f"a{n}")
            self.pick(function, f"a{n}", leaves)
            parameters.append(declared)
            passed.append(argument.format(f"v{n}"))
        function.of_arguments = len(function.leaves)
        body = ["do {", "turns = turns - 1;", "} while (turns > 0);"] * self.chance(0.3)
        body.append(f"{name}_calls++;")
        for n, kind in enumerate(self.several(2, 2)):
            body.append(f"{kind.name} l{n} = {kind.make()};")
            self.pick(function, f"l{n}", under(kind, f"l{n}"))
        body.append(f"probe(); // before {name}")
        for n, leaf in enumerate(function.leaves):
            form, cast = FORMATS[leaf.kind]
            body.append(f'printf("{name} {n} {form}\\n", {cast}({leaf.in_program}));')
        body.append(f"probe(); // after {name}")
        storage = self.random.choice(
            ["__attribute__((noinline))", "static __attribute__((noinline))", "static"]
        )
        self.declarations += [
            f"int {name}_calls;",
            f"{storage} void {name}({', '.join(parameters)})",
            "{",
            *body,
            "turns = 0;",
            "}",
        ]
        for _ in range(self.random.randint(1, 3)):
            values = " ".join(f"{kind.name} v{n} = {kind.make()};" for n, kind in enumerate(kinds))
            values += "".join(f" ESCAPE(&v{n});" for n in range(len(kinds)))
            self.calls += [f"{{ {values} turns = 3;", f"{name}({', '.join(passed)}); }}"]
        self.calls.append(f'printf("{name} calls %d\\n", {name}_calls);')
        self.functions.append(function)


class Cxx(C):
    suffix = ".cpp"
    kinds = (
        *("plain", "struct", "string", "sequence", "sequence", "map", "map"),
        *("optional", "variant", "pair", "shared", "derived"),
    )
    prologue = (
        C.prologue
        + "".join(
            f"#include <{name}>\n"
            for name in (
                "deque",
                "forward_list",
                "list",
                "map",
                "memory",
                "optional",
                "string",
                "unordered_map",
                "variant",
                "vector",
            )
        )
        + """
struct Empty {};
template <class T> static auto nth(const T &all, int n) { return *std::next(all.begin(), n); }
"""
    )

    def literal(self, name, items):
        return f"{name}{{{', '.join(items)}}}"

    def plain(self, depth):
        """Only plain data can be packed."""
        return super().struct(0)

    def struct(self, depth):
        parts = self.several(depth, 3)
        members = " ".join(f"{part.name} m{n};" for n, part in enumerate(parts))
        name = self.declare("struct", f"[[no_unique_address]] Empty none; {members}")
        leaves = [leaf for n, part in enumerate(parts) for leaf in under(part, f"@.m{n}")]
        return Type(
            name, lambda: self.literal(name, ["{}", *(part.make() for part in parts)]), leaves
        )

    def string(self, depth):
        leaves = [Leaf("@.c_str()", "@", "text"), Leaf("@.size()", "@.size()", "int")]
        return Type("std::string", lambda: f'std::string("{self.word()}")', leaves)

    def sequence(self, depth):
        item, count = self.type(depth), self.random.randint(2, 4)
        name = (
            f"std::{self.random.choice(['vector', 'list', 'deque', 'forward_list'])}<{item.name}>"
        )
        leaves = [leaf for n in range(count) for leaf in under(item, f"nth(@, {n})", f"@[{n}]")]
        return Type(name, lambda: self.literal(name, [item.make() for _ in range(count)]), leaves)

    def map(self, depth):
        item, keys, key = (
            self.type(depth),
            self.keys()[:4],
            self.random.choice(["short", "int", "long long"]),
        )
        name = f"std::{self.random.choice(['map', 'unordered_map'])}<{key}, {item.name}>"
        leaves = [leaf for each in keys for leaf in under(item, f"@.at({each})", f"@[{each}]")]
        leaves.append(Leaf("@.size()", "@.size()", "int"))
        return Type(
            name,
            lambda: self.literal(name, [f"{{{each}, {item.make()}}}" for each in keys]),
            leaves,
        )

    def optional(self, depth):
        item = self.type(depth)
        name, leaves = f"std::optional<{item.name}>", under(item, "(*@)") + as_itself(item, "(*@)")
        return Type(name, lambda: f"{name}(std::in_place, {item.make()})", leaves)

    def variant(self, depth):
        item = self.type(depth)
        name = f"std::variant<Empty, {item.name}>"
        leaves = under(item, "std::get<1>(@)") + as_itself(item, "std::get<1>(@)")
        return Type(name, lambda: f"{name}(std::in_place_index<1>, {item.make()})", leaves)

    def pair(self, depth):
        one, other = self.type(depth), self.type(depth)
        name, leaves = (
            f"std::pair<{one.name}, {other.name}>",
            under(one, "@.first") + under(other, "@.second"),
        )
        return Type(name, lambda: self.literal(name, [one.make(), other.make()]), leaves)

    def shared(self, depth):
        item = self.type(depth)
        name = f"std::shared_ptr<{item.name}>"
        return Type(
            name, lambda: f"std::make_shared<{item.name}>({item.make()})", under(item, "(*@)")
        )

    def derived(self, depth):
        item, (other, base, name) = self.type(depth), (self.new_name("T") for _ in "123")
        inherited = f"{other}, {self.random.choice(['', 'virtual'])} {base}"
        self.declarations += [
            f"struct {other} {{ virtual ~{other}() {{}} long filler = 0; }};",
            f"struct {base} {{ virtual ~{base}() {{}} int id = 7; }};",
            f"struct {name} : {inherited} {{ {item.name} own;",
            f"{name}({item.name} given) : own(given) {{}} }};",
        ]
        leaves = under(item, f"dynamic_cast<{name} *>(@.get())->own", "@->own")
        leaves += under(item, f"dynamic_cast<{name} *>(@.get())->own")
        pointer = f"std::shared_ptr<{base}>"
        return Type(
            pointer,
            lambda: f"{pointer}(new {name}({item.make()}))",
            [*leaves, Leaf("@->id", "@->id", "int")],
        )

    def parameter(self, kind, name):
        if self.chance(0.3):
            return f"const {kind.name} &{name}", under(kind, name), "{}"
        return super().parameter(kind, name)
