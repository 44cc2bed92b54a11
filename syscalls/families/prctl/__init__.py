"""prctl, and the arguments and result of each option."""

from __future__ import annotations

from collections.abc import Sequence

from syscalls.abi import Constants
from syscalls.call import Call, Kind
from syscalls.facts import CAN_INSTALL_FILTER
from syscalls.families.prctl import memory_map, tables
from syscalls.families.prctl.packed import tagging, vector_control, vector_length
from syscalls.pointers import Scalar, out, read_terminated, string, upgraded
from syscalls.scalars import (
    enum,
    flags,
    hex_number,
    in_hex,
    int32,
    int64,
    number,
    pgid,
    pid,
    pointer,
    sid,
    signal,
    styled,
    tid,
)
from syscalls.shared import process_tables
from syscalls.shared.bpf_filter import prctl_fprog
from syscalls.shared.by_operation import Operations, named_by
from syscalls.shared.detail import with_detail
from syscalls.shared.explained_result import named_result, spelled_out
from syscalls.shared.members import json_only
from syscalls.signature import Signature
from syscalls.values import Bytes, Shown, Value, address, symbol

_NAME_SIZE = 16


def _enum(group: Constants, prefix: str) -> Kind:
    return enum(group, f"{prefix}_???", bits=64)


def _flags(group: Constants, prefix: str) -> Kind:
    return flags(group, f"{prefix}_???", bits=64)


def _all_four(*kinds: Kind) -> Sequence[Kind]:
    """Also show the unused arguments, for options that fail unless those are zero."""
    return (*kinds, *[hex_number] * (4 - len(kinds)))


def _suboptions(group: Constants, prefix: str, **arguments: Sequence[Kind]) -> Sequence[Kind]:
    """For options whose second argument is a subcommand that decides the last three."""
    operations = Operations(
        lambda call: call.abi.names(group).get(call.raw[1]), arguments, [hex_number] * 3
    )
    return (_enum(group, prefix), *map(operations.argument, range(3)))


def _named(*kinds: Kind) -> Sequence[Kind]:
    """For an option whose arguments the first release gave as four numbers."""
    named = [upgraded(hex_number, kind) for kind in kinds]
    return (*named, *[json_only(hex_number)] * (4 - len(kinds)))


def _named_in_json(*kinds: Kind) -> Sequence[Kind]:
    return _all_four(*(with_detail(hex_number, kind) for kind in kinds))


def _name(limit: int) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        found = read_terminated(raw, limit, call) if raw else None
        if found is None:
            return address(raw)
        return Bytes(found[0], len(found[0]) == limit, call.options.hexadecimal)

    return decode


def _ptracer(raw: int, call: Call) -> Value:
    is_any = int32(raw, call) == -1
    return styled(symbol("PR_SET_PTRACER_ANY"), "-1", call) if is_any else pid(raw, call)


def _death_signal(raw: int, call: Call) -> Value:
    """Unlike other calls, this one looks at the whole register."""
    return signal(raw, call) if raw == int32(raw, call) else raw


def _pid_type(raw: int, call: Call) -> Value:
    raw &= 0xFFFFFFFF
    name, digits = call.abi.names(tables.PID_TYPES).get(raw), in_hex(raw)
    return styled(Shown(f"{digits} /* {name or 'PIDTYPE_???'} */", name or raw), digits, call)


def _core_owner(raw: int, call: Call) -> Value:
    return _ID_OF_TYPE.get(named_by(3, tables.PID_TYPES)(call) or "", int32)(raw, call)


def _cookie(raw: int, call: Call) -> Value:
    is_read = named_by(1, tables.CORE)(call) == "PR_SCHED_CORE_GET"
    return _read_cookie(raw, call) if is_read else Shown(in_hex(raw), address(raw).json)


def _vector_result(group: Constants) -> Kind:
    return spelled_out(vector_length(group, is_result=True), hex_number)


def _flag_result(kind: Kind) -> Kind:
    described = spelled_out(kind, hex_number)
    return lambda raw, call: described(raw, call) if raw else 0


def _speculation_state(raw: int, call: Call) -> Value:
    is_known = call.raw[1] in call.abi.names(tables.SPECULATIONS)
    return spelled_out(_speculation_states, hex_number)(raw, call) if is_known else raw


