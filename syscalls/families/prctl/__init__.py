"""prctl, and the arguments and result of each option."""

from __future__ import annotations

from collections.abc import Sequence

from syscalls.abi import Constants
from syscalls.call import Call, Kind
from syscalls.families.prctl import tables
from syscalls.pointers import Scalar, out, read_terminated, string
from syscalls.scalars import (
    enum,
    flag_names,
    flags,
    hex_number,
    int32,
    long,
    number,
    pointer,
    signal,
)
from syscalls.shared import process_tables
from syscalls.shared.bpf_filter import sock_fprog
from syscalls.shared.by_operation import Operations, named_by
from syscalls.shared.explained_result import explained, named_result
from syscalls.signature import Signature
from syscalls.values import Bytes, Shown, Value, address, hexadecimal, symbol

_NAME_SIZE = 16
_VECTOR_LENGTH_BITS = 0xFFFF


def _enum(group: Constants, prefix: str) -> Kind:
    return enum(group, f"{prefix}_???", bits=64)


def _flags(group: Constants, prefix: str) -> Kind:
    return flags(group, f"{prefix}_???", bits=64)


def _all_four(*kinds: Kind) -> Sequence[Kind]:
    """Also show the unused arguments, for options that fail unless those are zero."""
    return (*kinds, *[hex_number] * (4 - len(kinds)))


def _suboptions(group: Constants, prefix: str, **arguments: Sequence[Kind]) -> Sequence[Kind]:
    """For options whose second argument is a subcommand that decides the last three."""
    operations = Operations(named_by(1, group), arguments, [hex_number] * 3)
    return (_enum(group, prefix), *map(operations.argument, range(3)))


def _name(limit: int) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        found = read_terminated(raw, limit, call) if raw else None
        if found is None:
            return address(raw)
        return Bytes(found[0], len(found[0]) == limit, call.options.hexadecimal)

    return decode


def _ptracer(raw: int, call: Call) -> Value:
    pid = int32(raw, call)
    return symbol("PR_SET_PTRACER_ANY") if pid == -1 else pid


def _vector_length(group: Constants, is_result: bool = False) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        names, length = flag_names(call.abi.constants(group), raw)
        # After a result, the length alone would only repeat it.
        text = "|".join([*names, str(hexadecimal(length))]) if names or not is_result else ""
        return Shown(text, {"flags": names, "length": length & _VECTOR_LENGTH_BITS})

    return decode


def _tagging(raw: int, call: Call) -> Value:
    known = call.abi.constants(tables.TAGGING)
    enable, faults = known["PR_TAGGED_ADDR_ENABLE"], known["PR_MTE_TCF_MASK"]
    tags = known["PR_MTE_TAG_MASK"]
    names = ["PR_TAGGED_ADDR_ENABLE"] if raw & enable else []
    names.append(call.abi.names(tables.TAG_FAULTS)[raw & faults])
    if raw & tags:
        names.append(f"{(raw & tags) >> known['PR_MTE_TAG_SHIFT']:#x}<<PR_MTE_TAG_SHIFT")
    if rest := raw & ~(enable | faults | tags):
        names.append(hex(rest))
    return Shown(("" if raw & enable else "!PR_TAGGED_ADDR_ENABLE|") + "|".join(names), names)


def _pid_type(raw: int, call: Call) -> Value:
    name = call.abi.names(tables.PID_TYPES).get(raw)
    return Shown(f"{hexadecimal(raw)} /* {name or 'PIDTYPE_???'} */", name or raw)


def _cookie(raw: int, call: Call) -> Value:
    is_read = call.abi.names(tables.CORE).get(call.raw[1]) == "PR_SCHED_CORE_GET"
    return _read_cookie(raw, call) if is_read else address(raw)


def _vector_result(group: Constants) -> Kind:
    return explained(_vector_length(group, is_result=True), hex_number)


def _flag_result(kind: Kind) -> Kind:
    described = explained(kind, hex_number)
    return lambda raw, call: described(raw, call) if raw else 0


_read_cookie = out(Scalar(8, hex_number))
_capability = enum(process_tables.CAPABILITIES, "CAP_???", bits=64)
_fp_mode = _flags(tables.FP_MODES, "PR_FP_MODE")
_keys = _flags(tables.KEYS, "PR_PAC")
_securebits = _flags(tables.SECUREBITS, "SECBIT")
_speculation = _enum(tables.SPECULATIONS, "PR_SPEC")
_speculation_control = (_enum(tables.SPECULATION_CONTROLS, "PR_SPEC"),)
_sve, _sme = _vector_length(tables.SVE), _vector_length(tables.SME)
_tsc = _enum(tables.TSC, "PR_TSC")
_unaligned = _flags(tables.UNALIGNED, "PR_UNALIGN")


def _each(names: str, *kinds: Kind) -> dict[str, Sequence[Kind]]:
    return {f"PR_{name}": kinds for name in names.split()}


