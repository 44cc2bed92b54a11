"""getdents, getdents64 and readdir. Text lists the entries only under `-v`; JSON always does."""

from __future__ import annotations

from syscalls.abi import Fields, Layout, StructTable
from syscalls.call import Call, Kind
from syscalls.facts import CAN_BE_CUT_SHORT, Fills
from syscalls.families.getdents import tables
from syscalls.pointers import MAX_ITEMS, out
from syscalls.quoting import HEX_ALWAYS
from syscalls.scalars import enum, fd, uint32
from syscalls.shared.file_values import Reworded
from syscalls.signature import Signature
from syscalls.values import OMITTED, Array, Bytes, Framed, Shown, Struct, Value, address

# Bounds the read. Real getdents buffers are far smaller.
_MAX_LISTING = 1 << 24
_LONGEST_NAME = 256
_entry_type = enum(tables.ENTRY_TYPES, "DT_???", bits=8)


def _numbers(members: Fields) -> dict[str, Value]:
    return {
        "d_ino": members["d_ino"],
        "d_off": members["d_off"] % (1 << 64),
        "d_reclen": members["d_reclen"],
    }


def _name(field: bytes, call: Call) -> Value:
    name, ended, _ = field.partition(b"\0")
    return Bytes(name if ended else name[:-1], not ended, call.options.hexadecimal)


class _Listing:
    """The `size` bytes at `start`, cut into records. They need not be sound, or all readable."""

    def __init__(self, start: int, size: int, layout: Layout, call: Call) -> None:
        self.start, self.size, self.layout, self.call = start, size, layout, call
        self.data = data = call.read(start, min(size, _MAX_LISTING)) if start and size else b""
        length_at, header_size = layout.fields["d_reclen"][0], layout.fields["d_name"][0]
        self.offsets: list[int] = []
        # What is wrong with the length of the last record.
        self.flaw = ""
        offset = 0
        while offset + header_size <= len(data):
            self.offsets.append(offset)
            length = data[offset + length_at] | data[offset + length_at + 1] << 8
            if length < header_size:
                self.flaw = f"{header_size - length} bytes underflow"
                break
            offset += length
        if offset > size:
            self.flaw = f"{offset - size} bytes overflow"
        self.end = offset

    def summary(self) -> str:
        flaw = self.flaw and f" /* d_reclen {self.flaw} */"
        more = "+" if self.end < self.size else ""
        return f"{address(self.start)}{flaw} /* {len(self.offsets)}{more} entries */"

    def _entry(self, offset: int) -> Value:
        layout, call = self.layout, self.call
        name_at = offset + layout.fields["d_name"][0]
        header = layout.unpack(self.data[offset : offset + layout.size])
        fields = _numbers(header)
        end = min(offset + header["d_reclen"], self.size)
        if self.flaw and offset == self.offsets[-1]:
            fields["d_reclen"] = Framed("", fields["d_reclen"], f" /* {self.flaw} */")
        # `struct linux_dirent` has no d_type member: the type is the last byte of the record.
        type_is_last = "d_type" not in layout.fields
        if not type_is_last:
            fields["d_type"] = _entry_type(header["d_type"], call)
        name_end, readable = end - type_is_last, len(self.data)
        if name_at < name_end:
            name = _name(self.data[name_at:name_end], call)
            fields["d_name"] = name if name_end <= readable else address(self.start + name_at)
        if type_is_last and name_at < end:
            fields["d_type"] = (
                _entry_type(self.data[name_end], call)
                if end <= readable
                else address(self.start + name_end)
            )
        return Struct(fields)

    def entries(self) -> Value:
        shown = [self._entry(offset) for offset in self.offsets[:MAX_ITEMS]]
        if len(shown) < len(self.offsets):
            return Array(shown, truncated=True)
        if self.end >= self.size:
            return Array(shown)
        listed = Array(shown, truncated=True)
        if self.flaw:
            return Reworded(str(Array(shown)), listed)
        if len(self.data) < self.size:
            faulty = Array(shown, fault=self.start + self.end)
            return faulty if shown else address(self.start)
        scrap = Bytes(self.data[self.end :], False, HEX_ALWAYS)
        return Reworded(str(Array([*shown, scrap]) if shown else scrap), listed)


def _listing(struct_table: StructTable) -> Kind:
    def decode(raw: int, call: Call) -> Value:
        if call.strings_only or not 0 <= call.result <= uint32(call.raw[2], call):
            return address(raw)
        listing = _Listing(raw, call.result, call.abi.layout(struct_table), call)
        if call.options.verbose:
            return listing.entries()
        if call.options.whole_structs:
            return Reworded(listing.summary(), listing.entries())
        return Shown(listing.summary(), hex(raw))

    return decode


entries = _listing(tables.dirent)
entries64 = _listing(tables.dirent64)


def one_entry(raw: int, call: Call) -> Value:
    """The one entry that `readdir` returns. At the end of the directory it fills in nothing."""
    layout = call.abi.layout(tables.dirent)
    header_size = layout.fields["d_name"][0]
    record = call.read(raw, header_size + _LONGEST_NAME + 1) if raw and call.result else b""
    if len(record) <= header_size:
        return address(raw)
    # Here `d_reclen` is the length of the name.
    name = record[header_size : header_size + layout.member(record, "d_reclen") + 1]
    return Struct({**_numbers(layout.unpack(record)), "d_name": _name(name, call)})


def _ignored_count(raw: int, call: Call) -> Value:
    """readdir gives one entry whatever it is asked for, so only another count is of note."""
    count = uint32(raw, call)
    return OMITTED if count == 1 else count


SIGNATURES = {
    "getdents": Signature(
        "desc", CAN_BE_CUT_SHORT, Fills(1, 2), fd=fd, dirp=out(entries), count=uint32
    ),
    "getdents64": Signature(
        "desc", CAN_BE_CUT_SHORT, Fills(1, 2), fd=fd, dirp=out(entries64), count=uint32
    ),
    "readdir": Signature("desc", fd=fd, dirp=out(one_entry), count=_ignored_count),
}