_ID_OF_TYPE = {"PIDTYPE_PID": tid, "PIDTYPE_TGID": pid, "PIDTYPE_PGID": pgid, "PIDTYPE_SID": sid}
_read_cookie = out(Scalar(8, hex_number))
_address_keys = _flags(tables.ADDRESS_KEYS, "PR_PAC")
_aspect = _enum(tables.ASPECTS, "PR_PPC_DEXCR")
_aspect_control = _flags(tables.ASPECT_CONTROLS, "PR_PPC_DEXCR_CTRL")
_capability = enum(process_tables.CAPABILITIES, "CAP_???", bits=64)
_cfi_feature, _cfi_state = _enum(tables.CFI_FEATURES, "PR_CFI"), _flags(tables.CFI_STATES, "PR_CFI")
_fp_mode = flags(tables.FP_MODES, "PR_FP_MODE_???")
_securebits = _flags(tables.SECUREBITS, "SECBIT")
_shadow_stack = _flags(tables.SHADOW_STACK, "PR_SHADOW_STACK")
_speculation = _enum(tables.SPECULATIONS, "PR_SPEC")
_speculation_control = (_enum(tables.SPECULATION_CONTROLS, "PR_SPEC"),)
_speculation_states = _flags(tables.SPECULATION_STATES, "PR_SPEC")
_tsc = enum(tables.TSC, "PR_TSC_???")
_unaligned = flags(tables.UNALIGNED, "PR_UNALIGN_???")
_write_execute = _flags(tables.WRITE_EXECUTE, "PR_MDWE")


def _each(names: str, *kinds: Kind) -> dict[str, Sequence[Kind]]:
    return {f"PR_{name}": kinds for name in names.split()}