_ARGUMENTS: dict[str, Sequence[Kind]] = {
    **_each("GET_DUMPABLE GET_KEEPCAPS GET_TIMING GET_SECCOMP GET_SECUREBITS GET_TIMERSLACK"),
    **_each("TASK_PERF_EVENTS_DISABLE TASK_PERF_EVENTS_ENABLE GET_FP_MODE SVE_GET_VL SME_GET_VL"),
    **_each("SET_KEEPCAPS SET_FPEMU SET_FPEXC SET_TIMING SET_ENDIAN SET_CHILD_SUBREAPER", number),
    **_each("GET_FPEMU GET_FPEXC GET_ENDIAN GET_CHILD_SUBREAPER", out(Scalar(4))),
    **_each("SET_NO_NEW_PRIVS SET_THP_DISABLE SET_IO_FLUSHER", *_all_four(number)),
    **_each("CAPBSET_READ CAPBSET_DROP", _capability),
    "PR_SET_PDEATHSIG": (signal,),
    "PR_GET_PDEATHSIG": (out(Scalar(4, signal)),),
    "PR_SET_DUMPABLE": (_enum(tables.DUMPABLE, "SUID_DUMP"),),
    "PR_SET_UNALIGN": (_unaligned,),
    "PR_GET_UNALIGN": (out(Scalar(4, _unaligned)),),
    "PR_SET_NAME": (_name(_NAME_SIZE - 1),),
    "PR_GET_NAME": (out(_name(_NAME_SIZE)),),
    "PR_SET_SECCOMP": _suboptions(
        tables.SECCOMP,
        "SECCOMP_MODE",
        SECCOMP_MODE_STRICT=(),
        SECCOMP_MODE_FILTER=(sock_fprog,),
    ),
    "PR_SET_TSC": (_tsc,),
    "PR_GET_TSC": (out(Scalar(4, _tsc)),),
    "PR_SET_SECUREBITS": (_securebits,),
    "PR_SET_TIMERSLACK": (long,),
    "PR_MCE_KILL": _suboptions(
        tables.MCE_ACTIONS,
        "PR_MCE_KILL",
        PR_MCE_KILL_SET=(_enum(tables.MCE_POLICIES, "PR_MCE_KILL"), hex_number, hex_number),
    ),
    "PR_SET_MM": _all_four(_enum(tables.MM, "PR_SET_MM")),
    "PR_SET_PTRACER": (_ptracer,),
    "PR_GET_TID_ADDRESS": (out(Scalar(None, pointer)),),
    "PR_SET_FP_MODE": (_fp_mode,),
    "PR_CAP_AMBIENT": _suboptions(
        tables.AMBIENT,
        "PR_CAP_AMBIENT",
        **_each(
            "CAP_AMBIENT_IS_SET CAP_AMBIENT_RAISE CAP_AMBIENT_LOWER",
            _capability,
            hex_number,
            hex_number,
        ),
    ),
    "PR_SVE_SET_VL": (_sve,),
    "PR_SME_SET_VL": (_sme,),
    "PR_GET_SPECULATION_CTRL": (_speculation,),
    "PR_SET_SPECULATION_CTRL": _suboptions(
        tables.SPECULATIONS,
        "PR_SPEC",
        **_each("SPEC_STORE_BYPASS SPEC_INDIRECT_BRANCH SPEC_L1D_FLUSH", *_speculation_control),
    )[:2],
    "PR_PAC_RESET_KEYS": _all_four(_keys),
    "PR_PAC_SET_ENABLED_KEYS": _all_four(_keys, _keys),
    "PR_SET_TAGGED_ADDR_CTRL": _all_four(_tagging),
    "PR_SET_SYSCALL_USER_DISPATCH": (
        _enum(tables.DISPATCH, "PR_SYS_DISPATCH"),
        hex_number,
        hex_number,
        pointer,
    ),
    "PR_SCHED_CORE": (_enum(tables.CORE, "PR_SCHED_CORE"), int32, _pid_type, _cookie),
    "PR_SET_VMA": _suboptions(
        tables.VMA, "PR_SET_VMA", PR_SET_VMA_ANON_NAME=(pointer, number, string)
    ),
}
_RESULTS = {
    "PR_GET_DUMPABLE": named_result(tables.DUMPABLE),
    "PR_GET_SECUREBITS": _flag_result(_securebits),
    "PR_MCE_KILL_GET": named_result(tables.MCE_POLICIES),
    "PR_GET_FP_MODE": _flag_result(_fp_mode),
    "PR_GET_SPECULATION_CTRL": explained(_flags(tables.SPECULATION_STATES, "PR_SPEC"), hex_number),
    "PR_GET_TAGGED_ADDR_CTRL": explained(_tagging, hex_number),
    "PR_PAC_GET_ENABLED_KEYS": _flag_result(_keys),
    **dict.fromkeys(("PR_SVE_SET_VL", "PR_SVE_GET_VL"), _vector_result(tables.SVE)),
    **dict.fromkeys(("PR_SME_SET_VL", "PR_SME_GET_VL"), _vector_result(tables.SME)),
}

_options = Operations(named_by(0, tables.OPTIONS), _ARGUMENTS, _all_four(), _RESULTS)
arg2, arg3, arg4, arg5 = map(_options.argument, range(4))
result = _options.result


SIGNATURES = {
    "prctl": Signature(
        "creds",
        option=enum(tables.OPTIONS, "PR_???"),
        arg2=arg2,
        arg3=arg3,
        arg4=arg4,
        arg5=arg5,
        returns=result,
    ),
}
