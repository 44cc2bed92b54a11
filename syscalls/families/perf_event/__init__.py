"""perf_event_open and `struct perf_event_attr`."""

from __future__ import annotations

from syscalls.abi import Fields
from syscalls.call import Call, Kind
from syscalls.families.perf_event import tables
from syscalls.scalars import enum, fd, flags, hex_number, int32, number
from syscalls.shared.bits import enum_term, join_terms
from syscalls.shared.by_operation import each
from syscalls.shared.versioned import members_within, read_versioned
from syscalls.signature import Signature
from syscalls.values import Framed, Struct, Value, address

# PERF_ATTR_SIZE_VER0, which the kernel assumes when `size` is zero.
_FIRST_SIZE = 64
_SKID = ("arbitrary skid", "constant skid", "requested to have 0 skid", "must have 0 skid")
# Bit-fields that text shows only when they are on, even with `-v`.
_RECENT_BIT_FIELDS = ("defer_callchain", "defer_output")
_PMU_SHIFT = 32

_type = enum(tables.PERF_TYPES, "PERF_TYPE_???")
_hardware_event = enum(tables.PERF_HARDWARE, "PERF_COUNT_HW_???")
_samples = flags(tables.PERF_SAMPLES, "PERF_SAMPLE_???", bits=64)


def _with_pmu(event: Kind) -> Kind:
    """On hybrid CPUs, the upper 32 bits of `config` select the PMU."""

    def decode(raw: int, call: Call) -> Value:
        pmu, found = raw >> _PMU_SHIFT, event(raw & 0xFFFFFFFF, call)
        return join_terms([f"{pmu:#x}<<{_PMU_SHIFT}", *str(found).split("|")]) if pmu else found

    return decode


def _cache_event(raw: int, call: Call) -> Value:
    outcome = enum_term(
        tables.PERF_CACHE_RESULTS, raw >> 16, "PERF_COUNT_HW_CACHE_RESULT_???", call
    )
    access = enum_term(
        tables.PERF_CACHE_OPERATIONS, raw >> 8 & 0xFF, "PERF_COUNT_HW_CACHE_OP_???", call
    )
    cache = enum_term(tables.PERF_CACHES, raw & 0xFF, "PERF_COUNT_HW_CACHE_???", call)
    return join_terms([f"{outcome}<<16", f"{access}<<8", cache])


_EVENTS: dict[str, Kind] = {
    "PERF_TYPE_HARDWARE": _with_pmu(_hardware_event),
    "PERF_TYPE_SOFTWARE": enum(tables.PERF_SOFTWARE, "PERF_COUNT_SW_???", 64),
    "PERF_TYPE_TRACEPOINT": number,
    "PERF_TYPE_HW_CACHE": _with_pmu(_cache_event),
}


def _leading(given: Fields, call: Call) -> dict[str, Kind]:
    return {
        "type": _type,
        "size": enum(tables.PERF_SIZES, "PERF_ATTR_SIZE_???"),
        "config": _EVENTS.get(str(_type(given["type"], call)), hex_number),
        "sample_freq" if given["freq"] else "sample_period": number,
        "sample_type": _samples,
        "read_format": flags(tables.PERF_FORMATS, "PERF_FORMAT_???", bits=64),
    }


def _bit_fields(call: Call) -> dict[str, Kind]:
    fields = call.abi.layout(tables.perf_event_attr).fields
    end = fields["wakeup_events"][0]
    bit_fields: dict[str, Kind] = {
        name: number
        for name, field in fields.items()
        if len(field) == 5 and field[0] < end and not name.startswith("_")
    }
    bit_fields["precise_ip"] = lambda raw, call: Framed("", raw, f" /* {_SKID[raw]} */")
    return bit_fields


def _trailing(given: Fields, call: Call) -> dict[str, Kind]:
    sampled = call.abi.constants(tables.PERF_SAMPLES)
    members: dict[str, Kind] = {
        "wakeup_watermark" if given["watermark"] else "wakeup_events": number
    }
    if str(_type(given["type"], call)) == "PERF_TYPE_BREAKPOINT":
        members["bp_type"] = enum(tables.PERF_BREAKPOINTS, "HW_BREAKPOINT_???")
        members |= {"bp_addr": hex_number, "bp_len": number}
    else:
        members |= {"config1": hex_number, "config2": hex_number}
    if given["sample_type"] & sampled["PERF_SAMPLE_BRANCH_STACK"]:
        members["branch_sample_type"] = flags(tables.PERF_BRANCHES, "PERF_SAMPLE_BRANCH_???")
    members["sample_regs_user"] = hex_number
    if given["sample_type"] & sampled["PERF_SAMPLE_STACK_USER"]:
        members["sample_stack_user"] = hex_number
    if given["use_clockid"]:
        members["clockid"] = enum(tables.PERF_CLOCKS, "CLOCK_???")
    return members | each(
        ("sample_regs_intr", hex_number),
        ("aux_watermark sample_max_stack aux_sample_size", number),
        ("sig_data config3 config4", hex_number),
    )


def attributes(raw: int, call: Call) -> Value:
    layout = call.abi.layout(tables.perf_event_attr)
    size = layout.member(call.read(raw, _FIRST_SIZE), "size") or _FIRST_SIZE
    data = read_versioned(raw, size, tables.perf_event_attr, call) if size >= _FIRST_SIZE else None
    if data is None:
        return address(raw)
    given = layout.unpack(data)
    leading, bit_fields = _leading(given, call), _bit_fields(call)
    members = leading | bit_fields | _trailing(given, call)
    fields = members_within(data, tables.perf_event_attr, members, call, _RECENT_BIT_FIELDS)
    brief = [*leading, *(name for name in bit_fields if given[name] or name == "precise_ip")]
    return Struct(fields, None if call.options.verbose else brief)


SIGNATURES = {
    "perf_event_open": Signature(
        "desc",
        attr=attributes,
        pid=int32,
        cpu=int32,
        group_fd=fd,
        flags=flags(tables.PERF_FLAGS, "PERF_FLAG_???", bits=64),
        returns=fd,
    ),
}
