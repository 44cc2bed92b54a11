"""An eBPF assembler, just large enough for our programs.

The encoding is that of the kernel's Documentation/bpf/standardization/instruction-set.rst.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, IntEnum
from itertools import accumulate, chain

from syscalls.scalars import signed


class Register(Enum):
    """A call takes R1 to R5, clobbers them, and returns R0. R6 to R9 are kept."""

    R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, FRAME = range(11)


class Helper(IntEnum):
    MAP_LOOKUP_ELEM = 1
    KTIME_GET_NS = 5
    PROBE_READ_USER = 112
    PROBE_READ_KERNEL = 113
    PROBE_READ_USER_STR = 114
    PROBE_READ_KERNEL_STR = 115
    SEND_SIGNAL_THREAD = 117
    JIFFIES64 = 118
    RINGBUF_OUTPUT = 130
    RINGBUF_QUERY = 134
    GET_CURRENT_TASK_BTF = 158
    TASK_PT_REGS = 175
    LOOP = 181


R0, R1, R2, R3, R4, R5, R6, R7, R8, R9, FRAME = Register
Source = Register | int

_LD, _LDX, _ST, _STX, _JMP, _ALU64 = 0, 1, 2, 3, 5, 7
_FROM_REGISTER, _MEMORY, _ATOMIC = 0x08, 0x60, 0xC0
_SIZES = {4: 0x00, 2: 0x08, 1: 0x10, 8: 0x18}
_MOVE, _ALWAYS, _CALL, _EXIT = 0xB0, 0x00, 0x80, 0x90
_FETCH_ADD, _EXCHANGE, _COMPARE_EXCHANGE = 0x01, 0xE1, 0xF1
_MAP, _MAP_VALUE, _FUNCTION = 1, 2, 4
# A function that has a loop keeps four registers below this much of its stack. All the frames of
# a program share 512 bytes.
OWN_STACK = 96
# An operator that begins with "s" takes its operands as signed.
_ARITHMETIC = {
    "+": 0x00,
    "-": 0x10,
    "*": 0x20,
    "/": 0x30,
    "|": 0x40,
    "&": 0x50,
    "<<": 0x60,
    ">>": 0x70,
    "%": 0x90,
    "^": 0xA0,
    "s>>": 0xC0,
}
_JUMPS = {
    "==": 0x10,
    ">": 0x20,
    ">=": 0x30,
    "&": 0x40,
    "!=": 0x50,
    "<": 0xA0,
    "<=": 0xB0,
    "s>": 0x60,
    "s>=": 0x70,
    "s<": 0xC0,
    "s<=": 0xD0,
}
_OPPOSITES = {"==": "!=", "<": ">=", ">": "<=", "s<": "s>=", "s>": "s<="}
_OPPOSITES |= {opposite: test for test, opposite in _OPPOSITES.items()}
_INSTRUCTION = struct.Struct("<BBhi")


_Code = list[tuple[int, int, "int | Label", "int | Label"]]


class Label:
    code: _Code
    position: int


class Assembler:
    """An integer operand must fit in 32 signed bits, except in `move`."""

    def __init__(self) -> None:
        # The function that is being written, and all of them: the main one, and each loop's body.
        self._code: _Code = []
        self._functions = [self._code]

    def _emit(
        self,
        opcode: int,
        target: Register = R0,
        source: Source = 0,
        offset: int | Label = 0,
        constant: int | Label = 0,
    ) -> None:
        number = source.value if isinstance(source, Register) else source
        self._code.append((opcode, number << 4 | target.value, offset, constant))

    def _operate(
        self, opcode: int, target: Register, source: Source, offset: int | Label = 0
    ) -> None:
        if isinstance(source, Register):
            self._emit(opcode | _FROM_REGISTER, target, source, offset)
        else:
            self._emit(opcode, target, 0, offset, source)

    def _wide(self, target: Register, kind: int, low: int, high: int) -> None:
        self._emit(_LD | _SIZES[8], target, kind, 0, signed(low, 32))
        self._emit(0, constant=signed(high, 32))

    def move(self, target: Register, source: Source) -> None:
        if isinstance(source, Register):
            self._operate(_ALU64 | _MOVE, target, source)
        elif signed(source, 64) == signed(source, 32):
            self._operate(_ALU64 | _MOVE, target, signed(source, 32))
        else:
            self._wide(target, 0, source, source >> 32)

    def compute(self, target: Register, operator: str, source: Source) -> None:
        """target = target OPERATOR source"""
        self._operate(_ALU64 | _ARITHMETIC[operator], target, source)

    def address(self, target: Register, base: Register, offset: int) -> None:
        self.move(target, base)
        self.compute(target, "+", offset)

    def map(self, target: Register, fd: int) -> None:
        self._wide(target, _MAP, fd, 0)

    def map_value(self, target: Register, fd: int, offset: int = 0) -> None:
        """An address inside the only element of an array."""
        self._wide(target, _MAP_VALUE, fd, offset)

    def load(self, target: Register, base: Register, offset: int, size: int = 8) -> None:
        self._emit(_LDX | _MEMORY | _SIZES[size], target, base, offset)

    def store(self, base: Register, offset: int, source: Source, size: int = 8) -> None:
        if isinstance(source, Register):
            self._emit(_STX | _MEMORY | _SIZES[size], base, source, offset)
        else:
            self._emit(_ST | _MEMORY | _SIZES[size], base, 0, offset, source)

    def fetch_add(self, base: Register, offset: int, register: Register) -> None:
        """Atomically. The register gets the old value."""
        self._emit(_STX | _ATOMIC | _SIZES[8], base, register, offset, _FETCH_ADD)

    def exchange(self, base: Register, offset: int, register: Register) -> None:
        """Atomically, which is also a full memory barrier."""
        self._emit(_STX | _ATOMIC | _SIZES[8], base, register, offset, _EXCHANGE)

    def compare_exchange(self, base: Register, offset: int, register: Register) -> None:
        """Store the register if the memory equals R0. R0 gets what the memory held."""
        self._emit(_STX | _ATOMIC | _SIZES[8], base, register, offset, _COMPARE_EXCHANGE)

    def call(self, helper: Helper) -> None:
        self._emit(_JMP | _CALL, constant=helper)

    def exit(self, result: Source = 0) -> None:
        self.move(R0, result)
        self._emit(_JMP | _EXIT)

    def place(self, label: Label) -> None:
        label.code, label.position = self._code, len(self._code)

    def jump(self, label: Label) -> None:
        self._emit(_JMP | _ALWAYS, offset=label)

    def jump_if(self, left: Register, test: str, right: Source, label: Label) -> None:
        """The test "&" holds if the two have a bit in common."""
        self._operate(_JMP | _JUMPS[test], left, right, label)

    @contextmanager
    def when(self, left: Register, test: str, right: Source) -> Iterator[None]:
        """The instructions of the block run only if the test holds."""
        inside, after = Label(), Label()
        if test in _OPPOSITES:
            self.jump_if(left, _OPPOSITES[test], right, after)
        else:
            self.jump_if(left, test, right, inside)
            self.jump(after)
        self.place(inside)
        yield
        self.place(after)

    @contextmanager
    def loop(self, count: Source, *kept: Register) -> Iterator[None]:
        """Run the block `count` times, with its index in R1. This needs Linux 5.17.

        The block is a function with a stack of its own, which the verifier need not follow through
        every turn. It gets copies of the `kept` registers, and cannot jump to a label outside it.
        `exit(0)` begins the next turn, and `exit(1)` ends the loop.
        """
        body, outer, first = Label(), self._code, -OWN_STACK - 8 * len(kept)
        for index, register in enumerate(kept):
            self.store(FRAME, first + 8 * index, register)
        self.move(R1, count)
        self._emit(_LD | _SIZES[8], R2, _FUNCTION, 0, body)
        self._emit(0)
        self.address(R3, FRAME, first)
        self.move(R4, 0)
        self.call(Helper.LOOP)
        self._code = []
        self._functions.append(self._code)
        self.place(body)
        for index, register in enumerate(kept):
            self.load(register, R2, 8 * index)
        yield
        self.exit(0)
        self._code = outer

    def assemble(self) -> bytes:
        starts = dict(
            zip(
                map(id, self._functions),
                accumulate(map(len, self._functions), initial=0),
                strict=False,
            )
        )

        def resolved(operand: int | Label, index: int) -> int:
            if isinstance(operand, Label):
                return starts[id(operand.code)] + operand.position - index - 1
            return operand

        return b"".join(
            _INSTRUCTION.pack(opcode, registers, resolved(offset, at), resolved(constant, at))
            for at, (opcode, registers, offset, constant) in enumerate(chain(*self._functions))
        )


def function_starts(code: bytes) -> list[int]:
    """The index of the first instruction of each function but the main one."""
    return sorted(
        index + 1 + constant
        for index, (opcode, registers, _, constant) in enumerate(_INSTRUCTION.iter_unpack(code))
        if opcode == _LD | _SIZES[8] and registers >> 4 == _FUNCTION
    )
