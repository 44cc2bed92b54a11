"""Rust."""

from tests.differential.datatypes import Array, Struct
from tests.differential.languages.base import Allocator, Language


class Rust(Language):
    name, suffix, runtime = "rust", ".rs", "runtime.rs"
    complement = "!"
    function_prefix = "program::"
    assigns_parameters = False
    allocators = (Allocator("malloc({})", "free({});"),)
    pointer_tests = ("(({0} as u64) != 0)", "(({0} as u64) != 0 && *{0} > 0)")

    def flags(self, random):
        return ["-Cdebug-assertions=off", "-Cpanic=abort"]

    def type_name(self, kind):
        if isinstance(kind, Struct):
            return kind.name
        if isinstance(kind, Array):
            return f"[{self.type_name(kind.item)}; {kind.count}]"
        return {
            "int": f"{'i' if kind.signed else 'u'}{kind.bits}",
            "float": f"f{kind.bits}",
            "bool": "bool",
            "enum": "Colour",
            "pointer": "*const i32",
        }[kind.kind]

    def _listed(self, members):
        return ", ".join(f"{name}: {self.type_name(kind)}" for name, kind in members)

    def struct(self, kind):
        return f"#[repr(C)] struct {kind.name} {{ {self._listed(kind.members)} }}"

    def variable(self, name, kind):
        size = f"std::mem::size_of::<{self.type_name(kind)}>()"
        zeros = f"unsafe {{ std::mem::transmute([0u8; {size}]) }}"
        return f"static mut {name}: {self.type_name(kind)} = {zeros};"

    def function(self, name, parameters, result):
        returned = self.type_name(result) if result else "()"
        return f"unsafe fn {name}({self._listed(parameters)}) -> {returned} {{"

    def local(self, name, kind, value):
        return f"let {name}: {self.type_name(kind)} = {value};"

    def item(self, path, index="index"):
        return path.format(f"{index} as usize")

    def cast(self, kind, value):
        return f"({value} as {self.type_name(kind)})"

    def choice(self, kind, condition, one, other):
        chosen = f"if {condition} {{ {one} }} else {{ {other} }}"
        return f"({{ let typed: {self.type_name(kind)} = {chosen}; typed }})"

    def word(self, number):
        return f"{number}u64"

    def from_word(self, kind, word):
        if kind.kind == "enum":
            return f"std::mem::transmute({word} as u8)"
        return super().from_word(kind, word)

    def address(self, place):
        return f"(std::ptr::addr_of!({place}) as u64)"

    def at_address(self, address):
        return f"*({address} as *mut i32)"