_ARGUMENTS: dict[str, Sequence[Kind]] = {
    **_each("GET_DUMPABLE GET_KEEPCAPS GET_TIMING GET_SECCOMP GET_SECUREBITS GET_TIMERSLACK"),
    **_each("TASK_PERF_EVENTS_DISABLE TASK_PERF_EVENTS_ENABLE GET_FP_MODE SVE_GET_VL SME_GET_VL"),
    **_each("SET_KEEPCAPS SET_FPEMU SET_FPEXC SET_TIMING SET_ENDIAN SET_CHILD_SUBREAPER", number),
    **_each("GET_FPEMU GET_FPEXC GET_ENDIAN GET_CHILD_SUBREAPER", out(Scalar(4))),
    **_each("SET_NO_NEW_PRIVS SET_IO_FLUSHER", *_all_four(number)),
    "PR_SET_THP_DISABLE": _all_four(
        number, with_detail(hex_number, _flags(tables.HUGE_PAGES, "PR_THP"))
    ),
    **_each("CAPBSET_READ CAPBSET_DROP", _capability),
    "PR_SET_PDEATHSIG": (_death_signal,),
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
        SECCOMP_MODE_FILTER=(prctl_fprog,),
    ),
    "PR_SET_TSC": (_tsc,),
    "PR_GET_TSC": (out(Scalar(4, _tsc)),),
    "PR_SET_SECUREBITS": (_securebits,),
    "PR_SET_TIMERSLACK": (int64,),
    "PR_MCE_KILL": _suboptions(
        tables.MCE_ACTIONS,
        "PR_MCE_KILL",
        PR_MCE_KILL_SET=(_enum(tables.MCE_POLICIES, "PR_MCE_KILL"), hex_number, hex_number),
    ),
    "PR_SET_MM": _all_four(
        enum(tables.MM, "PR_SET_MM_???"), with_detail(hex_number, memory_map.setting)
    ),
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
    "PR_SVE_SET_VL": (vector_length(tables.SVE),),
    "PR_SME_SET_VL": (vector_length(tables.SME),),
    "PR_GET_SPECULATION_CTRL": (_speculation,),
    "PR_SET_SPECULATION_CTRL": _suboptions(
        tables.SPECULATIONS,
        "PR_SPEC",
        **_each("SPEC_STORE_BYPASS SPEC_INDIRECT_BRANCH SPEC_L1D_FLUSH", *_speculation_control),
    )[:2],
    "PR_PAC_RESET_KEYS": _all_four(_flags(tables.KEYS, "PR_PAC")),
    "PR_PAC_SET_ENABLED_KEYS": _all_four(_address_keys, _address_keys),
    "PR_SET_TAGGED_ADDR_CTRL": _all_four(tagging),
    "PR_SET_SYSCALL_USER_DISPATCH": (
        _enum(tables.DISPATCH, "PR_SYS_DISPATCH"),
        hex_number,
        hex_number,
        pointer,
    ),
    "PR_SCHED_CORE": (enum(tables.CORE, "PR_SCHED_CORE_???"), _core_owner, _pid_type, _cookie),
    "PR_SET_VMA": _suboptions(
        tables.VMA, "PR_SET_VMA", PR_SET_VMA_ANON_NAME=(pointer, number, string)
    ),
    "PR_SET_MDWE": _all_four(upgraded(hex_number, _write_execute)),
    "PR_RISCV_V_SET_CONTROL": _named(vector_control),
    "PR_RISCV_V_GET_CONTROL": _named(),
    "PR_RISCV_SET_ICACHE_FLUSH_CTX": _named(
        _enum(tables.FLUSH_CONTEXTS, "PR_RISCV_CTX"), _enum(tables.FLUSH_SCOPES, "PR_RISCV_SCOPE")
    ),
    "PR_PPC_GET_DEXCR": _all_four(upgraded(hex_number, _aspect)),
    "PR_PPC_SET_DEXCR": _named(_aspect, _aspect_control, hex_number, hex_number),
    "PR_GET_AUXV": _named_in_json(out(memory_map.fetched_vector)),
    "PR_GET_SHADOW_STACK_STATUS": _named_in_json(out(Scalar(None, _shadow_stack))),
    **_each("SET_SHADOW_STACK_STATUS LOCK_SHADOW_STACK_STATUS", *_named_in_json(_shadow_stack)),
    "PR_TIMER_CREATE_RESTORE_IDS": _named_in_json(enum(tables.TIMER_IDS, bits=64)),
    "PR_FUTEX_HASH": _named_in_json(enum(tables.FUTEX_HASH, bits=64)),
    "PR_RSEQ_SLICE_EXTENSION": _named_in_json(
        enum(tables.SLICE_OPERATIONS, bits=64), flags(tables.SLICE_FLAGS, bits=64)
    ),
    "PR_GET_CFI": _named_in_json(_cfi_feature, out(Scalar(None, _cfi_state))),
    "PR_SET_CFI": _named_in_json(_cfi_feature, _cfi_state),
}
_RESULTS = {
    "PR_GET_MDWE": _flag_result(_write_execute),
    "PR_RISCV_V_GET_CONTROL": spelled_out(vector_control, hex_number),
    "PR_PPC_GET_DEXCR": _flag_result(_aspect_control),
    "PR_GET_DUMPABLE": named_result(tables.DUMPABLE),
    "PR_GET_SECUREBITS": _flag_result(_securebits),
    "PR_MCE_KILL_GET": named_result(tables.MCE_POLICIES),
    "PR_GET_FP_MODE": _flag_result(_fp_mode),
    "PR_GET_SPECULATION_CTRL": _speculation_state,
    "PR_GET_TAGGED_ADDR_CTRL": spelled_out(tagging, hex_number),
    "PR_PAC_GET_ENABLED_KEYS": _flag_result(_address_keys),
    **dict.fromkeys(("PR_SVE_SET_VL", "PR_SVE_GET_VL"), _vector_result(tables.SVE)),
    **dict.fromkeys(("PR_SME_SET_VL", "PR_SME_GET_VL"), _vector_result(tables.SME)),
}

_options = Operations(named_by(0, tables.OPTIONS), _ARGUMENTS, _all_four(), _RESULTS)
arg2, arg3, arg4, arg5 = map(_options.argument, range(4))
result = _options.result


SIGNATURES = {
    "prctl": Signature(
        "creds",
        CAN_INSTALL_FILTER,
        option=enum(tables.OPTIONS, "PR_???"),
        arg2=arg2,
        arg3=arg3,
        arg4=arg4,
        arg5=arg5,
        returns=result,
    ),
}
