"""State that only x86 threads have: segment descriptors and XSAVE components."""

from __future__ import annotations

from syscalls.abi import X86_64, Fields
from syscalls.call import Call, Later
from syscalls.pointers import Record, Scalar
from syscalls.scalars import flags, signed
from syscalls.values import Explained, Framed, Shown, Struct, Value, address, hexadecimal

_BITS = ("seg_32bit", "contents", "read_exec_only", "limit_in_pages", "seg_not_present", "useable")


def _segment(fields: Fields, call: Call) -> Value:
    members: dict[str, Value] = {"entry_number": _entry_number(fields)}
    base, limit = fields["base_addr"], fields["limit"]
    members["base_addr"] = Shown(f"{base:#08x}" if base else "00000000", hex(base))
    members["limit"] = Shown(f"{limit:#08x}" if limit else "00000000", limit)
    members |= {name: fields[name] for name in _BITS}
    if call.abi is X86_64:
        members["lm"] = fields["lm"]
    return Struct(members)


def _entry_number(fields: Fields) -> int:
    """-1 asks the kernel to choose."""
    entry: int = fields["entry_number"]
    return -1 if signed(entry, 32) == -1 else entry


def _entry_only(fields: Fields, call: Call) -> Value:
    return Struct({"entry_number": _entry_number(fields)}, ("entry_number",))


segment = Record("lifecycle.user_desc", _segment)
_wanted_segment = Record("lifecycle.user_desc", _entry_only)


def fetched_segment(raw: int, call: Call) -> Value:
    wanted = _wanted_segment(raw, call)
    return Later(lambda call: wanted if call.error else segment(raw, call), wanted)


def chosen_entry(raw: int, call: Call) -> Value:
    data = segment.fetch(call.raw[0], call)
    if data is None:
        return raw
    entry = call.abi.layout(segment.layout).member(data, "entry_number")
    return Explained(raw, Shown(f"entry_number={entry}", {"entry_number": entry}))


def table_entry(raw: int, call: Call) -> Value:
    return segment(raw, call) if call.raw[2] == segment.size(call) else address(raw)


def feature(raw: int, call: Call) -> Value:
    name = call.abi.names("lifecycle.features").get(raw)
    return Shown(f"{hexadecimal(raw)} /* {name or 'XFEATURE_???'} */", name or raw)


_feature_names = flags("lifecycle.feature_masks", bits=64)


def _features(raw: int, call: Call) -> Value:
    names = _feature_names(raw, call)
    return Framed(f"{raw:#x} /* ", names, " */") if raw else names


features = Scalar(8, _features)
