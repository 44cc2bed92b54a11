"""getdents, getdents64 and readdir. Text lists the entries only under `-v`; JSON always does."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from syscalls.abi import Layout, StructTable
from syscalls.call import Call, Kind
from syscalls.families.getdents import tables
from syscalls.pointers import MAX_ITEMS, out
from syscalls.scalars import enum, fd, uint32
from syscalls.signature import Signature
from syscalls.values import Array, Bytes, Decoded, Shown, Struct, Value, address, to_object

# Bounds the read. Real getdents buffers are far smaller.
_MAX_LISTING = 1 << 24
_NAME_MAX = 255
_entry_type = enum(tables.ENTRY_TYPES, "DT_???", bits=8)


class _Counted(Decoded):
    """`0x5000 /* 3 entries */` in text, and the entries themselves in JSON."""

    __slots__ = ("entries", "text")

    def __init__(self, text: str, entries: Array) -> None:
        self.text = text
        self.entries = entries

    def __str__(self) -> str:
        return self.text

    def data(self) -> Any:
        return self.entries.data()

    def store(self, target: dict[str, Any], name: str) -> None:
        target.update(to_object([(name, self.entries)]))

    def parts(self) -> Iterable[Value]:
        return (self.entries,)


def _split(data: bytes, layout: Layout) -> tuple[list[bytes], bool]:
    """The records in `data`, and whether they account for all of it."""
    length_at, header_size = layout.fields["d_reclen"][0], layout.fields["d_name"][0]
    records, start = [], 0
    while start + header_size <= len(data):
        length = data[start + length_at] | data[start + length_at + 1] << 8
        if length < header_size or start + length > len(data):
            break
        records.append(data[start : start + length])
        start += length
    return records, start == len(data)


def _members(record: bytes, layout: Layout, call: Call) -> dict[str, Value]:
    fields: dict[str, Value] = {
        name: layout.member(record, name) % (1 << 64) for name in ("d_ino", "d_off", "d_reclen")
    }
    if "d_type" in layout.fields:
        fields["d_type"] = _entry_type(layout.member(record, "d_type"), call)
    name = record[layout.fields["d_name"][0] :].partition(b"\0")[0]
    fields["d_name"] = Bytes(name, False, call.options.hexadecimal)
    return fields


def _entry(record: bytes, layout: Layout, call: Call) -> Value:
    fields = _members(record, layout, call)
    # `struct linux_dirent` has no d_type member: the type is the last byte of the record.
    fields.setdefault("d_type", _entry_type(record[-1], call))
    return Struct(fields)


def _listing(struct_table: StructTable) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        size = max(0, min(call.result, call.raw[2] & 0xFFFFFFFF))
        data = call.read(raw, min(size, _MAX_LISTING)) if size else b""
        if size and not data:
            return address(raw)
        layout = call.abi.layout(struct_table)
        records, whole = _split(data, layout)
        whole = whole and len(data) == size
        counted = f"{address(raw)} /* {len(records)}{'' if whole else '+'} entries */"
        if not call.options.whole_structs:
            return Shown(counted, hex(raw))
        shown = [_entry(record, layout, call) for record in records[:MAX_ITEMS]]
        entries = Array(shown, not whole or len(shown) < len(records))
        return entries if call.options.verbose else _Counted(counted, entries)

    return decode


entries = _listing(tables.dirent)
entries64 = _listing(tables.dirent64)


def one_entry(raw: int, call: Call) -> Value:
    """The one entry that `readdir` returns. At the end of the directory it fills in nothing."""
    layout = call.abi.layout(tables.dirent)
    header_size = layout.fields["d_name"][0]
    record = call.read(raw, header_size + _NAME_MAX) if call.result else b""
    return Struct(_members(record, layout, call)) if len(record) > header_size else address(raw)


SIGNATURES = {
    "getdents": Signature("desc", fd=fd, dirp=out(entries), count=uint32),
    "getdents64": Signature("desc", fd=fd, dirp=out(entries64), count=uint32),
    "readdir": Signature("desc", fd=fd, dirp=out(one_entry)),
}
