"""The files that an address space has loaded."""

from __future__ import annotations

import re
import time
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from mmap import PROT_EXEC
from operator import itemgetter
from typing import NamedTuple

from tracer.arch import native
from tracer.engine.tracees import AddressSpace, SpareCode
from tracer.inspection import mapped_files
from tracer.inspection.cache import Cache, Table
from tracer.linux import procfs
from tracer.linux.mapping_query import MappingQuery
from tracer.linux.memory import PAGE_SIZE
from tracer.linux.procfs import Mapping
from tracer.linux.unlinked import mapped_path
from tracer.symbols.binary import Binary, SourcePlace
from tracer.symbols.dwarf.entries import Entry
from tracer.symbols.elf import Segment

_MOST_LIBRARIES = 4096
_PF_X, _PF_W = 1, 2
# Enough for the program headers and the build id.
_HEADER_SIZE = 1024
# Where a check means reading all of /proc/PID/maps, the next waits this many times as long.
_PAUSE_FACTOR = 20
_START = itemgetter(0)
_query = MappingQuery()
_LOADER_SYMBOLS: Table[str, int | None] = Table()
_WITH_MACROS: Table[None, list[Binary]] = Table()
_FUNCTION_STARTS: Table[int, int | None] = Table()


def _loads(binary: Binary) -> list[Segment]:
    return [s for s in binary.elf.segments if s.type == "PT_LOAD"] if binary.elf else []


class Module:
    """A mapped file. `bias` is added to a link-time address to get the run-time one."""

    def __init__(self, binary: Binary, path: str, start: int, end: int, bias: int) -> None:
        self.binary = binary
        self.path = path
        self.start, self.end, self.bias = start, end, bias
        # Its first bytes, to tell later that it is still there. Empty if it is there for good.
        self.header = b""

    def maps(self, mapping: Mapping) -> bool:
        """Whether a mapping of its file lies where one of its segments belongs."""
        shifts = [load.address - load.offset for load in _loads(self.binary)] or [0]
        is_inside = self.start <= mapping.start < self.end
        return is_inside and mapping.start - mapping.offset - self.bias in shifts

    def is_copied_in(self, space: AddressSpace, mapping: Mapping) -> bool:
        """Whether anonymous memory has its code, as after a move to huge pages."""
        address, elf = mapping.start - self.bias, self.binary.elf
        for load in _loads(self.binary):
            size = min(load.address + load.file_size - address, PAGE_SIZE)
            if elf and load.flags & _PF_X and address >= load.address and size > 0:
                in_file = elf.read(load.offset + address - load.address, size)
                return in_file == space.read(mapping.start, size)
        return False

    def spare_code(self) -> Iterator[SpareCode]:
        """The rest of the last page of each segment of code, unless another begins there."""
        loads = _loads(self.binary)
        for load in loads if self.path.startswith("/") else ():
            start = load.address + load.size + 15 & ~15
            end = start + PAGE_SIZE - 1 & -PAGE_SIZE
            is_alone = not any(load.address < other.address < end for other in loads)
            if load.flags & (_PF_X | _PF_W) == _PF_X and is_alone:
                yield SpareCode(*(self.bias + at for at in (load.address, start, end)))

    @property
    def is_c_library(self) -> bool:
        """Its loader counts too."""
        return bool(re.fullmatch(r".*/(libc[.-]|ld-)[^/]*", self.path))


class _Code(NamedTuple):
    """An executable mapping. Generated code has no module."""

    start: int
    end: int
    module: Module | None
    inode: int


class Link(NamedTuple):
    """The dynamic loader's `struct link_map`: its address, l_addr, l_name and l_ld."""

    address: int
    bias: int
    name_address: int
    dynamic: int


