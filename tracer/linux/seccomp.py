"""Build and install seccomp filters that stop a thread only at the calls we need."""

import ctypes
import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from syscalls.abi import Abi
from syscalls.subcalls import MULTIPLEXERS
from tracer.linux import procfs
from tracer.linux.libc import libc

# Tells our stops from those that the program's own filter asks for.
FILTER_MARK = 0x7074
SET_MODE_FILTER = 1
FLAG_TSYNC, FLAG_SPEC_ALLOW = 1, 4
PR_SET_NO_NEW_PRIVS = 38
_CAP_SYS_PTRACE = 19

# Classic BPF, as far as it is used here.
_LOAD, _LOAD_CONSTANT, _LOAD_SCRATCH, _STORE, _TO_X = 0x20, 0x00, 0x60, 0x02, 0x07
_ADD_X, _ADD, _MULTIPLY, _SUBTRACT, _AND = 0x0C, 0x04, 0x24, 0x14, 0x54
_JUMP, _IF_EQUAL, _IF_ABOVE, _RETURN = 0x05, 0x15, 0x25, 0x06
_IF_AT_LEAST, _IF_AT_LEAST_X = 0x35, 0x3D
_NUMBER, _ARCH, _ARGUMENTS = 0, 4, 16
SOL_SOCKET, SO_LINGER = 1, 13
_LONGEST_CHECKED = 1 << 24
# The filter computes in 32 bits, and a span plus a buffer must not overflow them.
WIDEST_SPAN = 1 << 30

Program = list[bytes]
# A buffer: its pointer's argument, its count's argument or None, bytes a count, bytes besides.
BufferShape = tuple[int, int | None, int, int]


class Extent(NamedTuple):
    """Some memory. With a `period`, a power of two, also all at multiples of that from it."""

    start: int
    end: int
    period: int = 0

    def contains(self, start: int, end: int) -> bool:
        shift = (start - self.start) // self.period * self.period if self.period else 0
        return self.start <= start - shift and end - shift <= self.end


def _op(code: int, constant: int = 0, if_true: int = 0, if_false: int = 0) -> bytes:
    return struct.pack("<HBBI", code, if_true, if_false, constant & 0xFFFFFFFF)


_STOP = _op(_RETURN, 0x7FF00000 | FILTER_MARK)
_ALLOW = _op(_RETURN, 0x7FFF0000)


def _when(constant: int, body: Program) -> Program:
    """Run `body`, which returns, if the accumulator equals `constant`."""
    return [_op(_IF_EQUAL, constant, 1), _op(_JUMP, len(body)), *body]


def _by_number(numbers: Iterable[int], listed: bytes, otherwise: bytes) -> Program:
    program: Program = []
    for number in sorted(numbers):
        program += [_op(_IF_EQUAL, number, 0, 1), listed]
    return [*program, otherwise]


def _numbers(abi: Abi, names: Iterable[str]) -> list[int]:
    return [abi.call_numbers[name] for name in names if name in abi.call_numbers]


def call_filter(abis: Iterable[Abi], names: frozenset[str], inverted: bool) -> bytes:
    """Stop at the named calls, or at all others. The kernel caches the verdict per number."""
    verdicts = (_ALLOW, _STOP) if inverted else (_STOP, _ALLOW)
    # On i386 these stand for any of many calls, so they always stop.
    names = names - MULTIPLEXERS if inverted else names | MULTIPLEXERS
    program = [_op(_LOAD, _ARCH)]
    for abi in abis:
        body = [
            *_stop_at_linger(abi),
            _op(_LOAD, _NUMBER),
            *_by_number(_numbers(abi, names), *verdicts),
        ]
        program += _when(abi.audit_arch, body)
    return b"".join([*program, _STOP])


def _stop_at_linger(abi: Abi) -> Program:
    """The engine must know of a socket that is told to linger, and of no other option."""
    program = [_STOP]
    fields = {
        _NUMBER: abi.call_numbers["setsockopt"],
        _ARGUMENTS + 8: SOL_SOCKET,
        _ARGUMENTS + 16: SO_LINGER,
    }
    for offset, value in reversed(fields.items()):
        program = [_op(_LOAD, offset), _op(_IF_EQUAL, value, 0, len(program)), *program]
    return program


