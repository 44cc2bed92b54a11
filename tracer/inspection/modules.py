"""The files that an address space has loaded."""

from __future__ import annotations

import time
from bisect import bisect_right
from collections.abc import Callable, Iterable
from mmap import PROT_EXEC
from operator import itemgetter
from typing import NamedTuple

from tracer.arch import native
from tracer.engine.tracees import AddressSpace
from tracer.inspection import generated_code, mapped_files
from tracer.inspection.cache import Cache, Table
from tracer.inspection.mapped_files import Module as Module
from tracer.inspection.perf_maps import PerfMap
from tracer.linux import procfs
from tracer.linux.mapping_query import MappingQuery
from tracer.linux.procfs import Mapping
from tracer.linux.unlinked import mapped_path
from tracer.symbols.binary import Binary, SourcePlace
from tracer.symbols.dwarf.entries import Entry

_MOST_LIBRARIES = 4096
# Enough for the program headers and the build id.
_HEADER_SIZE = 1024
# Where a check means reading all of /proc/PID/maps, the next waits this many times as long.
_PAUSE_FACTOR = 20
# x86-64 has its vsyscall page there.
_KERNEL_HALF = 1 << 63
_START = itemgetter(0)
_query = MappingQuery()
_LOADER_SYMBOLS: Table[str, int | None] = Table()
_WITH_MACROS: Table[None, list[Binary]] = Table()
_FUNCTION_STARTS: Table[int, int | None] = Table()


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
        # A parent can be killed before its fork is reported.
        parent = original.space.tid if original and original.space.threads else None
        self.perf_map: PerfMap = original.perf_map.forked(parent) if original else PerfMap()
        self.mode_bits = native().conventions(space.abi).mode_bits
        self.is_unloading = False
        self.was_read: bool = original.was_read if original else False
        self._next_check = 0.0

    def refresh(self) -> None:
        tid, self.was_read = self.space.tid, True
        self.auxv = self.auxv or procfs.auxiliary_vector(tid, self.space.abi.word_size)
        mappings = procfs.mappings(tid)
        if not mappings:
            return
        known, self._by_mapping = self._by_mapping, {}
        binaries = {key: m.binary for key, m in known.items() if self._is_there(m)}
        loaded, owners = list[Module](), dict[int, Module]()
        for of_file in mapped_files.with_code(mappings):
            path = mapped_path(tid, of_file[0])
            if not mapped_files.has_file(self.space, of_file, path):
                continue
            kept = (binaries.get((m.start, m.inode)) for m in of_file)
            binary = next(filter(None, kept), None)
            binary = binary or mapped_files.binary_of(self.space, of_file, path)
            for module, parts, is_whole in mapped_files.modules_of(binary, path, of_file):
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
        # The first generated code can come from a library that has not been seen yet.
        is_first = all(code.module for code in self._code if code.start < _KERNEL_HALF)
        if is_first or found.inode or self._spanning(address) or any(c.module for c in overlapped):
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
        if module:
            return module.binary.places_at(pc - module.bias)[0]
        return SourcePlace(generated_code.Names(self).place_at(pc).function)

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
