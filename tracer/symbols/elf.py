"""One ELF file's segments and sections, with every length checked against the file."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

from elftools.elf import enums

from tracer.symbols.section_data import MAX_SECTION_SIZE, Deflated, SectionData, Zstandard

_MAX_HEADERS = 1 << 16
PF_X, PF_W = 1, 2
_SHF_ALLOC, _SHF_COMPRESSED = 0x2, 0x800
_ELFCOMPRESS_ZSTD = 2
_SHN_XINDEX = 0xFFFF
# pyelftools's own parser takes 25 ms to import and run. W is a word.
_HEADER_LAYOUT = "18xH4xWWWI4xH2xHH"
_HEADER = (
    "e_machine",
    "e_entry",
    "e_phoff",
    "e_shoff",
    "e_flags",
    "e_phnum",
    "e_shnum",
    "e_shstrndx",
)
_MACHINES, _SEGMENT_TYPES, _SECTION_TYPES = (
    {number: name for name, number in table.items()}
    for table in (enums.ENUM_E_MACHINE, enums.ENUM_P_TYPE_ARM, enums.ENUM_SH_TYPE_BASE)
)


class Section(NamedTuple):
    name: str
    type: str
    flags: int
    address: int
    offset: int
    size: int
    link: int

    @property
    def is_loaded(self) -> bool:
        return bool(self.flags & _SHF_ALLOC)


class Segment(NamedTuple):
    type: str
    address: int
    offset: int
    file_size: int
    size: int
    alignment: int
    flags: int


# What the `tolerated` blocks that are running read.
_reading: list[str] = []


class Problems:
    """Warnings about a damaged file, one for each part of it. `untold` has those not yet shown."""

    def __init__(self, path: str) -> None:
        self.untold: list[str] = []
        self.path = path
        self._seen: set[str] = set()

    def tell(self, topic: str, message: str) -> None:
        if topic not in self._seen:
            self._seen.add(topic)
            self.untold.append(message)

    def was_told(self, *topics: str) -> bool:
        return not self._seen.isdisjoint(topics)

    @contextmanager
    def tolerated(self, what: str, fallback: str, *passed_on: type[Exception]) -> Iterator[None]:
        """Turn an exception in the block into a warning that `what` cannot be read."""
        _reading.append(what)
        try:
            yield
        except Exception as error:
            if isinstance(error, (ProcessLookupError, *passed_on)):
                raise
            # A parser can fail in any way on a damaged file.
            reason = f"{type(error).__name__}: {error}"[:300]
            self.tell(
                what, f"the {what} of {self.path} cannot be read ({reason}); using {fallback}"
            )
        finally:
            del _reading[-1:]


def give_up_reading() -> None:
    """From a signal handler: end the `tolerated` block that is running, if any."""
    if _reading:
        # The signal may have come just outside the `try`, which then leaves its entry behind.
        _reading.clear()
        raise TimeoutError("it was slow, and pytrace was told to end")


class Elf:
    """The constructor raises only if the ELF header itself cannot be read."""

    def __init__(self, stream: IO[bytes], problems: Problems) -> None:
        self._stream = stream
        self.path = str(getattr(stream, "name", ""))
        self._file_size = stream.seek(0, io.SEEK_END)
        magic, width, order = struct.unpack("4sBB", self.read(0, 6))
        if magic != b"\x7fELF" or width not in (1, 2) or order not in (1, 2):
            raise ValueError("it is not an ELF file")
        self.word_size: int = 4 * width
        self._order = "<>"[order - 1]
        # The members of the ELF header, by their names.
        self.file: dict[str, Any] = dict(
            zip(_HEADER, *self._table(_HEADER_LAYOUT, 0, 1), strict=True)
        )
        self.file["e_machine"] = _MACHINES.get(self.file["e_machine"])
        # On 32-bit ARM, a function's address has its low bit set if the code is Thumb.
        self.mode_bits = int(self.file["e_machine"] == "EM_ARM")
        self.segments: list[Segment] = []
        self.sections: list[Section] = []
        with problems.tolerated("program headers", "addresses"):
            self.segments = list(self._segment_headers())
        self.loads = [segment for segment in self.segments if segment.type == "PT_LOAD"]
        with problems.tolerated("section headers", "exported symbols"):
            self.sections = list(self._section_headers())
        self._by_name = {section.name: section for section in self.sections}

    def _table(self, layout: str, offset: int, count: int) -> list[tuple[int, ...]]:
        row = struct.Struct(self._order + layout.replace("W", "Q" if self.word_size == 8 else "I"))
        return list(row.iter_unpack(self.read(offset, row.size * min(count, _MAX_HEADERS))))

    def _segment_headers(self) -> Iterator[Segment]:
        is_wide = self.word_size == 8
        rows = self._table("2I6W" if is_wide else "8I", self.file["e_phoff"], self.file["e_phnum"])
        for kind, *rest in rows:
            flags = rest.pop(0 if is_wide else -2)
            offset, address, _, file_size, size, alignment = rest
            name = _SEGMENT_TYPES.get(kind, "")
            yield Segment(name, address, offset, file_size, size, alignment, flags)

    def _section_headers(self) -> Iterator[Section]:
        start, count, of_names = (self.file[f"e_sh{key}"] for key in ("off", "num", "strndx"))
        if not start:
            return
        # Numbers that are too large for the ELF header are in the first section's.
        layout = f"IIWWWWI{4 + 2 * self.word_size}x"
        ((*_, large_count, large_index),) = self._table(layout, start, 1)
        if rows := self._table(layout, start, count or large_count):
            *_, offset, size, _ = rows[large_index if of_names == _SHN_XINDEX else of_names]
            names = self.read(offset, size)
            for at, kind, *rest in rows:
                name = c_string(names, at).decode(errors="replace")
                yield Section(name, _SECTION_TYPES.get(kind, ""), *rest)

    def read(self, offset: int, size: int) -> bytes:
        if size > MAX_SECTION_SIZE or offset + size > self._file_size:
            raise ValueError("the file is cut short")
        self._stream.seek(offset)
        return self._stream.read(size)

    def load_at(self, address: int) -> Segment:
        """The segment that fills a link-time address from the file."""
        for segment in self.loads:
            if 0 <= address - segment.address < segment.file_size:
                return segment
        raise ValueError(f"nothing is loaded at {address:#x}")

    def read_at(self, address: int, size: int) -> bytes:
        segment = self.load_at(address)
        return self.read(segment.offset + address - segment.address, size)

    def section(self, name: str) -> Section | None:
        section = self._by_name.get(name) or self._by_name.get(".z" + name[1:])
        return section if section and section.type != "SHT_NOBITS" else None

    def segment(self, kind: str) -> Segment | None:
        return next((segment for segment in self.segments if segment.type == kind), None)

    def named_data(self, name: str) -> bytes:
        return self.contents(name).whole

    def contents(self, name: str) -> SectionData:
        """Empty if there is no such section. In a .dwo file, each type unit has one of its own."""
        several = [s for s in self.sections if s.name == name] if name.endswith(".dwo") else []
        if len(several) > 1:
            return SectionData.of(b"".join(map(self.data, several)))
        section = self.section(name)
        return self._contents(section) if section else SectionData.of(b"")

    def data(self, section: Section) -> bytes:
        return self._contents(section).whole

    def _contents(self, section: Section) -> SectionData:
        word, head = self.word_size, self.read(section.offset, min(section.size, 24))
        is_compressed = section.flags & _SHF_COMPRESSED
        is_old_style = section.name.startswith(".zdebug") and head.startswith(b"ZLIB")
        skipped = 3 * word if is_compressed else 12 * is_old_style

        def source(start: int, size: int) -> bytes:
            return self.read(section.offset + skipped + start, size)

        # Real DWARF shrinks 3 to 10 times. Abbreviations repeat from unit to unit.
        ratio = 1000 if "abbrev" in section.name else 100
        if is_compressed:
            method = Zstandard if head[0] == _ELFCOMPRESS_ZSTD else Deflated
            return method(
                source,
                section.size - skipped,
                int.from_bytes(head[word : 2 * word], "little"),
                ratio,
            )
        if is_old_style:
            return Deflated(
                source, section.size - skipped, int.from_bytes(head[4:12], "big"), ratio
            )
        return SectionData(source, section.size)

    def build_id(self) -> str | None:
        note = self.named_data(".note.gnu.build-id")
        return note[16 : 16 + int.from_bytes(note[4:8], "little")].hex() or None


def c_string(table: bytes, offset: int, longest: int = 4096) -> bytes:
    end = table.find(0, offset, offset + longest)
    return table[offset : end if end >= 0 else offset + longest]
