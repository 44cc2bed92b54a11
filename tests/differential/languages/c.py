"""C and C++."""

from tests.differential.datatypes import Array, Struct
from tests.differential.languages.base import Allocator, Escape, Language


class C(Language):
    name, suffix, runtime = "c", ".c", "runtime.c"
    mixes_types = has_bit_fields = True
    pointer_tests = ("({0} != 0)", "({0} && *{0} > 0)", "({0} == &gPool[1])", "({0} > gPool + 1)")
    escapes = (
        Escape(
            "static jmp_buf {}_exit;",
            "if (!_setjmp({}_exit)) {{",
            "_longjmp({}_exit, 1);",
            "} else {",
        ),
    )
    allocators = (Allocator("(uintptr_t)malloc({})", "free((void *){});"),)
    padded, padding = "__attribute__((patchable_function_entry(8)))", 4
    optimised = '__attribute__((optimize("O2")))'

    def flags(self, random):
        return [
            random.choice(("-O0", "-O1")),
            "-w",
            "-fwrapv",
            "-fno-builtin",
            "-ffp-contract=off",
            "-Wl,-z,now",
        ]

    def call_number(self, name):
        return f"SYS_{name}"

    def word(self, number):
        return f"{number}ull"

    def type_name(self, kind):
        if isinstance(kind, Struct):
            return f"struct {kind.name}"
        return {
            "int": f"{'' if kind.signed else 'u'}int{kind.bits}_t",
            "float": "float" if kind.bits == 32 else "double",
            "bool": "bool",
            "enum": "enum Colour",
            "pointer": "int32_t *",
        }[kind.kind]

    def _declaration(self, name, kind, qualifier=""):
        if isinstance(kind, Array):
            return self._declaration(f"{name}[{kind.count}]", kind.item, qualifier)
        width = f" : {kind.width}" if getattr(kind, "width", 0) else ""
        return f"{self.type_name(kind)} {qualifier}{name}{width}"

    def struct(self, kind):
        members = " ".join(f"{self._declaration(*member)};" for member in kind.members)
        return f"struct {kind.name} {{ {members} }};"

    def variable(self, name, kind):
        return f"{self._declaration(name, kind, 'volatile ')} __attribute__((aligned(8)));"

    def function(self, name, parameters, result):
        listed = ", ".join(self._declaration(*parameter) for parameter in parameters)
        returned = self.type_name(result) if result else "void"
        return f"__attribute__((noipa)) static {returned} {name}({listed or 'void'}) {{"

    def local(self, name, kind, value):
        # A narrow bit-field is promoted to int, whatever its sign.
        return f"{'int' if kind.width else self.type_name(kind)} {name} = {value};"

    def cast(self, kind, value):
        return f"(({self.type_name(kind)}){value})"

    def address(self, place):
        return f"(uintptr_t)&{place}"

    def at_address(self, address):
        return f"*(volatile int32_t *){address}"


class Cxx(C):
    name, suffix = "c++", ".cpp"
    escapes = (*C.escapes, Escape("", "try {{", "throw 1;", "} catch (int) {"))
    allocators = (
        *C.allocators,
        Allocator("(uintptr_t)new char[{}]", "delete[] (char *){};"),
    )

    def flags(self, random):
        return [*super().flags(random), "-Wl,--as-needed"]