class Program:
    """`modules` has the executable first, then the libraries in the loader's order."""

    def __init__(self, space: AddressSpace, original: Program | None = None) -> None:
        self.space = space
        self.modules: list[Module] = original.modules.copy() if original else []
        self.cache: Cache = original.cache.copy() if original else Cache()
        self.auxv: dict[int, int] = original.auxv if original else {}
        self._by_mapping: dict[object, Module] = original._by_mapping if original else {}
        self._code: list[_Code] = original._code.copy() if original else []
        self.mode_bits = native().conventions(space.abi).mode_bits
        self.is_unloading = False
        self._next_check = 0.0

    def refresh(self) -> None:
        tid = self.space.tid
        self.auxv = self.auxv or procfs.auxiliary_vector(tid, self.space.abi.word_size)
        mappings = procfs.mappings(tid)
        if not mappings:
            return
        known, self._by_mapping = self._by_mapping, {}
        binaries = {key: m.binary for key, m in known.items() if self._is_there(m)}
        loaded, owners = list[Module](), dict[int, Module]()
        for of_file in _files(mappings):
            path = mapped_path(tid, of_file[0])
            if not mapped_files.has_file(self.space, of_file, path):
                continue
            kept = (binaries.get((m.start, m.inode)) for m in of_file)
            binary = next(filter(None, kept), None)
            binary = binary or mapped_files.binary_of(self.space, of_file, path)
            for module, parts, is_whole in _modules_of(binary, path, of_file):
                key = (module.start, parts[0].inode)
                if binaries.get(key) is binary and known[key].bias == module.bias:
                    module = known[key]
                elif not self._is_permanent(module):
                    module.header = self._header_of(module)
                self._by_mapping[key] = module
                owners |= {part.start: module for part in parts}
                loaded += [module] * is_whole
        self.modules = sorted(
            loaded, key=lambda m: (not self._contains(m, procfs.AT_ENTRY), m.start)
        )
        self._code = [
            _Code(m.start, m.end, owners.get(m.start) or self._original_of(m), m.inode)
            for m in mappings
            if m.protection & PROT_EXEC
        ]
        if known != self._by_mapping:
            self.cache.clear()
        order = {link.bias: index for index, link in enumerate(self.links())}
        self.modules[1:] = sorted(self.modules[1:], key=lambda m: order.get(m.bias, len(order)))

    def _original_of(self, mapping: Mapping) -> Module | None:
        module = self._spanning(mapping.start)
        return module if module and module.is_copied_in(self.space, mapping) else None

    def _is_permanent(self, module: Module) -> bool:
        is_executable = self._contains(module, procfs.AT_ENTRY)
        return is_executable or module.is_c_library or module.path == "[vdso]"

    def _header_of(self, module: Module) -> bytes:
        return self.space.read(module.start, _HEADER_SIZE)

    def _is_there(self, module: Module) -> bool:
        return not module.header or module.header == self._header_of(module)

    def confirm(self, modules: Iterable[Module], generated: Iterable[int] = ()) -> bool:
        """Whether those modules, and the generated code at those addresses, are still mapped.

        If not, all is read again. Only triggers follow the loader, and nothing follows munmap.
        """
        if all(map(self._is_there, modules)) and self._is_still_generated(generated):
            return True
        self.refresh()
        return False

    def _is_still_generated(self, addresses: Iterable[int]) -> bool:
        if not addresses or (began := time.monotonic()) < self._next_check:
            return True
        found = None
        for address in sorted(addresses):
            if not (found and address < found.end) and (code := self._code_at(address)):
                found = _query.at(self.space.tid, address)
                if found and found.is_executable and found.inode != code.inode:
                    return False
        if not _query.is_quick:
            self._next_check = began + (time.monotonic() - began) * _PAUSE_FACTOR
        return True

    def _contains(self, module: Module, auxv_key: int) -> bool:
        return module.start <= self.auxv.get(auxv_key, 0) < module.end

    @property
    def interpreter(self) -> Module | None:
        return next((m for m in self.modules if self._contains(m, procfs.AT_BASE)), None)

    def is_own(self, module: Module) -> bool:
        """Whether it is the executable, or a library that is not the system's."""
        return module is self.modules[0] or not module.binary.is_of_system

    def binaries_with_macros(self) -> list[Binary]:
        """A library's separate debug file is not opened only to find that out."""
        known = self.cache[_WITH_MACROS]
        if None not in known:
            binaries = (module.binary for module in self.modules)
            known[None] = [
                b for n, b in enumerate(binaries) if (not n or b.has_own_debug) and b.has_macros
            ]
        return known[None]

    def loader_symbol(self, name: str) -> int | None:
        """The address of a symbol of ld.so, or of the executable if that is static."""
        known = self.cache[_LOADER_SYMBOLS]
        if name not in known:
            loader = self.interpreter or next(iter(self.modules), None)
            symbol = loader.binary.symbol(name) if loader else None
            known[name] = loader.bias + symbol.address if loader and symbol else None
        return known[name]

    def words(self, address: int, count: int) -> list[int]:
        size = self.space.abi.word_size
        data = self.space.read(address, count * size)
        return [int.from_bytes(data[i * size : (i + 1) * size], "little") for i in range(count)]

    @property
    def is_musl(self) -> bool:
        return self.loader_symbol("_dl_debug_addr") is not None

    def loader_state(self) -> int | None:
        """The address of `struct r_debug`. musl exports only a pointer to it."""
        pointer = self.loader_symbol("_dl_debug_addr")
        return self.words(pointer, 1)[0] if pointer else self.loader_symbol("_r_debug")

    def links(self) -> list[Link]:
        """Follow `struct r_debug` and its `struct link_map` list, from <link.h>."""
        debug = self.loader_state()
        address, links = self.words(debug, 2)[1] if debug else 0, list[Link]()
        while address and len(links) < _MOST_LIBRARIES:
            bias, name, dynamic, following = self.words(address, 4)
            links.append(Link(address, bias, name, dynamic))
            address = following
        return links

    def module_at(self, address: int) -> Module | None:
        code = self._code_at(address) or self._new_code_at(address)
        return code.module if code else self._spanning(address)

    def is_executable(self, address: int) -> bool:
        """Code that has been unmapped or protected since it was seen may still count."""
        return bool(self._code_at(address) or self._new_code_at(address))

    def _spanning(self, address: int) -> Module | None:
        return next((m for m in self.modules if m.start <= address < m.end), None)

    def _code_at(self, address: int) -> _Code | None:
        after = bisect_right(self._code, address, key=_START)
        return self._code[after - 1] if after and address < self._code[after - 1].end else None

    def _new_code_at(self, address: int) -> _Code | None:
        if not (_query.is_quick or self.space.read(address, 1)):
            return None
        found = _query.at(self.space.tid, address)
        if not (found and found.is_executable):
            return None
        overlapped = [c for c in self._code if c.start < found.end and found.start < c.end]
        if found.inode or self._spanning(address) or any(code.module for code in overlapped):
            self.refresh()
        else:
            # A JIT maps code often, so the rest is not read again for that.
            new = _Code(found.start, found.end, None, 0)
            self._code = sorted({*self._code}.difference(overlapped) | {new}, key=_START)
        return self._code_at(address)

    def module_described_by(self, entry: Entry) -> Module:
        problems = entry.unit.debug.problems
        return next((m for m in self.modules if m.binary.problems is problems), self.modules[0])

    def place_at(self, pc: int) -> SourcePlace:
        module = self.module_at(pc)
        return module.binary.places_at(pc - module.bias)[0] if module else SourcePlace()

    def function_start(self, pc: int) -> int | None:
        known = self.cache[_FUNCTION_STARTS]
        if pc not in known:
            module = self.module_at(pc)
            symbol = module.binary.symbols.function_at(pc - module.bias) if module else None
            known[pc] = module.bias + symbol.address if module and symbol else None
        return known[pc]

    def declared_mode(self, address: int) -> int | None:
        """That of the code there, unless it could be either and no symbol says."""
        if not self.mode_bits:
            return 0
        module = self.module_at(address)
        return module.binary.symbols.mode_at(address - module.bias) if module else None

    def code_pointer(self, address: int) -> int:
        """The address with its mode, which it may have already."""
        if not self.mode_bits or address & self.mode_bits:
            return address
        mode = self.declared_mode(address)
        if mode is None:
            mode = native().apparent_mode(self.space.abi, address, self.space.read)
        return address | mode

    def tell_problems(self, warn: Callable[[str], None]) -> None:
        for module in self.modules:
            while module.binary.problems.untold:
                warn(module.binary.problems.untold.pop(0))


