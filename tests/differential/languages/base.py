"""What the languages have in common. Outside conditions, every number is an unsigned 64-bit one."""

from signal import SIGCHLD
from typing import NamedTuple

from tests.differential.datatypes import BOOL, ENUM, FLOAT_PARTS, FLOATS, I64, POINTER, U64
from tracer.arch import native


class Escape(NamedTuple):
    """The lines of a way to leave functions without returning. `{}` is a name of its own."""

    declaration: str
    attempt: str
    jump: str
    landing: str


class Allocator(NamedTuple):
    """An expression that gives the address of `{}` bytes, and the line that frees address `{}`."""

    allocate: str
    free: str


class Language:
    # Whether an operator takes operands of different types.
    mixes_types = False
    has_bit_fields = False
    # Whether a signal handler can run generated code.
    has_handlers = True
    # Whether the runtime starts threads of its own, and takes long to start.
    has_scheduler = False
    other_scalars = (*FLOATS, BOOL, ENUM, POINTER)
    exit_signal = int(SIGCHLD)
    complement = "~"
    # What a record puts before the name of a function.
    function_prefix = ""
    assigns_parameters = True
    # All but the first of each need a library that takes too long under the step engine.
    escapes = allocators = ()
    # Put before a function, it makes its first `padding` bytes instructions that do nothing.
    padded, padding = "", 0
    # Put before a function, it makes the compiler turn its last call into a jump.
    optimised = ""

    def call_number(self, name):
        return native().abis[0].call_numbers[name]

    def word(self, number):
        return str(number)

    def item(self, path, index="index"):
        return path.format(index)

    def when(self, condition):
        return f"if ({condition}) {{"

    def choice(self, kind, condition, one, other):
        return f"({condition} ? {one} : {other})"

    def from_word(self, kind, word):
        if kind.kind == "float":
            return f"{self.cast(kind, self.cast(I64, word))} / {self.cast(kind, FLOAT_PARTS)}"
        forms = {"bool": f"{word} != 0", "pointer": f"pointer_from({word})"}
        return forms.get(kind.kind) or self.cast(kind, word)

    def to_word(self, kind, value):
        if kind.kind == "float":
            return f"{'float' if kind.bits == 32 else 'double'}_bits({value})"
        return self.cast(U64, value)
