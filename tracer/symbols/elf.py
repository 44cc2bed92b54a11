"""One ELF file's segments and sections, with every length checked against the file."""

from __future__ import annotations

import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

from elftools.elf.elffile import ELFFile

MAX_SECTION_SIZE = 2 << 30
_MAX_HEADERS = 1 << 16
_SHF_ALLOC, _SHF_COMPRESSED = 0x2, 0x800
_ELFCOMPRESS_ZSTD = 2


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


class Problems:
    """Warnings about a damaged file, one for each part of it. `untold` has those not yet shown."""

    def __init__(self, path: str) -> None:
        self.untold: list[str] = []
        self._path = path
        self._seen: set[str] = set()

    @contextmanager
    def tolerated(self, what: str, fallback: str) -> Iterator[None]:
        """Turn an exception in the block into a warning that `what` cannot be read."""
        try:
            yield
        except ProcessLookupError:
            raise
        except Exception as error:
            # A parser can fail in any way on a damaged file.
            if what not in self._seen:
                self._seen.add(what)
                reason = f"{type(error).__name__}: {error}"[:300]
                self.untold.append(
                    f"the {what} of {self._path} cannot be read ({reason}); using {fallback}"
                )


class Elf:
    """The constructor raises only if the ELF header itself cannot be read."""

    def __init__(self, stream: IO[bytes], problems: Problems) -> None:
        self._stream = stream
        self._file_size = stream.seek(0, io.SEEK_END)
        self.file: Any = ELFFile(stream)
        self.word_size: int = self.file.elfclass // 8
        self.segments: list[Segment] = []
        self.sections: list[Section] = []
        with problems.tolerated("program headers", "addresses"):
            self.segments = [Segment(*fields) for fields in self._segment_headers()]
        with problems.tolerated("section headers", "exported symbols"):
            self.sections = list(self._section_headers())
        self._by_name = {section.name: section for section in self.sections}

    def _headers(self, parser: Any, offset: int, count: int) -> Iterator[Any]:
        size = parser.sizeof()
        table = self.read(offset, size * min(count, _MAX_HEADERS))
        return (parser.parse(table[at : at + size]) for at in range(0, len(table), size))

    def _segment_headers(self) -> Iterator[list[Any]]:
        file, keys = self.file, ("type", "vaddr", "offset", "filesz", "memsz", "align")
        for header in self._headers(file.structs.Elf_Phdr, file["e_phoff"], file["e_phnum"]):
            yield [header[f"p_{key}"] for key in keys]

    def _section_headers(self) -> Iterator[Section]:
        file, keys = self.file, ("type", "flags", "addr", "offset", "size", "link")
        headers = list(self._headers(file.structs.Elf_Shdr, file["e_shoff"], file.num_sections()))
        if headers:
            table = headers[file.get_shstrndx()]
            names = self.read(table["sh_offset"], table["sh_size"])
            for header in headers:
                name = c_string(names, header["sh_name"]).decode(errors="replace")
                yield Section(name, *(header[f"sh_{key}"] for key in keys))

    def read(self, offset: int, size: int) -> bytes:
        if size > MAX_SECTION_SIZE or offset + size > self._file_size:
            raise ValueError("the file is cut short")
        self._stream.seek(offset)
        return self._stream.read(size)

    def section(self, name: str) -> Section | None:
        section = self._by_name.get(name) or self._by_name.get(".z" + name[1:])
        return section if section and section.type != "SHT_NOBITS" else None

    def segment(self, kind: str) -> Segment | None:
        return next((segment for segment in self.segments if segment.type == kind), None)

    def named_data(self, name: str) -> bytes:
        section = self.section(name)
        return self.data(section) if section else b""

    def data(self, section: Section) -> bytes:
        raw = self.read(section.offset, section.size)
        if section.flags & _SHF_COMPRESSED:
            word = self.word_size
            method, size = raw[0], int.from_bytes(raw[word : 2 * word], "little")
            return _decompress(raw[3 * word :], size, method == _ELFCOMPRESS_ZSTD)
        if section.name.startswith(".zdebug") and raw.startswith(b"ZLIB"):
            return _decompress(raw[12:], int.from_bytes(raw[4:12], "big"), False)
        return raw

    def build_id(self) -> str | None:
        note = self.named_data(".note.gnu.build-id")
        return note[16 : 16 + int.from_bytes(note[4:8], "little")].hex() or None


def _decompress(data: bytes, size: int, is_zstd: bool) -> bytes:
    if not 0 < size <= MAX_SECTION_SIZE:
        raise ValueError(f"a compressed section claims {size} bytes")
    if not is_zstd:
        return zlib.decompressobj().decompress(data, size)
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    with zstd.ZstdFile(io.BytesIO(data)) as frames:
        return frames.read(size)


def c_string(table: bytes, offset: int, longest: int = 4096) -> bytes:
    end = table.find(0, offset, offset + longest)
    return table[offset : end if end >= 0 else offset + longest]
