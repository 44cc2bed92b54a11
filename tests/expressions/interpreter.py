"""Run terms as the BPF program does, but without a kernel."""

import operator

from tracer import terms

WORD = (1 << 64) - 1
OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda a, b: abs(a) // abs(b) * (-1 if (a < 0) != (b < 0) else 1),
    "%": lambda a, b: abs(a) % abs(b) * (-1 if a < 0 else 1),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Undecided(Exception):
    """The program would stop the thread, and leave the hit to the evaluator."""


def extended(word, bits, is_signed):
    word &= (1 << bits) - 1
    return word - (word >> bits - 1 << bits) if is_signed else word


def interpret(term, read, inputs):
    """`inputs` has each input by its name, and each register by its number."""

    def run(term):
        match term:
            case terms.Constant(value):
                return value & WORD
            case terms.Input(key) | terms.Register(key):
                return inputs[key] & WORD
            case terms.Load(address, size):
                return int.from_bytes(read(run(address), size), "little")
            case terms.Narrow(operand, bits, is_signed):
                return extended(run(operand), bits, is_signed) & WORD
            case terms.Choice(condition, if_true, if_false):
                return run(if_true if run(condition) else if_false)
            case terms.Operation(symbol, left, right, is_signed):
                a, b = (extended(run(side), 64, is_signed) for side in (left, right))
                if (symbol in ("/", "%") and not b) or (symbol in ("<<", ">>") and b & WORD > 63):
                    raise Undecided
                return OPERATORS[symbol](a, b) & WORD

    return run(term)
