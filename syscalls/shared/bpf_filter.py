"""Classic BPF programs, as seccomp and sockets take them. Only `-v` lists the instructions."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call, Kind
from syscalls.pointers import Record, items
from syscalls.shared import bpf_filter_tables
from syscalls.shared.bits import enum_term, join_terms
from syscalls.values import Shown, Struct, Value, address, hexadecimal, to_data

_MAX_INSTRUCTIONS = 4096
_CLASS, _ACTION_DATA = 0x07, 0xFFFF
_LOAD = ((bpf_filter_tables.SIZES, 0x18), (bpf_filter_tables.MODES, 0xE0))
# The fields of an opcode, by its class.
_FIELDS = {
    "BPF_LD": _LOAD,
    "BPF_LDX": _LOAD,
    "BPF_ALU": ((bpf_filter_tables.SOURCES, 0x08), (bpf_filter_tables.ARITHMETIC, 0xF0)),
    "BPF_JMP": ((bpf_filter_tables.SOURCES, 0x08), (bpf_filter_tables.JUMPS, 0xF0)),
    "BPF_RET": ((bpf_filter_tables.RESULTS, 0x18),),
    "BPF_MISC": ((bpf_filter_tables.TRANSFERS, 0xF8),),
}


def _opcode(code: int, call: Call) -> list[str]:
    terms = [call.abi.names(bpf_filter_tables.CLASSES)[code & _CLASS]]
    rest = code & ~_CLASS
    for group, mask in _FIELDS.get(terms[0], ()):
        terms.append(enum_term(group, code & mask, "BPF_???", call))
        rest &= ~mask
    return [*terms, f"{rest:#x} /* BPF_??? */"] if rest else terms


def seccomp_action(raw: int, call: Call) -> Value:
    action = enum_term(
        bpf_filter_tables.SECCOMP_ACTIONS, raw & ~_ACTION_DATA, "SECCOMP_RET_???", call
    )
    return join_terms([action, hex(raw & _ACTION_DATA)] if raw & _ACTION_DATA else [action])


def _packet_offset(raw: int, call: Call) -> Value:
    """Negative offsets address the link or network header, or ancillary data (SKF_AD_*)."""
    for area, start in sorted(
        call.abi.constants(bpf_filter_tables.AREAS).items(), key=lambda a: -a[1]
    ):
        offset = raw - (start & 0xFFFFFFFF)
        if offset >= 0 and area == "SKF_AD_OFF":
            return Shown(
                f"{area}+{enum_term(bpf_filter_tables.ANCILLARY, offset, 'SKF_AD_???', call)}", raw
            )
        if offset >= 0:
            return Shown(f"{area}+{offset}", raw)
    return hexadecimal(raw)


def _program(special: set[str], operand: Kind) -> Record:
    """`operand` decodes `k` in the instructions whose opcode has all the `special` terms."""

    def instruction(members: Fields, call: Call) -> Value:
        terms = _opcode(members["code"], call)
        code, k, jumps = join_terms(terms), members["k"], (members["jt"], members["jf"])
        value = operand(k, call) if special.issubset(terms) and not any(jumps) else hexadecimal(k)
        data = members | {"code": code.data(), "k": to_data(value)}
        if not any(jumps):
            return Shown(f"BPF_STMT({code}, {value})", data)
        targets = ", ".join(str(hexadecimal(jump)) for jump in jumps)
        return Shown(f"BPF_JUMP({code}, {value}, {targets})", data)

    def program(members: Fields, call: Call) -> Value:
        length, start = members["len"], members["filter"]
        if not call.options.verbose or length > _MAX_INSTRUCTIONS:
            return Struct({"len": length, "filter": address(start)})
        listed = items(start, length, Record(bpf_filter_tables.sock_filter, instruction), call)
        return Struct({"len": length, "filter": listed})

    return Record(bpf_filter_tables.sock_fprog, program)


sock_fprog = _program({"BPF_LD", "BPF_ABS"}, _packet_offset)
seccomp_fprog = _program({"BPF_RET"}, seccomp_action)
