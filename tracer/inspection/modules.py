"""The files that an address space has loaded."""

from __future__ import annotations

import io
import os
import re
from collections import OrderedDict
from collections.abc import Callable, Iterator
from mmap import PROT_EXEC
from typing import NamedTuple

from tracer.arch import native
from tracer.engine.tracees import AddressSpace, SpareCode
from tracer.inspection.cache import Cache, Table
from tracer.linux import procfs
from tracer.linux.memory import PAGE_SIZE
from tracer.linux.procfs import Mapping
from tracer.linux.unlinked import mapped_path
from tracer.symbols.binary import Binary, SourcePlace
from tracer.symbols.debug_files import open_regular
from tracer.symbols.dwarf.entries import Entry

_MOST_BINARIES, _MOST_LIBRARIES = 128, 4096
_LARGEST_IN_MEMORY = 1 << 28
_PF_X, _PF_W = 1, 2
_binaries: OrderedDict[object, Binary] = OrderedDict()
_LOADER_SYMBOLS: Table[str, int | None] = Table()
_WITH_MACROS: Table[None, list[Binary]] = Table()
_FUNCTION_STARTS: Table[int, int | None] = Table()


class Module:
    """A mapped ELF file. `bias` is added to a link-time address to get the run-time one."""

    def __init__(self, binary: Binary, path: str, first: Mapping, end: int) -> None:
        self.binary = binary
        self.path = path
        self.start, self.end = first.start, end
        loads = [s for s in binary.elf.segments if s.type == "PT_LOAD"] if binary.elf else []
        self.bias = first.start - (loads[0].address - loads[0].offset if loads else 0)
        if loads:
            self.end = max(end, self.bias + max(load.address + load.size for load in loads))

    def spare_code(self) -> Iterator[SpareCode]:
        """The rest of the last page of each segment of code, unless another begins there."""
        loads = (
            [s for s in self.binary.elf.segments if s.type == "PT_LOAD"] if self.binary.elf else []
        )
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
        self.mode_bits = native().conventions(space.abi).mode_bits
        self.is_unloading = False
        self._searched_pages: set[int] = set()

    def refresh(self) -> None:
        tid = self.space.tid
        self.auxv = self.auxv or procfs.auxiliary_vector(tid, self.space.abi.word_size)
        mappings = procfs.mappings(tid)
        if not mappings:
            return
        known, self._by_mapping = self._by_mapping, {}
        for group in _files(mappings):
            key = (group[0].start, group[0].inode)
            self._by_mapping[key] = known.get(key) or self._module(group)
        self.modules = list(self._by_mapping.values())
        self.modules.sort(key=lambda module: not self._contains(module, procfs.AT_ENTRY))
        order = {link.bias: index for index, link in enumerate(self.links())}
        self.modules[1:] = sorted(self.modules[1:], key=lambda m: order.get(m.bias, len(order)))
        if known.keys() != self._by_mapping.keys():
            self._searched_pages.clear()
            self.cache.clear()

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
        for module in self.modules:
            if module.start <= address < module.end:
                return module
        # JIT code is in no module, so reread /proc/PID/maps only once for each such page.
        if address // PAGE_SIZE in self._searched_pages:
            return None
        self.refresh()
        self._searched_pages.add(address // PAGE_SIZE)
        return next((m for m in self.modules if m.start <= address < m.end), None)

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

    def _module(self, group: list[Mapping]) -> Module:
        path = mapped_path(self.space.tid, group[0])
        return Module(self._binary(group, path), path, group[0], group[-1].end)

    def _binary(self, group: list[Mapping], path: str) -> Binary:
        first, tid = group[0], self.space.tid
        root = procfs.path(tid, "root")
        # These reach a file that was deleted or replaced, or is in another mount namespace.
        mapped = procfs.path(tid, f"map_files/{first.start:x}-{first.end:x}")
        for name in (mapped, procfs.path(tid, "exe"), root + path, path) if first.inode else ():
            try:
                info = os.stat(name)
            except OSError:
                continue
            key = (info.st_dev, info.st_ino, info.st_mtime_ns, info.st_size)
            # On overlayfs, stat and /proc/PID/maps can disagree on the inode number.
            is_by_path = name == root + path and path == first.path
            if info.st_ino != first.inode and name != mapped and not is_by_path:
                continue
            if key not in _binaries and (stream := open_regular(name)):
                _binaries[key] = Binary(stream, path)
                if len(_binaries) > _MOST_BINARIES:
                    _binaries.popitem(last=False)
            if key in _binaries:
                _binaries.move_to_end(key)
                _binaries[key].root = root
                return _binaries[key]
        return Binary(self._image_in_memory(group), path)

    def _image_in_memory(self, group: list[Mapping]) -> io.BytesIO:
        """The vDSO, or as much as is mapped of a file that cannot be opened."""
        image = io.BytesIO()
        for mapping in group:
            if mapping.offset + mapping.end - mapping.start <= _LARGEST_IN_MEMORY:
                image.seek(mapping.offset)
                image.write(self.space.read(mapping.start, mapping.end - mapping.start))
        return image


def _files(mappings: list[Mapping]) -> list[list[Mapping]]:
    """The mappings of each file that has code in it."""
    groups: list[list[Mapping]] = []
    for mapping in mappings:
        if mapping.path == "[vdso]" or (mapping.inode and not mapping.shared):
            last = groups[-1] if groups else None
            continues = last and last[-1].inode == mapping.inode and last[-1].path == mapping.path
            # A small file's segments can all be mapped from offset 0.
            if last and continues and (mapping.offset or not last[-1].offset):
                last.append(mapping)
            elif not mapping.offset:
                groups.append([mapping])
    return [group for group in groups if any(m.protection & PROT_EXEC for m in group)]
