"""Go."""

from tests.differential.datatypes import BOOL, FLOATS, POINTER, U64, Array, Struct
from tests.differential.languages.base import Language


class Go(Language):
    name, suffix, runtime = "go", ".go", "runtime.go"
    has_handlers, has_scheduler = False, True
    other_scalars = (*FLOATS, BOOL, POINTER)
    # The runtime unblocks SIGCHLD in every thread, so any of them could take it.
    exit_signal = 0
    complement = "^"
    function_prefix = "main."
    pointer_tests = ("({0} != nil)", "({0} != nil && *{0} > 0)", "({0} == &gPool[1])")

    def flags(self, random):
        return ["-gcflags=-N -l"]

    def type_name(self, kind):
        if isinstance(kind, Struct):
            return kind.name
        if isinstance(kind, Array):
            return f"[{kind.count}]{self.type_name(kind.item)}"
        return {
            "int": f"{'' if kind.signed else 'u'}int{kind.bits}",
            "float": f"float{kind.bits}",
            "bool": "bool",
            "pointer": "*int32",
        }[kind.kind]

    def _listed(self, members, separator):
        return separator.join(f"{name} {self.type_name(kind)}" for name, kind in members)

    def struct(self, kind):
        return f"type {kind.name} struct {{ {self._listed(kind.members, '; ')} }}"

    def variable(self, name, kind):
        return f"var {name} {self.type_name(kind)}"

    def function(self, name, parameters, result):
        returned = self.type_name(result) if result else ""
        return f"func {name}({self._listed(parameters, ', ')}) {returned} {{"

    def local(self, name, kind, value):
        return f"var {name} {self.type_name(kind)} = {value}; _ = {name}"

    def cast(self, kind, value):
        return f"{self.type_name(kind)}({value})"

    def choice(self, kind, condition, one, other):
        return f"pick[{self.type_name(kind)}]({condition}, {one}, {other})"

    def to_word(self, kind, value):
        forms = {"bool": self.choice(U64, value, 1, 0), "pointer": f"address({value})"}
        return forms.get(kind.kind) or super().to_word(kind, value)

    def address(self, place):
        return f"address(&{place})"
