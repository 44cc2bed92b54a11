"""Compile the terms of a condition, or of an address, for a BPF program."""

from __future__ import annotations

from collections.abc import Mapping

from syscalls.abi import Abi
from tracer import terms
from tracer.arch import native
from tracer.bpf import records
from tracer.bpf.assembler import FRAME, R0, R1, R2, R3, R9, Assembler, Helper, Label
from tracer.bpf.shared import RECORD

# The thread's `struct pt_regs`.
REGISTERS = R9
# Places on the program's stack. Operands that wait for another lie below all of its own.
OLD, NEW, NUMBER = -16, -24, -32
_LOADED = -80
_INPUTS = {"old": OLD, "new": NEW, "hits": NUMBER}
_IDS = {"pid": records.PID, "tid": records.TID}
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_DEEPEST = 48


class TermCompiler:
    """Each term leaves its value in R0, or jumps to `unknown`."""

    def __init__(self, a: Assembler, abi: Abi, unknown: Label) -> None:
        self._a = a
        self._abi = abi
        self._unknown = unknown

    def branch_by_pc(self, labels: Mapping[int, Label]) -> None:
        a = self._a
        a.load(R1, REGISTERS, native().kernel_registers[0].pc)
        for pc, label in labels.items():
            a.move(R2, pc)
            a.jump_if(R1, "==", R2, label)

    def term(self, term: terms.Term, depth: int) -> None:
        a = self._a
        match term:
            case terms.Constant(value):
                a.move(R0, value)
            case terms.Input(name) if name in _IDS:
                a.load(R0, RECORD, 8 * _IDS[name])
            case terms.Input(name):
                a.load(R0, FRAME, _INPUTS[name])
            case terms.Register(number):
                arch = native()
                a.load(
                    R0,
                    REGISTERS,
                    arch.kernel_registers[arch.abis.index(self._abi)].by_dwarf[number],
                )
            case terms.Load(address, size):
                self.term(address, depth)
                a.move(R3, R0)
                a.store(FRAME, _LOADED, 0)
                a.address(R1, FRAME, _LOADED)
                a.move(R2, size)
                a.call(Helper.PROBE_READ_USER)
                a.jump_if(R0, "!=", 0, self._unknown)
                a.load(R0, FRAME, _LOADED)
            case terms.Narrow(operand, bits, is_signed):
                self.term(operand, depth)
                a.compute(R0, "<<", 64 - bits)
                a.compute(R0, "s>>" if is_signed else ">>", 64 - bits)
            case terms.Operation(operator, left, right, is_signed):
                if depth >= _DEEPEST:
                    raise OverflowError
                waiting = _LOADED - 8 * (depth + 1)
                self.term(left, depth)
                a.store(FRAME, waiting, R0)
                self.term(right, depth + 1)
                a.move(R1, R0)
                a.load(R0, FRAME, waiting)
                self._operate(operator, is_signed)
            case terms.Choice(condition, if_true, if_false):
                otherwise, end = Label(), Label()
                self.term(condition, depth)
                a.jump_if(R0, "==", 0, otherwise)
                self.term(if_true, depth)
                a.jump(end)
                a.place(otherwise)
                self.term(if_false, depth)
                a.place(end)

    def _operate(self, operator: str, is_signed: bool) -> None:
        """R0 = R0 OPERATOR R1"""
        a, sign = self._a, "s" * is_signed
        if operator in _COMPARISONS:
            a.move(R2, R0)
            a.move(R0, 0)
            with a.when(R2, operator if operator in ("==", "!=") else sign + operator, R1):
                a.move(R0, 1)
        elif operator in ("<<", ">>"):
            a.jump_if(R1, ">", 63, self._unknown)
            a.compute(R0, operator if operator == "<<" else sign + operator, R1)
        elif operator in ("/", "%"):
            a.jump_if(R1, "==", 0, self._unknown)
            self._divide(operator, is_signed)
        else:
            a.compute(R0, operator, R1)

    def _divide(self, operator: str, is_signed: bool) -> None:
        """Signed division came only with Linux 6.6, so divide the magnitudes."""
        a = self._a
        if not is_signed:
            a.compute(R0, operator, R1)
            return
        # A sign is 0 or all ones, so (x ^ sign) - sign negates x if the sign is set.
        for value, sign in ((R0, R2), (R1, R3)):
            a.move(sign, value)
            a.compute(sign, "s>>", 63)
            a.compute(value, "^", sign)
            a.compute(value, "-", sign)
        a.compute(R0, operator, R1)
        if operator == "/":
            a.compute(R2, "^", R3)
        a.compute(R0, "^", R2)
        a.compute(R0, "-", R2)