def overlap_filter(
    abi: Abi, buffers: Mapping[str, Sequence[BufferShape]], spans: Sequence[Extent]
) -> bytes:
    """Stop at a listed call if one of its buffers can overlap a span, and at every other call."""
    shapes = {abi.call_numbers[n]: tuple(s) for n, s in buffers.items() if n in abi.call_numbers}
    # A filter has at most 4,096 instructions, so calls with the same buffers share their checks.
    checks, starts = [_STOP], {}
    for shared in dict.fromkeys(shapes.values()):
        starts[shared] = len(checks)
        checks += [*(op for shape in shared for op in _overlap(shape, spans)), _ALLOW]
    targets = {number: starts[shape] for number, shape in shapes.items()}
    edges = sorted({0, *targets, *(number + 1 for number in targets)})
    ranges = [
        (n, targets.get(n, 0)) for n in edges if not n or targets.get(n) != targets.get(n - 1)
    ]
    body = [_op(_LOAD, _NUMBER), *_search(ranges, 0), *checks]
    return b"".join([_op(_LOAD, _ARCH), *_when(abi.audit_arch, body), _STOP])


def _search(ranges: list[tuple[int, int]], distance: int) -> Program:
    """Jump to the target of the range, given by its first number, that has the accumulator.

    Targets count from `distance` instructions after this code.
    """
    if len(ranges) == 1:
        return [_op(_JUMP, distance + ranges[0][1])]
    middle = len(ranges) // 2
    upper = _search(ranges[middle:], distance)
    lower = _search(ranges[:middle], distance + len(upper))
    if len(lower) > 0xFF:
        return [_op(_IF_AT_LEAST, ranges[middle][0], 0, 1), _op(_JUMP, len(lower)), *lower, *upper]
    return [_op(_IF_AT_LEAST, ranges[middle][0], len(lower)), *lower, *upper]


def _overlap(shape: BufferShape, spans: Sequence[Extent]) -> Program:
    """They overlap if the buffer's end is at most its length past the span's.

    Only the low halves are compared, which costs a rare needless stop and misses nothing.
    """
    pointer, count, scale, extra = shape
    if count is None:
        program = [_op(_LOAD_CONSTANT, extra)]
    else:
        program = [_op(_LOAD, _ARGUMENTS + 8 * count + 4), _op(_IF_EQUAL, 0, 0, 2)]
        program += [
            _op(_LOAD, _ARGUMENTS + 8 * count),
            _op(_IF_ABOVE, _LONGEST_CHECKED, 0, 1),
            _STOP,
        ]
        program += [_op(_MULTIPLY, scale), _op(_ADD, extra)]
    program += [_op(_TO_X), _op(_LOAD, _ARGUMENTS + 8 * pointer), _op(_ADD_X), _op(_STORE)]
    for start, end, period in spans:
        program += [_op(_LOAD_SCRATCH), _op(_SUBTRACT, start + 1)]
        program += [_op(_AND, period - 1)] * bool(period)
        program += [_op(_IF_AT_LEAST, end - start - 1, 0, 2), _op(_SUBTRACT, end - start - 1)]
        program += [_op(_IF_AT_LEAST_X, 0, 1), _STOP]
    return program


def program_header(program: bytes, address: int, word_size: int) -> bytes:
    """The `sock_fprog` for `program` at `address`."""
    return struct.pack("<QQ" if word_size == 8 else "<II", len(program) // 8, address)


def filter_count(tid: int | str) -> int:
    """Strict mode counts as one, and so do any number of filters before Linux 5.9."""
    status = procfs.status(tid)
    return int(status.get("Seccomp_filters", 0)) or int(status.get("Seccomp", "0") != "0")


def has_no_new_privs(tid: int | str) -> bool:
    return procfs.status(tid).get("NoNewPrivs") == "1"


def may_forgo_privileges() -> bool:
    """Whether no_new_privs is harmless: tracing without CAP_SYS_PTRACE disables setuid anyway."""
    return not procfs.has_capability(_CAP_SYS_PTRACE)


def install(abi: Abi, program: bytes) -> bool:
    """Put a filter on this process."""
    code = ctypes.create_string_buffer(program, len(program))
    header = program_header(program, ctypes.addressof(code), abi.word_size)

    def attempt() -> bool:
        number = abi.call_numbers["seccomp"]
        return not libc.syscall(number, SET_MODE_FILTER, FLAG_SPEC_ALLOW, header)

    if attempt():
        return True
    return may_forgo_privileges() and not libc.prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) and attempt()
