"""Rust."""

from tests.languages.generated.model import Function, Generator, Leaf, Type, as_itself, under

INTEGERS = {f"{sign}{bits}": (bits, sign == "i") for sign in "iu" for bits in (8, 16, 32, 64, 128)}


class Rust(Generator):
    suffix = ".rs"
    kinds = (
        *("struct", "struct", "tuple", "array", "string", "sequence", "map", "enum"),
        *("option", "result", "pointer", "reference", "trait_object", "unsized", "cell"),
    )
    prologue = """#![allow(warnings)]
use std::collections::*;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
static TURNS: AtomicI32 = AtomicI32::new(0);
static PROBES: AtomicI32 = AtomicI32::new(0);
#[inline(never)] fn probe() { PROBES.fetch_add(1, Relaxed); }
fn leak<T>(value: T) -> &'static T { Box::leak(Box::new(value)) }
struct Tailed<H, T: ?Sized> { head: H, tail: T }
"""

    @classmethod
    def main(cls, calls):
        return "\n".join(["fn main() {", *calls, "}"])

    def scalar(self):
        name = self.random.choice([*INTEGERS, "f32", "f64"])
        if name in INTEGERS:
            return Type(
                name, lambda: f"{self.integer(*INTEGERS[name])}{name}", [Leaf("@", "@", "int")]
            )
        return Type(name, lambda: f"{self.fraction()}{name}", [Leaf("@", "@", "float")])

    def struct(self, depth):
        parts, name = self.several(depth), self.new_name("T")
        members = ", ".join(f"m{n}: {part.name}" for n, part in enumerate(parts))
        self.declarations.append(f"{'#[repr(C)]' * self.chance(0.3)} struct {name} {{ {members} }}")
        leaves = [leaf for n, part in enumerate(parts) for leaf in under(part, f"@.m{n}")]
        return Type(
            name,
            lambda: f"{name} {{ {', '.join(f'm{n}: {p.make()}' for n, p in enumerate(parts))} }}",
            leaves,
        )

    def tuple(self, depth):
        parts = self.several(depth, 3)
        leaves = [leaf for n, part in enumerate(parts) for leaf in under(part, f"(@.{n})")]
        return Type(
            f"({''.join(p.name + ',' for p in parts)})",
            lambda: f"({''.join(p.make() + ',' for p in parts)})",
            leaves,
        )

    def _items(self, depth, name, form):
        item, count = self.type(depth), self.random.randint(1, 4)
        leaves = [leaf for n in range(count) for leaf in under(item, f"@[{n}]")]
        return Type(
            name.format(item.name, count),
            lambda: form.format(", ".join(item.make() for _ in range(count))),
            [*leaves, Leaf("@.len()", "@.len()", "int")],
        )

    def array(self, depth):
        return self._items(depth, "[{}; {}]", "[{}]")

    def sequence(self, depth):
        forms = {
            "Vec<{}>": "vec![{}]",
            "VecDeque<{}>": "VecDeque::from([{}])",
            "Box<[{}]>": "vec![{}].into_boxed_slice()",
            "&'static [{}]": "&leak([{}])[..]",
            "std::rc::Rc<[{}]>": "std::rc::Rc::<[_]>::from(vec![{}])",
        }
        return self._items(depth, *self.random.choice(list(forms.items())))

    def string(self, depth):
        name, form = self.random.choice(
            [("String", 'String::from("{}")'), ("&'static str", '"{}"')]
        )
        return Type(name, lambda: form.format(self.word()), [Leaf("@", "@", "text")])

    def map(self, depth):
        item, keys, name = (
            self.type(min(depth, 1)),
            self.keys(),
            self.random.choice(["HashMap", "BTreeMap"]),
        )
        leaves = [leaf for key in keys for leaf in under(item, f"@[&{key}]")]
        return Type(
            f"{name}<i16, {item.name}>",
            lambda: f"{name}::from([{', '.join(f'({key}i16, {item.make()})' for key in keys)}])",
            leaves,
        )

    def enum(self, depth):
        name, parts = self.new_name("T"), self.several(depth, 3)
        chosen = self.random.randrange(len(parts))
        variants = [f"V{n}({part.name})" for n, part in enumerate(parts)]
        variants += self.random.sample(
            ["Bare", "Never(u8, std::convert::Infallible)", "Flag(bool)"], self.random.randint(0, 2)
        )
        self.random.shuffle(variants)
        self.declarations.append(f"enum {name} {{ {', '.join(variants)} }}")
        inner = f"(*match &@ {{ {name}::V{chosen}(inner) => inner, _ => panic!() }})"
        return Type(
            name,
            lambda: f"{name}::V{chosen}({parts[chosen].make()})",
            under(parts[chosen], inner, f"(@.V{chosen}.0)"),
        )

    def option(self, depth):
        item = self.type(depth)
        return Type(
            f"Option<{item.name}>",
            lambda: f"Some({item.make()})",
            under(item, "(*Option::as_ref(&@).unwrap())", "(@.Some.0)"),
        )

    def result(self, depth):
        item, error = self.type(depth), self.random.choice(["u8", "std::convert::Infallible"])
        name = f"Result<{item.name}, {error}>"
        return Type(
            name,
            lambda: f"Ok::<_, {error}>({item.make()})",
            under(item, "(*Result::as_ref(&@).unwrap())", "(@.Ok.0)"),
        )

    def pointer(self, depth):
        item, name = self.type(depth), self.random.choice(["Box", "std::rc::Rc", "std::sync::Arc"])
        return Type(
            f"{name}<{item.name}>", lambda: f"{name}::new({item.make()})", self._behind(item)
        )

    def reference(self, depth):
        item = self.type(depth)
        return Type(f"&'static {item.name}", lambda: f"leak({item.make()})", self._behind(item))

    def cell(self, depth):
        item, name = (
            self.type(depth),
            self.random.choice(["std::cell::RefCell", "std::cell::UnsafeCell"]),
        )
        method = "as_ptr" if "Ref" in name else "get"
        inner = f"(*unsafe {{ &*{name}::{method}(&@) }})"
        leaves = as_itself(item, inner) or under(item, inner, "@.borrow()")
        return Type(f"{name}<{item.name}>", lambda: f"{name}::new({item.make()})", leaves)

    def _behind(self, item):
        """A reference stands for its target, so the `*` can be left out."""
        return under(item, "(*@)") + under(item, "(*@)", "@")

    def trait_object(self, depth):
        item, name, trait = self.type(depth), self.new_name("T"), self.new_name("R")
        self.declarations += [
            f"struct {name} {{ own: {item.name} }}",
            f"trait {trait} {{ fn own(&self) -> &{item.name}; }}",
            f"impl {trait} for {name} {{ fn own(&self) -> &{item.name} {{ &self.own }} }}",
        ]
        pointer = self.random.choice(["Box", "std::rc::Rc"])
        whole = f"{pointer}<dyn {trait}>"
        return Type(
            whole,
            lambda: f"({pointer}::new({name} {{ own: {item.make()} }}) as {whole})",
            under(item, "(*@.own())", "@.own"),
        )

    def unsized(self, depth):
        head, item, count = self.scalar(), self.type(depth), self.random.randint(1, 3)
        name = f"&'static Tailed<{head.name}, [{item.name}]>"
        leaves = under(head, "@.head") + [
            leaf for n in range(count) for leaf in under(item, f"@.tail[{n}]")
        ]

        def make():
            tail = ", ".join(item.make() for _ in range(count))
            return f"(leak(Tailed {{ head: {head.make()}, tail: [{tail}] }}) as {name})"

        return Type(name, make, [*leaves, Leaf("@.tail.len()", "@.tail.len()", "int")])

    def function(self):
        name, kinds = self.new_name("f"), self.several(2, 6)
        function, parameters, marks = Function(name, name), [], []
        is_method = self.chance(0.3)
        if is_method:
            kinds[0] = self.struct(1)
        for n, kind in enumerate(kinds):
            mark, variable = "&" * self.chance(0.25), "self" if is_method and not n else f"a{n}"
            self.pick(function, variable, self._leaves(kind, variable, mark))
            parameters.append(f"{variable}: {mark}{kind.name}")
            marks.append(mark)
        function.of_arguments = len(function.leaves)
        body = ["while TURNS.fetch_sub(1, Relaxed) > 0 {}"] * self.chance(0.3)
        body.append(f"{name}_calls.fetch_add(1, Relaxed);")
        for n, kind in enumerate(self.several(2, 2)):
            body.append(f"let l{n}: {kind.name} = {kind.make()};")
            self.pick(function, f"l{n}", under(kind, f"l{n}"))
        body.append(f"probe(); // before {name}")
        for n, leaf in enumerate(function.leaves):
            form = "{:.3}" if leaf.kind == "float" else "{}"
            body.append(f'println!("{name} {n} {form}", {leaf.in_program});')
        body += [f"probe(); // after {name}", "TURNS.store(0, Relaxed);"]
        inlining = self.random.choice(["#[inline(never)]", "#[inline(never)]", ""])
        lines = [f"{inlining} fn {name}({', '.join(parameters)}) {{", *body, "}"]
        self.declarations.append(f"static {name}_calls: AtomicI32 = AtomicI32::new(0);")
        self.declarations += [f"impl {kinds[0].name} {{", *lines, "}"] if is_method else lines
        owner = f"{kinds[0].name}::" * is_method
        for _ in range(self.random.randint(1, 3)):
            passed = ", ".join(
                f"{mark}({kind.make()})" for mark, kind in zip(marks, kinds, strict=True)
            )
            self.calls += ["TURNS.store(3, Relaxed);", f"{owner}{name}({passed});"]
        self.calls.append(f'println!("{name} calls {{}}", {name}_calls.load(Relaxed));')
        self.functions.append(function)

    def _leaves(self, kind, variable, mark):
        leaves = self._behind(kind) if mark else kind.leaves
        return [leaf.under(variable) for leaf in leaves]