def _files(mappings: list[Mapping]) -> list[list[Mapping]]:
    """The mappings of each file that has code in it."""
    files: dict[object, list[Mapping]] = {}
    for mapping in mappings:
        if mapping.inode or mapping.path == "[vdso]":
            files.setdefault((mapping.inode, mapping.path), []).append(mapping)
    return [each for each in files.values() if any(m.protection & PROT_EXEC for m in each)]


def _modules_of(
    binary: Binary, path: str, mappings: list[Mapping]
) -> Iterator[tuple[Module, list[Mapping], bool]]:
    """Each with its mappings, and whether it is the whole file, laid out as by a loader."""
    loads, left = _loads(binary), dict.fromkeys(mappings)
    for first in mappings:
        if first in left and not (first.offset or first.shared):
            bias = first.start - (loads[0].address - loads[0].offset if loads else 0)
            size = max((load.address + load.size for load in loads), default=0)
            end = bias + size + PAGE_SIZE - 1 & -PAGE_SIZE if loads else mappings[-1].end
            module = Module(binary, path, first.start, end, bias)
            parts = [mapping for mapping in left if module.maps(mapping)]
            code = [part for part in parts if part.protection & PROT_EXEC]
            if code and (not loads or any(_bias_of(loads, part) == bias for part in code)):
                if not loads:
                    module.end = parts[-1].end
                left = {mapping: None for mapping in left if mapping not in parts}
                yield module, parts, True
    # Node, for one, maps a part of its own code a second time.
    for piece in left:
        if piece.protection & PROT_EXEC and (moved := _bias_of(loads, piece)) is not None:
            yield Module(binary, path, piece.start, piece.end, moved), [piece], False


def _bias_of(loads: list[Segment], mapping: Mapping) -> int | None:
    """By the segment that it has a part of, and by one of code if there are several."""
    end = mapping.offset + mapping.end - mapping.start
    inside = [s for s in loads if s.offset < end and mapping.offset < s.offset + s.file_size]
    load = max(inside, key=lambda load: load.flags & _PF_X, default=None)
    return mapping.start - mapping.offset - load.address + load.offset if load else None
