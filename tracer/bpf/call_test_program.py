"""The part of the sys_exit program that tests a trigger's condition on a call's numbers."""

from __future__ import annotations

from collections.abc import Mapping

from tracer import terms
from tracer.arch import native
from tracer.bpf import records
from tracer.bpf.assembler import R0, R1, R9, Assembler, Helper, Label
from tracer.bpf.shared import RECORD
from tracer.bpf.term_compiler import TermCompiler

_WORDS = {"result": records.RESULT, **{f"arg{n}": records.ARGUMENTS + n for n in range(6)}}


class _Compiler(TermCompiler):
    def term(self, term: terms.Term, depth: int) -> None:
        a, name = self._a, term.name if isinstance(term, terms.Input) else ""
        if name in _WORDS:
            a.load(R0, RECORD, 8 * _WORDS[name])
        elif name == "nanoseconds":
            a.call(Helper.KTIME_GET_NS)
            a.load(R1, RECORD, 8 * records.ENTERED_AT)
            a.compute(R0, "-", R1)
        else:
            super().term(term, depth)


def test_call(a: Assembler, tests: Mapping[str, terms.Term], stop: Label) -> None:
    """R9 has the call's flags. One that only a failed test has wanted is no longer WANTED."""
    abi, done, is_false = native().abis[0], Label(), Label()
    labels = {test: Label() for test in tests.values()}
    a.move(R1, R9)
    a.compute(R1, "&", records.WANTED)
    a.jump_if(R1, "==", 0, done)
    a.load(R1, RECORD, 8 * records.ABI_INDEX)
    a.jump_if(R1, "!=", 0, done)
    a.load(R1, RECORD, 8 * records.NUMBER)
    for name, test in tests.items():
        a.jump_if(R1, "==", abi.call_numbers[name], labels[test])
    a.jump(done)
    for test, label in labels.items():
        a.place(label)
        _Compiler(a, abi, stop).term(test, 0)
        a.jump_if(R0, "!=", 0, stop)
        a.jump(is_false)
    a.place(is_false)
    a.move(R1, R9)
    a.compute(R1, ">>", records.IF_TESTED_SHIFT)
    with a.when(R1, "!=", 0):
        a.compute(R9, "^", records.WANTED)
    a.place(done)
